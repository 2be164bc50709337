"""The remote terminal's state machine, as tables.

Theory of operation
-------------------

The terminal hears a burst when it has ended, so a command and the controller's data arrive together. A gap ends
a burst, and so shows as too little data (4.4.1.2). Each burst passes through up to three tables:

1. The burst is an event. TRANSITIONS gives the action and the next state. Where it has no entry, the burst is
   ignored. So is an invalid command word, or one for another address (4.4.3.1, 4.4.3.3).
2. If the action is to execute a message, RESPONSES says whether the terminal acts on it and what it sends. That
   depends on the kind of command, and on whether the terminal is busy.
3. If it acts on a mode command, the tables in `mode_commands` say how.

Every valid command first resets the status word (4.3.3.5.4), unless it only asks for a report. The message's
format says whether an answer is due, and with how much data. The terminal is also silent on a bus whose
transmitter has been shut down.

There are no timers. Each burst is judged by the time at which it began, and the receiver in RT-to-RT sets
message error at once and clears it when the data comes. Cutting off an answer that a new command supersedes is
the job of the bus, which alone knows what is being sent.
"""

from enum import IntEnum, auto
from typing import NamedTuple


class State(IntEnum):
    IDLE = auto()
    AWAITING_TRANSMITTER = auto()  # as the receiver in an RT-to-RT transfer
    RESETTING = auto()  # for every burst that begins before the reset time is over (30.4.3)


class Event(IntEnum):
    """What a burst is to this terminal."""

    # With a valid command to this terminal:
    VALID_MESSAGE = auto()  # the right number of valid data words follow, which may be none (4.4.3.5)
    INVALID_MESSAGE = auto()  # anything else follows (4.4.3.6)
    RT_TO_RT_COMMANDS = auto()  # it is a receive command, and a valid transmit command follows (4.3.3.6.3)
    # Without one:
    TRANSMITTER_ANSWER = auto()  # the transmitter's status word and the right valid data, in time (30.9)
    WRONG_ANSWER = auto()  # anything else on the bus of that transfer
    OTHER_TRAFFIC = auto()


class Action(IntEnum):
    EXECUTE = auto()  # take the command, and respond as RESPONSES says
    REJECT = auto()  # take the command, set message error, and stay silent
    AWAIT_DATA = auto()  # the same, but note who is to send the data, and by when
    EXECUTE_AWAITED = auto()  # clear message error, and respond to the receive command as RESPONSES says
    GIVE_UP = auto()  # leave message error set, and stay silent


class Kind(IntEnum):
    """The kind of a valid command, for this terminal."""

    SUBADDRESS = auto()  # a legal command to receive or transmit data
    MODE = auto()  # a legal mode command that asks for no data word
    MODE_TRANSMIT = auto()  # a legal mode command that asks for one
    ILLEGAL = auto()  # 4.4.3.4
    ILLEGAL_UNDETECTED = auto()  # to a terminal that lacks the option of detecting those


class Response(NamedTuple):
    acts: bool  # whether the terminal moves the data, or carries out the mode command
    sends_data: bool  # whether any data that is due follows its status word: zeros, if it did not act
    sets_message_error: bool = False


# fmt: off
TRANSITIONS: dict[State, dict[Event, tuple[Action, State]]] = {
    State.IDLE: {
        Event.VALID_MESSAGE:      (Action.EXECUTE,         State.IDLE),
        Event.INVALID_MESSAGE:    (Action.REJECT,          State.IDLE),
        Event.RT_TO_RT_COMMANDS:  (Action.AWAIT_DATA,      State.AWAITING_TRANSMITTER),
    },
    State.AWAITING_TRANSMITTER: {
        Event.TRANSMITTER_ANSWER: (Action.EXECUTE_AWAITED, State.IDLE),
        Event.WRONG_ANSWER:       (Action.GIVE_UP,         State.IDLE),
        # A valid command on either bus supersedes the transfer (4.4.3.2, 4.6.3.2).
        Event.VALID_MESSAGE:      (Action.EXECUTE,         State.IDLE),
        Event.INVALID_MESSAGE:    (Action.REJECT,          State.IDLE),
        Event.RT_TO_RT_COMMANDS:  (Action.AWAIT_DATA,      State.AWAITING_TRANSMITTER),
    },
    State.RESETTING: {},
}

# A busy terminal moves no data and sends its status word alone (4.3.3.5.3.8), but still obeys mode commands.
READY, BUSY = False, True
RESPONSES = {
    (Kind.SUBADDRESS,         READY): Response(acts=True,  sends_data=True),
    (Kind.SUBADDRESS,         BUSY):  Response(acts=False, sends_data=False),
    (Kind.MODE,               READY): Response(acts=True,  sends_data=False),
    (Kind.MODE,               BUSY):  Response(acts=True,  sends_data=False),
    (Kind.MODE_TRANSMIT,      READY): Response(acts=True,  sends_data=True),
    (Kind.MODE_TRANSMIT,      BUSY):  Response(acts=False, sends_data=False),
    (Kind.ILLEGAL,            READY): Response(acts=False, sends_data=False, sets_message_error=True),
    (Kind.ILLEGAL,            BUSY):  Response(acts=False, sends_data=False, sets_message_error=True),
    (Kind.ILLEGAL_UNDETECTED, READY): Response(acts=False, sends_data=True),
    (Kind.ILLEGAL_UNDETECTED, BUSY):  Response(acts=False, sends_data=False),
}
# fmt: on
