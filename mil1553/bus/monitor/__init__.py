"""A bus monitor (4.4.4): timed words in, messages out. It knows nothing but what is on the bus.

Command and status words have the same sync, so a word that comes while a status word is due is usually that
status word. But it may be a command that supersedes the message (4.4.3.2). The monitor counts the faults that
the terminal would need to have, for the word to be its status (`_faults_if_status`). With none, it is the status.
With two or more it is a command, if it can be read as one. With one it is the status, unless the next
burst answers it.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mil1553.bus.wire import Burst
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.message import WordDetail
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import NO_TERMINALS, Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, BUS, ERRORS, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT, STATUS, STATUS_ONLY, STATUS_ZEROS, TR
from mil1553.util.ragged import starts_of

_MESSAGE, _FORMAT, _SYNC, _INVALID = (
    ERRORS[name].mask for name in ("message", "format", "sync", "invalid_word")
)
_BROADCAST_RECEIVED = STATUS["broadcast_received"].mask
_CONTROL_ACCEPTED, _MESSAGE_ERROR = STATUS["bus_control_accepted"].mask, STATUS["message_error"].mask
_LEFTOVERS_NS = 100_000  # data this soon after a broken message is taken for the rest of it
_MOST_WORDS = 4096  # a transmitter that never stops is cut into messages of about this length


class Transfer:
    """A message as it is being heard."""

    __slots__ = (
        "bus", "closing_due", "command", "data_left", "details", "end_ns", "flags", "gaps_ns", "opening_due",
        "origin", "start_ns", "syncs", "transmitter", "words",
    )  # fmt: skip

    def __init__(self, burst: Burst) -> None:
        self.start_ns = self.end_ns = burst.start_ns
        self.bus, self.origin = burst.bus, burst.origin
        self.words: list[int] = []
        self.syncs = 0  # bit i is set where word i is a command or a status
        self.details: dict[int, WordDetail] = {}
        self.flags = burst.bus << BUS.shift
        self.gaps_ns: list[int] = []
        self.command: Command | None = None
        self.transmitter: Command | None = None  # the second command of RT-to-RT
        self.opening_due = self.closing_due = False
        self.data_left = 0

    @property
    def is_complete(self) -> bool:
        return not (self.opening_due or self.closing_due or self.data_left > 0)

    @property
    def statuses(self) -> list[int]:
        commands = 2 if self.flags & RT_RT.mask else 1
        return [word for at, word in enumerate(self.words) if at >= commands and self.syncs >> at & 1]

    @property
    def awaited(self) -> Command | None:
        """The command whose status word is due next."""
        if self.opening_due:
            return self.transmitter or self.command
        return self.command if self.closing_due else None

    @property
    def is_invalid(self) -> bool:
        """Whether the terminal whose turn it is must stay silent (4.4.3.3, 4.4.3.6)."""
        commands = 2 if self.transmitter else 1
        is_miscounted = len(self.words) > commands if self.opening_due else self.data_left != 0
        return is_miscounted or bool(self.flags & ANY_ERROR)

    def snapshot(self) -> "Transfer":
        twin = copy(self)
        twin.words, twin.details, twin.gaps_ns = self.words.copy(), self.details.copy(), self.gaps_ns.copy()
        return twin

    def restore(self, earlier: "Transfer") -> None:
        """Goes back to a snapshot, in place, since the bus and its controller hold this object."""
        for name in self.__slots__:
            setattr(self, name, getattr(earlier, name))

    def add(self, burst: Burst, leading: int) -> None:
        """The burst's first `leading` words are commands or a status, and the rest data."""
        offset, expected = len(self.words), (1 << leading) - 1
        self.words += burst.words
        self.syncs |= expected << offset
        self.data_left -= len(burst.words) - leading
        self.end_ns = burst.end_ns
        for index, defect in burst.defects.items():
            self.fault(offset + index, defect, _INVALID)
        if wrong := burst.command_syncs ^ expected:
            for index in range(len(burst.words)):
                if wrong >> index & 1:
                    self.fault(offset + index, WordDetail(faults=("inverted_sync",)), _SYNC)

    def fault(self, index: int, detail: WordDetail, flag: int) -> None:
        old = self.details.get(index)
        if old:
            detail = replace(old, faults=old.faults + detail.faults, gap_ns=detail.gap_ns)
        self.details[index] = detail
        self.flags |= flag

    def close(self) -> None:
        if self.opening_due or self.closing_due:
            self.flags |= NO_RESPONSE.mask
        unanswered = self.opening_due and self.data_left >= 0
        if self.command and self.data_left and not unanswered:
            self.flags |= WORD_COUNT.mask
        if self.flags & ANY_ERROR:
            self.flags |= _MESSAGE
        self.opening_due = self.closing_due = False


class _Doubt(NamedTuple):
    """A burst that was taken for a status word, but may have been a command."""

    burst: Burst
    before: Transfer  # a snapshot of the transfer without it


