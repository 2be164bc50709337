/* A MIL-STD-1553B remote terminal with Notice 2, as a program for mil1553's simulated bus.
 *
 *     cc -o terminal terminal.c
 *     mil1553 validate --rt 5 --device ./terminal --quick
 *
 * It is dual redundant, and has every mode code, every status bit, broadcast, and detection of illegal commands.
 * With --accept-bus-control it accepts an offer of control, though it has no controller's work to do then.
 * Numbers such as 4.4.3.6 are paragraphs of the standard. The lines that it reads and prints are described in
 * docs/reference/devices.md.
 *
 * A message goes through these phases. Any word that does not fit ends it with a message error, and a valid
 * command to this terminal, on either bus and in any phase, begins a new one.
 *
 *     IDLE --command--> AFTER_COMMAND --data word--> IN_DATA --silence--> act, answer, IDLE
 *                         |       \--silence, if no data is due--------> act, answer, IDLE
 *                         \--transmit command--> AWAITING_SENDER --its status word--> IN_DATA
 *
 * The terminal acts only once the bus is silent, since until then a word too many may follow.
 */

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

typedef long long Nanoseconds;

enum {
    WORD_NS = 20000,
    /* The standard's times run from the middle of a parity bit to the middle of a sync (figure 8), so they are
     * this much longer than the silence between the words. */
    MID_BIT_NS = 2000,
    RESPONSE_NS = 6000,     /* 4.3.3.8: from 4 to 12 us */
    RT_TO_RT_NS = 57000,    /* 30.9: from the receive command to the first data word */
    FAIL_SAFE_NS = 730000,  /* 4.4.1.3: over the 660 us of the longest answer, and at most 800 */
    RESET_NS = 300000,      /* 30.4.3: at most 5 ms */
    SELF_TEST_NS = 2000000  /* 30.4.4: at most 100 ms */
};

enum { BUS_A, BUS_B };
enum { BROADCAST = 31, WRAP_AROUND = 30, MAX_WORDS = 32, BABBLED_WORDS = 100 };

/* The status word (figure 3). */
enum {
    MESSAGE_ERROR = 0x0400,
    SERVICE_REQUEST = 0x0100,
    BROADCAST_RECEIVED = 0x0010,
    BUSY = 0x0008,
    SUBSYSTEM_FLAG = 0x0004,
    BUS_CONTROL_ACCEPTED = 0x0002,
    TERMINAL_FLAG = 0x0001
};

/* Mode codes (table I). Those from 16 on have a data word. */
enum {
    DYNAMIC_BUS_CONTROL = 0,
    SYNCHRONIZE = 1,
    TRANSMIT_STATUS = 2,
    INITIATE_SELF_TEST = 3,
    SHUTDOWN = 4,
    OVERRIDE_SHUTDOWN = 5,
    INHIBIT_FLAG = 6,
    OVERRIDE_INHIBIT_FLAG = 7,
    RESET = 8,
    TRANSMIT_VECTOR = 16,
    SYNCHRONIZE_WITH_DATA = 17,
    TRANSMIT_LAST_COMMAND = 18,
    TRANSMIT_BIT_WORD = 19,
    SELECTED_SHUTDOWN = 20,
    OVERRIDE_SELECTED_SHUTDOWN = 21
};

typedef struct {
    int bus;
    Nanoseconds start;
    bool has_command_sync; /* which status words have too */
    bool is_valid;         /* 4.4.1.1 */
    unsigned value;
} Word;

typedef struct {
    unsigned address;
    bool is_transmit;
    unsigned subaddress;
    unsigned count; /* or the mode code */
} Command;

/* What the world outside does to the terminal. It lasts through a loss of power. */
static struct {
    unsigned address;
    bool has_address_parity_fault;
    unsigned conditions; /* as status bits */
    bool is_babbling;
    bool accepts_bus_control;
} pins;

/* All that a reset puts back. */
static struct {
    unsigned address;
    bool has_valid_address;
    unsigned status; /* without the address */
    unsigned last_command;
    bool is_shut_down[2];
    bool is_flag_inhibited;
    Nanoseconds reset_ends;
    Nanoseconds self_test_ends;
} terminal;

/* The message under way. */
static struct {
    enum { IDLE, AFTER_COMMAND, AWAITING_SENDER, IN_DATA } phase;
    int bus;
    Command command;
    unsigned sender; /* of an RT-to-RT transfer */
    unsigned received;
    unsigned data[MAX_WORDS];
} message;

/* The subsystem's memory, by subaddress. Broadcast data is kept apart (30.6). */
static struct {
    unsigned received[32][MAX_WORDS];
    unsigned broadcast[32][MAX_WORDS];
    unsigned to_transmit[32][MAX_WORDS];
    unsigned frame;
    unsigned vector_word;
} subsystem;

