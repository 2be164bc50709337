"""Passes arrays between Arrow and numpy through their buffers.

`to_numpy`, `fill_null` and `pyarrow.array` import pandas, which takes longer than reading most tables.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells, joined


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


def _bits(flags: Array) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _validity(known: Array | None) -> pa.Buffer | None:
    """Arrow's bitmap of the values that are not null; None if there is no null."""
    return None if known is None or known.all() else _bits(known)


def _offsets(counts: Array | Sequence[int]) -> pa.Buffer:
    """Arrow's offsets for items of these lengths."""
    offsets = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=offsets[1:])
    return pa.py_buffer(offsets)


def from_numpy(values: Array, known: Array | None = None, kind: pa.DataType | None = None) -> pa.Array:
    """An Arrow array of these numbers or truth values, with a null for each that is not known.

    `kind`, if it is given, must be as wide as the values.
    """
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(
        kind or pa.from_numpy_dtype(values.dtype), len(values), [_validity(known), data]
    )


def list_array(items: pa.Array, counts: Array | Sequence[int]) -> pa.Array:
    """An array of lists, of which list i has the next counts[i] items."""
    return pa.Array.from_buffers(
        pa.list_(items.type), len(counts), [None, _offsets(counts)], children=[items]
    )


def from_texts(texts: Iterable[str | None]) -> pa.Array:
    """An array of strings. It takes a Python step for each."""
    given = list(texts)
    encoded = [(text or "").encode(errors="replace") for text in given]
    known = np.array([text is not None for text in given]) if None in given else None
    buffers = [_validity(known), _offsets(list(map(len, encoded))), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(given), buffers)


def from_lists_of_texts(lists: Sequence[Sequence[str]]) -> pa.Array:
    """An array of lists of strings. It takes a Python step for each."""
    return list_array(from_texts(text for texts in lists for text in texts), list(map(len, lists)))


def _strings(text: Array, bounds: Array) -> pa.Array:
    """The strings between each bound and the next, without a copy."""
    buffers = [None, pa.py_buffer(bounds.astype(np.int32, copy=False)), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(bounds) - 1, buffers)


def from_cells(cells: Cells) -> pa.Array:
    """The cells as Arrow strings, without a copy if they stand end to end. None may cut a character in two."""
    if not len(cells.start):
        return from_texts([])
    ends = cells.start + cells.size
    gaps = cells.start[1:] - ends[:-1]
    if not gaps.any():
        return _strings(cells.text, np.append(cells.start, ends[-1]))
    if gaps.min() < 0:  # Arrow's strings must be in order
        return from_cells(joined([cells]))
    bounds = np.empty(2 * len(ends), np.int32)
    bounds[::2], bounds[1::2] = cells.start, ends
    return pc.take(_strings(cells.text, bounds), from_numpy(np.arange(0, len(bounds), 2)), boundscheck=False)


def to_cells(texts: pa.Array) -> Cells:
    """The cells of an array of strings with no nulls, without a copy."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts) + 1].astype(np.int64)
    return Cells(np.frombuffer(data or b"", np.uint8), bounds[:-1], np.diff(bounds))


def matching(texts: pa.Array, pattern: str) -> Array:
    """Which strings match a regular expression, in RE2's syntax, as a whole."""
    return truths(pc.match_substring_regex(texts, f"^(?:{pattern})$"))
