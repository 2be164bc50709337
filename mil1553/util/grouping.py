"""Groups the rows of a batch by an integer key, in numpy."""

import numpy as np

from mil1553.util.ragged import Array

NO_ROW = -1


def count_by(keys: Array) -> dict[int, int]:
    """How many rows have each key."""
    if len(keys) and keys.min() >= 0 and keys.max() < len(keys):  # then counting beats sorting
        by_key = np.bincount(keys.astype(np.intp, copy=False))
        distinct = np.flatnonzero(by_key)
        counts = by_key[distinct]
    else:
        distinct, counts = np.unique(keys, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))


def count_by_pair(first: Array, second: Array, second_values: int) -> dict[tuple[int, int], int]:
    """How many rows have each pair of keys. `second` is in range(second_values)."""
    counts = count_by(first * second_values + second)
    return {divmod(key, second_values): count for key, count in counts.items()}


def stable_order(keys: Array) -> Array:
    """The rows in order of key, and within each key as they were. No key may be negative."""
    narrow_keys = keys.astype(np.min_scalar_type(keys.max(initial=0)))  # numpy sorts these by radix
    return np.argsort(narrow_keys, kind="stable")


def run_starts(keys: Array) -> Array:
    """Where each run of equal keys starts."""
    is_start = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_start[1:])
    return np.flatnonzero(is_start)


def previous_rows(keys: Array) -> Array:
    """For each row, the nearest earlier one with the same key, or NO_ROW."""
    order = stable_order(keys)
    previous = np.empty(len(keys), np.int64)
    previous[order[1:]] = order[:-1]
    previous[order[run_starts(keys.take(order))]] = NO_ROW
    return previous


def last_rows(previous: Array) -> Array:
    """Whether each row is the last with its key, given the result of `previous_rows`."""
    is_last = np.ones(len(previous) + 1, bool)  # NO_ROW indexes the spare place at the end
    is_last[previous] = False
    return is_last[:-1]
