"""Looks at whole columns of UTF-8 text with pyarrow, so that Python need read only their distinct cells."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mil1553.util import arrays
from mil1553.util.ragged import Array, gather
from mil1553.util.text_columns import PADDING, Cells, end_to_end, joined

_PACKED = np.dtype(f"<u{PADDING}")
_FILLER = b"\xff"  # which UTF-8 never has
# By the size of a text, the filler for the rest of its packed bytes.
_FILLERS = np.frombuffer(
    b"".join(bytes(size).ljust(PADDING, _FILLER) for size in range(PADDING + 1)), _PACKED
)
_MOST_REMEMBERED = 2**17  # texts: every 16-bit number, in two spellings
_LONGEST_REMEMBERED = 32  # characters


class Distinct(NamedTuple):
    """Row i of a column holds texts[which[i]]."""

    texts: list[str]
    which: Array


def texts_of(cells: Cells) -> list[str]:
    """The cells as strings."""
    texts: list[str] = arrays.from_cells(cells).to_pylist()
    return texts


def translated(cells: Cells, table: bytes) -> Cells:
    """The cells with each byte replaced as `bytes.translate` does."""
    together = joined([cells])
    return end_to_end(together.text.tobytes().translate(table), together.size)


def matching(cells: Cells, pattern: str) -> Array:
    """Which cells match a regular expression, in RE2's syntax, as a whole."""
    return arrays.matching(arrays.from_cells(cells), pattern)


def containing(cells: Cells, pattern: str) -> Array:
    """Which cells have a match of a regular expression, in RE2's syntax, anywhere."""
    return arrays.truths(pc.match_substring_regex(arrays.from_cells(cells), pattern))


def are_equal(left: Cells, right: Cells) -> Array:
    """Whether each cell has the same text as its partner."""
    return arrays.truths(pc.equal(arrays.from_cells(left), arrays.from_cells(right)))


def packed(cells: Cells) -> Array:
    """The first eight bytes of each cell as one number, with the first byte lowest."""
    numbers = gather(cells.padded().text, cells.start, _PACKED)
    numbers |= _FILLERS.take(cells.size, mode="clip")
    return numbers


def packed_text(text: str) -> int:
    """What `packed` gives for a cell with this text."""
    return int.from_bytes(text.encode().ljust(PADDING, _FILLER), "little")


def _unpacked(numbers: Array) -> list[str]:
    """The texts for which `packed` gave these numbers."""
    return [number.to_bytes(PADDING, "little").rstrip(_FILLER).decode() for number in numbers.tolist()]


def distinct(cells: Cells) -> Distinct:
    """The different texts in a column, and which of them each row holds."""
    if not cells.size.any():
        return Distinct([""] if len(cells.size) else [], np.zeros(len(cells.size), np.int32))
    if cells.size.max() > PADDING:
        encoded = arrays.from_cells(cells).dictionary_encode()
        return Distinct(encoded.dictionary.to_pylist(), arrays.stored(encoded.indices))
    numbers = packed(cells)  # which are grouped several times faster
    if (numbers == numbers[0]).all():
        return Distinct(_unpacked(numbers[:1]), np.zeros(len(numbers), np.int32))
    encoded = arrays.from_numpy(numbers).dictionary_encode()
    return Distinct(_unpacked(arrays.stored(encoded.dictionary)), arrays.stored(encoded.indices))


class CellValues:
    """Gives whole columns their values, and calls `read` only for a text that it does not remember."""

    def __init__(self, read: Callable[[str], int]) -> None:
        self._read = read
        self._read_remembering = lru_cache(_MOST_REMEMBERED)(read)
        # The short texts, packed and in order. No text packs to a higher number than the empty one.
        self._keys = np.array([packed_text("")], np.uint64)
        self._values = np.array([read("")], np.int64)

    def of(self, cells: Cells) -> Array:
        is_short = cells.size <= PADDING
        keys = packed(cells)
        places = self._keys.searchsorted(keys)
        values: Array = self._values.take(places)
        new = np.flatnonzero(is_short & (self._keys.take(places) != keys))
        if len(new):
            new_keys, examples, which = np.unique(keys[new], return_index=True, return_inverse=True)
            new_values = np.array(list(map(self._read, _unpacked(new_keys))), np.int64)
            values[new] = new_values.take(which)
            if len(self._keys) < _MOST_REMEMBERED:
                self._keys = np.insert(self._keys, places[new[examples]], new_keys)
                self._values = np.insert(self._values, places[new[examples]], new_values)
        if not is_short.all():
            texts, which = distinct(cells.chosen(~is_short))
            values[~is_short] = np.array(list(map(self._read_long, texts)), np.int64).take(which)
        return values

    def _read_long(self, text: str) -> int:
        return self._read_remembering(text) if len(text) <= _LONGEST_REMEMBERED else self._read(text)


def rows_by_text(cells: Cells) -> Iterator[tuple[str, Array]]:
    """Each different text in a column, with the rows that hold it."""
    texts, which = distinct(cells)
    ends = np.cumsum(np.bincount(which))
    return zip(texts, np.split(np.argsort(which), ends[:-1]), strict=False)


def split(cells: Cells, delimiters: bytes) -> tuple[Cells, Array]:
    """The items that runs of spaces and these ASCII characters divide the cells into, and the row of each."""
    spaced = translated(cells, bytes.maketrans(delimiters, b" " * len(delimiters)))
    lists = pc.split_pattern(arrays.from_cells(spaced), " ")
    items, rows = arrays.to_cells(lists.flatten()), arrays.stored(pc.list_parent_indices(lists))
    return items.chosen(items.size > 0), rows[items.size > 0]
