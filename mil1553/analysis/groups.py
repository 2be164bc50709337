"""Totals by key, in memory that grows with the number of keys alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mil1553.util.grouping import run_starts
from mil1553.util.ragged import Array

_COMBINED_BY = {"least": np.minimum, "most": np.maximum}


class Groups:
    """A table with one row for each key, in order of key.

    The columns `least` and `most` keep the extremes, and every other column is summed. `count` counts what was added.
    """

    def __init__(self) -> None:
        self.keys: Array = np.zeros(0, np.int64)
        self.columns: dict[str, Array] = {}

    def add(self, keys: Array, **columns: Array) -> None:
        """Add row i of each column to the totals of keys[i]. A boolean column counts its true rows."""
        if not len(keys):
            return
        keys, totals = _reduced(keys, columns)
        if self.columns:
            self._merge(keys, totals)
        else:
            self.keys, self.columns = keys, totals

    def _merge(self, keys: Array, totals: dict[str, Array]) -> None:
        """Add the totals of distinct keys, which are in order. The table may be far longer, and is not sorted again."""
        places = self.keys.searchsorted(keys)
        is_new = self.keys.take(places, mode="clip") != keys
        known = places[~is_new]
        for name, column in totals.items():
            own = self.columns[name].astype(np.result_type(self.columns[name], column), copy=False)
            own[known] = _COMBINED_BY.get(name, np.add)(own[known], column[~is_new])
            self.columns[name] = np.insert(own, places[is_new], column[is_new]) if is_new.any() else own
        self.keys = np.insert(self.keys, places[is_new], keys[is_new])

    def with_wider_bins(self, bins: int, factor: int) -> "Groups":
        """The totals with every `factor` neighbouring bins merged, where each key is `group * bins + bin`."""
        merged = Groups()
        if len(self.keys):
            group, old_bin = np.divmod(self.keys, bins)
            merged.keys, merged.columns = _reduced(group * bins + old_bin // factor, self.columns)
        return merged

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each key, with its totals by name."""
        return self._rows(slice(None))

    def between(self, first_key: int, end_key: int) -> Iterator[tuple[int, dict[str, Any]]]:
        """The same, for a range of keys."""
        return self._rows(slice(*self.keys.searchsorted([first_key, end_key])))

    def _rows(self, rows: slice) -> Iterator[tuple[int, dict[str, Any]]]:
        columns = [column[rows].tolist() for column in self.columns.values()]
        for key, *totals in zip(self.keys[rows].tolist(), *columns, strict=True):
            yield key, dict(zip(self.columns, totals, strict=True))


def _reduced(keys: Array, columns: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
    """The distinct keys in order, and the columns with the rows of each key combined.

    Without a column `count`, each row counts once.
    """
    above_least = keys - keys.min()
    is_narrow = above_least.max() < 2**16  # numpy sorts these by radix, which is faster
    order = np.argsort(above_least.astype(np.uint16), kind="stable") if is_narrow else np.argsort(keys)
    keys = keys.take(order)
    firsts = run_starts(keys)
    totals = {"count": np.diff(firsts, append=len(keys))}
    for name, column in columns.items():
        dtype = np.int64 if column.dtype == bool else None
        totals[name] = _COMBINED_BY.get(name, np.add).reduceat(column.take(order), firsts, dtype=dtype)
    return keys[firsts], totals