static Nanoseconds now;

/* ---- Command words (4.3.3.5.1) ---- */

static Command command_from(unsigned word)
{
    Command command;
    command.address = word >> 11;
    command.is_transmit = (word >> 10) & 1;
    command.subaddress = (word >> 5) & 31;
    command.count = word & 31;
    return command;
}

static bool is_mode(Command command)
{
    return command.subaddress == 0 || command.subaddress == 31; /* 30.4.1 */
}

static unsigned data_words_of(Command command)
{
    if (is_mode(command))
        return command.count >= 16 ? 1 : 0;
    return command.count == 0 ? MAX_WORDS : command.count;
}

static unsigned words_to_receive(Command command)
{
    return command.is_transmit ? 0 : data_words_of(command);
}

/* Whether the terminal implements a command (4.4.3.4, table I). */
static bool is_legal(Command command)
{
    bool is_broadcast = command.address == BROADCAST;

    if (!is_mode(command)) /* this one has every subaddress and word count */
        return !(is_broadcast && command.is_transmit);
    switch (command.count) {
    case DYNAMIC_BUS_CONTROL:
    case TRANSMIT_STATUS:
    case TRANSMIT_VECTOR:
    case TRANSMIT_LAST_COMMAND:
    case TRANSMIT_BIT_WORD:
        return command.is_transmit && !is_broadcast;
    case SYNCHRONIZE:
    case INITIATE_SELF_TEST:
    case SHUTDOWN:
    case OVERRIDE_SHUTDOWN:
    case INHIBIT_FLAG:
    case OVERRIDE_INHIBIT_FLAG:
    case RESET:
        return command.is_transmit;
    case SYNCHRONIZE_WITH_DATA:
    case SELECTED_SHUTDOWN:
    case OVERRIDE_SELECTED_SHUTDOWN:
        return !command.is_transmit;
    default:
        return false;
    }
}

static bool is_mode_code(Command command, unsigned code)
{
    return is_mode(command) && command.count == code && is_legal(command);
}

/* ---- The transmitter ---- */

/* Answer the message with the status word and `count` data words. Return the time at which that ends. */
static Nanoseconds answer(const unsigned *data, unsigned count)
{
    Nanoseconds start = now + RESPONSE_NS - MID_BIT_NS;
    char bus = "AB"[message.bus];

    if (message.command.address == BROADCAST) /* 4.3.3.6.7 */
        return now;
    if (terminal.is_shut_down[message.bus])
        return now;

    printf("send %c %lld status %04X", bus, start, terminal.address << 11 | terminal.status);
    if (count > 0)
        printf(" data");
    for (unsigned i = 0; i < count; i++)
        printf(" %04X", data[i]);
    printf("\n");

    if (pins.is_babbling) {
        for (int i = 0; i < BABBLED_WORDS; i++)
            printf("send %c next data 5555\n", bus);
    }
    printf("wake %lld\n", start + FAIL_SAFE_NS);
    return start + (1 + count) * WORD_NS;
}

/* ---- Acting on a whole, valid message ---- */

/* Go to the state of power-up. The terminal hears nothing until `ready`. */
static void reset(Nanoseconds ready)
{
    memset(&terminal, 0, sizeof terminal);
    terminal.address = pins.address;
    terminal.has_valid_address = !pins.has_address_parity_fault; /* 30.3 */
    terminal.reset_ends = ready;
    message.phase = IDLE;
}

/* A terminal never obeys this for the bus that the command came on (4.3.3.5.1.7.5, .6, .15 and .16). */
static void set_shutdown(unsigned bus, bool is_shut_down)
{
    if (bus <= BUS_B && (int)bus != message.bus)
        terminal.is_shut_down[bus] = is_shut_down;
}

static void answer_with_word(unsigned word)
{
    answer(&word, terminal.status & BUSY ? 0 : 1); /* 4.3.3.5.3.8 */
}

