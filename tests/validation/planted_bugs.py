"""Mistakes that designers of terminals make, as changes to the text of examples/c-terminal/terminal.c.

Each stands under the paragraph of the RT Validation Test Plan whose criteria it breaks.
"""

from typing import NamedTuple


class Bug(NamedTuple):
    paragraph: str
    name: str
    changes: dict[str, str]


def before(text, code):
    """The change that puts code in front of a text."""
    return {text: f"{code}\n{text}"}


def valid_if(condition):
    """The change that makes the decoder also pass a word that meets a condition."""
    return before("on_word(word);", f"word.is_valid |= {condition};")


def has(fault):
    return f'(strcmp(validity, "{fault}") == 0)'


IS_COMMAND = "word.has_command_sync"
IS_TRANSMIT = f"{IS_COMMAND} && (word.value & 0x400)"
IS_RECEIVE = f"{IS_COMMAND} && !(word.value & 0x400)"
IS_DATA = "!word.has_command_sync"
IS_SHORT = "(now - word.start < WORD_NS)"
IS_LONG = "(now - word.start > WORD_NS)"

SEND = 'printf("send %c %lld status'
ANSWER_ENDS = "return start + (1 + count) * WORD_NS;"
TAKE_COMMAND = "if (is_command_to_us(word))"
COMMAND_CHECK = "if (!word.is_valid || !word.has_command_sync)"
DATA_CHECK = "if (word.has_command_sync || message.received == words_to_receive(message.command)) {"
COUNT_CHECK = "if (message.received < words_to_receive(message.command)) {"
SENDER_CHECK = "if (word.has_command_sync && word.value >> 11 == message.sender)"
OTHER_BUS_CHECK = "else if (message.phase == IDLE || word.bus != message.bus)"
FAIL_SAFE = 'printf("wake %lld\\n", start + FAIL_SAFE_NS);'
OBEY = "obey(message.command);"
WRAP = "memcpy(subsystem.to_transmit[WRAP_AROUND], message.data, size);"
RENEW = "terminal.status = pins.conditions;"
# Keeps in `is_rt_to_rt` whether the message under way had a second command.
NOTE_RT_TO_RT = {
    **before("static Nanoseconds now;", "static bool is_rt_to_rt;"),
    **before("message.phase = AFTER_COMMAND;", "is_rt_to_rt = false;"),
    **before("message.phase = AWAITING_SENDER;", "is_rt_to_rt = true;"),
}