def _impossible_bits(command: Command) -> int:
    """The status bits that no conforming terminal sets in its answer to this command (4.3.3.5.3)."""
    if command.is_edition_a:
        return 0  # they are the system's own
    if command.mode in (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND):
        return STATUS_ZEROS
    if command.mode == modes.DYNAMIC_BUS_CONTROL:
        return STATUS_ZEROS | _BROADCAST_RECEIVED
    return STATUS_ZEROS | _BROADCAST_RECEIVED | _CONTROL_ACCEPTED


def _faults_if_status(transfer: Transfer, burst: Burst) -> int:
    """How many things the terminal has done wrong, if this burst is its answer."""
    command, word = transfer.awaited, burst.words[0]
    if command is None:
        return 0
    data_words = command.data_words if transfer.opening_due else 0
    has_right_length = len(burst.words) == 1 + data_words or (len(burst.words) == 1 and word & STATUS_ONLY)
    has_wrong_address = RT.of(word) != command.rt
    has_wrong_bits = bool(word & _impossible_bits(command))
    return transfer.is_invalid + has_wrong_address + has_wrong_bits + (not has_right_length)


class Monitor:
    """Listens to both buses of one channel."""

    def __init__(
        self, time_out_ns: int = TIME_OUT_NS, channel: int = 0, edition_a: Terminals = NO_TERMINALS
    ) -> None:
        self.time_out_ns = time_out_ns
        self.looks_for_superseding = True  # a replay knows where its messages begin, and turns this off
        self._channel, self._edition_a = channel, edition_a
        self._open: list[Transfer | None] = [None, None]
        self._latest: list[Transfer | None] = [None, None]
        self._doubts: list[_Doubt | None] = [None, None]  # about the latest burst of each open transfer
        self._closed: list[Transfer] = []

    def deadline_ns(self, transfer: Transfer) -> int:
        """A word that starts at this time or later is no part of the transfer (4.3.3.9)."""
        return transfer.end_ns + self.time_out_ns - GAP_OVERLAP_NS

    def hear(self, burst: Burst) -> Transfer:
        """Bursts on one bus must come in order, and not overlap. Returns the transfer that it is part of."""
        transfer = self._open[burst.bus]
        doubt, self._doubts[burst.bus] = self._doubts[burst.bus], None
        if transfer is None or burst.start_ns >= self.deadline_ns(transfer):
            return self._start(burst)
        if doubt and self._was_command(doubt, burst):
            transfer.restore(doubt.before)
            transfer = self._start(doubt.burst)
        elif self.looks_for_superseding and self._may_be_command(burst):
            faults = _faults_if_status(transfer, burst)
            if faults > 1:
                return self._start(burst)
            if faults:
                self._doubts[burst.bus] = _Doubt(burst, transfer.snapshot())
        return transfer if self._continues(transfer, burst) else self._start(burst)

    def close(self, bus: int) -> None:
        if transfer := self._open[bus]:
            transfer.close()
            self._closed.append(transfer)
            self._open[bus] = self._doubts[bus] = None

    def is_open(self, transfer: Transfer) -> bool:
        return self._open[transfer.bus] is transfer

    def take(self, heard_until_ns: int | None = None) -> list[Transfer]:
        """The finished transfers, by start time. Every burst that starts before this time has been heard."""
        for bus, transfer in enumerate(self._open):
            if transfer and (heard_until_ns is None or self.deadline_ns(transfer) <= heard_until_ns):
                self.close(bus)
        limits = [transfer.start_ns for transfer in self._open if transfer]
        if heard_until_ns is not None:
            limits.append(heard_until_ns)  # a long burst on the other bus may still be under way
        self._closed.sort(key=attrgetter("start_ns"))
        count = len(self._closed)
        while count and limits and self._closed[count - 1].start_ns > min(limits):
            count -= 1
        taken, self._closed = self._closed[:count], self._closed[count:]
        return taken

    def _read(self, word: int) -> Command:
        return read_command(word, edition_of(self._channel, word, self._edition_a))

    def _may_be_command(self, burst: Burst) -> bool:
        """A status word with few flags reads as a receive mode command without data, which table I lacks."""
        if not burst.command_syncs & 1:
            return False
        command = self._read(burst.words[0])
        if command.tr:
            return len(burst.words) == 1
        is_pair = len(burst.words) == 2 and burst.command_syncs & 2
        return bool(command.data_words and (is_pair or len(burst.words) == 1 + command.data_words))

    def _was_command(self, doubt: _Doubt, following: Burst) -> bool:
        """Whether the burst that follows a doubtful one is a faultless answer to it."""
        trial = self._begin(doubt.burst)
        command = trial.awaited
        if command is None or not following.command_syncs & 1 or _faults_if_status(trial, following):
            return False
        if command.mode == modes.DYNAMIC_BUS_CONTROL:
            # That is also a status word with message error, and a controller may well ask about one at once.
            return doubt.before.is_invalid and not following.words[0] & _MESSAGE_ERROR
        return True

    def _start(self, burst: Burst) -> Transfer:
        """Ends the open transfer of the burst's bus, and opens one with the burst."""
        self.close(burst.bus)
        transfer = self._open[burst.bus] = self._latest[burst.bus] = self._begin(burst)
        return transfer

    def _begin(self, burst: Burst) -> Transfer:
        transfer, words, before = Transfer(burst), burst.words, self._latest[burst.bus]
        if not burst.command_syncs & 1 and before and burst.start_ns - before.end_ns < _LEFTOVERS_NS:
            was_broken = before.flags & WORD_COUNT.mask or any(
                d.manchester_bit for d in before.details.values()
            )
            if was_broken or not before.command:
                transfer.flags |= _FORMAT
                transfer.add(burst, 0)
                return transfer
        first = transmitter = transfer.command = self._read(words[0])
        receives = bool(first.data_words) and not first.tr
        is_pair = receives and first.mode is None and burst.command_syncs & 2 and TR.of(words[1])
        if is_pair:
            transmitter = transfer.transmitter = self._read(words[1])
            transfer.flags |= RT_RT.mask
        transfer.opening_due = (bool(is_pair) or not receives) and not transmitter.broadcast
        transfer.closing_due = receives and not first.broadcast
        transfer.data_left = 0 if transmitter.broadcast and transmitter.tr else transmitter.data_words
        transfer.add(burst, 2 if is_pair else 1)
        return transfer

    def _continues(self, transfer: Transfer, burst: Burst) -> bool:
        command, word = transfer.command, burst.words[0]
        if not command or len(transfer.words) > _MOST_WORDS:
            return False
        silence, has_status_sync, alone = (
            burst.start_ns - transfer.end_ns,
            burst.command_syncs & 1,
            len(burst.words) == 1,
        )
        is_receivers = RT.of(word) == command.rt
        if transfer.opening_due:
            transfer.opening_due = False
            if alone and word & STATUS_ONLY:
                transfer.data_left = 0
        elif not has_status_sync and (
            transfer.data_left > 0 or (transfer.closing_due and not (alone and is_receivers))
        ):
            index = len(transfer.words)
            transfer.add(burst, 0)
            transfer.fault(index, WordDetail(faults=("gap",), gap_ns=silence), _FORMAT)
            return True
        elif transfer.closing_due and (transfer.data_left == 0 or (is_receivers and not word & STATUS_ZEROS)):
            transfer.closing_due = False
            if transfer.data_left:  # the receiver has answered, so no more data will come
                transfer.flags, transfer.data_left = transfer.flags | WORD_COUNT.mask, 0
        elif command.broadcast and has_status_sync and alone and self._answers_broadcast(word):
            transfer.flags |= _FORMAT
        else:
            return False
        transfer.gaps_ns.append(silence + GAP_OVERLAP_NS)
        transfer.add(burst, 1)
        return True

    @staticmethod
    def _answers_broadcast(word: int) -> bool:
        """The next command may follow a broadcast just as soon. Read as one, this would be illegal (table I)."""
        return word & ~(RT.mask | STATUS["busy"].mask) == _BROADCAST_RECEIVED