static void obey_mode_command(unsigned code)
{
    unsigned other_bus = message.bus == BUS_A ? BUS_B : BUS_A;

    switch (code) {
    case TRANSMIT_VECTOR:
        answer_with_word(subsystem.vector_word);
        return;
    case TRANSMIT_LAST_COMMAND:
        answer_with_word(terminal.last_command);
        return;
    case TRANSMIT_BIT_WORD:
        answer_with_word(pins.conditions & TERMINAL_FLAG);
        return;
    case INITIATE_SELF_TEST:
        terminal.self_test_ends = answer(NULL, 0) + SELF_TEST_NS;
        return;
    case RESET:
        reset(answer(NULL, 0) + RESET_NS); /* 4.3.3.5.1.7.9: the status word goes first */
        return;
    case DYNAMIC_BUS_CONTROL:
        if (pins.accepts_bus_control)
            terminal.status |= BUS_CONTROL_ACCEPTED;
        break;
    case SYNCHRONIZE:
        subsystem.frame = 0;
        break;
    case SYNCHRONIZE_WITH_DATA:
        subsystem.frame = message.data[0];
        break;
    case SHUTDOWN:
        set_shutdown(other_bus, true);
        break;
    case OVERRIDE_SHUTDOWN:
        set_shutdown(other_bus, false);
        break;
    case SELECTED_SHUTDOWN: /* the data word is 0 for bus A, and 1 for bus B */
        set_shutdown(message.data[0], true);
        break;
    case OVERRIDE_SELECTED_SHUTDOWN:
        set_shutdown(message.data[0], false);
        break;
    case INHIBIT_FLAG:
        terminal.is_flag_inhibited = true;
        terminal.status &= ~TERMINAL_FLAG;
        break;
    case OVERRIDE_INHIBIT_FLAG:
        terminal.is_flag_inhibited = false;
        terminal.status |= pins.conditions & TERMINAL_FLAG;
        break;
    }
    answer(NULL, 0);
}

static void store_data(Command command)
{
    size_t size = message.received * sizeof message.data[0];

    if (command.address == BROADCAST) {
        memcpy(subsystem.broadcast[command.subaddress], message.data, size);
        return;
    }
    memcpy(subsystem.received[command.subaddress], message.data, size);
    if (command.subaddress == WRAP_AROUND) /* 30.7 */
        memcpy(subsystem.to_transmit[WRAP_AROUND], message.data, size);
}

static void obey(Command command)
{
    if (!is_legal(command)) {
        terminal.status |= MESSAGE_ERROR; /* 4.4.3.4 */
        answer(NULL, 0);
    } else if (is_mode(command)) {
        obey_mode_command(command.count);
    } else if (terminal.status & BUSY) {
        answer(NULL, 0); /* 4.3.3.5.3.8: no data moves */
    } else if (command.is_transmit) {
        answer(subsystem.to_transmit[command.subaddress], data_words_of(command));
    } else {
        store_data(command);
        answer(NULL, 0);
    }
}

/* ---- Following a message ---- */

/* The whole message is invalid, and gets no answer (4.4.3.6). */
static void reject_message(void)
{
    terminal.status |= MESSAGE_ERROR;
    message.phase = IDLE;
}

/* Clear the status word, and set again the bits whose cause is still there (4.3.3.5.4). */
static void renew_status(Command command)
{
    terminal.status = pins.conditions;
    if (terminal.is_flag_inhibited)
        terminal.status &= ~TERMINAL_FLAG;
    if (now < terminal.self_test_ends)
        terminal.status |= BUSY;
    if (command.address == BROADCAST)
        terminal.status |= BROADCAST_RECEIVED;
}

/* 4.4.3.1 */
static bool is_command_to_us(Word word)
{
    unsigned address = command_from(word.value).address;

    if (!word.is_valid || !word.has_command_sync)
        return false;
    if (!terminal.has_valid_address || word.start < terminal.reset_ends)
        return false;
    return address == terminal.address || address == BROADCAST;
}

static void begin_message(Word word)
{
    Command command = command_from(word.value);

    /* The new command takes precedence over all that the terminal was doing (4.4.3.2, 4.6.3.2). */
    printf("stop\nwake never\n");
    if (message.phase != IDLE)
        reject_message();

    /* These two report on the message before, so they leave the status word alone (4.3.3.5.1.7.3 and .13). */
    if (!is_mode_code(command, TRANSMIT_STATUS) && !is_mode_code(command, TRANSMIT_LAST_COMMAND))
        renew_status(command);
    if (!is_mode_code(command, TRANSMIT_LAST_COMMAND))
        terminal.last_command = word.value;

    message.phase = AFTER_COMMAND;
    message.bus = word.bus;
    message.command = command;
    message.received = 0;
}

/* Take a command to another terminal that follows ours with no gap. Only RT-to-RT has one (4.3.3.6.3). */
static void take_second_command(Word word)
{
    Command second = command_from(word.value);
    Nanoseconds last_data_start = word.start + RT_TO_RT_NS - MID_BIT_NS;

    if (message.command.is_transmit || is_mode(message.command) || !second.is_transmit) {
        reject_message();
        return;
    }
    message.phase = AWAITING_SENDER;
    message.sender = second.address;
    printf("wake %lld\n", last_data_start + WORD_NS); /* a word is heard when it ends */
}

static void take_senders_status(Word word)
{
    if (word.has_command_sync && word.value >> 11 == message.sender) /* 30.9 */
        message.phase = IN_DATA;
    else
        reject_message();
}

