"""Finds neighbouring words that hold one 32-bit value, by the carries between them.

A smooth value has small second differences. Where either half alone has a large one, the other half must cancel it.
"""

from typing import NamedTuple

import numpy as np

from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array

_SMALL = 1 << WORD_BITS - 2  # as a second difference, in units of the low word
_LEAST_TRIALS = 2  # one carry gives two
_FEW_TRIALS = 8  # below this, the low word must also move in small steps
_SHARE_CANCELLED = 0.9


class Pair(NamedTuple):
    high: int  # the index of a word
    low: int


class Carries:
    """Counts the trials of each two neighbours. Row 0 takes the first as the high word, and row 1 the second."""

    def __init__(self, word_count: int) -> None:
        self._trials, self._cancelled = np.zeros((2, 2, word_count - 1), np.int64)
        self._has_large_steps = np.zeros(word_count, bool)

    def add(self, words: Array, periods: Array, moving: Array) -> None:
        """`moving` are the indices of the words that change in these transfers."""
        is_near = np.zeros(len(words), bool)
        for offset in (-1, 0, 1):
            is_near[np.clip(moving + offset, 0, len(words) - 1)] = True
        near = np.flatnonzero(is_near)
        steps = np.diff(words[near].astype(np.int32), axis=1)
        self._has_large_steps[near] |= (np.abs(steps.astype(np.int16)) > _SMALL // 4).any(axis=1)
        bends: Array = np.diff(steps, axis=1)
        bends *= (periods[1:] == 1) & (periods[:-1] == 1)
        as_high = bends << WORD_BITS  # which overflows as the 32-bit value does
        is_high_bent, is_low_bent = as_high != 0, np.abs(bends) >= _SMALL
        are_neighbours = np.diff(near) == 1
        firsts = near[:-1][are_neighbours]
        earlier, later = slice(None, -1), slice(1, None)
        for order, (high, low) in enumerate(((earlier, later), (later, earlier))):
            is_trial = is_high_bent[high] | is_low_bent[low]
            is_cancelled = is_trial & ((as_high[high] + bends[low] + _SMALL).view(np.uint32) < 2 * _SMALL)
            self._trials[order, firsts] += np.count_nonzero(is_trial, axis=1)[are_neighbours]
            self._cancelled[order, firsts] += np.count_nonzero(is_cancelled, axis=1)[are_neighbours]

    def pairs(self) -> list[Pair]:
        """The pairs that the carries show. A word is in at most one: that with the most evidence."""
        is_shown = (self._trials >= _LEAST_TRIALS) & (self._cancelled >= _SHARE_CANCELLED * self._trials)
        found: list[Pair] = []
        for order, first in sorted(
            np.argwhere(is_shown).tolist(), key=lambda at: -self._cancelled[tuple(at)]
        ):
            pair = Pair(first + order, first + 1 - order)
            may_be_chance = self._trials[order, first] < _FEW_TRIALS and self._has_large_steps[pair.low]
            if not may_be_chance and not any(set(pair) & set(other) for other in found):
                found.append(pair)
        return found
