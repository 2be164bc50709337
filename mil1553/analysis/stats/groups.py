"""Totals by key, in memory that grows with the number of keys alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mil1553.util.ragged import Array

_COMBINED_BY = {"least": np.minimum, "most": np.maximum}


class Groups:
    """Each column is summed, but for those named `least` and `most`. `count` counts the rows."""

    def __init__(self) -> None:
        self.keys: Array = np.zeros(0, np.int64)
        self.columns: dict[str, Array] = {}

    def add(self, keys: Array, **columns: Array) -> None:
        if len(keys):
            wide = {
                name: column.astype(np.int64) if column.dtype == bool else column
                for name, column in columns.items()
            }
            keys, totals = _reduced(keys, {"count": np.ones(len(keys), np.int64), **wide})
            joined = {
                name: np.append(self.columns.get(name, column[:0]), column) for name, column in totals.items()
            }
            self.keys, self.columns = _reduced(np.append(self.keys, keys), joined)

    def rekey(self, keys: Array) -> None:
        if len(keys):
            self.keys, self.columns = _reduced(keys, self.columns)

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for key, *values in zip(
            self.keys.tolist(), *(column.tolist() for column in self.columns.values()), strict=True
        ):
            yield key, dict(zip(self.columns, values, strict=True))


def _reduced(keys: Array, columns: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
    above_least = keys - keys.min()
    is_narrow = above_least.max() < 2**16  # numpy sorts these by radix, which is faster
    order = np.argsort(above_least.astype(np.uint16), kind="stable") if is_narrow else np.argsort(keys)
    keys = keys[order]
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    return keys[firsts], {
        name: _COMBINED_BY.get(name, np.add).reduceat(c[order], firsts) for name, c in columns.items()
    }