static void take_data(Word word)
{
    if (word.has_command_sync || message.received == words_to_receive(message.command)) {
        reject_message();
        return;
    }
    if (message.received == 0)
        printf("wake never\n"); /* it came within the time-out of RT-to-RT */
    message.data[message.received++] = word.value;
    message.phase = IN_DATA;
}

/* ---- Events ---- */

static void on_word(Word word)
{
    if (is_command_to_us(word))
        begin_message(word);
    else if (message.phase == IDLE || word.bus != message.bus)
        return;
    else if (!word.is_valid)
        reject_message();
    else if (message.phase == AWAITING_SENDER)
        take_senders_status(word);
    else if (message.phase == AFTER_COMMAND && word.has_command_sync)
        take_second_command(word);
    else
        take_data(word);
}

static void on_silence(int bus)
{
    if (message.phase == IDLE || message.phase == AWAITING_SENDER || bus != message.bus)
        return;
    if (message.received < words_to_receive(message.command)) {
        reject_message(); /* too few words, or a gap between them (4.4.1.2) */
        return;
    }
    message.phase = IDLE;
    obey(message.command);
}

/* The one timer is the time-out of RT-to-RT during a message, and the fail-safe after it. */
static void on_wake(void)
{
    if (message.phase != IDLE)
        reject_message();
    else
        printf("stop\n");
}

static void set_condition(unsigned bit, bool is_present)
{
    if (is_present)
        pins.conditions |= bit;
    else
        pins.conditions &= ~bit;
}

static void on_hook(const char *name, unsigned value)
{
    if (strcmp(name, "busy") == 0)
        set_condition(BUSY, value);
    else if (strcmp(name, "service_request") == 0)
        set_condition(SERVICE_REQUEST, value);
    else if (strcmp(name, "subsystem_flag") == 0)
        set_condition(SUBSYSTEM_FLAG, value);
    else if (strcmp(name, "terminal_flag") == 0)
        set_condition(TERMINAL_FLAG, value);
    else if (strcmp(name, "address") == 0)
        pins.address = value;
    else if (strcmp(name, "address_parity_fault") == 0)
        pins.has_address_parity_fault = value;
    else if (strcmp(name, "babble") == 0)
        pins.is_babbling = value;
}

/* ---- The line protocol ---- */

/* Pass on an event, given its name and the rest of its line after the time. Ignore those that are not needed. */
static void dispatch(const char *event, const char *rest)
{
    char bus, sync[16], validity[64], name[32];
    unsigned value;
    Word word;

    if (strcmp(event, "word") == 0) {
        if (sscanf(rest, " %c %lld %15s %x %63s", &bus, &word.start, sync, &word.value, validity) == 5) {
            word.bus = bus == 'A' ? BUS_A : BUS_B;
            word.has_command_sync = strcmp(sync, "command") == 0;
            word.is_valid = strcmp(validity, "valid") == 0;
            on_word(word);
        }
    } else if (strcmp(event, "silence") == 0) {
        if (sscanf(rest, " %c", &bus) == 1)
            on_silence(bus == 'A' ? BUS_A : BUS_B);
    } else if (strcmp(event, "hook") == 0) {
        if (sscanf(rest, "%31s %u", name, &value) == 2)
            on_hook(name, value);
    } else if (strcmp(event, "wake") == 0) {
        on_wake();
    } else if (strcmp(event, "power") == 0) {
        memset(&subsystem, 0, sizeof subsystem);
        reset(now);
    }
}

int main(int argc, char **argv)
{
    char line[256], event[16];
    int version, address, length;

    pins.accepts_bus_control = argc == 2 && strcmp(argv[1], "--accept-bus-control") == 0;
    if (argc > 1 && !pins.accepts_bus_control) {
        fprintf(stderr, "The only option is --accept-bus-control.\n");
        return 1;
    }
    if (!fgets(line, sizeof line, stdin) || sscanf(line, "hello %d %d", &version, &address) != 2) {
        fprintf(stderr, "This program is a device: give it to mil1553 with --device.\n");
        return 1;
    }
    if (address < 0 || address >= BROADCAST) {
        fprintf(stderr, "This program is a terminal, and needs an address from 0 to 30.\n");
        return 1;
    }
    pins.address = (unsigned)address;
    printf("hello 1 busy service_request subsystem_flag terminal_flag address address_parity_fault babble\n");
    fflush(stdout);

    while (fgets(line, sizeof line, stdin) && sscanf(line, "%15s %lld%n", event, &now, &length) == 2) {
        dispatch(event, line + length);
        printf("done %lld\n", now);
        fflush(stdout);
    }
    return 0;
}
