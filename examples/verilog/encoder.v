// Sends words in Manchester II (4.3.3.2), with no gap between them for as long as another is offered.
module encoder #(
    parameter CLOCK_HZ = 8_000_000
) (
    input  wire        clk,
    input  wire        stop,          // breaks off at once; also the reset
    input  wire        offered,       // the next two are a word to send
    input  wire        command_sync,
    input  wire [15:0] value,
    output wire        taken,         // for one cycle, as that word begins
    output reg         sending,
    output wire        level          // 1 for positive
);
    localparam HALF_BIT = CLOCK_HZ / 2_000_000;  // in cycles

    reg [39:0] halves;  // those still to send, from the top
    reg [5:0]  left;    // how many follow the present one
    reg [5:0]  phase;   // cycles into the half bit

    wire half_ends = phase == HALF_BIT - 1;
    assign taken = offered && !stop && (!sending || (half_ends && left == 0));
    assign level = halves[39];

    function [33:0] coded(input [16:0] bits);
        integer i;
        for (i = 0; i < 17; i = i + 1) coded[2*i+:2] = {bits[i], !bits[i]};
    endfunction

    always @(posedge clk)
        if (stop) sending <= 0;
        else if (taken) begin
            halves  <= {command_sync ? 6'b111000 : 6'b000111, coded({value, ~^value})};
            left    <= 39;
            phase   <= 0;
            sending <= 1;
        end else if (sending) begin
            if (!half_ends) phase <= phase + 1;
            else begin
                halves  <= halves << 1;
                left    <= left - 1;
                phase   <= 0;
                sending <= left != 0;
            end
        end
endmodule
