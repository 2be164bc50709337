"""Groups the rows of numpy columns by their values, so that Python need look at only one row of each group."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

_KEY_LIMIT = 2**62
_COUNTED_PER_ROW = 16  # up to so many possible keys for each row, a table of them all is faster than sorting
_FEWEST_HASHED = 4096  # rows; fewer are quicker to sort
_SLOT_BITS = 15
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing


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
    _, ranks = ranked(values)
    return ranks


def slots_of(keys: Array, bits: int) -> Array:
    """The place of each 64-bit key in a hash table with 2^bits slots."""
    slots: Array = keys.view(np.uint64) * _SPREAD
    slots >>= np.uint64(64 - bits)
    return slots.view(np.int64)


def ranked(values: Array) -> tuple[Array, Array]:
    """The distinct integers in order, and the place of each value among them. It is fastest if they are few."""
    if len(values) < _FEWEST_HASHED:
        return np.unique(values, return_inverse=True)
    # One value comes to own each slot of a hash table. Only the owners, and the rows that lost, need sorting.
    slots = slots_of(values.astype(np.int64, copy=False), _SLOT_BITS)
    owners, is_owned = np.empty(2**_SLOT_BITS, values.dtype), np.zeros(2**_SLOT_BITS, bool)
    owners[slots], is_owned[slots] = values, True
    owned, losers = np.flatnonzero(is_owned), np.flatnonzero(owners.take(slots) != values)
    distinct, places = np.unique(np.concatenate([owners[owned], values[losers]]), return_inverse=True)
    place_by_slot = np.empty(2**_SLOT_BITS, np.int64)
    place_by_slot[owned] = places[: len(owned)]
    ranks = place_by_slot.take(slots)
    ranks[losers] = places[len(owned) :]
    return distinct, ranks
