"""Groups the rows of a batch by an integer key, in numpy."""

import numpy as np

from mil1553.util.ragged import Array

NO_ROW = -1


def count_by(keys: Array) -> dict[int, int]:
    """How many rows have each key."""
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


def previous_rows(keys: Array) -> Array:
    """For each row, the nearest earlier one with the same key, or NO_ROW."""
    order = stable_order(keys)
    earlier, later = order[:-1], order[1:]
    previous = np.full(len(keys), NO_ROW)
    previous[later] = np.where(keys[later] == keys[earlier], earlier, NO_ROW)
    return previous


def last_rows(previous: Array) -> Array:
    """Whether each row is the last with its key, given the result of `previous_rows`."""
    is_last = np.ones(len(previous), bool)
    is_last[previous[previous != NO_ROW]] = False
    return is_last
