"""An information transfer as a monitor hears it, moved from state to state by the tables in `states`."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

from mil1553.bus.monitor.openings import Opening
from mil1553.bus.monitor.states import (
    AWAITING_RECEIVER,
    AWAITING_TRANSMITTER,
    BURST_TRANSITIONS,
    COUNT_TRANSITIONS,
    ERRORS_AT_END,
    NOTHING_DUE,
    Event,
    Role,
)
from mil1553.bus.wire import FIRST_WORD, Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR, BUS, ERRORS, WORD_COUNT
from mil1553.protocol.timing import GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import RT, RT_SHIFT, STATUS, STATUS_ONLY, STATUS_ZEROS

_MESSAGE_ERROR = ERRORS["message"].mask
_FORMAT_ERROR = ERRORS["format"].mask
_SYNC_ERROR = ERRORS["sync"].mask
_INVALID_WORD = ERRORS["invalid_word"].mask
_MOST_WORDS = 4096  # a transmitter that never stops is cut into messages of about this length
_BUS_FLAGS = (0, BUS.mask)
_INVERTED_SYNC = WordDetail(faults=("inverted_sync",))
# The events of faultless traffic. Before Python 3.12, finding a member of an enum costs as much as a call.
_RECEIVER_STATUS = Event.RECEIVER_STATUS
_OTHER_COMMAND_OR_STATUS = Event.OTHER_COMMAND_OR_STATUS


class HeardTransfer:
    """The words, times and errors of one transfer so far, and its state."""

    __slots__ = (
        "bus", "commands", "data_left", "details", "end_ns", "flags", "gaps_ns", "origin", "start_ns", "state",
        "syncs", "words",
    )  # fmt: skip

    def __init__(self, burst: Burst, opening: Opening) -> None:
        """Open a transfer with a burst that begins with the commands of this opening."""
        self.start_ns = self.end_ns = burst.start_ns
        self.bus = burst.bus
        self.origin = burst.origin
        self.commands = opening.commands
        self.state = opening.state
        self.data_left = opening.data_words  # negative once too many have come
        self.flags = opening.flags | _BUS_FLAGS[burst.bus]
        self.words: list[int] = []
        self.syncs = 0  # bit i is set where word i is a command or a status
        self.details: dict[int, WordDetail] = {}  # of the faulty words, by index
        self.gaps_ns: list[int] = []  # the response time of each status word
        self._add_words(burst, opening.syncs)

    @property
    def is_complete(self) -> bool:
        return self.state in NOTHING_DUE

    @property
    def statuses(self) -> list[int]:
        """The status words, in bus order."""
        first = len(self.commands)
        return [word for at, word in enumerate(self.words) if at >= first and self.syncs >> at & 1]

    @property
    def awaited_command(self) -> Command | None:
        """The command whose status word is due next."""
        if self.state in AWAITING_TRANSMITTER:
            return self.commands[-1]
        if self.state in AWAITING_RECEIVER:
            return self.commands[0]
        return None

    @property
    def forbids_answer(self) -> bool:
        """Whether the terminal whose turn it is must stay silent (4.4.3.3, 4.4.3.6)."""
        if self.flags & ANY_ERROR:
            return True
        if self.state in AWAITING_TRANSMITTER:
            return len(self.words) > len(self.commands)
        return self.data_left != 0

    def take(self, burst: Burst) -> bool:
        """Add a burst that came before the time-out. Return False, and change nothing, if it does not fit."""
        if not self.commands or len(self.words) > _MOST_WORDS:
            return False
        transition = BURST_TRANSITIONS[self.state].get(self._event_of(burst))
        if transition is None:
            return False
        role, self.state = transition
        _ACTIONS[role](self, burst)
        return True

    def end(self) -> None:
        """Flag whatever is still due, since nothing more will come."""
        self.flags |= ERRORS_AT_END[self.state]
        if self.data_left < 0 and self.commands:
            self.flags |= WORD_COUNT.mask
        if self.flags & ANY_ERROR:
            self.flags |= _MESSAGE_ERROR

    def snapshot(self) -> "HeardTransfer":
        """A copy that later bursts leave as it is."""
        snapshot = copy(self)
        snapshot.words = self.words.copy()
        snapshot.details = self.details.copy()
        snapshot.gaps_ns = self.gaps_ns.copy()
        return snapshot

    def restore(self, snapshot: "HeardTransfer") -> None:
        """Go back to a snapshot, in place, since the bus and its controller hold this object."""
        for name in self.__slots__:
            setattr(self, name, getattr(snapshot, name))

    # The events.

    def _event_of(self, burst: Burst) -> Event:
        receiver = self.commands[0]
        word = burst.words[0]
        has_address = word >> RT_SHIFT == receiver.rt
        is_receivers_status = has_address and not word & STATUS_ZEROS
        if burst.command_syncs & FIRST_WORD:
            if receiver.broadcast and len(burst.words) == 1 and _acknowledges_broadcast(word):
                return Event.BROADCAST_STATUS
            return _RECEIVER_STATUS if is_receivers_status else _OTHER_COMMAND_OR_STATUS
        if len(burst.words) == 1 and has_address:
            return Event.LONE_RECEIVER_STATUS if is_receivers_status else Event.LONE_RECEIVER_ADDRESS
        return Event.OTHER_DATA

    # The actions, one for each role.

    def _take_opening_status(self, burst: Burst) -> None:
        if len(burst.words) == 1 and burst.words[0] & STATUS_ONLY:
            self.data_left = 0  # a busy terminal, or one that refuses the command, sends no data
        self._add_answer(burst)

    def _take_closing_status(self, burst: Burst) -> None:
        if self.data_left:
            self.flags |= WORD_COUNT.mask
            self.data_left = 0  # the receiver has answered, so no more data will come
        self._add_answer(burst)

    def _take_data_after_gap(self, burst: Burst) -> None:
        index = len(self.words)
        gap = WordDetail(faults=("gap",), gap_ns=burst.start_ns - self.end_ns)
        self._add_words(burst, 0)
        self._note_fault(index, gap, _FORMAT_ERROR)

    def _take_answer_to_broadcast(self, burst: Burst) -> None:
        self.flags |= _FORMAT_ERROR
        self._add_answer(burst)

    # The record.

    def _add_answer(self, burst: Burst) -> None:
        """Add a burst that begins with a status word, and its response time (4.3.3.8)."""
        self.gaps_ns.append(burst.start_ns - self.end_ns + GAP_OVERLAP_NS)
        self._add_words(burst, FIRST_WORD)

    def _add_words(self, burst: Burst, syncs: int) -> None:
        """Add a burst. `syncs` has a bit for each word that is taken for a command or status; the rest are data."""
        count = len(burst.words)
        if burst.defects or burst.command_syncs != syncs:
            self._note_word_faults(burst, len(self.words), burst.command_syncs ^ syncs)
            self.end_ns = burst.end_ns
        else:
            self.end_ns = burst.start_ns + count * WORD_NS
        self.syncs |= syncs << len(self.words)
        self.words += burst.words
        self.data_left -= count - syncs.bit_count()
        if self.data_left <= 0 and self.state in COUNT_TRANSITIONS:
            by_count = COUNT_TRANSITIONS[self.state]
            self.state = by_count.too_many if self.data_left else by_count.exact

    def _note_word_faults(self, burst: Burst, offset: int, wrong_syncs: int) -> None:
        """Note the invalid words and the wrong syncs of a burst that is added at this index."""
        for index, defect in burst.defects.items():
            self._note_fault(offset + index, defect, _INVALID_WORD)
        for index in range(min(len(burst.words), wrong_syncs.bit_length())):
            if wrong_syncs >> index & 1:
                self._note_fault(offset + index, _INVERTED_SYNC, _SYNC_ERROR)

    def _note_fault(self, index: int, detail: WordDetail, flag: int) -> None:
        if old := self.details.get(index):
            detail = replace(old, faults=old.faults + detail.faults, gap_ns=detail.gap_ns)
        self.details[index] = detail
        self.flags |= flag


_ACTIONS: dict[Role, Callable[[HeardTransfer, Burst], None]] = {
    Role.OPENING_STATUS: HeardTransfer._take_opening_status,
    Role.CLOSING_STATUS: HeardTransfer._take_closing_status,
    Role.DATA_AFTER_GAP: HeardTransfer._take_data_after_gap,
    Role.ANSWER_TO_BROADCAST: HeardTransfer._take_answer_to_broadcast,
}


def _acknowledges_broadcast(word: int) -> bool:
    """Whether a word is a status with broadcast command received, and no other bit but perhaps busy.

    The next command may follow a broadcast just as soon as an answer would. But read as a command, this word
    would be illegal (table I).
    """
    return word & ~(RT.mask | STATUS["busy"].mask) == STATUS["broadcast_received"].mask
