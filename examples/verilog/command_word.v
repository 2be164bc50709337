// What a command word asks for (4.3.3.5.1), and whether table I allows it.
module command_word (
    input  wire [15:0] word,
    output wire        is_broadcast,
    output wire        is_transmit,
    output wire        is_mode,
    output wire [4:0]  subaddress,
    output wire [4:0]  code,        // of a mode command
    output wire [5:0]  data_words,
    output wire        is_legal
);
    // Table I, with a bit for each mode code.
    localparam [31:0] TRANSMIT_MODES  = 32'b00000000_00001101_00000001_11111111;  // 0 to 8, 16, 18, 19
    localparam [31:0] RECEIVE_MODES   = 32'b00000000_00110010_00000000_00000000;  // 17, 20, 21
    localparam [31:0] BROADCAST_MODES = 32'b00000000_00110010_00000001_11111010;  // 1, 3 to 8, 17, 20, 21

    assign is_broadcast = word[15:11] == 31;
    assign is_transmit  = word[10];
    assign subaddress   = word[9:5];
    assign code         = word[4:0];
    assign is_mode      = subaddress == 0 || subaddress == 31;

    // Mode codes from 16 up have one data word. Otherwise a count of 0 means 32.
    assign data_words = is_mode ? {5'b0, code[4]} : {code == 0, code};

    wire is_assigned_mode = is_transmit ? TRANSMIT_MODES[code] : RECEIVE_MODES[code];
    assign is_legal = is_mode ? is_assigned_mode && (!is_broadcast || BROADCAST_MODES[code])
                              : !(is_broadcast && is_transmit);
endmodule
