"""Follows many keyed series through a stream of batches, with no Python step for each row.

`Numbering` gives each key a small number. `Runs` sorts a batch's rows by that number, so that each row stands after
the one before it in its series. What a series' last row leaves for the next batch is kept in a plain array, the
`memory`, which has a place for each number.
"""

from copy import copy

import numpy as np

from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

UNLISTED = -1  # the number of the keys beyond the limit


class Numbering:
    """Numbers keys from 0 in the order in which they first come, up to a limit. A key is a tuple of integers."""

    def __init__(self, limit: int) -> None:
        self.keys: list[tuple[int, ...]] = []
        self.is_complete = True  # false once a key was beyond the limit
        self._limit = limit
        self._numbers: dict[tuple[int, ...], int] = {}

    def of(self, *columns: Array) -> Array:
        """The number of each row's key, whose parts are in the columns."""
        if not len(columns[0]):
            return np.zeros(0, np.int64)
        examples, which = distinct_rows(*columns)
        keys = list(zip(*(column[examples].tolist() for column in columns), strict=True))
        numbers = np.array([self._numbers.get(key, UNLISTED) for key in keys])
        new = np.flatnonzero(numbers == UNLISTED)
        if len(new):
            first_rows = np.full(len(keys), len(which))
            np.minimum.at(first_rows, which, np.arange(len(which)))
            room = self._limit - len(self.keys)
            self.is_complete &= len(new) <= room
            for index in new[np.argsort(first_rows[new])][:room].tolist():
                numbers[index] = self._numbers[keys[index]] = len(self.keys)
                self.keys.append(keys[index])
        found: Array = numbers.take(which)
        return found


class Runs:
    """Some rows of a batch, sorted by the number of their series. The methods take and give columns in that order."""

    def __init__(self, numbers: Array, wanted: Array | bool = True) -> None:
        """Rows that are not `wanted`, or whose number is UNLISTED, are left out."""
        rows = np.flatnonzero((numbers != UNLISTED) & wanted)
        chosen = numbers.take(rows)
        narrow = chosen.astype(np.min_scalar_type(chosen.max(initial=0)))  # numpy sorts these by radix
        order = np.argsort(narrow, kind="stable")
        self._set(rows.take(order), chosen.take(order))

    def _set(self, rows: Array, numbers: Array) -> None:
        self.rows, self.numbers = rows, numbers
        self.starts = np.flatnonzero(np.diff(numbers, prepend=UNLISTED))
        self.lengths = np.diff(self.starts, append=len(rows))
        self.distinct: Array = numbers[self.starts]
        self.lasts: Array = self.starts + self.lengths - 1

    def only(self, wanted: Array) -> "Runs":
        """Some of these rows, without sorting them again."""
        some = copy(self)
        some._set(self.rows[wanted], self.numbers[wanted])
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
