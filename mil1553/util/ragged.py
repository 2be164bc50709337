"""Moving many short byte strings at once, with no Python step for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bytes = bytes | bytearray | memoryview | Array


def records(buffer: Bytes, size: int) -> Array:
    """A view whose element i is the `size` bytes from byte i on, so that indexing copies whole records."""
    length = memoryview(buffer).nbytes  # type: ignore[arg-type,unused-ignore]
    return np.ndarray((max(length - size + 1, 0),), f"V{size}", buffer, strides=(1,))  # type: ignore[arg-type,unused-ignore]


def gather(buffer: Bytes, offsets: Array, dtype: np.dtype[Any]) -> Array:
    """The values of `dtype` that stand at these byte offsets, aligned or not."""
    return records(buffer, dtype.itemsize)[offsets].view(dtype)


def scatter(buffer: Bytes, offsets: Array, values: Array) -> None:
    records(buffer, values.itemsize)[offsets] = values.view(f"V{values.itemsize}")


def copy_runs(target: Bytes, target_at: Array, source: Bytes, source_at: Array, sizes: Array) -> None:
    """Copies sizes[i] bytes for every i, in one numpy step for each distinct size."""
    if not len(sizes):
        return
    longest = int(sizes.max())
    if longest and longest == sizes.min():
        records(target, longest)[target_at] = records(source, longest)[source_at]
        return
    # numpy sorts the narrow types by radix, in linear time.
    narrow = sizes.astype(np.min_scalar_type(longest))
    order = np.argsort(narrow, kind="stable")
    ranked, target_at, source_at = narrow[order], target_at[order], source_at[order]
    ends = [*(np.flatnonzero(ranked[1:] != ranked[:-1]) + 1).tolist(), len(ranked)]
    for begin, end in zip([0, *ends], ends, strict=False):
        if size := int(ranked[begin]):
            records(target, size)[target_at[begin:end]] = records(source, size)[source_at[begin:end]]


def starts_of(sizes: Array) -> Array:
    """Where each run starts when they are laid end to end."""
    starts: Array = np.cumsum(sizes, dtype=np.int64)
    starts -= sizes
    return starts


def spread(starts: Array, counts: Array) -> Array:
    """Every index of every run: starts [10, 20] and counts [2, 1] give [10, 11, 20]."""
    indices: Array = np.repeat(starts - starts_of(counts), counts)
    indices += np.arange(len(indices))
    return indices


def count_before(marks: Array, places: Array) -> Array:
    """How many marks stand at or before each place. Both are in order. It is fastest if the marks are few."""
    return np.repeat(
        np.arange(len(marks) + 1), np.diff(places.searchsorted(marks), prepend=0, append=len(places))
    )


def slices_within(sizes: Array, most: int) -> Iterator[slice]:
    """Consecutive slices of some items, each of one item or with sizes that add up to no more than `most`."""
    ends, start = np.cumsum(sizes), 0
    while start < len(ends):
        limit = ends[start] - sizes[start] + most
        end = max(start + 1, int(np.searchsorted(ends, limit, side="right")))
        yield slice(start, end)
        start = end
