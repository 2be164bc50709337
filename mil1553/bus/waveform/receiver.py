"""A receiver for one bus: samples or logic levels in, bursts of words out, in constant memory.

The signal is cut into blocks, which overlap by more than a word, so that every word lies whole in one of them.
Each block goes through `pulses` and `words`. A word is taken from the first block in which it starts well before
the end. The first words settle whether the wires are swapped. DecodedWords with no silence between them then form a
burst, which may run on from one block into the next.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from mil1553.bus.waveform.probe import HeardWords
from mil1553.bus.waveform.pulses import HALF_BIT_NS, Pulses, centred, find_pulses
from mil1553.bus.waveform.words import DecodedWords, find_words
from mil1553.bus.wire import Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, TIME_OUT_NS, WORD_NS
from mil1553.util.ragged import Array

# In samples or edges. Blocks are cut by count, so the result does not depend on how the input was read.
BLOCK = 2**17
LEAST_RATE = 4e6  # samples a second: two for each half bit
ENOUGH_RATE = 10e6  # for 4.5.2.1.2.1: a sample and 150 ns must stay within a quarter of a bit
_FINEST_STEP_NS = 40  # faster samples are averaged, which also filters noise
_SHORT_ROW = 16  # up to this many samples are averaged column by column
_OVERLAP_NS = 4 * WORD_NS
_LEFT_TO_NEXT_BLOCK_NS = 0.7 * _OVERLAP_NS  # a word that starts this near to a block's end may be cut short
_OVERLAP_EDGES = 1024
_NO_LEVEL = 2  # differs from -1, 0 and 1
_CONTIGUOUS_NS = 900  # less silence than this is a sloppy crossing, not a gap
_OVER_RANGE = 1e30  # an oscilloscope marks such samples as infinite, or as 9.9E+37
_MOST_WORDS = 4096  # a longer burst is cut at the next block
_INTO_SYNC_NS = SYNC_BITS * HALF_BIT_NS  # from a word's start to the crossing in its sync
_ALL_BITS = 2**17 - 1  # the sixteen, and parity
_PARITY_FAULT = WordDetail(faults=("parity",))
_HAS_ODD_PARITY = np.array([bin(byte).count("1") % 2 for byte in range(256)], bool)


@dataclass(slots=True, eq=False)
class HeardBurst(Burst):
    """A burst whose end was measured, not computed: a transmitter's clock may be 0.1 % off (4.3.3.3)."""

    measured_end_ns: int = 0

    @property
    def end_ns(self) -> int:
        return self.measured_end_ns


def _blocks(chunks: Iterable[Array], size: int, overlap: int) -> Iterator[tuple[int, Array, bool]]:
    """Recut chunks into overlapping blocks. Yield the index of each one's first row, its rows, and if it is the last."""
    parts: list[Array] = []
    begin = held = 0
    for chunk in chunks:
        parts.append(chunk)
        held += len(chunk)
        if held > size:
            rows = np.concatenate(parts) if len(parts) > 1 else parts[0]
            while len(rows) > size:
                yield begin, rows[:size], False
                begin += size - overlap
                rows = rows[size - overlap :]
            parts, held = [rows], len(rows)
    if held:
        yield begin, np.concatenate(parts), True


def _single_precision(chunk: Array) -> Array:
    with np.errstate(all="ignore"):  # `_in_range` deals with what overflows
        return np.asarray(chunk, np.float32)


def _averaged(chunks: Iterable[Array], factor: int) -> Iterator[Array]:
    """Replace every `factor` samples with their mean."""
    rest = np.zeros(0, np.float32)
    for chunk in chunks:
        samples = np.append(rest, chunk) if len(rest) else chunk
        whole = len(samples) - len(samples) % factor
        rest = samples[whole:]
        with np.errstate(all="ignore"):
            # Column by column is quickest for short rows. A matrix product would keep every core spinning.
            rows = samples[:whole].reshape(-1, factor)
            means = reduce(np.add, rows.T) if factor <= _SHORT_ROW else rows.sum(axis=1)
            means *= np.float32(1 / factor)
        yield means


def _in_range(block: Array) -> Array:
    """The block, with samples that are over range clipped to the peak of the others, and with NaN as 0."""
    if -_OVER_RANGE < block.min() <= block.max() < _OVER_RANGE:
        return block
    peak = float(np.abs(block[np.abs(block) < _OVER_RANGE]).max(initial=1))
    clipped: Array = np.nan_to_num(block).clip(-peak, peak)
    return clipped


