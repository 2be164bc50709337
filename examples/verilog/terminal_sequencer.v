// Takes a terminal through a message: which word is due, on which bus, and by when (4.3.3.6, 4.4.3).
// What the command means is left to terminal_registers.
module terminal_sequencer #(
    parameter CLOCK_HZ = 8_000_000
) (
    input  wire        clk,
    input  wire        rst,
    input  wire [4:0]  address,
    input  wire        has_address,

    // From dual_bus.
    input  wire [1:0]  active,
    input  wire [1:0]  strobe,
    input  wire [1:0]  command_sync,
    input  wire [15:0] heard_a,
    input  wire [15:0] heard_b,
    input  wire        taken,
    input  wire        sending,
    input  wire        timed_out,

    // The message in hand.
    output reg         bus,
    output reg  [15:0] command,
    output reg  [5:0]  index,         // of the next data word
    output wire [15:0] heard,
    input  wire        is_transmit,
    input  wire        is_mode,
    input  wire [5:0]  data_words,
    input  wire        may_answer,
    input  wire        may_send_data,
    input  wire        babble,

    // Each of these lasts one cycle.
    output wire        superseded,    // a valid command has come; it is in `command` from the next cycle
    output wire        begun,         // that next cycle
    output wire        received,      // `heard` is a data word of the message
    output wire        failed,        // the message has an error
    output wire        validated,     // the message is whole

    output wire        offers_status,
    output wire        offers_data,
    output wire        is_idle
);
    localparam [3:0]
        IDLE = 0,
        BEGIN = 1,
        RECEIVE = 2,         // a data word is due, or in RT-to-RT the transmit command
        AWAIT_STATUS = 3,    // of the transmitter in RT-to-RT
        AWAIT_SILENCE = 4,   // a further word would be one too many
        PAUSE = 5,           // for the response time
        SEND_STATUS = 6,
        SEND_DATA = 7,
        FINISH = 8;          // the last word is on its way

    // Times in cycles, from the end of the last word that was heard.
    localparam US = CLOCK_HZ / 1_000_000;
    localparam EARLIEST_WORD = 19 * US + US / 2;  // 4.4.1.2
    localparam LATEST_WORD = 20 * US + US / 2;
    // 30.9 allows 57 us from the receive command's parity to the first data sync. That is 22 more than this.
    localparam LATEST_STATUS = 35 * US;
    localparam SILENCE = US;                      // the next message may begin after 2 us (4.3.3.7)
    localparam RESPONSE = 3 * US;                 // about 5.5 us as 4.3.3.8 measures it

    reg [3:0]  state;
    reg [12:0] timer;
    reg        is_rt_to_rt;
    reg [4:0]  transmitter;

    // Commands, on either bus. The latest takes precedence over all else (4.4.3.2, 4.6.3.2).
    wire [1:0] is_for_us = {
        heard_b[15:11] == address || heard_b[15:11] == 31,
        heard_a[15:11] == address || heard_a[15:11] == 31
    };
    wire [1:0] commanded = has_address ? strobe & command_sync & is_for_us : 2'b00;
    wire       new_bus = commanded[!bus] ? !bus : bus;
    assign superseded = commanded != 0;

    // Other words, on the message's bus.
    assign heard = bus ? heard_b : heard_a;
    wire has_word = strobe[bus] && !superseded;
    wire is_contiguous = has_word && timer >= EARLIEST_WORD;
    wire is_receiving = state == RECEIVE;
    wire is_awaiting_status = state == AWAIT_STATUS;
    wire silence_is_due = state == AWAIT_SILENCE && timer == SILENCE;

    assign received = is_receiving && is_contiguous && !command_sync[bus];
    wire has_transmit_command = is_receiving && is_contiguous && command_sync[bus] && heard[10]
        && index == 0 && !is_rt_to_rt && !is_mode;
    wire has_status = is_awaiting_status && has_word && command_sync[bus] && heard[15:11] == transmitter;
    wire has_due_word = received || has_transmit_command || has_status;

    wire is_late = timer == (is_receiving ? LATEST_WORD : LATEST_STATUS);
    assign failed = (is_receiving || is_awaiting_status) && !has_due_word && (strobe[bus] || superseded || is_late)
        || silence_is_due && active[bus];
    assign validated = silence_is_due && !active[bus];
    assign begun = state == BEGIN;

    assign offers_status = state == SEND_STATUS;
    assign offers_data = state == SEND_DATA;
    assign is_idle = state == IDLE;

    wire [5:0] words_to_send = is_transmit && may_send_data ? data_words : 0;
    wire [5:0] words_sent = offers_status ? 0 : index + 1;

    always @(posedge clk)
        if (rst) begin
            state   <= IDLE;
            bus     <= 0;
            command <= 0;
            index   <= 0;
        end else if (superseded) begin
            state       <= BEGIN;
            bus         <= new_bus;
            command     <= new_bus ? heard_b : heard_a;
            index       <= 0;
            timer       <= 0;
            is_rt_to_rt <= 0;
        end else if (failed || timed_out) state <= IDLE;
        else if (offers_status || offers_data) begin
            if (taken) begin
                index <= words_sent;
                state <= words_sent < words_to_send || babble ? SEND_DATA : FINISH;
            end
        end else if (!is_idle) begin
            timer <= has_due_word ? 0 : timer + 1;
            case (state)
                RECEIVE:
                    if (received) begin
                        index <= index + 1;
                        if (index + 1 == data_words) state <= AWAIT_SILENCE;
                    end else if (has_transmit_command) begin
                        is_rt_to_rt <= 1;
                        transmitter <= heard[15:11];
                        state       <= AWAIT_STATUS;
                    end
                BEGIN:         state <= !is_transmit && data_words != 0 ? RECEIVE : AWAIT_SILENCE;
                AWAIT_STATUS:  if (has_status) state <= RECEIVE;
                AWAIT_SILENCE: if (validated) state <= may_answer ? PAUSE : IDLE;
                PAUSE:         if (timer == RESPONSE) state <= SEND_STATUS;
                default:       if (!sending) state <= IDLE;
            endcase
        end
endmodule
