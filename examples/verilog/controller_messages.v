// The controller's list: one message in each of the ten formats of 4.3.3.6, for terminals 5 and 6.
module controller_messages (
    input  wire [3:0]  number,
    output reg         bus,               // 0 for A
    output reg  [15:0] command,
    output reg  [15:0] transmit_command,  // of an RT-to-RT transfer, and otherwise 0
    output wire        is_past_end
);
    localparam A = 1'b0, B = 1'b1;
    localparam R = 1'b0, T = 1'b1;
    localparam [4:0] FIRST = 5, SECOND = 6, ALL = 31;
    localparam [4:0] MODE = 0, SYNCHRONIZE = 1, TRANSMIT_VECTOR = 16, SYNCHRONIZE_WITH_DATA = 17;
    localparam [15:0] NONE = 0;

    function [15:0] word(input [4:0] address, input direction, input [4:0] subaddress, input [4:0] count);
        word = {address, direction, subaddress, count};
    endfunction

    assign is_past_end = number == 10;

    reg [32:0] row;
    always @* begin
        case (number)
            0:       row = {A, word(FIRST, T, 1, 3), NONE};                          // RT to BC
            1:       row = {B, word(SECOND, R, 2, 3), NONE};                         // BC to RT
            2:       row = {A, word(SECOND, R, 3, 2), word(FIRST, T, 1, 2)};         // RT to RT
            3:       row = {B, word(FIRST, T, MODE, SYNCHRONIZE), NONE};             // mode, no data
            4:       row = {A, word(FIRST, T, MODE, TRANSMIT_VECTOR), NONE};         // mode, transmit
            5:       row = {B, word(SECOND, R, MODE, SYNCHRONIZE_WITH_DATA), NONE};  // mode, receive
            6:       row = {A, word(ALL, R, 4, 2), NONE};                            // the same four as broadcasts
            7:       row = {B, word(ALL, R, 5, 2), word(FIRST, T, 1, 2)};
            8:       row = {A, word(ALL, T, MODE, SYNCHRONIZE), NONE};
            default: row = {B, word(ALL, R, MODE, SYNCHRONIZE_WITH_DATA), NONE};
        endcase
        {bus, command, transmit_command} = row;
    end
endmodule
