"""Encodes messages as Manchester II (4.3.3.2), with their faults and at their recorded times.

Each step works on all the words of a batch at once:

1. `sent_words` gives each word its sync, its faults and its start within its message. Which words are commands
   and status words comes from the batch's layouts, and the response times from its headers.
2. `Transmitter` moves the words to their messages' times, and sorts them by bus.
3. `half_bits` gives each word's level in each half of each bit time, and `edges` keeps only the changes.

`burst_edges` takes that last step for one burst of the simulated bus.

Where the capture does not say what was on the bus, a default is sent, and a notice says so.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.waveform.senders import BY_UNKNOWN, senders_of_words
from mil1553.bus.wire import DEFAULT_GAP_NS, Burst, HeldLevels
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
_MANCHESTER_BIT = 12  # the bit time of a Manchester error, where none is recorded
_LEAST_SILENCE_NS = BIT_NS  # with less, two messages would be one transmission
_WORD_ERRORS = ERRORS["invalid_word"].mask | ERRORS["sync"].mask
_MESSAGES_AT_ONCE = 512
_UNSURE_TIME = lt.MARKS["clock_step"].mask | lt.MARKS["time_doubtful"].mask
_MOST_YEARS = 100  # so that nanoseconds fit in 63 bits
_LONGEST_NS = _MOST_YEARS * 365 * DAY


class SentWords(NamedTuple):
    """The words of some messages, as the bus carried them. Each column has a row for each word."""

    row: Array  # of its message in the batch
    sender: Array  # as `senders` gives it
    value: Array
    command_sync: Array
    bus: Array
    start_ns: Array  # from the start of its message
    bit_times: Array
    wrong_parity: Array
    manchester_bit: Array  # the bit time that lacks its crossing, 1 to 20, or 0 for none

    @property
    def end_ns(self) -> Array:
        end: Array = self.start_ns + self.bit_times * BIT_NS
        return end

    def take(self, rows: Array) -> "SentWords":
        return SentWords(*(column[rows] for column in self))


class _Silences(NamedTuple):
    """The silence before each word of a batch."""

    length_ns: Array
    is_assumed: Array  # where a status word has no usable response time


def sent_words(batch: Batch, note: Note) -> SentWords:
    """Every word of the batch, with its sync, its faults and its start within its message."""
    counts = batch.word_count.astype(np.int64)
    firsts = starts_of(counts)
    words = _faultless_words(batch, counts, firsts)
    silences = _place_status_words(batch, firsts, words)
    names_a_faulty_word = _apply_details(batch, firsts, words, silences, note)

    if silences.is_assumed.any():
        note(f"response times that are unknown or impossible are sent as {_RESPONSE_NS / 1000:g} µs")
    if ((batch.flags & _WORD_ERRORS > 0) & ~names_a_faulty_word & (counts > 0)).any():
        note("where a sync or word error is flagged but no word is named, the words are sent without it")
    if not counts.all():
        note("messages with no words leave nothing on the bus")
    durations = silences.length_ns + words.bit_times * BIT_NS
    before = np.cumsum(durations) - durations
    return words._replace(start_ns=before - before[firsts[words.row]] + silences.length_ns)


def _faultless_words(batch: Batch, counts: Array, firsts: Array) -> SentWords:
    """The words with no faults and no times, and with the command sync on the commands only."""
    row = np.repeat(np.arange(len(batch)), counts)
    index = np.arange(len(row)) - firsts[row]
    # A first word whose value is unknown has no role, but is still sent as a command.
    commands = np.maximum(batch.layout.command_count, 1)
    return SentWords(
        row=row,
        sender=senders_of_words(batch),
        value=batch.pool[batch.start[row] + index].astype(np.int64),
        command_sync=index < commands[row],
        bus=BUS.of(batch.flags).astype(np.int64)[row],
        start_ns=np.zeros(len(row), np.int64),
        bit_times=np.full(len(row), WORD_BITS),
        wrong_parity=np.zeros(len(row), bool),
        manchester_bit=np.zeros(len(row), np.int64),
    )


def _place_status_words(batch: Batch, firsts: Array, words: SentWords) -> _Silences:
    """Give the status words their sync, in place, and return the silences that their response times make."""
    silences = _Silences(np.zeros(len(words.row), np.int64), np.zeros(len(words.row), bool))
    # The index of each message's first status word, and of its second.
    statuses = batch.layout.column(lambda layout: (*layout.statuses, ABSENT, ABSENT)[:2])
    for status, column in zip(statuses, ("gap1_ns", "gap2_ns"), strict=True):
        is_present = status != ABSENT
        at = (firsts + status)[is_present]
        response_ns = batch.column(column)[is_present].astype(np.int64)
        is_unusable = (response_ns == lt.UNKNOWN_GAP) | (response_ns < GAP_OVERLAP_NS)
        words.command_sync[at] = True
        silences.is_assumed[at] = is_unusable
        silences.length_ns[at] = np.where(is_unusable, _RESPONSE_NS, response_ns) - GAP_OVERLAP_NS
    return silences


def _apply_details(batch: Batch, firsts: Array, words: SentWords, silences: _Silences, note: Note) -> Array:
    """Apply, in place, what messages record about single words. Return which of them name a faulty word."""
    names_a_faulty_word = np.zeros(len(batch), bool)
    rows = np.flatnonzero(batch.has_tags)
    if not len(rows):
        return names_a_faulty_word
    for row, message in zip(rows.tolist(), batch[rows], strict=True):
        if None in message.words:
            note("words whose value is not known are sent as 0000")
        for at, detail in enumerate(message.details, int(firsts[row])):
            _apply_faults(detail, words, at, note)
            if set(detail.faults) - {"gap"}:
                names_a_faulty_word[row] = True
            if at > firsts[row]:
                _apply_gap(detail, silences, at, note)
    return names_a_faulty_word


def _apply_gap(detail: WordDetail, silences: _Silences, at: int, note: Note) -> None:
    """Put a word's recorded gap before it, unless a recorded response time is there already."""
    has_silence = silences.length_ns[at] != 0
    if detail.gap_ns is not None and (silences.is_assumed[at] or not has_silence):
        silences.length_ns[at] = detail.gap_ns
        silences.is_assumed[at] = False
    elif "gap" in detail.faults and not has_silence:
        note(f"gaps of unknown length are sent as {DEFAULT_GAP_NS / 1000:g} µs of silence")
        silences.length_ns[at] = DEFAULT_GAP_NS