def _strength(signal: Array, step_ns: float, time_ns: Array) -> Array:
    """The size of the sample nearest to each time."""
    nearest = (time_ns / step_ns + 0.5).astype(np.int64)
    strength: Array = np.abs(signal.take(nearest, mode="clip"))
    return strength


def _level_changes(chunks: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
    """Rows of a time and a level, without those that repeat the level before, and ending with an idle bus."""
    last_level = _NO_LEVEL
    last_ns = 0.0
    for times_ns, levels in chunks:
        if len(levels):
            rows = np.flatnonzero(np.diff(levels, prepend=last_level))
            last_level, last_ns = int(levels[-1]), float(times_ns[-1])
            yield np.column_stack([times_ns[rows], levels[rows]]).astype(float)
    yield np.array([[last_ns + HALF_BIT_NS, 0]])


def _has_even_parity(bits: Array) -> Array:
    folded = (bits ^ bits >> 8 ^ bits >> 16) & 0xFF  # one byte with the parity of all three
    is_even: Array = ~_HAS_ODD_PARITY[folded]
    return is_even


def _is_inverted(command_sync: Array, is_even: Array, silence_ns: Array) -> bool:
    """Whether the wires are swapped, which turns each sync into the other and makes each word's parity even.

    Syncs decide, since a transmitter may get parity wrong throughout. What follows a time-out is a command,
    and what follows another word is data, but for the second command of an RT-to-RT transfer.
    """
    if len(command_sync) == 1:  # one fault is likelier than a fault and swapped wires
        return bool(is_even[0] and not command_sync[0])
    opens = silence_ns > _CONTIGUOUS_NS
    # A positive vote is for the polarity as it is.
    sync_vote = np.where(command_sync, 1, -1)
    parity_vote = np.where(is_even, -1, 1)
    may_be_second_command = np.append(False, opens[:-1] & (command_sync[1:] == command_sync[:-1]))
    votes = sync_vote[silence_ns > TIME_OUT_NS].sum() - sync_vote[~opens & ~may_be_second_command].sum()
    # After a shorter silence comes a status word, or data with a gap. That and parity settle a close vote.
    # They can outweigh one vote of the others, but not two.
    tie_breaker = np.clip(sync_vote[opens].sum() + parity_vote.sum(), -1.5, 1.5)
    return bool(votes + tie_breaker < 0)


class Receiver:
    """Decodes one signal. It finds the polarity from the first words, unless `inverted` gives it."""

    def __init__(self, inverted: bool | None = None, bus: int = 0) -> None:
        self.inverted = inverted
        self.has_heard = False  # any word at all
        self.on_words: Callable[[HeardWords], None] | None = None  # is called after each block
        self._bus = bus
        self._burst: HeardBurst | None = None  # the latest, which the next block may continue
        self._heard_until_ns = -math.inf  # the words before this were taken from earlier blocks

    def afresh(self) -> "Receiver":
        """Get ready for a further segment, whose time starts at 0 again. The polarity is kept."""
        self._heard_until_ns = -math.inf
        return self

    def samples(self, chunks: Iterable[Array], step_ns: float) -> Iterator[Burst]:
        """Decode evenly spaced samples, in any unit. The first is at time 0."""
        chunks = map(_single_precision, chunks)
        first_ns = 0.0
        factor = int(_FINEST_STEP_NS // step_ns)
        if factor > 1:
            chunks = _averaged(chunks, factor)
            first_ns = (factor - 1) * step_ns / 2  # a mean stands for the middle of its samples
            step_ns *= factor
        overlap = int(_OVERLAP_NS / step_ns) + 1
        for begin, block, is_last in _blocks(chunks, max(BLOCK, 2 * overlap), overlap):
            signal, threshold = centred(_in_range(block), step_ns)
            pulses = find_pulses(signal, threshold, step_ns)
            words = find_words(pulses, partial(_strength, signal, step_ns))
            until_ns = math.inf if is_last else len(block) * step_ns - _LEFT_TO_NEXT_BLOCK_NS
            yield from self._take_words(words, pulses, first_ns + begin * step_ns, until_ns)
        yield from self._end_burst()

    def levels(self, chunks: Iterable[tuple[Array, Array]]) -> Iterator[Burst]:
        """Decode logic levels. A chunk is times in ns, and the level from each on: 1, -1, or 0 for an idle bus."""
        for _, block, is_last in _blocks(_level_changes(chunks), BLOCK, _OVERLAP_EDGES):
            times_ns, levels = block.T
            pulses = Pulses.from_levels(times_ns, levels[:-1])
            until_ns = math.inf if is_last else times_ns[-_OVERLAP_EDGES // 2]
            yield from self._take_words(find_words(pulses), pulses, 0, until_ns)
        yield from self._end_burst()

    def _take_words(
        self, words: DecodedWords, pulses: Pulses, offset_ns: float, until_ns: float
    ) -> Iterator[Burst]:
        """Take a block's new words, up to `until_ns` of its own time, and yield the bursts that they end.

        `offset_ns` is when the block starts.
        """
        rows = np.flatnonzero((words.sync_ns + offset_ns > self._heard_until_ns) & (words.sync_ns < until_ns))
        if not len(rows):
            self._tell(words, rows, np.zeros(0, bool), pulses, offset_ns, until_ns)
            return
        self.has_heard = True
        starts = np.rint(words.sync_ns[rows] + offset_ns - _INTO_SYNC_NS).astype(np.int64)
        ends = np.rint(words.parity_ns[rows] + offset_ns + BIT_NS / 2).astype(np.int64)
        silence_ns = starts - np.append(self._burst.end_ns if self._burst else -np.inf, ends[:-1])

        bits, command_sync = words.bits[rows], words.command_sync[rows]
        is_even = _has_even_parity(bits)
        if self.inverted is None:
            self.inverted = _is_inverted(command_sync, is_even, silence_ns)
        if self.inverted:
            bits, command_sync, is_even = bits ^ _ALL_BITS, ~command_sync, ~is_even

        # A fault in a word's form replaces one in its parity.
        defects = dict.fromkeys(np.flatnonzero(is_even).tolist(), _PARITY_FAULT)
        for index, defect in words.defects.items():
            if rows[0] <= index <= rows[-1]:
                defects[index - int(rows[0])] = defect
        opens = silence_ns > _CONTIGUOUS_NS
        self._tell(words, rows, opens, pulses, offset_ns, until_ns)
        yield from self._add_to_bursts(bits >> 1, command_sync, defects, starts, ends, opens)
        self._heard_until_ns = float(ends[-1] - BIT_NS)

    def _tell(
        self,
        words: DecodedWords,
        rows: Array,
        opens: Array,
        pulses: Pulses,
        offset_ns: float,
        until_ns: float,
    ) -> None:
        """Give these rows of a block's words to `on_words`, if anything wants them."""
        if self.on_words:
            heard = HeardWords(
                sync_ns=words.sync_ns[rows] + offset_ns,
                parity_ns=words.parity_ns[rows] + offset_ns,
                opens=opens,
                is_malformed=np.isin(rows, list(words.defects)),
                pulses=Pulses(pulses.start_ns + offset_ns, pulses.end_ns + offset_ns, pulses.positive),
                inverted=bool(self.inverted),
                until_ns=until_ns + offset_ns,
            )
            self.on_words(heard)

    def _add_to_bursts(
        self,
        values: Array,
        command_sync: Array,
        defects: dict[int, WordDetail],
        starts: Array,
        ends: Array,
        opens: Array,
    ) -> Iterator[Burst]:
        """Add these words to the latest burst, and start a new one at each word that `opens` one."""
        words = values.tolist()
        # As in a burst, bit n is set if word n has the command sync.
        syncs = int.from_bytes(np.packbits(command_sync, bitorder="little"), "little")
        faulty = sorted(defects, reverse=True)
        for begin, end in pairwise([0, *np.flatnonzero(opens).tolist(), len(words)]):
            if begin == end:
                continue
            if opens[begin] or not self._burst or len(self._burst.words) > _MOST_WORDS:
                yield from self._end_burst()
                self._burst = HeardBurst(int(starts[begin]), self._bus, [], 0)
            burst = self._burst
            held = len(burst.words)
            while faulty and faulty[-1] < end:
                index = faulty.pop()
                burst.defects[held + index - begin] = defects[index]
            mask = (1 << (end - begin)) - 1
            burst.command_syncs |= ((syncs >> begin) & mask) << held
            burst.words += words[begin:end]
            burst.measured_end_ns = int(ends[end - 1])

    def _end_burst(self) -> Iterator[Burst]:
        if self._burst:
            yield self._burst
        self._burst = None
