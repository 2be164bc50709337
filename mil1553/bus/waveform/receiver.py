"""A receiver for one bus: samples or edges in, bursts of words out, in flat memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mil1553.bus.waveform.pulses import HALF_BIT_NS, Pulses, centred, find_pulses
from mil1553.bus.waveform.words import Words, find_words
from mil1553.bus.wire import Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, TIME_OUT_NS, WORD_NS
from mil1553.util.ragged import Array

BLOCK = (
    2**17
)  # samples or edges. Blocks are cut by count, so the result does not depend on how the input was read.
LEAST_RATE = 4e6  # samples a second: two for each half bit
ENOUGH_RATE = 10e6  # for 4.5.2.1.2.1: a sample and 150 ns must stay within a quarter of a bit
_FINEST_STEP_NS = 40  # faster samples are averaged, which also filters noise
_SHORT_ROW = 16
_OVERLAP_NS = 4 * WORD_NS
_OVERLAP_EDGES = 1024
_CONTIGUOUS_NS = 900  # less silence than this is a sloppy crossing, not a gap
_OVER_RANGE = 1e30  # an oscilloscope marks such samples as infinite, or as 9.9E+37
_MOST_WORDS = 4096
_INTO_SYNC_NS = SYNC_BITS * HALF_BIT_NS
_ALL_BITS = 2**17 - 1
_ODD = np.array([bin(byte).count("1") % 2 for byte in range(256)], bool)


@dataclass(slots=True, eq=False)
class HeardBurst(Burst):
    """A transmitter's clock may be 0.1 % off (4.3.3.3), so the end is measured too."""

    measured_end_ns: int = 0

    @property
    def end_ns(self) -> int:
        return self.measured_end_ns


def _blocks(chunks: Iterable[Array], size: int, overlap: int) -> Iterator[tuple[int, Array, bool]]:
    """Where each block starts, its rows, and whether it is the last."""
    parts: list[Array] = []
    begin = held = 0
    for chunk in chunks:
        parts.append(chunk)
        held += len(chunk)
        if held > size:
            rows = np.concatenate(parts) if len(parts) > 1 else parts[0]
            while len(rows) > size:
                yield begin, rows[:size], False
                begin, rows = begin + size - overlap, rows[size - overlap :]
            parts, held = [rows], len(rows)
    if held:
        yield begin, np.concatenate(parts), True


def _single_precision(chunk: Array) -> Array:
    with np.errstate(all="ignore"):  # what is out of range is mended later
        return np.asarray(chunk, np.float32)


def _averaged(chunks: Iterable[Array], factor: int) -> Iterator[Array]:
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


def _is_inverted(command_sync: Array, is_even: Array, silence_ns: Array) -> bool:
    """Whether the wires are swapped, which turns each sync into the other and makes each word's parity even.

    Syncs decide, since a transmitter may get parity wrong throughout. What follows a time-out is a command,
    and what follows another word is data, but for the second command of an RT-to-RT transfer.
    """
    if len(command_sync) == 1:  # one fault is likelier than a fault and swapped wires
        return bool(is_even[0] and not command_sync[0])
    opens = silence_ns > _CONTIGUOUS_NS
    sync_vote, parity_vote = np.where(command_sync, 1, -1), np.where(is_even, -1, 1)
    may_be_second_command = np.append(False, opens[:-1] & (command_sync[1:] == command_sync[:-1]))
    votes = sync_vote[silence_ns > TIME_OUT_NS].sum() - sync_vote[~opens & ~may_be_second_command].sum()
    # After a shorter silence comes a status word, or data with a gap. That and parity settle a close vote.
    casting_vote = np.clip(sync_vote[opens].sum() + parity_vote.sum(), -1.5, 1.5)
    return bool(votes + casting_vote < 0)