def _apply_faults(detail: WordDetail, words: SentWords, at: int, note: Note) -> None:
    """Give the word at this row its recorded sync, bus and faults."""
    if detail.sync:
        words.command_sync[at] = detail.sync == COMMAND_SYNC
    if detail.bus in BUSES:
        words.bus[at] = BUSES.index(detail.bus)
    if "inverted_sync" in detail.faults:
        words.command_sync[at] = not words.command_sync[at]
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
    """The levels of the words, with a row for each: 1 or -1 for each half of a bit time, then at least one 0.

    The extra bits of a word that is too long are logic zeros.
    """
    width = int(words.bit_times.max(initial=WORD_BITS))
    bits = np.zeros((len(words.row), width + 1), np.int8)
    bits[:, SYNC_BITS : WORD_BITS - 1] = words.value[:, None] >> np.arange(INFORMATION_BITS)[::-1] & 1
    bits[:, WORD_BITS - 1] = parity(words.value) ^ words.wrong_parity
    # A one is positive and then negative, and a zero the reverse.
    halves = np.repeat(2 * bits - 1, 2, axis=1)
    halves[:, 1::2] *= -1
    # Each half of a sync lasts three half bits. That of a command or a status starts positive (figures 4 and 5).
    halves[:, :SYNC_BITS] = np.where(words.command_sync, 1, -1)[:, None]
    halves[:, SYNC_BITS : 2 * SYNC_BITS] = -halves[:, :SYNC_BITS]
    # A Manchester error is a bit whose second half repeats its first.
    faulty = np.flatnonzero((words.manchester_bit > 0) & (words.manchester_bit <= width))
    halves[faulty, 2 * words.manchester_bit[faulty] - 1] *= -1
    halves[np.arange(halves.shape[1]) >= 2 * words.bit_times[:, None]] = 0
    return halves


def edges(words: SentWords) -> tuple[Array, Array]:
    """Return when the level changes, and to what. The words must be of one bus, in order, and not overlap."""
    halves = half_bits(words)
    columns = np.arange(halves.shape[1])
    falls_silent = np.append(words.start_ns[1:] > words.end_ns[:-1], True)
    # The 0 after a word's last half bit is kept only where silence follows.
    used = columns < (2 * words.bit_times + falls_silent)[:, None]
    time_ns, levels = (words.start_ns[:, None] + columns * HALF_BIT_NS)[used], halves[used]
    changes = np.flatnonzero(np.diff(levels, prepend=0))
    return time_ns[changes], levels[changes]