_BUGS = {
    "5.2.1.1.1": {
        "sends even parity": before(
            SEND, 'for (unsigned i = 0; i <= count; i++) printf("fault %u parity\\n", i);'
        ),
        "answers after 13 us": {"RESPONSE_NS = 6000": "RESPONSE_NS = 13000"},
        "answers after 3.5 us": {"RESPONSE_NS = 6000": "RESPONSE_NS = 3500"},
        "is late only when it fetches 32 words": before(SEND, "if (count == 32) start += 6500;"),
        "takes a count of 0 for no words": {
            "command.count == 0 ? MAX_WORDS : command.count": "command.count"
        },
        "compares only four address bits": {
            "address == terminal.address ||": "address % 16 == terminal.address % 16 ||"
        },
        "takes subaddress 15 for a mode": {"command.subaddress == 31;": "command.subaddress % 16 == 15;"},
        "answers a broadcast": {"if (message.command.address == BROADCAST)": "if (false)"},
        "takes address 30 for a broadcast": {"|| address == BROADCAST;": "|| address >= 30;"},
        "sends data for a reserved mode code": {
            "    default:\n        return false;": "default: return command.count > 21 && command.is_transmit;",
            **before("case TRANSMIT_BIT_WORD:\n        answer", "case 22: answer_with_word(0); return;"),
        },
    },
    "5.2.1.1.2": {
        "takes a command only after a silence": {
            TAKE_COMMAND: "static Nanoseconds ended; bool is_first = word.start != ended; ended = now;"
            "if (is_command_to_us(word) && is_first)"
        },
        "takes sender 0 for none": {
            SENDER_CHECK: f"if (!message.sender) reject_message(); else {SENDER_CHECK}"
        },
    },
    "5.2.1.2.1": {
        "is deaf for 3 us after it has sent": before(
            ANSWER_ENDS, "terminal.reset_ends = start + (1 + count) * WORD_NS + 3000;"
        ),
        "is deaf while it stores a broadcast": before(
            "memcpy(subsystem.broadcast[", "terminal.reset_ends = now + 3000;"
        ),
    },
    "5.2.1.2.2": {
        "overflows a queue of 16 messages that only an idle bus empties": {
            OBEY: "static Nanoseconds last; static int queued; queued = now - last < 720000 ? queued + 1 : 0;"
            f"last = now; if (queued < 16) {OBEY}"
        },
    },
    "5.2.1.3.1.1": {"answers a command with bad parity": valid_if(f"{IS_COMMAND} && {has('parity')}")},
    "5.2.1.3.1.2": {
        "sets message error for a command with bad parity": before(
            TAKE_COMMAND, f"if (!word.is_valid && {IS_RECEIVE}) terminal.status |= MESSAGE_ERROR;"
        ),
    },
    "5.2.1.3.1.3": {
        "ignores the parity of data": valid_if(f"{IS_DATA} && {has('parity')}"),
        "ignores the parity of the last data word": valid_if(
            f"{IS_DATA} && {has('parity')} && message.received + 1 == words_to_receive(message.command)"
        ),
        "ignores the parity of the first data word": valid_if(
            f"{IS_DATA} && {has('parity')} && message.phase == AFTER_COMMAND"
        ),
        "ignores parity on bus B": valid_if(f"word.bus == BUS_B && {has('parity')}"),
    },
    "5.2.1.3.2.1": {
        "takes a command that is one bit short": valid_if(f"{IS_TRANSMIT} && now - word.start == 19000")
    },
    "5.2.1.3.2.2": {"takes a command that is too long": valid_if(f"{IS_RECEIVE} && {IS_LONG}")},
    "5.2.1.3.2.3": {
        "takes data that is too long": valid_if(f"{IS_DATA} && {IS_LONG}"),
        "takes data that is too short": valid_if(f"{IS_DATA} && {IS_SHORT}"),
    },
    "5.2.1.3.3.1": {
        "samples only half of each command bit": valid_if(f"{IS_COMMAND} && {has('manchester')}")
    },
    "5.2.1.3.3.2": {
        "takes a receive command with a held bit": valid_if(f"{IS_RECEIVE} && {has('manchester')}")
    },
    "5.2.1.3.3.3": {"samples only half of each data bit": valid_if(f"{IS_DATA} && {has('manchester')}")},
    "5.2.1.3.4.1": {
        "takes either sync for a command when idle": {
            COMMAND_CHECK: "if (!word.is_valid || (!word.has_command_sync && message.phase != IDLE))"
        },
    },
    "5.2.1.3.4.2": {
        "sets message error for stray data": before(
            TAKE_COMMAND, f"if (message.phase == IDLE && {IS_DATA}) terminal.status |= MESSAGE_ERROR;"
        ),
    },
    "5.2.1.3.4.3": {
        "checks the sync of only the first data word": {
            DATA_CHECK: "if (message.received == words_to_receive(message.command)) {"
        },
    },
    "5.2.1.3.5.1": {
        "ignores data after a transmit command": before(
            DATA_CHECK, "if (message.command.is_transmit) return;"
        ),
    },
    "5.2.1.3.5.2": {
        "ignores a word too many": before(
            DATA_CHECK,
            "if (message.received && message.received == words_to_receive(message.command)) return;",
        ),
        "takes one word too few": {
            COUNT_CHECK: "if (message.received + 1 < words_to_receive(message.command)) {"
        },
        "sets no error if no data comes at all": before(
            "reject_message(); /* too few", "if (message.received == 0) message.phase = IDLE; else"
        ),
    },
    "5.2.1.3.5.3": {
        "obeys a mode command whose data word is missing": {
            COUNT_CHECK: "if (!is_mode(message.command) && message.received < words_to_receive(message.command)) {"
        },
    },
    "5.2.1.3.5.4": {
        "trusts the sender's word count": {
            **NOTE_RT_TO_RT,
            COUNT_CHECK: "if (!is_rt_to_rt && message.received < words_to_receive(message.command)) {",
        },
    },
    "5.2.1.3.6": {
        "waits 3 us for the next data word": {
            "reject_message(); /* too few": 'printf("wake %lld\\n", now + 3000 + WORD_NS); /*',
            "if (message.received == 0)\n": "",
        },
        "allows a gap before the first data word": {
            "reject_message(); /* too few": "if (message.received) reject_message();"
            'else printf("wake %lld\\n", now + 55000); /*'
        },
    },
    "5.2.1.3.7": {
        "stops a babble after 810 us": {"FAIL_SAFE_NS = 730000": "FAIL_SAFE_NS = 810000"},
        "stops after 650 us": {"FAIL_SAFE_NS = 730000": "FAIL_SAFE_NS = 650000"},
        "has no fail-safe on bus B": before(FAIL_SAFE, "if (message.bus == BUS_A)"),
        "stays off after a babble": before(
            FAIL_SAFE, "terminal.is_shut_down[message.bus] = pins.is_babbling;"
        ),
    },
    "5.2.1.4": {
        "ignores a superseding command": {
            "reject_message(); /* too few": "terminal.reset_ends = now + 14000; reject_message(); /*"
        },
        "forgets the error of a superseded message": {
            "reject_message(); /* too few": 'printf("wake %lld\\n", now + 30000); /*',
            "if (message.phase != IDLE)\n        reject_message();\n\n": "",
        },
    },
    "5.2.1.4.1": {
        "ignores a command while it waits for a sender": {
            TAKE_COMMAND: "if (is_command_to_us(word) && message.phase != AWAITING_SENDER)"
        },
    },
    "5.2.1.5.1": {
        "never clears message error": {
            RENEW: "terminal.status = pins.conditions | (terminal.status & MESSAGE_ERROR);"
        },
        "clears the status once it has reported it": {
            OBEY: f"{OBEY} if (is_mode_code(message.command, TRANSMIT_STATUS)) terminal.status = 0;"
        },
        "has a status word for each bus": before(
            "/* These two report", "if (word.bus != message.bus) terminal.status = 0;"
        ),
        "knows only subaddress 0 as a mode": {" || command.subaddress == 31;": ";"},
    },
    "5.2.1.5.2": {
        "shuts down the bus that the command came on": {
            "set_shutdown(other_bus, true);": "answer(NULL, 0); terminal.is_shut_down[message.bus] = true; return;"
        },
        "obeys an override on the bus that is shut down": {
            "set_shutdown(other_bus, false);": "answer(NULL, 0); terminal.is_shut_down[0] = false;"
            "terminal.is_shut_down[1] = false; return;"
        },
    },
    "5.2.1.5.3": {
        "takes 5.1 ms to reset": {"RESET_NS = 300000": "RESET_NS = 5100000"},
        "stays shut down after a reset": {
            "reset(answer(NULL, 0) + RESET_NS);": "terminal.reset_ends = answer(NULL, 0) + RESET_NS;"
        },
        "resets before it answers": {"reset(answer(NULL, 0) + RESET_NS);": "reset(now + RESET_NS);"},
    },
    "5.2.1.6": {
        "loses the last word that it wraps around": {WRAP: WRAP.replace("size", "size - sizeof(unsigned)")},
        "has a stuck bit in its memory": {
            WRAP: f"{{ {WRAP} subsystem.to_transmit[WRAP_AROUND][17] |= 0x0200; }}"
        },
    },
    "5.2.1.7.1": {
        "times out after 53 us": {"RT_TO_RT_NS = 57000": "RT_TO_RT_NS = 53000"},
        "times out after 61 us": {"RT_TO_RT_NS = 57000": "RT_TO_RT_NS = 61000"},
        "sets no error when it times out": {"reject_message();\n    else\n": "message.phase = IDLE; else\n"},
    },
    "5.2.1.7.2": {
        "ignores the sync of the sender's status": {SENDER_CHECK: "if (word.value >> 11 == message.sender)"},
    },
    "5.2.1.7.3": {
        "drops a wrong sender's data with no error": before(
            SENDER_CHECK,
            "if (word.has_command_sync && word.value >> 11 != message.sender) message.phase = IDLE; else",
        ),
    },
    "5.2.1.8": {
        "ignores the other bus during a message": {
            TAKE_COMMAND: "if (is_command_to_us(word) && (message.phase == IDLE || word.bus == message.bus))"
        },
        "ignores the other bus while it sends": before(
            ANSWER_ENDS, "terminal.reset_ends = start + (1 + count) * WORD_NS;"
        ),
        "breaks off for an invalid command on the other bus": before(
            TAKE_COMMAND, 'if (word.bus != message.bus && !word.is_valid) printf("stop\\n");'
        ),
        "breaks off for another terminal's command on the other bus": {
            OTHER_BUS_CHECK: f"else if (word.bus != message.bus && word.is_valid) message.phase = IDLE; {OTHER_BUS_CHECK}"
        },
    },
    "5.2.1.9": {
        "ignores the parity of its address": {"= !pins.has_address_parity_fault;": "= true;"},
        "has an address pin stuck low": {
            "terminal.address = pins.address;": "terminal.address = pins.address & ~8u;"
        },
        "takes address 0 for no address": {
            "= !pins.has_address_parity_fault;": "= pins.address && !pins.has_address_parity_fault;"
        },
    },
    "5.2.2.1.3": {"takes 101 ms to test itself": {"SELF_TEST_NS = 2000000": "SELF_TEST_NS = 101000000"}},
    "5.2.2.1.5": {"shuts down its own bus when that is selected": {" && (int)bus != message.bus": ""}},
    "5.2.2.1.6": {"inhibits the flag for one message only": {"terminal.is_flag_inhibited = true;": ""}},
    "5.2.2.1.8": {
        "does not count transmit status as a last command": {
            "TRANSMIT_LAST_COMMAND))\n        terminal.last": "TRANSMIT_LAST_COMMAND)"
            " && !is_mode_code(command, TRANSMIT_STATUS)) terminal.last"
        },
    },
    "5.2.2.2.2": {
        "never clears broadcast received": {
            RENEW: "terminal.status = pins.conditions | (terminal.status & BROADCAST_RECEIVED);"
        },
    },
    "5.2.2.2.3": {"sends data while busy": {"} else if (terminal.status & BUSY) {": "} else if (false) {"}},
    "5.2.2.3": {
        "answers an illegal command whose data is invalid": before(
            "else if (!word.is_valid)",
            "else if (!word.is_valid && !is_legal(message.command)) take_data(word);",
        ),
    },
    "5.2.2.4.4": {
        "ignores a broadcast shutdown": before(
            "set_shutdown(other_bus, true);", "if (message.command.address != BROADCAST)"
        ),
    },
    "5.2.2.5.1.2": {
        "sets no error for a broadcast's invalid data": {
            "reject_message(void)\n{": "reject_message(void) { if (message.command.address != BROADCAST)"
        },
    },
}
BUGS = [Bug(paragraph, name, changes) for paragraph, bugs in _BUGS.items() for name, changes in bugs.items()]
