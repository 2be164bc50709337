"""Finds neighbouring words that hold one smooth IEEE 754 value of 32 bits.

Where such a value passes a power of two, its slope stays the same, but that of its bits, read as an integer, doubles or
halves. A smooth integer shows the opposite.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mil1553.analysis.words.pairs import Pair
from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array

_FRACTION_BITS = 7  # in the high word
_LEAST_EXPONENT, _MOST_EXPONENT = 127 - 30, 127 + 30  # a measurement lies between 1e-9 and 1e9, or is zero
_SLOPE_CHANGE = 0.25
_LEAST_PROOFS, _SHARE_OF_PROOFS = 3, 0.4


@dataclass
class _Evidence:
    crossings: int = 0  # changes of the sign or the exponent
    proofs: int = 0  # those at which only the float keeps its slope
    disproofs: int = 0  # those at which only the integer does
    roughness: float = 0

    def add(self, high: Array, low: Array) -> None:
        bits = high.astype(np.uint32) << WORD_BITS | low
        values = bits.view(np.float32).astype(float)
        self.roughness += float(np.abs(np.diff(values, 2)).sum())
        is_new = np.concatenate(
            ([True], bits[1:] != bits[:-1])
        )  # a message may be sent faster than it is updated
        exponents = high[is_new] >> _FRACTION_BITS
        at = np.flatnonzero(exponents[2:-1] != exponents[1:-2]) + 1
        as_float = _keeps_slope(np.diff(values[is_new]), at)
        as_integer = _keeps_slope(np.diff(bits[is_new].astype(float)), at)
        self.crossings += len(at)
        self.proofs += int(np.count_nonzero(as_float & ~as_integer))
        self.disproofs += int(np.count_nonzero(as_integer & ~as_float))

    @property
    def is_enough(self) -> bool:
        return self.proofs >= max(_LEAST_PROOFS, _SHARE_OF_PROOFS * self.crossings, 4 * self.disproofs)


def _keeps_slope(steps: Array, at: Array) -> Array:
    """Whether each of the steps `at` is about as large as the one before and the one after."""
    around = steps[at + np.array([[-1], [0], [1]])]
    found: Array = np.ptp(around, axis=0) < _SLOPE_CHANGE * np.abs(around).max(axis=0)
    return found


class Floats:
    """The evidence on each word of one message that may be the high word of a float, with either neighbour."""

    def __init__(self, word_count: int) -> None:
        self._may_be_high = np.ones(word_count, bool)
        self._evidence = defaultdict[Pair, _Evidence](_Evidence)

    def add(self, words: Array, moving: Array) -> None:
        """`moving` are the indices of the words that change in these transfers."""
        indices = moving[self._may_be_high[moving]]
        if not len(indices):
            return
        highs = words[indices]
        exponents = highs >> _FRACTION_BITS & 0xFF
        is_likely = ((exponents >= _LEAST_EXPONENT) & (exponents <= _MOST_EXPONENT) | (highs == 0)).all(
            axis=1
        )
        self._may_be_high[indices] = is_likely
        crosses = ((highs ^ highs[:, :1]) >> _FRACTION_BITS).any(axis=1)
        for high in indices[is_likely & crosses].tolist():
            for low in (high + 1, high - 1):
                if 0 <= low < len(words):
                    self._evidence[Pair(high, low)].add(words[high], words[low])

    def pairs(self) -> list[Pair]:
        """The floats that were shown. Of two neighbours, the low word is the one that makes the value smoother."""
        smoothest: dict[int, Pair] = {}
        for pair in sorted(self._evidence, key=lambda pair: self._evidence[pair].roughness):
            smoothest.setdefault(pair.high, pair)
        found: list[Pair] = []
        for high, pair in sorted(smoothest.items()):
            is_free = not any(set(pair) & set(other) for other in found)
            if is_free and self._may_be_high[high] and self._evidence[pair].is_enough:
                found.append(pair)
        return found
