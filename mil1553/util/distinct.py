"""Groups the rows of numpy columns by their values, so that Python need look at only one row of each group."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

_KEY_LIMIT = 2**62
_COUNTED_PER_ROW = 16  # up to so many possible keys for each row, a table of them all is faster than sorting


class Groups(NamedTuple):
    """Row i agrees in every column with the row examples[which[i]]."""

    examples: Array
    which: Array


def distinct_rows(*columns: Array) -> Groups:
    """Group the rows that agree in all these columns of integers or truth values. There must be a row."""
    keys = np.zeros(len(columns[0]), np.int64)
    key_count = 1  # the keys are below this
    for column in columns:
        least, most = int(column.min()), int(column.max())
        if least == most:
            continue
        if key_count * (most - least + 1) >= _KEY_LIMIT:
            keys, column = _ranks(keys), _ranks(column)
            key_count, least, most = int(keys.max()) + 1, 0, int(column.max())
        keys *= most - least + 1
        keys += (
            (column - column.min()).astype(np.int64)
            if column.dtype == np.uint64
            else column - np.int64(least)
        )
        key_count *= most - least + 1
    if key_count <= _COUNTED_PER_ROW * len(keys):
        is_used = np.zeros(key_count, bool)
        is_used[keys] = True
        rank_of = np.empty(key_count, np.int64)
        rank_of[is_used] = np.arange(np.count_nonzero(is_used))
        which = rank_of.take(keys)
    else:
        which = _ranks(keys)
    examples = np.empty(int(which.max()) + 1, np.int64)
    examples[which] = np.arange(len(which))
    return Groups(examples, which)


def rows_by(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each key in ascending order, with its rows in order. `keys` must not be empty."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)


def _ranks(values: Array) -> Array:
    """The place of each value among the distinct values, in order."""
    ranks: Array = np.unique(values, return_inverse=True)[1].astype(np.int64, copy=False)
    return ranks
