// The pins of buses A and B: a decoder for each, one encoder for both, and the fail-safe timer (4.4.1.3).
// Each two-bit signal has bus A in bit 0.
module dual_bus #(
    parameter CLOCK_HZ = 8_000_000
) (
    input  wire        clk,
    input  wire        rst,
    input  wire [1:0]  rx_p,
    input  wire [1:0]  rx_n,
    output reg  [1:0]  tx_p,
    output reg  [1:0]  tx_n,

    // From the decoders.
    output wire [1:0]  active,
    output wire [1:0]  strobe,
    output wire [1:0]  heard_command_sync,
    output wire [15:0] heard_a,
    output wire [15:0] heard_b,

    // To the encoder.
    input  wire        bus,
    input  wire        restart,  // breaks off any transmission, and resets the fail-safe timer
    input  wire        offered,
    input  wire        command_sync,
    input  wire [15:0] value,
    output wire        taken,
    output wire        sending,
    output wire        timed_out
);
    // The longest right transmission takes 660 us, and none may pass 800.
    localparam FAIL_SAFE = 730 * (CLOCK_HZ / 1_000_000);  // in cycles

    // A transceiver gives back what is sent, and a status word would pass for a command.
    wire [1:0] listening = ~(tx_p | tx_n);

    decoder #(CLOCK_HZ) decoder_a (
        .clk(clk), .rst(rst), .rx_p(rx_p[0] && listening[0]), .rx_n(rx_n[0] && listening[0]),
        .active(active[0]), .strobe(strobe[0]), .command_sync(heard_command_sync[0]), .value(heard_a)
    );
    decoder #(CLOCK_HZ) decoder_b (
        .clk(clk), .rst(rst), .rx_p(rx_p[1] && listening[1]), .rx_n(rx_n[1] && listening[1]),
        .active(active[1]), .strobe(strobe[1]), .command_sync(heard_command_sync[1]), .value(heard_b)
    );

    wire level;
    wire is_cleared = rst || restart;
    encoder #(CLOCK_HZ) encoder (
        .clk(clk), .stop(is_cleared || timed_out), .offered(offered), .command_sync(command_sync), .value(value),
        .taken(taken), .sending(sending), .level(level)
    );

    reg [16:0] cycles_sent;
    assign timed_out = cycles_sent >= FAIL_SAFE;

    wire [1:0] driving = sending && !is_cleared ? 2'b01 << bus : 2'b00;
    wire [3:0] pins = level ? {driving, 2'b00} : {2'b00, driving};

    always @(posedge clk) begin
        {tx_p, tx_n} <= pins;
        if (is_cleared) cycles_sent <= 0;
        else if (sending) cycles_sent <= cycles_sent + 1;
    end
endmodule
