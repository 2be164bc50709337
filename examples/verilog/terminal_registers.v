// What a terminal remembers between messages: its status word (4.3.3.5.3), and what mode commands have set.
module terminal_registers (
    input  wire        clk,
    input  wire        rst,
    input  wire [4:0]  address,

    // The conditions behind four of the status bits.
    input  wire        service_request,
    input  wire        busy,
    input  wire        subsystem_flag,
    input  wire        terminal_flag,

    // The message in hand; see terminal_sequencer and command_word.
    input  wire        bus,
    input  wire [15:0] command,
    input  wire        is_broadcast,
    input  wire        is_mode,
    input  wire        is_legal,
    input  wire [4:0]  code,
    input  wire [15:0] heard,
    input  wire        begun,
    input  wire        failed,
    input  wire        validated,

    output wire [15:0] status,
    output wire [15:0] mode_word,     // the data word of a transmit mode command
    output wire        may_answer,
    output wire        may_move_data
);
    // The codes of table I that need more than a status word. Control of the bus is always declined.
    localparam [4:0]
        TRANSMIT_STATUS = 2,
        SHUT_DOWN = 4,
        OVERRIDE_SHUTDOWN = 5,
        INHIBIT_FLAG = 6,
        OVERRIDE_INHIBIT = 7,
        RESET = 8,
        TRANSMIT_LAST_COMMAND = 18,
        SHUT_DOWN_SELECTED = 20,
        OVERRIDE_SELECTED = 21;

    reg        message_error, broadcast_received;
    reg        shows_service_request, shows_busy, shows_subsystem_flag, shows_terminal_flag;
    reg        is_flag_inhibited;
    reg [1:0]  is_shut_down;  // by bus
    reg [15:0] last_command;

    wire is_legal_mode = is_mode && is_legal;
    wire asks_last_command = is_legal_mode && code == TRANSMIT_LAST_COMMAND;
    wire keeps_status = asks_last_command || (is_legal_mode && code == TRANSMIT_STATUS);  // 4.3.3.5.4

    // The data word of a selected shutdown is 0 for bus A and 1 for bus B. No command acts on its own bus.
    wire selects_other_bus = heard == {15'b0, !bus};

    assign status = {
        address, message_error, 1'b0, shows_service_request, 3'b000,
        broadcast_received, shows_busy, shows_subsystem_flag, 1'b0, shows_terminal_flag
    };
    assign mode_word = asks_last_command ? last_command : 16'h0000;  // the vector and BIT words have nothing to tell
    assign may_answer = !is_broadcast && !is_shut_down[bus];
    assign may_move_data = is_legal && !shows_busy;  // 4.4.3.4, 4.3.3.5.3.8

    wire has_work = rst || begun || failed || validated;

    always @(posedge clk)
        if (has_work) begin
            if (rst) begin
                {message_error, broadcast_received} <= 0;
                {shows_service_request, shows_busy, shows_subsystem_flag, shows_terminal_flag} <= 0;
                is_flag_inhibited <= 0;
                is_shut_down      <= 0;
                last_command      <= 0;
            end else if (begun) begin
                if (!asks_last_command) last_command <= command;
                if (!keeps_status) begin
                    message_error         <= !is_legal;
                    broadcast_received    <= is_broadcast;
                    shows_service_request <= service_request;
                    shows_busy            <= busy;
                    shows_subsystem_flag  <= subsystem_flag;
                    shows_terminal_flag   <= terminal_flag && !is_flag_inhibited;
                end
            end else if (failed) message_error <= 1;
            else if (is_legal_mode)
                case (code)
                    SHUT_DOWN:          is_shut_down[!bus] <= 1;
                    OVERRIDE_SHUTDOWN:  is_shut_down[!bus] <= 0;
                    SHUT_DOWN_SELECTED: if (selects_other_bus) is_shut_down[!bus] <= 1;
                    OVERRIDE_SELECTED:  if (selects_other_bus) is_shut_down[!bus] <= 0;
                    INHIBIT_FLAG:       {is_flag_inhibited, shows_terminal_flag} <= 2'b10;
                    OVERRIDE_INHIBIT:   {is_flag_inhibited, shows_terminal_flag} <= {1'b0, terminal_flag};
                    RESET: begin
                        is_flag_inhibited <= 0;
                        is_shut_down      <= 0;
                    end
                    default: ;
                endcase
        end
endmodule
