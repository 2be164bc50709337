localparam [5:0] COMMAND_SYNC = 6'b111000;
