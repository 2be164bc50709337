"""Matches and groups the cells of a column, which stand in order in a padded text, as `chunked` gives it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.io.formats.tables.bulk import arrays
from mil1553.io.formats.tables.bulk.chunked import PADDING
from mil1553.util.ragged import Array, gather
from mil1553.util.text_columns import Cells

_PACKED = np.dtype(f"<u{PADDING}")
_FILLER = b"\xff"  # which UTF-8 never has
# By the size of a text, the filler for the rest of its packed bytes.
_FILLERS = np.frombuffer(
    b"".join(bytes(size).ljust(PADDING, _FILLER) for size in range(PADDING + 1)), _PACKED
)


def chosen(cells: Cells, mask: Array) -> Cells:
    """The cells for which the mask is true."""
    return cells if mask.all() else cells.take(np.flatnonzero(mask))


def inside(cells: Cells, head: int, tail: int) -> Cells:
    """The cells without so many bytes at either end."""
    return Cells(cells.text, cells.start + head, cells.size - head - tail)


def to_arrow(cells: Cells) -> pa.Array:
    """A copy of the cells as Arrow strings. None may cut a character in two."""
    bounds = np.zeros(2 * len(cells.start) + 1, np.int32)
    bounds[1::2], bounds[2::2] = cells.start, cells.start + cells.size
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(cells.text)]
    with_gaps = pa.Array.from_buffers(pa.string(), len(bounds) - 1, buffers)
    return pc.take(with_gaps, arrays.from_numpy(np.arange(1, len(with_gaps), 2)), boundscheck=False)


def matching(cells: Cells, pattern: str) -> Array:
    """Which cells match a regular expression as a whole."""
    return arrays.truths(pc.match_substring_regex(to_arrow(cells), f"^(?:{pattern})$"))


def are_equal(left: Cells, right: Cells) -> Array:
    """Whether each cell has the same text as its partner."""
    return arrays.truths(pc.equal(to_arrow(left), to_arrow(right)))


def packed(cells: Cells) -> Array:
    """The first eight bytes of each cell as one number, with the first byte lowest."""
    numbers = gather(cells.text, cells.start, _PACKED)
    numbers |= _FILLERS.take(cells.size, mode="clip")
    return numbers


def packed_text(text: str) -> int:
    """What `packed` gives for a cell with this text."""
    return int.from_bytes(text.encode().ljust(PADDING, _FILLER), "little")


def distinct(cells: Cells) -> tuple[list[str], Array]:
    """The distinct texts, and which of them each cell holds."""
    longest = cells.size.max(initial=0)
    if not longest:
        return [""], np.zeros(len(cells.size), np.int32)
    if longest > PADDING:
        encoded = to_arrow(cells).dictionary_encode()
        return encoded.dictionary.to_pylist(), arrays.stored(encoded.indices)
    encoded = arrays.from_numpy(packed(cells)).dictionary_encode()  # several times faster
    numbers = encoded.dictionary.to_pylist()
    texts = [number.to_bytes(PADDING, "little").rstrip(_FILLER).decode() for number in numbers]
    return texts, arrays.stored(encoded.indices)
