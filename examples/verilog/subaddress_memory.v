// The terminal's data. Each subaddress transmits what it last received, so each is a wrap-around (30.7).
//
// A subaddress has two pages. Words go into the spare one, and the two change places only when the whole message has
// proved valid (4.4.3.6).
module subaddress_memory (
    input  wire        clk,
    input  wire [4:0]  subaddress,
    input  wire [4:0]  index,
    input  wire        write,
    input  wire [15:0] written,
    input  wire        keep,
    output reg  [15:0] read
);
    reg [15:0] words[0:2047];
    reg [31:0] pages = 0;  // the one in use, for each subaddress

    integer i;
    initial for (i = 0; i < 2048; i = i + 1) words[i] = 0;

    wire [10:0] in_use = {pages[subaddress], subaddress, index};
    wire [10:0] spare = {!pages[subaddress], subaddress, index};

    always @(posedge clk) begin
        read <= words[in_use];
        if (write) words[spare] <= written;
        if (keep) pages[subaddress] <= !pages[subaddress];
    end
endmodule
