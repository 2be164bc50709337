"""Reads words from pulses.

Each pulse is measured in half bits from the crossing before it, which is how 4.5.2.1.2.1 states the tolerance,
so no clock has to be tracked. That turns the signal into a string of half bits (`_Halves`):

    + + + - - -   + -   - +   - +  ...
    command sync   1     0     0

Wherever two pulses of three or more half bits meet, there may be a sync. For all such places at once, the 34
half bits that follow are read as one number, and the word is *whole* if the two halves of each bit differ.
What is left is looked at bit by bit, in Python (`_faulty_word`): it may be a word with a Manchester error or a
wrong number of bits, or only ringing or noise.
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
_WORD = 2 * WORD_BITS  # in half bits
_LONGEST = 8  # half bits kept of one pulse
_SILENCE = 2  # half bits that stand for a silence of any length
_PADDING = 128  # silent half bits at each end, so that no word is read out of bounds
# The second half of a sync merges with the first bit's first half, or with three halves if that bit is faulty.
_LONGEST_HALF_SYNC = _HALF_SYNC + 3
# The limits of what counts as a word with a fault, and not as ringing or noise.
_MOST_BAD_BITS = 2
_LEAST_GOOD_BITS = 11
_MOST_EXTRA_BITS = 16
_MOST_BITS_SHORT = 3  # of a word that is cut short by a faulty one
_SYNCS_AHEAD = 11  # possible syncs that are considered as the end of a faulty word
# A word's 34 half bits are read as one number. This mask has the second half of each bit.
_SECOND_HALVES = sum(1 << (2 * bit) for bit in range(_BITS))
# From a byte of that number to its four bits, each of which is the level of its first half.
_FIRST_HALVES = np.array([int(f"{byte:08b}"[::2], 2) for byte in range(256)], np.int64)
# The signal's strength at these times, in any unit.
Strength = Callable[[Array], Array]


class DecodedWords(NamedTuple):
    """The words found in some pulses, in time order, as they would be if the wires are not swapped."""

    sync_ns: Array  # the crossing in the middle of the sync
    parity_ns: Array  # and that in the middle of the last bit
    command_sync: Array
    bits: Array  # 17 of them, with the parity bit last
    defects: dict[int, WordDetail]  # by index; wrong parity is not among them


class _FaultyWord(NamedTuple):
    """What was read of a word that is not plainly whole."""

    bits: int
    bit_count: int  # after the sync
    defect: WordDetail | None  # None if it proves to be whole after all


class _Halves:
    """The pulses as a string of half bits, each 1, -1 or 0. A *place* is an index into that string."""

    def __init__(self, pulses: Pulses) -> None:
        start, end, positive = pulses
        self.pulses = pulses
        # For each pulse: its length in half bits, whether it leads straight into the next, and its place.
        self.lengths = np.minimum((end - start) * (1 / HALF_BIT_NS) + 0.5, _LONGEST).astype(np.int64)
        self.joins = np.append(start[1:] == end[:-1], False)[: len(start)]
        spans = self.lengths + _SILENCE * ~self.joins
        self.places = starts_of(spans) + _PADDING
        self.levels = np.zeros(int(spans.sum()) + 2 * _PADDING, np.int8)
        self.levels[_PADDING:-_PADDING] = np.repeat(2 * positive.view(np.int8) - 1, spans)
        silences = (self.places + self.lengths)[~self.joins]
        for offset in range(_SILENCE):
            self.levels[silences + offset] = 0

    def time_ns(self, places: Array) -> Array:
        """When the half bit at each place begins."""
        pulse = self.places.searchsorted(places, "right") - 1
        time: Array = self.pulses.start_ns[pulse] + (places - self.places[pulse]) * HALF_BIT_NS
        return time

    def is_ringing(self, place: int) -> bool:
        """Whether the level at this place lasts for three half bits, which no level within the bits does."""
        return bool((self.levels[place : place + 3] == self.levels[place]).all())


def find_words(pulses: Pulses, strength: Strength | None = None) -> DecodedWords:
    """The words in these pulses. `strength`, where samples give it, helps to tell faulty words from noise."""
    halves = _Halves(pulses)
    sync_pulses = _possible_syncs(halves)
    syncs = halves.places[sync_pulses]
    bits, is_whole = _read_bits(halves, syncs + _HALF_SYNC)
    lasts = syncs + _HALF_SYNC + 2 * _BITS - 1  # the place of each word's last half bit

    # A closer look is due for a whole word that has a further bit, and for a sync outside any whole word.
    has_further_bit = halves.levels[lasts + 1] * halves.levels[lasts + 2] < 0
    is_outside = syncs > np.maximum.accumulate(np.where(is_whole, lasts, 0))
    whole_syncs = np.append(syncs[is_whole], len(halves.levels) + _WORD)
    is_word = is_whole.copy()
    defects = {}
    read_until = 0
    for index in np.flatnonzero(np.where(is_whole, has_further_bit, is_outside)).tolist():
        sync = int(syncs[index])
        if sync <= read_until:
            continue
        next_whole_sync = int(whole_syncs[whole_syncs.searchsorted(sync, "right")])
        later_syncs = syncs[index + 1 : index + 1 + _SYNCS_AHEAD]
        if word := _faulty_word(halves, sync, next_whole_sync, later_syncs, strength):
            is_word[index] = True
            bits[index] = word.bits
            lasts[index] = read_until = sync + _HALF_SYNC + 2 * word.bit_count - 1
            if word.defect:
                defects[index] = word.defect

    word_numbers = np.cumsum(is_word) - 1
    return DecodedWords(
        sync_ns=pulses.start_ns[sync_pulses[is_word]],
        parity_ns=halves.time_ns(lasts[is_word]),
        command_sync=~pulses.positive[sync_pulses[is_word]],
        bits=bits[is_word],
        defects={int(word_numbers[index]): defect for index, defect in defects.items()},
    )


def _possible_syncs(halves: _Halves) -> Array:
    """The indices of the pulses that may be the second half of a sync."""
    lengths = halves.lengths
    # Ringing, or a single logic output at rest, may lengthen the first half of a sync by any amount.
    is_pair = (lengths[:-1] >= _HALF_SYNC) & halves.joins[:-1] & (lengths[1:] >= _HALF_SYNC)
    second = 1 + np.flatnonzero(is_pair)
    possible: Array = second[lengths[second] <= _LONGEST_HALF_SYNC]
    return possible


def _read_bits(halves: _Halves, begins: Array) -> tuple[Array, Array]:
    """Return the 17 bits from each of these places on, and whether each of the 17 has its crossing."""
    high = _as_numbers(halves.levels > 0, begins)
    silent = _as_numbers(halves.levels == 0, begins)
    nibbles = [_FIRST_HALVES[(high >> shift) & 0xFF] << (shift // 2) for shift in range(0, 2 * _BITS, 8)]
    crossings = (high ^ (high >> 1)) & _SECOND_HALVES
    return np.sum(nibbles, axis=0), (crossings == _SECOND_HALVES) & (silent == 0)


def _as_numbers(flags: Array, begins: Array) -> Array:
    """The 34 flags from each of these places on, as the bits of one number, with the first at the top."""
    byte, bit = begins >> 3, begins & 7
    eight_bytes = gather(np.packbits(flags), byte, np.dtype(">i8")).astype(np.int64)
    numbers: Array = (eight_bytes >> (64 - 2 * _BITS - bit)) & ((1 << 2 * _BITS) - 1)
    return numbers


def _faulty_word(
    halves: _Halves, sync: int, next_whole_sync: int, later_syncs: Array, strength: Strength | None
) -> _FaultyWord | None:
    """Read the word after this sync bit by bit. Return None if it is too broken to be a word."""
    begin = sync + _HALF_SYNC
    most = min(_BITS + _MOST_EXTRA_BITS, (next_whole_sync - _HALF_SYNC - begin) // 2)
    if most < _LEAST_GOOD_BITS:
        return None
    places = np.arange(begin, begin + 2 * most)
    cells = halves.levels[places].reshape(-1, 2)  # the two halves of each bit
    strengths = strength(halves.time_ns(places) + HALF_BIT_NS / 2).reshape(-1, 2) if strength else None
    # The lengths, in bits, at which this word would end just where another begins.
    followed_at = {(later - _HALF_SYNC - begin) / 2 for later in later_syncs.tolist()}

    count, bad = _count_bits(cells, _is_driven(cells, strengths), followed_at)
    if count not in followed_at:
        count = _without_ringing(halves, begin, count, bad)
        bad = [bit for bit in bad if bit < count]
    if count - len(bad) < _LEAST_GOOD_BITS or (bad and count != _BITS):
        return None

    bits = sum(int(cells[bit, 0] > 0) << (_BITS - 1 - bit) for bit in range(min(count, _BITS)))
    defect = None
    if bad:
        defect = WordDetail(faults=("manchester",), manchester_bit=SYNC_BITS + 1 + bad[0])
    elif count != _BITS:
        defect = WordDetail(faults=("bit_count",), extra_bits=count - _BITS)
    return _FaultyWord(bits, count, defect)


def _is_driven(cells: Array, strengths: Array | None) -> Array:
    """Whether a transmitter drives each bit: neither half is silent, or far weaker than the word's first bits."""
    is_driven: Array = cells[:, 0] * cells[:, 1] != 0
    if strengths is not None:
        # Noise just after a word can pass the threshold. Seventeen good bits need no such test.
        are_all_good = (cells[:_BITS].sum(axis=1) == 0).all() and is_driven[:_BITS].all()
        first = _BITS if are_all_good else 0
        is_driven[first:] &= strengths[first:].min(axis=1) > np.median(strengths[:_LEAST_GOOD_BITS]) / 2
    return is_driven


