"""From pulses to words.

Each pulse is measured in half bits from the crossing before it, which is how 4.5.2.1.2.1 states the
tolerance, so no clock has to be tracked.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mil1553.bus.waveform.pulses import HALF_BIT_NS, Pulses
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import SYNC_BITS, WORD_BITS
from mil1553.util.ragged import Array, gather, starts_of

_BITS = WORD_BITS - SYNC_BITS  # sixteen and parity
_HALF_SYNC = SYNC_BITS  # in half bits
_WORD = 2 * WORD_BITS
_LONGEST = 8  # half bits kept of one pulse or silence
_PADDING = 128
_SECOND_HALVES = sum(1 << 2 * bit for bit in range(_BITS))
# What still counts as a word, with a fault, and not as ringing or noise.
_MOST_BAD_BITS, _LEAST_GOOD_BITS, _MOST_EXTRA_BITS = 2, 11, 16
_FIRST_HALVES = np.array(
    [sum((byte >> 2 * n + 1 & 1) << n for n in range(4)) for byte in range(256)], np.int64
)
# The signal's strength at these times, in any unit.
Strength = Callable[[Array], Array]


class Words(NamedTuple):
    sync_ns: Array  # the crossing in the middle of the sync
    parity_ns: Array  # and that in the middle of the last bit
    command_sync: Array
    bits: Array  # 17 of them, with the parity bit last
    defects: dict[int, WordDetail]  # by index; wrong parity is not among them


class _Halves:
    """The pulses as a string of half bits, each 1, -1 or 0."""

    def __init__(self, pulses: Pulses) -> None:
        start, end, positive = pulses
        self.pulses = pulses
        self.lengths = np.minimum((end - start) * (1 / HALF_BIT_NS) + 0.5, _LONGEST).astype(np.int64)
        self.joins = np.append(start[1:] == end[:-1], False)[: len(start)]
        spans = self.lengths + 2 * ~self.joins
        self.at = starts_of(spans) + _PADDING
        self.symbols = np.zeros(int(spans.sum()) + 2 * _PADDING, np.int8)
        self.symbols[_PADDING:-_PADDING] = np.repeat(2 * positive.view(np.int8) - 1, spans)
        silences = (self.at + self.lengths)[~self.joins]
        self.symbols[silences] = self.symbols[silences + 1] = 0

    def windows(self, flags: Array, at: Array) -> Array:
        """The flags of each word's 34 half bits, as one number."""
        numbers = gather(np.packbits(flags), at >> 3, np.dtype(">i8")).astype(np.int64)
        window: Array = numbers >> 64 - 2 * _BITS - (at & 7) & (1 << 2 * _BITS) - 1
        return window

    def time_ns(self, at: Array) -> Array:
        pulse = self.at.searchsorted(at, "right") - 1
        time: Array = self.pulses.start_ns[pulse] + (at - self.at[pulse]) * HALF_BIT_NS
        return time


