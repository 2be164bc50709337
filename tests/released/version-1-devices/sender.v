// A controller that sends one command word, 50 us after its reset. Each field comes from a setting of design.yaml.
module sender #(parameter RT = 0) (input CLK, RESET_N, RXA, RXA_N, input [4:0] COUNT, output TXA, TXA_N);
    `include "syncs.vh"
    wire [15:0] command = RT << 11 | `TRANSMIT << 10 | `SA << 5 | COUNT;
    wire [16:0] bits = {command, ~^command};

    integer half = -100;  // of the word's 40 half bits
    always @(posedge CLK) half <= RESET_N ? half + 1 : -100;

    wire level = half < 6 ? COMMAND_SYNC[5 - half] : bits[19 - half / 2] ^ half[0];
    wire is_sending = $test$plusargs("enable") && half >= 0 && half < 40;
    assign TXA = is_sending && level;
    assign TXA_N = is_sending && !level;
endmodule
