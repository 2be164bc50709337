"""Passes arrays between Arrow and numpy through their buffers.

`to_numpy`, `fill_null` and `pyarrow.array` import pandas, which takes longer than reading most tables.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.io.formats.tables.arrow import number_array
from mil1553.io.formats.tables.columns import Numbers
from mil1553.util.ragged import Array


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def truths(array: pa.Array) -> Array:
    """The values of a boolean array with no nulls."""
    bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[array.offset :][: len(array)].view(bool)


def is_valid(array: pa.Array) -> Array:
    """Which values are not null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    return truths(array.is_valid())


def stored(array: pa.Array) -> Array:
    """The values of an array of integers or floats, without a copy. In the place of a null stands any number."""
    kind = array.type
    letter = "f" if pa.types.is_floating(kind) else "u" if pa.types.is_unsigned_integer(kind) else "i"
    dtype = np.dtype(f"{letter}{kind.bit_width // 8}")
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def integers(array: pa.Array) -> Array:
    """The values of an array of integers, with 0 for a null."""
    return stored(array) * is_valid(array) if array.null_count else stored(array)


def lengths(lists: pa.Array) -> Array:
    """The number of items in each list: 0 in a null."""
    return integers(pc.list_value_length(lists)).astype(np.int64)


def sizes(texts: pa.Array) -> Array:
    """The number of bytes in each text: 0 in a null."""
    return integers(pc.binary_length(texts))


def rows_of(items: Array, counts: Array) -> Array:
    """The rows to which the flagged items belong, where row i has counts[i] items."""
    flagged = np.flatnonzero(items)
    return np.searchsorted(np.cumsum(counts), flagged, side="right") if len(flagged) else flagged


def from_numpy(values: Array, known: Array | None = None) -> pa.Array:
    """An Arrow array of these numbers, with a null for each that is not known."""
    return number_array(Numbers(values, known), pa.from_numpy_dtype(values.dtype))


def list_array(items: pa.Array, counts: Array) -> pa.Array:
    """An array of lists, of which list i has the next counts[i] items."""
    return pa.ListArray.from_arrays(from_numpy(np.append(0, np.cumsum(counts)).astype(np.int32)), items)