class Receiver:
    """Finds the polarity from the first words, unless it is given."""

    def __init__(self, inverted: bool | None = None, bus: int = 0) -> None:
        self.inverted = inverted
        self.has_heard = False
        self._bus = bus
        self._burst: HeardBurst | None = None
        self._heard_until_ns = -float("inf")

    def afresh(self) -> "Receiver":
        """For a further segment, whose time starts at 0 again. The polarity is kept."""
        self._heard_until_ns = -float("inf")
        return self

    def samples(self, chunks: Iterable[Array], step_ns: float) -> Iterator[Burst]:
        """Evenly spaced, in any unit; the first is at time 0."""
        chunks = map(_single_precision, chunks)
        factor, first_ns = int(_FINEST_STEP_NS // step_ns), 0.0
        if factor > 1:
            chunks, first_ns, step_ns = (
                _averaged(chunks, factor),
                (factor - 1) * step_ns / 2,
                step_ns * factor,
            )
        overlap = int(_OVERLAP_NS / step_ns) + 1
        for begin, block, is_last in _blocks(chunks, max(BLOCK, 2 * overlap), overlap):
            if not -_OVER_RANGE < block.min() <= block.max() < _OVER_RANGE:
                peak = float(np.abs(block[np.abs(block) < _OVER_RANGE]).max(initial=1))
                block = np.nan_to_num(block).clip(-peak, peak)
            signal, threshold = centred(block, step_ns)

            def strength(time_ns: Array, signal: Array = signal) -> Array:
                found: Array = np.abs(signal.take((time_ns / step_ns + 0.5).astype(np.int64), mode="clip"))
                return found

            words = find_words(find_pulses(signal, threshold, step_ns), strength)
            until_ns = float("inf") if is_last else len(block) * step_ns - _OVERLAP_NS * 0.7
            yield from self._bursts(words, first_ns + begin * step_ns, until_ns)
        yield from self._finish()

    def levels(self, chunks: Iterable[tuple[Array, Array]]) -> Iterator[Burst]:
        """Times in ns, and the level from each on: 1, -1, or 0 for an idle bus."""

        def changes() -> Iterator[Array]:
            previous, time_ns = 2, 0.0
            for times_ns, levels in chunks:
                if len(levels):
                    rows = np.flatnonzero(np.diff(levels, prepend=previous))
                    previous, time_ns = int(levels[-1]), float(times_ns[-1])
                    yield np.column_stack([times_ns[rows], levels[rows]]).astype(float)
            yield np.array([[time_ns + HALF_BIT_NS, 0]])

        for _, block, is_last in _blocks(changes(), BLOCK, _OVERLAP_EDGES):
            words = find_words(Pulses.from_levels(block[:, 0], block[:-1, 1]))
            yield from self._bursts(words, 0, float("inf") if is_last else block[-_OVERLAP_EDGES // 2, 0])
        yield from self._finish()

    def _bursts(self, words: Words, offset_ns: float, until_ns: float) -> Iterator[Burst]:
        rows = np.flatnonzero((words.sync_ns + offset_ns > self._heard_until_ns) & (words.sync_ns < until_ns))
        if not len(rows):
            return
        starts = np.rint(words.sync_ns[rows] + offset_ns - _INTO_SYNC_NS).astype(np.int64)
        ends = np.rint(words.parity_ns[rows] + offset_ns + BIT_NS / 2).astype(np.int64)
        bits, command_sync = words.bits[rows], words.command_sync[rows]
        is_even = ~_ODD[(bits ^ bits >> 8 ^ bits >> 16) & 0xFF]
        silence_ns = starts - np.append(self._burst.end_ns if self._burst else -np.inf, ends[:-1])
        opens = silence_ns > _CONTIGUOUS_NS
        self.has_heard = True
        if self.inverted is None:
            self.inverted = _is_inverted(command_sync, is_even, silence_ns)
        if self.inverted:
            bits, command_sync, is_even = bits ^ _ALL_BITS, ~command_sync, ~is_even
        defects = dict.fromkeys(np.flatnonzero(is_even).tolist(), WordDetail(faults=("parity",)))
        defects |= {
            index - int(rows[0]): defect
            for index, defect in words.defects.items()
            if rows[0] <= index <= rows[-1]
        }

        values, syncs = (
            (bits >> 1).tolist(),
            int.from_bytes(np.packbits(command_sync, bitorder="little"), "little"),
        )
        firsts = np.flatnonzero(opens).tolist()
        spoilt = iter([*sorted(defects), len(rows)])
        defect_at = next(spoilt)
        for begin, end in zip([0, *firsts], [*firsts, len(rows)], strict=True):
            if begin == end:
                continue
            if opens[begin] or not self._burst or len(self._burst.words) > _MOST_WORDS:
                yield from self._finish()
                self._burst = HeardBurst(int(starts[begin]), self._bus, [], 0)
            burst = self._burst
            while defect_at < end:
                burst.defects[len(burst.words) + defect_at - begin] = defects[defect_at]
                defect_at = next(spoilt)
            burst.command_syncs |= (syncs >> begin & (1 << end - begin) - 1) << len(burst.words)
            burst.words += values[begin:end]
            burst.measured_end_ns = int(ends[end - 1])
        self._heard_until_ns = float(ends[-1] - BIT_NS)

    def _finish(self) -> Iterator[Burst]:
        if self._burst:
            yield self._burst
        self._burst = None
