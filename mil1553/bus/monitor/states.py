"""The monitor's state machine, as tables.

Theory of operation
-------------------

Nothing on the bus marks where a message ends, and command and status words have the same sync (4.3.3.5.3.1).
So a monitor can tell what a word is only from what is due. Buses A and B each have at most one open transfer,
and its state says what is still due:

1. A burst that fits no open transfer opens a new one. Its command words give the format, and the format's
   definition gives the status words that are due. FIRST_STATE turns those into a state.
2. Each later burst is an event, named for how it begins. BURST_TRANSITIONS says what the burst is taken for,
   and gives the next state. Where it has no entry, the burst is no part of the transfer: go back to 1.
3. After every burst, the data words so far are counted against those due. COUNT_TRANSITIONS moves the
   state on once they have all come, or too many have.
4. A transfer also ends at the time-out (4.3.3.9), or at a superseding command (4.4.3.2; see `superseding`).
   However it ends, ERRORS_AT_END flags what was still due.

The faultless transfers take these paths, where ==> is a burst and --> is the count:

    BC to RT    DATA_AND_STATUS_DUE --> CLOSING_STATUS_DUE ==> COMPLETE
    RT to BC    OPENING_STATUS_DUE ==> DATA_DUE --> COMPLETE
    RT to RT    BOTH_STATUSES_DUE ==> DATA_AND_STATUS_DUE --> CLOSING_STATUS_DUE ==> COMPLETE
    broadcast   DATA_DUE --> COMPLETE

The other entries keep a faulty transfer in one piece, as a recorder would. A word that is invalid (4.4.1.1) or
has the wrong sync is flagged and takes its place like any other, so it needs no state of its own.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from mil1553.protocol.flags import NO_RESPONSE, WORD_COUNT


class State(IntEnum):
    """What is still due in a transfer. The opening status is the transmitter's, and the closing the receiver's."""

    OPENING_STATUS_DUE = auto()  # and then any data
    BOTH_STATUSES_DUE = auto()  # with the data between them
    DATA_DUE = auto()
    DATA_AND_STATUS_DUE = auto()
    CLOSING_STATUS_DUE = auto()
    OVERRUN = auto()  # the closing status is due, but after too much data it should not come (4.4.3.6)
    COMPLETE = auto()
    NO_COMMAND = auto()  # the words are left over from a broken transfer


class Event(IntEnum):
    """How a burst begins. The receiver is the terminal that the first command addresses."""

    # With the command and status sync:
    RECEIVER_STATUS = auto()  # the receiver's address, and the bits that must be zero are zero
    BROADCAST_STATUS = auto()  # after a broadcast, a lone status word that acknowledges one
    OTHER_COMMAND_OR_STATUS = auto()
    # With the data sync:
    LONE_RECEIVER_STATUS = auto()  # a single word that would be RECEIVER_STATUS but for its sync
    LONE_RECEIVER_ADDRESS = auto()  # any other single word with the receiver's address
    OTHER_DATA = auto()


class Role(IntEnum):
    """What a burst is taken for."""

    OPENING_STATUS = auto()  # with the data that follows it
    CLOSING_STATUS = auto()
    DATA_AFTER_GAP = auto()  # a format error (4.4.1.2)
    ANSWER_TO_BROADCAST = auto()  # a format error (4.3.3.6.7)


class ByCount(NamedTuple):
    """The next state, once no more data words are due."""

    exact: State
    too_many: State


# By whether an opening status and a closing status are due.
FIRST_STATE = {
    (True, False): State.OPENING_STATUS_DUE,
    (True, True): State.BOTH_STATUSES_DUE,
    (False, True): State.DATA_AND_STATUS_DUE,
    (False, False): State.DATA_DUE,
}

# fmt: off
BURST_TRANSITIONS: dict[State, dict[Event, tuple[Role, State]]] = {
    # Whatever comes in time is the transmitter's answer, even with the wrong sync or address.
    State.OPENING_STATUS_DUE: dict.fromkeys(Event, (Role.OPENING_STATUS, State.DATA_DUE)),
    State.BOTH_STATUSES_DUE:  dict.fromkeys(Event, (Role.OPENING_STATUS, State.DATA_AND_STATUS_DUE)),
    State.DATA_DUE: {
        Event.BROADCAST_STATUS:        (Role.ANSWER_TO_BROADCAST, State.DATA_DUE),
        Event.LONE_RECEIVER_STATUS:    (Role.DATA_AFTER_GAP,      State.DATA_DUE),
        Event.LONE_RECEIVER_ADDRESS:   (Role.DATA_AFTER_GAP,      State.DATA_DUE),
        Event.OTHER_DATA:              (Role.DATA_AFTER_GAP,      State.DATA_DUE),
    },
    # The receiver should not answer too little data (4.4.3.6), so only a convincing status word counts.
    State.DATA_AND_STATUS_DUE: {
        Event.RECEIVER_STATUS:         (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.LONE_RECEIVER_STATUS:    (Role.DATA_AFTER_GAP,      State.DATA_AND_STATUS_DUE),
        Event.LONE_RECEIVER_ADDRESS:   (Role.DATA_AFTER_GAP,      State.DATA_AND_STATUS_DUE),
        Event.OTHER_DATA:              (Role.DATA_AFTER_GAP,      State.DATA_AND_STATUS_DUE),
    },
    # The receiver must answer (4.4.3.5), so the status sync or its address is enough.
    State.CLOSING_STATUS_DUE: {
        Event.RECEIVER_STATUS:         (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.OTHER_COMMAND_OR_STATUS: (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.LONE_RECEIVER_STATUS:    (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.LONE_RECEIVER_ADDRESS:   (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.OTHER_DATA:              (Role.DATA_AFTER_GAP,      State.OVERRUN),
    },
    State.OVERRUN: {
        Event.RECEIVER_STATUS:         (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.LONE_RECEIVER_STATUS:    (Role.CLOSING_STATUS,      State.COMPLETE),
        Event.OTHER_DATA:              (Role.DATA_AFTER_GAP,      State.OVERRUN),
    },
    State.COMPLETE: {
        Event.BROADCAST_STATUS:        (Role.ANSWER_TO_BROADCAST, State.COMPLETE),
    },
    State.NO_COMMAND: {},
}

COUNT_TRANSITIONS = {
    State.DATA_DUE:            ByCount(exact=State.COMPLETE,           too_many=State.COMPLETE),
    State.DATA_AND_STATUS_DUE: ByCount(exact=State.CLOSING_STATUS_DUE, too_many=State.OVERRUN),
}

# Too much data after a command is a word count error as well, in any state.
ERRORS_AT_END = {
    State.OPENING_STATUS_DUE:  NO_RESPONSE.mask,
    State.BOTH_STATUSES_DUE:   NO_RESPONSE.mask,
    State.DATA_DUE:            WORD_COUNT.mask,
    State.DATA_AND_STATUS_DUE: WORD_COUNT.mask | NO_RESPONSE.mask,
    State.CLOSING_STATUS_DUE:  NO_RESPONSE.mask,
    State.OVERRUN:             NO_RESPONSE.mask,
    State.COMPLETE:            0,
    State.NO_COMMAND:          0,
}
# fmt: on

AWAITING_TRANSMITTER = frozenset({State.OPENING_STATUS_DUE, State.BOTH_STATUSES_DUE})
AWAITING_RECEIVER = frozenset({State.DATA_AND_STATUS_DUE, State.CLOSING_STATUS_DUE, State.OVERRUN})
AWAITING_STATUS = AWAITING_TRANSMITTER | AWAITING_RECEIVER
NOTHING_DUE = frozenset({State.COMPLETE, State.NO_COMMAND})
