"""Totals of how each word of one message moves, from which constants, flags and smooth values are told."""

import numpy as np

from mil1553.util.ragged import Array

_LEAST_SMOOTH_CHANGES = 10
_LEAST_CREEPING_CHANGES = 4
# The mean square of the changes over the variance (von Neumann's ratio) is 2 for noise, and near 0 for a curve.
_SMOOTH_RATIO_OF_FEW, _SMOOTH_RATIO_OF_MANY, _MANY_CHANGES = 0.3, 0.8, 50
_LEAST_FLAG_CHANGES = 2
_LEAST_CHANGES_OF_LOW_BITS = 8  # since a number that barely moves also changes only there
_HALF_RANGE = 0x8000  # a step that is as much up as down
# Noise and counting turn over about two neighbouring bits in a change, or more.
_FLIPS_OF_TWO_NEIGHBOURS, _FLIPS_OF_NEIGHBOURS, _FLIPS_OF_SCATTERED = 1.1, 1.25, 2.5


def lowest_bit(mask: int) -> int:
    """The number of the lowest bit that is set, from 0."""
    return (mask & -mask).bit_length() - 1


class Motion:
    """Each array has a place for each word. Those with two rows read the words as unsigned, then as signed."""

    def __init__(self, first: Array) -> None:
        """`first` is the data of the first transfer."""
        self.first = first.copy()
        self.transfers = 1
        self.changing_bits = np.zeros_like(first)
        self.changes, self._falls, self._flips, self._largest_step = np.zeros((4, len(first)), np.int64)
        self._origin = np.stack([first, first.view(np.int16)]).astype(np.int64)
        self.least, self.most = self._origin.copy(), self._origin.copy()
        self._overflows = np.zeros((2, len(first)), bool)  # whether a step passed the end of the range
        self._sums, self._squares = np.zeros((2, 2, len(first)))
        self._step_squares = np.zeros(len(first))

    def add(self, words: Array) -> Array:
        """Take in more transfers, after a repeat of the last one. Gives the indices of the words that changed."""
        count = words.shape[1] - 1
        self.transfers += count
        flipped = words[:, 1:] ^ words[:, :-1]
        bits = np.bitwise_or.reduce(flipped, axis=1)
        self.changing_bits |= bits
        moving, still = np.flatnonzero(bits), bits == 0
        held = (np.stack([words[:, 0], words[:, 0].view(np.int16)]) - self._origin) * still
        self._sums += held * float(count)
        self._squares += held**2 * float(count)
        if len(moving):
            self._add_moving(moving, words[moving], flipped[moving])
        return moving

    def _add_moving(self, moving: Array, words: Array, flipped: Array) -> None:
        self.changes[moving] += np.count_nonzero(flipped, axis=1)
        self._flips[moving] += np.bitwise_count(flipped).sum(axis=1, dtype=np.int64)
        steps = (words[:, 1:] - words[:, :-1]).view(np.int16).astype(float)  # the short way round
        self._step_squares[moving] += np.einsum("ij,ij->i", steps, steps)
        largest = np.maximum(steps.max(axis=1), -steps.min(axis=1))
        self._largest_step[moving] = np.maximum(self._largest_step[moving], largest)
        goes_down = steps < 0
        self._falls[moving] += np.count_nonzero(goes_down, axis=1)
        for reading, values in enumerate((words, words.view(np.int16))):
            at = reading, moving
            self.least[at] = np.minimum(self.least[at], values.min(axis=1))
            self.most[at] = np.maximum(self.most[at], values.max(axis=1))
            self._overflows[at] |= ((values[:, 1:] < values[:, :-1]) != goes_down).any(axis=1)
            offsets = values[:, 1:] - self._origin[at][:, None].astype(float)
            self._sums[at] += offsets.sum(axis=1)
            self._squares[at] += np.einsum("ij,ij->i", offsets, offsets)

    def _span(self, index: int) -> int:
        return int((self.most[:, index] - self.least[:, index]).min())

    def creeps(self, index: int) -> bool:
        """Whether every step of the word is small beside its range."""
        has_changed_enough = self.changes[index] >= _LEAST_CREEPING_CHANGES
        return bool(has_changed_enough and 4 * self._largest_step[index] <= self._span(index))

    def is_smooth(self, index: int) -> bool:
        """Whether the word's changes are smaller than those of noise with the same spread."""
        changes = int(self.changes[index])
        if changes < _LEAST_SMOOTH_CHANGES:
            return False
        means = self._sums[:, index] / self.transfers
        variance = (self._squares[:, index] / self.transfers - means**2).min()
        ratio = _SMOOTH_RATIO_OF_MANY if changes >= _MANY_CHANGES else _SMOOTH_RATIO_OF_FEW
        return bool(self._step_squares[index] / changes < ratio * variance)

    def has_flags(self, index: int) -> bool:
        """Whether the word's bits change one or two at a time."""
        bits, changes = int(self.changing_bits[index]), int(self.changes[index])
        if changes < (_LEAST_CHANGES_OF_LOW_BITS if bits <= 0b11 else _LEAST_FLAG_CHANGES):
            return False
        has_bits_that_return = self._flips[index] > bits.bit_count()
        if has_bits_that_return and self.trend(index) and self._largest_step[index] < _HALF_RANGE:
            return False  # it climbs or sinks, as a number does
        from_lowest = bits >> lowest_bit(bits)
        are_neighbours = from_lowest & (from_lowest + 1) == 0
        if not are_neighbours and self._flips[index] == changes * bits.bit_count():
            return False  # they all change together, between two values
        most_flips = _FLIPS_OF_SCATTERED
        if are_neighbours:
            most_flips = _FLIPS_OF_NEIGHBOURS if bits.bit_count() > 2 else _FLIPS_OF_TWO_NEIGHBOURS
        return bool(self._flips[index] <= most_flips * changes)

    def trend(self, index: int) -> str | None:
        """Whether the word only "rises" or only "falls", taking each step the short way round."""
        if not self._falls[index]:
            return "rises"
        return "falls" if self._falls[index] == self.changes[index] else None

    def is_signed(self, index: int) -> bool | None:
        """True if the word passes between FFFF and 0, false if between 7FFF and 8000, None if both or neither."""
        passes_zero, passes_middle = self._overflows[:, index].tolist()
        return None if passes_zero == passes_middle else bool(passes_zero)