def _count_bits(cells: Array, is_driven: Array, followed_at: set[float]) -> tuple[int, list[int]]:
    """Return how many of these bits belong to the word, and which of those lack their crossing."""
    has_crossing = cells[:, 0] != cells[:, 1]
    count = 0
    bad: list[int] = []
    while count < len(cells) and is_driven[count]:
        if not has_crossing[count]:
            # Two such bits can look like a sync, so one counts as the next word's only near its due place.
            is_next_word = (
                count in followed_at and count >= _BITS - _MOST_BITS_SHORT and _BITS not in followed_at
            )
            if count >= _BITS or is_next_word or len(bad) == _MOST_BAD_BITS:
                break
            bad.append(count)
        count += 1
    return count, bad


def _without_ringing(halves: _Halves, begin: int, count: int, bad: list[int]) -> int:
    """The word's number of bits, less those at its end that are only the line ringing.

    A pulse that lasts on after the word is ringing, and so is a bit that such a pulse seems to complete.
    """
    while count not in (0, _BITS):
        is_last_bad = count - 1 in bad
        is_extra_by_ringing = count > _BITS and halves.is_ringing(begin + 2 * count - 1)
        if not (is_last_bad or is_extra_by_ringing):
            break
        count -= 1
    if count == _BITS and count - 1 in bad and halves.is_ringing(begin + 2 * count - 1):
        count -= 1
    return count