def find_words(pulses: Pulses, strength: Strength | None = None) -> Words:
    halves = _Halves(pulses)
    symbols, lengths = halves.symbols, halves.lengths
    # Ringing, or a single logic output at rest, may lengthen the first half of a sync by any amount.
    second = 1 + np.flatnonzero(
        (lengths[:-1] >= _HALF_SYNC) & halves.joins[:-1] & (lengths[1:] >= _HALF_SYNC)
    )
    second = second[lengths[second] <= _HALF_SYNC + 3]  # the first bit may lack its crossing
    sync = halves.at[second]
    high, silent = (halves.windows(flags, sync + _HALF_SYNC) for flags in (symbols > 0, symbols == 0))
    bits: Array = np.sum(
        [_FIRST_HALVES[high >> at & 0xFF] << at // 2 for at in range(0, 2 * _BITS, 8)], axis=0
    )
    is_whole = ((high ^ high >> 1) & _SECOND_HALVES == _SECOND_HALVES) & (silent == 0)
    runs_on = symbols[sync + _WORD - _HALF_SYNC] * symbols[sync + _WORD - _HALF_SYNC + 1] < 0
    last = sync + _WORD - _HALF_SYNC - 1

    kept, defects = is_whole.copy(), {}
    whole_syncs = np.append(sync[is_whole], len(symbols) + _WORD)
    covered = np.maximum.accumulate(np.where(is_whole, last, 0))
    free_from = 0
    for index in np.flatnonzero(np.where(is_whole, runs_on, sync > covered)).tolist():
        here = int(sync[index])
        if here <= free_from:
            continue
        limit = int(whole_syncs[whole_syncs.searchsorted(here, "right")])
        if found := _faulty_word(halves, here, limit, sync[index + 1 : index + 12], strength):
            bits[index], count, defect = found
            kept[index], last[index] = True, here + _HALF_SYNC + 2 * count - 1
            free_from = int(last[index])
            if defect:
                defects[index] = defect
    numbers = np.cumsum(kept) - 1
    return Words(
        pulses.start_ns[second[kept]],
        halves.time_ns(last[kept]),
        ~pulses.positive[second[kept]],
        bits[kept],
        {int(numbers[index]): defect for index, defect in defects.items()},
    )


def _faulty_word(
    halves: _Halves, sync: int, limit: int, later_syncs: Array, strength: Strength | None
) -> tuple[int, int, WordDetail | None] | None:
    """Its bits, their number, and what is wrong. `limit` is the sync of the next whole word."""
    begin = sync + _HALF_SYNC
    most = min(_BITS + _MOST_EXTRA_BITS, (limit - _HALF_SYNC - begin) // 2)
    if most < _LEAST_GOOD_BITS:
        return None
    places = np.arange(begin, begin + 2 * most)
    cells = halves.symbols[places].reshape(-1, 2)
    is_driven: Array = cells[:, 0] * cells[:, 1] != 0
    if strength:
        heard = strength(halves.time_ns(places) + HALF_BIT_NS / 2).reshape(-1, 2)
        # Noise just after a word can pass the threshold. Seventeen good bits need no such doubt.
        doubted = _BITS * bool((cells[:_BITS].sum(axis=1) == 0).all() and is_driven[:_BITS].all())
        is_driven[doubted:] &= heard[doubted:].min(axis=1) > np.median(heard[:_LEAST_GOOD_BITS]) / 2
    is_good = is_driven & (cells[:, 0] != cells[:, 1])
    followed_at = {(later - _HALF_SYNC - begin) / 2 for later in later_syncs.tolist()}

    count = 0
    bad: list[int] = []
    while count < most and is_driven[count]:
        if not is_good[count]:
            # Two such bits can look like a sync, so one counts as the next word's only near its due place.
            is_next_word = count in followed_at and count >= _BITS - 3 and _BITS not in followed_at
            if count >= _BITS or is_next_word or len(bad) == _MOST_BAD_BITS:
                break
            bad.append(count)
        count += 1
    is_followed = count in followed_at
    if not is_followed:
        # A pulse that lasts on after the word is the line ringing, and so is a bit that it seems to complete.
        while (
            count
            and count != _BITS
            and (count - 1 in bad or (count > _BITS and _lingers(halves, begin + 2 * count - 1)))
        ):
            count -= 1
        if count == _BITS and bad[-1:] == [_BITS - 1] and _lingers(halves, begin + 2 * count - 1):
            count -= 1
        bad = [bit for bit in bad if bit < count]
    if count - len(bad) < _LEAST_GOOD_BITS or (bad and count != _BITS):
        return None
    value = sum(int(cells[bit, 0] > 0) << _BITS - 1 - bit for bit in range(min(count, _BITS)))
    if bad:
        return value, count, WordDetail(faults=("manchester",), manchester_bit=SYNC_BITS + 1 + bad[0])
    return (
        value,
        count,
        None if count == _BITS else WordDetail(faults=("bit_count",), extra_bits=count - _BITS),
    )


def _lingers(halves: _Halves, at: int) -> bool:
    return bool((halves.symbols[at : at + 3] == halves.symbols[at]).all())
