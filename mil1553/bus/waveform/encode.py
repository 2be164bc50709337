"""From messages to Manchester II (4.3.3.2), with their faults and at their recorded times."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.wire import DEFAULT_GAP_NS
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.message import WordDetail
from mil1553.model.start_time import stamp_offsets
from mil1553.model.stopwatch import Stopwatch
from mil1553.protocol.flags import BUS, BUSES, ERRORS, NO_RESPONSE
from mil1553.protocol.roles import ABSENT, COMMAND_SYNC
from mil1553.protocol.timing import (
    BIT_NS,
    GAP_OVERLAP_NS,
    MIN_GAP_NS,
    SYNC_BITS,
    TIME_OUT_NS,
    WORD_BITS,
    WORD_NS,
)
from mil1553.protocol.words import parity
from mil1553.util.ragged import Array, starts_of
from mil1553.util.times import DAY

Note = Callable[[str], None]
Line = tuple[int, int, int]  # source, channel, and bus (0 for A)
INFORMATION_BITS = WORD_BITS - SYNC_BITS - 1
_RESPONSE_NS = 4_000  # where none is recorded: the shortest (4.3.3.8), which never runs into the next message
_MANCHESTER_BIT = 12  # where none is recorded
_LEAST_SILENCE_NS = BIT_NS  # with less, two messages would be one transmission
_ABOUT_A_WORD = ERRORS["invalid_word"].mask | ERRORS["sync"].mask
_AT_ONCE = 512  # messages
_MOST_YEARS = 100  # so that nanoseconds fit in 63 bits
_LONGEST_NS = _MOST_YEARS * 365 * DAY


class SentWords(NamedTuple):
    """Every word of some messages, as the bus carried it."""

    row: Array  # of its message
    value: Array
    command_sync: Array
    bus: Array
    start_ns: Array  # from the start of its message
    bit_times: Array
    wrong_parity: Array
    manchester_bit: Array  # 1 to 20, or 0

    @property
    def end_ns(self) -> Array:
        end: Array = self.start_ns + self.bit_times * BIT_NS
        return end

    def take(self, rows: Array) -> "SentWords":
        return SentWords(*(column[rows] for column in self))


def sent_words(batch: Batch, note: Note) -> SentWords:
    counts = batch.word_count.astype(np.int64)
    firsts = starts_of(counts)
    row = np.repeat(np.arange(len(batch)), counts)
    layouts, kinds = batch.layouts
    commands = np.array([max(len(layout.commands), 1) for layout in layouts])[kinds]
    index, silence = np.arange(len(row)) - firsts[row], np.zeros(len(row), np.int64)
    words = SentWords(
        row,
        batch.pool[batch.start[row] + index].astype(np.int64),
        index < commands[row],
        BUS.of(batch.flags).astype(np.int64)[row],
        np.zeros_like(silence),
        np.full(len(row), WORD_BITS),
        np.zeros(len(row), bool),
        np.zeros_like(silence),
    )
    statuses = np.array([(*layout.statuses, ABSENT, ABSENT)[:2] for layout in layouts])[kinds]
    untimed = np.zeros(len(row), bool)
    for status, name in zip(statuses.T, ("gap1_ns", "gap2_ns"), strict=True):
        at, gaps = (firsts + status)[status != ABSENT], batch.column(name)[status != ABSENT].astype(np.int64)
        untimed[at] = (gaps == lt.UNKNOWN_GAP) | (gaps < GAP_OVERLAP_NS)
        words.command_sync[at] = True
        silence[at] = np.where(untimed[at], _RESPONSE_NS, gaps) - GAP_OVERLAP_NS

    unplaced = batch.flags & _ABOUT_A_WORD > 0
    tagged = np.flatnonzero(batch.has_tags)
    for number, message in zip(tagged.tolist(), batch[tagged] if len(tagged) else (), strict=True):
        if None in message.words:
            note("words whose value is not known are sent as 0000")
        for place, detail in enumerate(message.details, int(firsts[number])):
            _apply(detail, words, place, note)
            unplaced[number] &= not set(detail.faults) - {"gap"}
            if place == firsts[number]:
                continue
            if detail.gap_ns is not None and (untimed[place] or not silence[place]):
                silence[place], untimed[place] = detail.gap_ns, False
            elif "gap" in detail.faults and not silence[place]:
                note(f"gaps of unknown length are sent as {DEFAULT_GAP_NS / 1000:g} µs of silence")
                silence[place] = DEFAULT_GAP_NS
    if untimed.any():
        note(f"response times that are unknown or impossible are sent as {_RESPONSE_NS / 1000:g} µs")
    if (unplaced & (counts > 0)).any():
        note("where a sync or word error is flagged but no word is named, the words are sent without it")
    if not counts.all():
        note("messages with no words leave nothing on the bus")
    steps = silence + words.bit_times * BIT_NS
    before = np.cumsum(steps) - steps
    return words._replace(start_ns=before - before[firsts[row]] + silence)


def _apply(detail: WordDetail, words: SentWords, at: int, note: Note) -> None:
    if detail.sync:
        words.command_sync[at] = detail.sync == COMMAND_SYNC
    if detail.bus in BUSES:
        words.bus[at] = BUSES.index(detail.bus)
    words.command_sync[at] ^= "inverted_sync" in detail.faults
    words.wrong_parity[at] = "parity" in detail.faults
    if "manchester" in detail.faults:
        if not detail.manchester_bit:
            note(f"Manchester errors at an unknown place are sent in bit time {_MANCHESTER_BIT}")
        words.manchester_bit[at] = detail.manchester_bit or _MANCHESTER_BIT
    if "bit_count" in detail.faults:
        if not detail.extra_bits:
            note("words with an unknown wrong number of bits are sent one bit short")
        words.bit_times[at] = max(WORD_BITS + (detail.extra_bits or -1), 1)


def half_bits(words: SentWords) -> Array:
    """A row for each word: 1 or -1 for each half of a bit time, then at least one 0. Extra bits are zeros."""
    width = int(words.bit_times.max(initial=WORD_BITS))
    bits = np.zeros((len(words.row), width + 1), np.int8)
    bits[:, SYNC_BITS : WORD_BITS - 1] = words.value[:, None] >> np.arange(INFORMATION_BITS)[::-1] & 1
    bits[:, WORD_BITS - 1] = parity(words.value) ^ words.wrong_parity
    halves = np.repeat(2 * bits - 1, 2, axis=1)
    halves[:, 1::2] *= -1
    halves[:, :SYNC_BITS] = np.where(words.command_sync, 1, -1)[:, None]  # figures 4 and 5
    halves[:, SYNC_BITS : 2 * SYNC_BITS] = -halves[:, :SYNC_BITS]
    spoilt = np.flatnonzero((words.manchester_bit > 0) & (words.manchester_bit <= width))
    halves[spoilt, 2 * words.manchester_bit[spoilt] - 1] *= -1
    halves[np.arange(halves.shape[1]) >= 2 * words.bit_times[:, None]] = 0
    return halves


def edges(words: SentWords) -> tuple[Array, Array]:
    """When the level changes, and to what. The words are of one bus, in order, and do not overlap."""
    halves = half_bits(words)
    columns = np.arange(halves.shape[1])
    falls_silent = np.append(words.start_ns[1:] > words.end_ns[:-1], True)
    used = columns < (2 * words.bit_times + falls_silent)[:, None]
    time_ns, levels = (words.start_ns[:, None] + columns * HALF_BIT_NS)[used], halves[used]
    changes = np.flatnonzero(np.diff(levels, prepend=0))
    return time_ns[changes], levels[changes]


class Transmitter:
    """Puts a capture on its lines. Time 0 is the first message's stamp, so edges may come before it."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._stopwatch = Stopwatch()
        self._ends: dict[Line, tuple[int, int]] = {}  # and the silence that is due after each

    def send(self, batch: Batch) -> Iterator[tuple[Line, Array, Array]]:
        """Each line's edges come in order. Raises OverflowError for a capture that lasts too long."""
        for begin in range(0, len(batch), _AT_ONCE):
            yield from self._send(batch[begin : begin + _AT_ONCE])

    def _send(self, batch: Batch) -> Iterator[tuple[Line, Array, Array]]:
        words = sent_words(batch, self._note)
        if (batch.column("marks") & (lt.MARKS["clock_step"].mask | lt.MARKS["time_doubtful"].mask)).any():
            self._note("a message with a doubtful time, or after a clock step, follows the one before it")
        durations = np.full(len(batch), WORD_NS)
        np.maximum.at(durations, words.row, words.end_ns)
        elapsed = self._stopwatch.read(batch)
        if not -_LONGEST_NS < elapsed.min() <= elapsed.max() < _LONGEST_NS:
            raise OverflowError(f"its times span more than the limit of {_MOST_YEARS} years")
        starts = elapsed - stamp_offsets(batch.column("timing"), durations)
        words = words._replace(start_ns=words.start_ns + starts[words.row])
        due = np.where(batch.flags & NO_RESPONSE.mask, TIME_OUT_NS, MIN_GAP_NS) - GAP_OVERLAP_NS
        sources, channels = batch.column("source"), batch.channel
        keys = batch.channel_key.astype(np.int64)[words.row] * len(BUSES) + words.bus
        for key in np.unique(keys):
            some = words.take(keys == key)
            line = int(sources[some.row[0]]), int(channels[some.row[0]]), int(some.bus[0])
            yield line, *edges(self._kept_apart(line, some, due))

    def _kept_apart(self, line: Line, words: SentWords, due_ns: Array) -> SentWords:
        firsts = np.flatnonzero(np.diff(words.row, prepend=-1))
        counts = np.diff(firsts, append=len(words.row))
        starts, ends = words.start_ns[firsts].tolist(), words.end_ns[firsts + counts - 1].tolist()
        free, due = self._ends.get(line, (starts[0] - _LEAST_SILENCE_NS, 0))
        delays = []
        for start, end, next_due in zip(starts, ends, due_ns[words.row[firsts]].tolist(), strict=True):
            delays.append(free + due - start if start < free + _LEAST_SILENCE_NS else 0)
            free, due = end + delays[-1], next_due
        self._ends[line] = free, due
        if any(delays):
            self._note("messages that overlap on one bus are delayed until it is free")
        return words._replace(start_ns=words.start_ns + np.repeat(delays, counts))