def burst_edges(burst: Burst) -> tuple[list[int], list[int]]:
    """Return when the level changes in a burst on the simulated bus, and to what. The last change is to silence."""
    count = len(burst.words)
    words = SentWords(
        row=np.zeros(count, np.int64),
        sender=np.full(count, BY_UNKNOWN),
        value=np.array(burst.words, np.int64),
        command_sync=np.array([burst.command_syncs >> index & 1 for index in range(count)], bool),
        bus=np.full(count, burst.bus),
        start_ns=np.zeros(count, np.int64),  # unused, since the words have no gaps
        bit_times=np.full(count, WORD_BITS),
        wrong_parity=np.zeros(count, bool),
        manchester_bit=np.zeros(count, np.int64),
    )
    for at, defect in burst.defects.items():
        if at < count:
            _apply_faults(defect, words, at, lambda _: None)
            words.bit_times[at] = WORD_BITS + defect.extra_bits
            if isinstance(defect, HeldLevels):
                words.manchester_bit[at] = 0
    halves = half_bits(words)
    for at, defect in burst.defects.items():
        if at < count and isinstance(defect, HeldLevels):
            # A word that was cut short has no levels to hold after its end.
            for half, level in zip(
                range(defect.first_half_bit, 2 * words.bit_times[at]), defect.levels, strict=False
            ):
                halves[at, half] = 1 if level == "1" else -1
    levels = np.append(halves[halves != 0], 0)
    changes = np.flatnonzero(np.diff(levels, prepend=0))
    return [burst.start_ns + half * HALF_BIT_NS for half in changes.tolist()], levels[changes].tolist()


class Transmitter:
    """Puts a capture on its lines. Time 0 is the first message's stamp, so edges may come before it."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._stopwatch = Stopwatch()
        # When each line's last message ended, and the silence that is due after it.
        self._ends: dict[Line, tuple[int, int]] = {}

    def place(self, batch: Batch) -> Iterator[tuple[Line, SentWords]]:
        """Yield a line and some of its words, at their times on it. A line's words come in order.

        Raises OverflowError for a capture that lasts too long.
        """
        for begin in range(0, len(batch), _MESSAGES_AT_ONCE):
            yield from self._place(batch[begin : begin + _MESSAGES_AT_ONCE])

    def _place(self, batch: Batch) -> Iterator[tuple[Line, SentWords]]:
        words = sent_words(batch, self._note)
        words = words._replace(start_ns=words.start_ns + self._message_starts(batch, words)[words.row])
        # After a message, the controller leaves a gap (4.3.3.7), or waits out the time-out (4.3.3.9).
        due_ns = np.where(batch.flags & NO_RESPONSE.mask, TIME_OUT_NS, MIN_GAP_NS) - GAP_OVERLAP_NS
        sources, channels = batch.column("source"), batch.channel
        line_keys = batch.channel_key.astype(np.int64)[words.row] * len(BUSES) + words.bus
        for key in np.unique(line_keys):
            on_line = words.take(line_keys == key)
            row = on_line.row[0]
            line = int(sources[row]), int(channels[row]), int(on_line.bus[0])
            yield line, self._delay_overlaps(line, on_line, due_ns)

    def _message_starts(self, batch: Batch, words: SentWords) -> Array:
        """When each message's first word starts, whichever instant its stamp marks."""
        if (batch.column("marks") & _UNSURE_TIME).any():
            self._note("a message with a doubtful time, or after a clock step, follows the one before it")
        durations = np.full(len(batch), WORD_NS)
        np.maximum.at(durations, words.row, words.end_ns)
        elapsed = self._stopwatch.read(batch)
        if not -_LONGEST_NS < elapsed.min() <= elapsed.max() < _LONGEST_NS:
            raise OverflowError(f"its times span more than the limit of {_MOST_YEARS} years")
        starts: Array = elapsed - stamp_offsets(batch.column("timing"), durations)
        return starts

    def _delay_overlaps(self, line: Line, words: SentWords, due_ns: Array) -> SentWords:
        """Delay each message that would start before its line is free. `due_ns` is the silence after each."""
        firsts = np.flatnonzero(np.diff(words.row, prepend=-1))
        counts = np.diff(firsts, append=len(words.row))
        starts = words.start_ns[firsts].tolist()
        ends = words.end_ns[firsts + counts - 1].tolist()
        last_end, last_due = self._ends.get(line, (starts[0] - _LEAST_SILENCE_NS, 0))
        delays = []
        for start, end, due in zip(starts, ends, due_ns[words.row[firsts]].tolist(), strict=True):
            delay = last_end + last_due - start if start < last_end + _LEAST_SILENCE_NS else 0
            delays.append(delay)
            last_end, last_due = end + delay, due
        self._ends[line] = last_end, last_due
        if any(delays):
            self._note("messages that overlap on one bus are delayed until it is free")
        return words._replace(start_ns=words.start_ns + np.repeat(delays, counts))
