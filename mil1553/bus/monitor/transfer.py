"""The record of an information transfer as a monitor hears it: its words, its times and its faults."""

from copy import copy
from dataclasses import replace

from mil1553.bus.monitor.progress import Progress, continued
from mil1553.bus.monitor.states import AWAITING_RECEIVER, AWAITING_TRANSMITTER
from mil1553.bus.wire import Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR, BUS, ERRORS
from mil1553.protocol.timing import GAP_OVERLAP_NS

_MESSAGE_ERROR = ERRORS["message"].mask
_INVALID_WORD = ERRORS["invalid_word"].mask
_BUS_FLAGS = (0, BUS.mask)
_INVERTED_SYNC = WordDetail(faults=("inverted_sync",))


class HeardTransfer:
    """The words, times and errors of one transfer so far. Its `progress` has its commands and its state."""

    __slots__ = ("bus", "details", "end_ns", "flags", "gaps_ns", "origin", "progress", "start_ns", "words")

    def __init__(self, burst: Burst, progress: Progress) -> None:
        """Open a transfer with a burst, which takes it as far as `progress`."""
        self.progress = progress
        self.start_ns = burst.start_ns
        self.end_ns = burst.end_ns
        self.bus = burst.bus
        self.origin = burst.origin
        self.flags = progress.flags | _BUS_FLAGS[burst.bus]
        self.words = burst.words.copy()
        self.details: dict[int, WordDetail] = {}  # of the faulty words, by index
        self.gaps_ns: tuple[int, ...] = ()  # the response time of each status word
        if burst.defects or progress.wrong_syncs:
            self._note_word_faults(burst)

    @property
    def statuses(self) -> list[int]:
        """The status words, in bus order."""
        first, syncs = len(self.progress.commands), self.progress.syncs
        return [word for at, word in enumerate(self.words) if at >= first and syncs >> at & 1]

    @property
    def awaited_command(self) -> Command | None:
        """The command whose status word is due next."""
        if self.progress.state in AWAITING_TRANSMITTER:
            return self.progress.commands[-1]
        if self.progress.state in AWAITING_RECEIVER:
            return self.progress.commands[0]
        return None

    @property
    def forbids_answer(self) -> bool:
        """Whether the terminal whose turn it is must stay silent (4.4.3.3, 4.4.3.6)."""
        if self.flags & ANY_ERROR:
            return True
        if self.progress.state in AWAITING_TRANSMITTER:
            return len(self.words) > len(self.progress.commands)
        return self.progress.data_left != 0

    def take(self, burst: Burst) -> bool:
        """Add a burst that came before the time-out. Return False, and change nothing, if it does not fit."""
        words = burst.words
        progress = continued(self.progress, words[0], burst.command_syncs, len(words))
        if progress is None:
            return False
        self.progress = progress
        self.flags |= progress.flags
        self.words += words
        silence_ns = burst.start_ns - self.end_ns
        self.end_ns = burst.end_ns
        if burst.defects or progress.wrong_syncs:
            self._note_word_faults(burst)
        if progress.is_answer:
            self.gaps_ns += (silence_ns + GAP_OVERLAP_NS,)  # 4.3.3.8
        else:
            self._note_fault(len(self.words) - len(words), WordDetail(faults=("gap",), gap_ns=silence_ns))
        return True

    def end(self) -> None:
        """Flag whatever is still due, since nothing more will come."""
        if self.progress.errors_at_end or self.flags & ANY_ERROR:
            self.flags |= self.progress.errors_at_end | _MESSAGE_ERROR

    def snapshot(self) -> "HeardTransfer":
        """A copy that later bursts leave as it is."""
        snapshot = copy(self)
        snapshot.words = self.words.copy()
        snapshot.details = self.details.copy()
        return snapshot

    def restore(self, snapshot: "HeardTransfer") -> None:
        """Go back to a snapshot, in place, since the bus and its controller hold this object."""
        for name in self.__slots__:
            setattr(self, name, getattr(snapshot, name))

    def _note_word_faults(self, burst: Burst) -> None:
        """Note the invalid words and the wrong syncs of the burst that has just been added."""
        offset = len(self.words) - len(burst.words)
        for index, defect in burst.defects.items():
            self._note_fault(offset + index, defect)
            self.flags |= _INVALID_WORD
        wrong_syncs = self.progress.wrong_syncs
        for index in range(wrong_syncs.bit_length()):
            if wrong_syncs >> index & 1:
                self._note_fault(offset + index, _INVERTED_SYNC)

    def _note_fault(self, index: int, detail: WordDetail) -> None:
        if old := self.details.get(index):
            detail = replace(old, faults=old.faults + detail.faults, gap_ns=detail.gap_ns)
        self.details[index] = detail
