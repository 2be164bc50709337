// A dual-redundant MIL-STD-1553B remote terminal, with broadcast, every mode code, and illegal command detection.
// Its pins have the names that mil1553 looks for, so this is all that it takes to test it:
//
//     mil1553 validate --rt 5 --device terminal.v --quick
module terminal #(
    parameter CLOCK_HZ = 8_000_000  // a multiple of 2 MHz, from 8 to 128 MHz
) (
    input  wire       clk,
    input  wire       rst,

    // To the transceivers. Both pins of a pair are low while the bus is silent.
    input  wire       rx_a_p, rx_a_n, rx_b_p, rx_b_n,
    output wire       tx_a_p, tx_a_n, tx_b_p, tx_b_n,

    // Read during the reset. With even parity the terminal answers nothing (30.3).
    input  wire [4:0] rt_address,
    input  wire       rt_address_parity,

    // The first four set their status bits. The last makes each answer go on until the fail-safe timer stops it.
    input  wire       hook_service_request, hook_busy, hook_subsystem_flag, hook_terminal_flag, hook_babble,

    // Nothing will happen until an input changes, so a simulator may skip the clock's cycles.
    output wire       clock_may_stop
);
    reg [4:0] address;
    reg       has_address;
    always @(posedge clk)
        if (rst) begin
            address     <= rt_address;
            has_address <= ^{rt_address, rt_address_parity} && rt_address != 31;
        end

    wire [1:0]  active, strobe, heard_command_sync;
    wire [15:0] heard_a, heard_b, heard, command, status, mode_word, stored_word;
    wire [4:0]  subaddress, code;
    wire [5:0]  data_words, index;
    wire        bus, taken, sending, timed_out, offers_status, offers_data, is_idle;
    wire        is_broadcast, is_transmit, is_mode, is_legal, may_answer, may_move_data;
    wire        superseded, begun, received, failed, validated;

    assign clock_may_stop = is_idle && active == 0;

    dual_bus #(CLOCK_HZ) buses (
        .clk(clk), .rst(rst),
        .rx_p({rx_b_p, rx_a_p}), .rx_n({rx_b_n, rx_a_n}), .tx_p({tx_b_p, tx_a_p}), .tx_n({tx_b_n, tx_a_n}),
        .active(active), .strobe(strobe), .heard_command_sync(heard_command_sync),
        .heard_a(heard_a), .heard_b(heard_b),
        .bus(bus), .restart(superseded), .offered(offers_status || offers_data), .command_sync(offers_status),
        .value(offers_status ? status : is_mode ? mode_word : stored_word),
        .taken(taken), .sending(sending), .timed_out(timed_out)
    );

    command_word meaning (
        .word(command), .is_broadcast(is_broadcast), .is_transmit(is_transmit), .is_mode(is_mode),
        .subaddress(subaddress), .code(code), .data_words(data_words), .is_legal(is_legal)
    );

    terminal_sequencer #(CLOCK_HZ) sequencer (
        .clk(clk), .rst(rst), .address(address), .has_address(has_address),
        .active(active), .strobe(strobe), .command_sync(heard_command_sync), .heard_a(heard_a), .heard_b(heard_b),
        .taken(taken), .sending(sending), .timed_out(timed_out),
        .bus(bus), .command(command), .index(index), .heard(heard),
        .is_transmit(is_transmit), .is_mode(is_mode), .data_words(data_words),
        .may_answer(may_answer), .may_send_data(may_move_data), .babble(hook_babble),
        .superseded(superseded), .begun(begun), .received(received), .failed(failed), .validated(validated),
        .offers_status(offers_status), .offers_data(offers_data), .is_idle(is_idle)
    );

    terminal_registers registers (
        .clk(clk), .rst(rst), .address(address),
        .service_request(hook_service_request), .busy(hook_busy),
        .subsystem_flag(hook_subsystem_flag), .terminal_flag(hook_terminal_flag),
        .bus(bus), .command(command), .is_broadcast(is_broadcast), .is_mode(is_mode), .is_legal(is_legal),
        .code(code), .heard(heard), .begun(begun), .failed(failed), .validated(validated),
        .status(status), .mode_word(mode_word), .may_answer(may_answer), .may_move_data(may_move_data)
    );

    // Broadcast data must not pass for the terminal's own (30.6), and this terminal has no other use for it.
    wire keeps_data = validated && may_move_data && !is_transmit && !is_mode && !is_broadcast;
    subaddress_memory memory (
        .clk(clk), .subaddress(subaddress), .index(index[4:0]),
        .write(received), .written(heard), .keep(keeps_data), .read(stored_word)
    );
endmodule
