"""Comparing fields that occur any number of times. Where one is absent, every relation is false."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from mil1553.filter.columns import Found
from mil1553.util.ragged import Array

COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}


def rows_of(found: Found) -> Array:
    return np.arange(len(found.values)) if found.rows is None else found.rows


def present(found: Found, size: int) -> Array:
    """Which of `size` rows have at least one occurrence."""
    mask = np.zeros(size, bool)
    mask[slice(None) if found.rows is None else found.rows] = True
    return mask


def holds(found: Found, true: Array, every: bool, size: int) -> Array:
    """The rows in which any occurrence is `true`, or every one."""
    if found.rows is None:
        return true
    if every:
        mask = present(found, size)
        mask[found.rows[~true]] = False
    else:
        mask = np.zeros(size, bool)
        mask[found.rows[true]] = True
    return mask


def between(left: Found, relation: str, right: Found, every: bool, size: int) -> Array:
    """The rows in which the relation holds for any pair of occurrences, or every pair.

    No pairs are formed, since a broken message can have thousands of words.
    """
    both: Array = present(left, size) & present(right, size)
    if relation == "ne":
        return both & ~between(left, "eq", right, not every, size)
    distinct, ranks = np.unique(np.concatenate([left.values, right.values]), return_inverse=True)
    sides = list(zip((rows_of(left), rows_of(right)), np.split(ranks, [len(left.values)]), strict=True))
    if relation == "eq" and not every:
        keys, others = (rows.astype(np.int64) * len(distinct) + ranks for rows, ranks in sides)
        return holds(left, np.isin(keys, others), False, size)
    (low, high), (other_low, other_high) = (_extremes(rows, ranks, size) for rows, ranks in sides)
    if relation == "eq":
        both &= (low == other_high) & (high == other_low)
    elif (relation in ("gt", "ge")) == every:
        both &= COMPARE[relation](low, other_high)
    else:
        both &= COMPARE[relation](high, other_low)
    return both


def _extremes(rows: Array, ranks: Array, size: int) -> tuple[Array, Array]:
    """The lowest and the highest rank in each row."""
    low, high = np.full(size, np.iinfo(np.int64).max), np.full(size, -1, np.int64)
    np.minimum.at(low, rows, ranks)
    np.maximum.at(high, rows, ranks)
    return low, high
