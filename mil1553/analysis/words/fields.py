"""Proposes which parts of a word may count, from a message's first transfers."""

import numpy as np

from mil1553.analysis.words.counters import DECIMAL_OF_BCD, Tally
from mil1553.analysis.words.series import LEAST_TRANSFERS
from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array

_SAMPLE = 256  # transfers
_MOST_DIFFERENCES = 6  # of a field in the sample: none, the step, the wrap, and a few slips
_SHARE_OF_ONE_BCD_STEP = 0.6


def proposed_fields(words: Array, periods: Array) -> list[list[Tally]]:
    """For each row of `words`, new tallies for the parts of it that count in the first transfers."""
    sample, periods = words[:, :_SAMPLE], periods[: _SAMPLE - 1]
    # Whatever its width and its odd step, a counter's lowest two bits go round in one direction.
    shifted = sample[:, None, :] >> np.arange(WORD_BITS - 1, dtype=np.uint16)[:, None]
    low_bytes: Array = shifted.astype(np.uint8)
    turns = (low_bytes[:, :, 1:] - low_bytes[:, :, :-1])[:, :, periods == 1] & 3
    changes = np.count_nonzero(turns, axis=2)
    alike = np.maximum(np.count_nonzero(turns == 1, axis=2), np.count_nonzero(turns == 3, axis=2))
    beyond_chance = changes / 3 + 1.5 * np.sqrt(changes)  # by three standard deviations
    goes_round = (alike >= 0.6 * changes) & (alike > beyond_chance) & (changes >= LEAST_TRANSFERS)
    # A counter's higher bits go round too, but less often.
    goes_round[:, 1:] &= ~goes_round[:, :-1] | (changes[:, 1:] >= 0.9 * changes[:, :-1])
    found: list[list[Tally]] = [[] for _ in words]
    taken = [0] * len(words)  # the bits below this belong to a field that was found
    for index, shift in np.argwhere(goes_round).tolist():
        if shift < taken[index] or not _has_even_pace(turns[index, shift]):
            continue
        if widths := _widths(sample[index] >> shift, WORD_BITS - shift, periods):
            found[index] += [Tally(shift, width) for width in widths if width < WORD_BITS]
            taken[index] = shift + widths[0]
    for index in np.flatnonzero((DECIMAL_OF_BCD[sample] >= 0).all(axis=1)).tolist():
        if _may_count_in_bcd(words[index]):
            found[index].append(Tally(is_bcd=True))
    return found


def _may_count_in_bcd(word: Array) -> bool:
    """Whether the word has only decimal digits, carries between them, and mostly takes one step."""
    decimals = DECIMAL_OF_BCD[word]
    steps = np.diff(decimals)
    if decimals.min() < 0 or np.array_equal(steps, np.diff(word.astype(np.int64))):
        return False
    _, counts = np.unique(steps[steps != 0], return_counts=True)
    return bool(counts.max() >= _SHARE_OF_ONE_BCD_STEP * counts.sum())


def _has_even_pace(turns: Array) -> bool:
    """Whether most changes come after the same wait."""
    at = turns.nonzero()[0]
    return bool(np.bincount(at[1:] - at[:-1]).max() >= 0.6 * len(at))


def _widths(values: Array, most: int, periods: Array) -> list[int]:
    """The widths to watch of a field at the low end of these values, whose high bits may not have moved yet."""
    bits = int(np.bitwise_or.reduce(values ^ values[0]))
    tops = [width for width in range(2, most + 1) if bits >> width - 1 & 1]
    fields = values & (1 << np.array(tops, np.int32)[:, None]) - 1
    differences: Array = (fields[:, 1:] - fields[:, :-1])[:, periods == 1]
    # A counter that has wrapped takes one step up and one step down, and otherwise only one of them.
    ups, downs = differences.max(axis=1, keepdims=True), differences.min(axis=1, keepdims=True)
    is_up, is_down = (differences == ups) & (ups > 0), (differences == downs) & (downs < 0)
    is_clean = (is_up | is_down | (differences == 0)).all(axis=1)
    in_order = np.sort(differences, axis=1)
    is_likely = (in_order[:, 1:] != in_order[:, :-1]).sum(axis=1) < _MOST_DIFFERENCES
    widths = {tops[at] for at in np.flatnonzero(is_likely)[-1:]}
    for at in np.flatnonzero(is_clean)[-1:]:
        widest = tops[at + 1] - 1 if at + 1 < len(tops) else most
        widths |= {tops[at], widest, *(width for width in (4, 8, 12) if tops[at] < width < widest)}
    return sorted(widths)