def to_batch(
    transfers: Sequence[Transfer], channel: int, time_basis: str = "elapsed", precision_ns: int = 1
) -> Batch:
    """Stamped at their first bit."""
    header = np.zeros(len(transfers), lt.HEADER)
    header["magic"], header["version"], header["channel"] = lt.MAGIC_NUMBER, lt.VERSION, channel
    header["timing"], header["counter_ns"] = lt.timing("start", time_basis), lt.NO_COUNTER
    header["precision_ns"] = header["gap_precision_ns"] = precision_ns
    header["flags"] = [transfer.flags for transfer in transfers]
    header["word_count"] = [len(transfer.words) for transfer in transfers]
    for index, name in enumerate(("gap1_ns", "gap2_ns")):
        header[name] = [t.gaps_ns[index] if len(t.gaps_ns) > index else lt.UNKNOWN_GAP for t in transfers]
    # The sync types settle the roles wherever more went wrong than a silence.
    rows = [t.words + _details_tag(t) if t.flags & BEYOND_TIME_OUT else t.words for t in transfers]
    size = np.fromiter(map(len, rows), np.int64, len(rows))
    pool = np.fromiter(chain.from_iterable(rows), np.uint16, int(size.sum())).astype(WORD)
    time_ns = np.array([transfer.start_ns for transfer in transfers], np.int64)
    return Batch(time_ns, header, pool, starts_of(size), size)


_PLAIN = (WordDetail(sync=DATA_SYNC), WordDetail(sync=COMMAND_SYNC))


def _details_tag(transfer: Transfer) -> list[int]:
    details = [_PLAIN[transfer.syncs >> index & 1] for index in range(len(transfer.words))]
    for index, detail in transfer.details.items():
        details[index] = replace(detail, sync=details[index].sync)
    tag = codec.encode_tag(lt.DETAILS_TAG, codec.encode_details(transfer.words, details))
    words: list[int] = np.frombuffer(tag, WORD).tolist()
    return words
