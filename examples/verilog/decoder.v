// Finds valid words (4.4.1.1) on the receive pins of one bus.
//
// The pins are sampled in the middle of each half bit, as timed from the latest edge. The last 40 samples are a word
// if they begin with a sync, cross zero in every bit and have odd parity. Nothing is said of an invalid word: its user
// sees only that no word came when one was due.
module decoder #(
    parameter CLOCK_HZ = 8_000_000  // a multiple of 2 MHz, from 8 to 128 MHz
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        rx_p,
    input  wire        rx_n,
    output wire        active,        // something has been on the bus in the last half bit
    output reg         strobe,        // for one cycle, as a valid word ends
    output reg         command_sync,  // of that word; a status word has it too
    output reg  [15:0] value
);
    localparam HALF_BIT = CLOCK_HZ / 2_000_000;  // in cycles
    localparam [5:0] COMMAND_SYNC = 6'b111000, DATA_SYNC = 6'b000111;  // figures 4 and 5
    localparam [33:0] SECOND_HALVES = {17{2'b01}};

    // Three stages of the two pins. The first is only a synchroniser.
    reg  [5:0] stages;
    wire [1:0] level = stages[3:2];
    wire       is_edge = level != stages[5:4];
    wire       is_driven = ^level;

    reg  [5:0]  phase;   // cycles into the half bit
    reg  [5:0]  driven;  // how many half bits in a row were driven, up to 39
    reg  [38:0] halves;  // the last 39, with 1 for positive

    assign active = driven != 0;
    wire is_at_rest = !rx_p && !rx_n && stages == 0 && !active && !strobe;

    // These hold once all but the last half bit of a word have come.
    wire [5:0] sync = halves[38:33];
    wire has_sync = sync == COMMAND_SYNC || sync == DATA_SYNC;

    function has_valid_bits(input [33:0] pairs);
        has_valid_bits = ((pairs ^ (pairs >> 1)) & SECOND_HALVES) == SECOND_HALVES && ^(pairs & ~SECOND_HALVES);
    endfunction

    // A bit has the value of its first half (4.3.3.2).
    function [15:0] bits_of(input [31:0] pairs);
        integer i;
        for (i = 0; i < 16; i = i + 1) bits_of[i] = pairs[2*i+1];
    endfunction

    always @(posedge clk)
        if (rst) begin
            stages <= 0;
            phase  <= 0;
            driven <= 0;
            strobe <= 0;
        end else if (!is_at_rest) begin
            stages <= {stages[3:0], rx_p, rx_n};
            if (is_edge) phase <= 1;
            else if (phase != HALF_BIT / 2) phase <= phase == HALF_BIT - 1 ? 0 : phase + 1;
            else begin
                phase  <= (HALF_BIT / 2 + 1) % HALF_BIT;
                halves <= {halves[37:0], level[1]};
                if (!is_driven) driven <= 0;
                else if (driven != 39) driven <= driven + 1;
                else if (has_sync) begin
                    strobe       <= has_valid_bits({halves[32:0], level[1]});
                    command_sync <= sync[5];
                    value        <= bits_of(halves[32:1]);
                end
            end
            if (strobe) strobe <= 0;
        end
endmodule
