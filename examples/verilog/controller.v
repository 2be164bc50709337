// A dual-redundant MIL-STD-1553B bus controller. It sends each of controller_messages once, and then rests.
//
// The data words that it sends are those that terminals last sent to it, place for place. A message whose answer is
// missing or wrong is tried once more, on the other bus.
module controller #(
    parameter CLOCK_HZ = 8_000_000  // a multiple of 2 MHz, from 8 to 128 MHz
) (
    input  wire clk,
    input  wire rst,
    input  wire rx_a_p, rx_a_n, rx_b_p, rx_b_n,
    output wire tx_a_p, tx_a_n, tx_b_p, tx_b_n,
    output wire clock_may_stop
);
    localparam [2:0] GAP = 0, SEND = 1, FINISH = 2, LISTEN = 3, DONE = 4;

    // Times in cycles.
    localparam US = CLOCK_HZ / 1_000_000;
    localparam SILENCE = 6 * US;                   // before each message; 4.3.3.7 asks for at least 2 us
    localparam LATEST_DATA = 20 * US + US / 2;     // from the end of one word to the end of the next
    localparam LATEST_STATUS = 33 * US;            // likewise, for a response time of 15 us (4.3.3.9)

    reg [2:0]  state;
    reg [12:0] timer;
    reg [3:0]  number;    // of the message
    reg        is_retry;
    reg [5:0]  count;     // of the words that have been sent, and then of those that have been heard
    reg [15:0] data[0:31];

    integer i;
    initial for (i = 0; i < 32; i = i + 1) data[i] = 0;

    // The message.
    wire [15:0] command, transmit_command;
    wire [5:0]  data_words;
    wire        first_bus, is_past_end, is_broadcast, is_transmit;
    controller_messages messages (
        .number(number), .bus(first_bus), .command(command), .transmit_command(transmit_command),
        .is_past_end(is_past_end)
    );
    command_word meaning (
        .word(command), .is_broadcast(is_broadcast), .is_transmit(is_transmit), .data_words(data_words),
        .is_mode(), .subaddress(), .code(), .is_legal()
    );
    wire bus = first_bus ^ is_retry;
    wire is_rt_to_rt = transmit_command != 0;

    // Its words (figures 6 and 7). A transmitter's status comes before the data, and a receiver's after them.
    wire       has_transmitter = is_rt_to_rt || (is_transmit && !is_broadcast);
    wire       has_receiver = !is_transmit && !is_broadcast;
    wire [5:0] words_to_send = is_rt_to_rt ? 2 : is_transmit ? 1 : 1 + data_words;
    wire [5:0] transmitted_words = has_transmitter ? 1 + data_words : 0;
    wire [5:0] words_to_hear = transmitted_words + has_receiver;
    wire [4:0] data_index = count - 1;

    wire [1:0]  active, strobe, heard_command_sync;
    wire [15:0] heard_a, heard_b;
    wire        taken, sending;
    dual_bus #(CLOCK_HZ) buses (
        .clk(clk), .rst(rst),
        .rx_p({rx_b_p, rx_a_p}), .rx_n({rx_b_n, rx_a_n}), .tx_p({tx_b_p, tx_a_p}), .tx_n({tx_b_n, tx_a_n}),
        .active(active), .strobe(strobe), .heard_command_sync(heard_command_sync),
        .heard_a(heard_a), .heard_b(heard_b),
        .bus(bus), .restart(state == GAP), .offered(state == SEND), .command_sync(count == 0 || is_rt_to_rt),
        .value(count == 0 ? command : is_rt_to_rt ? transmit_command : data[data_index]),
        .taken(taken), .sending(sending), .timed_out()
    );

    // The answer.
    wire [15:0] heard = bus ? heard_b : heard_a;
    wire        status_is_due = count == 0 || count == transmitted_words;
    wire [4:0]  due_address = is_rt_to_rt && count == 0 ? transmit_command[15:11] : command[15:11];
    wire        is_good_status = heard_command_sync[bus] && heard[15:11] == due_address && !heard[10];
    wire        is_due_word = status_is_due ? is_good_status : !heard_command_sync[bus];
    wire        has_failed = strobe[bus] ? !is_due_word : timer == (status_is_due ? LATEST_STATUS : LATEST_DATA);
    wire        is_complete = count == words_to_hear;

    assign clock_may_stop = state == DONE;

    always @(posedge clk)
        if (rst) begin
            state    <= GAP;
            timer    <= 0;
            number   <= 0;
            is_retry <= 0;
        end else
            case (state)
                GAP: begin
                    timer <= active != 0 ? 0 : timer + 1;
                    count <= 0;
                    if (is_past_end) state <= DONE;
                    else if (timer == SILENCE) state <= SEND;
                end
                SEND:
                    if (taken) begin
                        count <= count + 1;
                        if (count + 1 == words_to_send) state <= FINISH;
                    end
                FINISH: begin
                    timer <= 0;
                    count <= 0;
                    if (!sending) state <= LISTEN;
                end
                LISTEN:
                    if (is_complete || has_failed) begin
                        state    <= GAP;
                        timer    <= 0;
                        is_retry <= !is_complete && !is_retry;
                        if (is_complete || is_retry) number <= number + 1;
                    end else if (strobe[bus]) begin
                        timer <= 0;
                        count <= count + 1;
                        if (!status_is_due && !is_rt_to_rt) data[data_index] <= heard;
                    end else timer <= timer + 1;
                default: ;
            endcase
endmodule
