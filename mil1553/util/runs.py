"""Follows many keyed series through a stream of batches, with no Python step for each row.

`Numbering` gives each key a small number. `Runs` sorts a batch's rows by that number, so that each row stands after
the one before it in its series. What a series' last row leaves for the next batch is kept in a plain array, the
`memory`, which has a place for each number.
"""

from copy import copy

import numpy as np

from mil1553.util.distinct import slots_of
from mil1553.util.grouping import run_starts
from mil1553.util.ragged import Array

UNLISTED = -1  # the number of the keys beyond the limit
_SLOT_BITS = 17


class Numbering:
    """Numbers 64-bit keys from 0 in the order in which they first come, up to a limit."""

    def __init__(self, limit: int) -> None:
        self.keys: list[int] = []
        self.is_complete = True  # false once a key was beyond the limit
        self._limit = limit
        self._numbers: dict[int, int] = {}
        # A hash table with one key in each slot finds nearly every row's number without a search.
        self._slot_keys = np.zeros(2**_SLOT_BITS, np.int64)
        self._slot_numbers = np.full(2**_SLOT_BITS, UNLISTED, np.int32)

    def of(self, keys: Array) -> Array:
        """The number of each key."""
        slots = slots_of(keys, _SLOT_BITS)
        numbers: Array = self._slot_numbers.take(slots).astype(np.int64)
        others = np.flatnonzero((self._slot_keys.take(slots) != keys) | (numbers == UNLISTED))
        if not len(others):
            return numbers
        distinct, firsts, which = np.unique(keys[others], return_index=True, return_inverse=True)
        found = np.empty(len(distinct), np.int64)
        as_they_came = np.argsort(firsts)
        found[as_they_came] = [self._number(key) for key in distinct[as_they_came].tolist()]
        numbers[others] = found[which]
        own_slots, owners = np.unique(slots[others[firsts]], return_index=True)
        self._slot_keys[own_slots], self._slot_numbers[own_slots] = distinct[owners], found[owners]
        return numbers

    def _number(self, key: int) -> int:
        if key not in self._numbers:
            if len(self.keys) == self._limit:
                self.is_complete = False
                return UNLISTED
            self._numbers[key] = len(self.keys)
            self.keys.append(key)
        return self._numbers[key]


class Runs:
    """Some rows of a batch, sorted by the number of their series. The methods take and give columns in that order."""

    def __init__(self, numbers: Array, wanted: Array | bool = True) -> None:
        """Rows that are not `wanted`, or whose number is UNLISTED, are left out."""
        is_kept = (numbers != UNLISTED) & wanted
        # The rows that are left out get the key 0, and so come first.
        keys = numbers.astype(np.min_scalar_type(int(numbers.max(initial=0)) + 1))
        keys += 1
        keys *= is_kept
        rows = np.argsort(keys, kind="stable")[len(keys) - np.count_nonzero(is_kept) :]
        self._set(rows, numbers.take(rows))

    def _set(self, rows: Array, numbers: Array) -> None:
        self.rows, self.numbers = rows, numbers
        self.starts = run_starts(numbers)
        self.lengths = np.diff(self.starts, append=len(rows))
        self.distinct: Array = numbers[self.starts]
        self.lasts: Array = self.starts + self.lengths - 1

    def only(self, wanted: Array) -> "Runs":
        """Some of these rows, without sorting them again."""
        some = copy(self)
        places = np.flatnonzero(wanted)
        some._set(self.rows.take(places), self.numbers.take(places))
        return some

    def __len__(self) -> int:
        return len(self.rows)

    def before(self, column: Array, memory: Array) -> Array:
        """For each row, the value of the row before it in its series."""
        earlier = np.empty_like(column)
        earlier[1:] = column[:-1]
        earlier[self.starts] = memory[self.distinct]
        memory[self.distinct] = column[self.lasts]
        return earlier

    def differs_from_before(self, column: Array, memory: Array) -> Array:
        """`column != before(column, memory)`, with no copy of a wide column."""
        differs = np.empty(column.shape, bool)
        np.not_equal(column[1:], column[:-1], out=differs[1:])
        differs[self.starts] = column[self.starts] != memory[self.distinct]
        memory[self.distinct] = column[self.lasts]
        return differs

    def latest(self, column: Array, counts: Array, memory: Array) -> Array:
        """For each row, the value of the last row of its series that `counts`, which may be itself."""
        values = column.copy()
        carried = self.starts[~counts[self.starts]]
        values[carried] = memory[self.numbers[carried]]
        places = np.arange(len(self)) * counts
        places[self.starts] = self.starts
        found: Array = values.take(np.maximum.accumulate(places))
        memory[self.distinct] = found[self.lasts]
        return found

    def totals(self, column: Array, memory: Array) -> Array:
        """For each row, the sum of its series up to and with it."""
        sums = np.cumsum(column, dtype=np.int64)
        carried = memory[self.distinct] - sums[self.starts] + column[self.starts]
        found: Array = sums + np.repeat(carried, self.lengths)
        memory[self.distinct] = found[self.lasts]
        return found

    def least_before(self, column: Array, memory: Array, ceiling: int) -> Array:
        """For each row, the least of the earlier values of its series. All are from 0 to `ceiling`."""
        # Each series is lowered below all before it, so that one pass serves them all.
        lowered_by = self.numbers * (ceiling + 1)
        least = np.minimum.accumulate(column - lowered_by) + lowered_by
        return self.before(np.minimum(least, memory.take(self.numbers)), memory)

    def by_row(self, column: Array, size: int, blank: int) -> Array:
        """The column in the batch's own order, with `blank` in the rows that were left out."""
        found = np.full(size, blank, column.dtype)
        found[self.rows] = column
        return found
