"""Looks at whole columns of UTF-8 text in numpy, so that Python need read only their distinct cells."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array, copy_runs, gather, starts_of
from mil1553.util.text_columns import Cells

_LIMB = np.dtype("<u8")  # cells are hashed and compared in pieces of eight bytes
_MASKS = np.array([256**size - 1 for size in range(_LIMB.itemsize + 1)], np.uint64)  # for so many of them
_MIXER = 0x9E37_79B9_7F4A_7C15  # 2**64 over the golden ratio, for Fibonacci hashing
_SIZE_CLASSES = (
    range(9),
    range(9, 65),
)  # hashed apart, so that one long cell does not pad all the short ones
_MOST_REMEMBERED = 2**17  # texts: every 16-bit number, in two spellings
_LONGEST_REMEMBERED = 32  # characters


class Distinct(NamedTuple):
    """Row i of a column holds texts[which[i]]."""

    texts: list[str]
    which: Array


def texts_of(cells: Cells) -> list[str]:
    """The cells as strings."""
    return [cell.decode() for cell in _bytes_of(cells)]


def _bytes_of(cells: Cells) -> list[bytes]:
    text, ends = cells.text.tobytes(), cells.start + cells.size
    return [text[start:end] for start, end in zip(cells.start.tolist(), ends.tolist(), strict=True)]


def packed(cells: Cells, gap: int = 0) -> Cells:
    """The same cells in a buffer of their own, with `gap` spaces after each."""
    start = starts_of(cells.size + gap)
    text = np.full(int(cells.size.sum()) + gap * len(start), ord(" "), np.uint8)
    copy_runs(text, start, cells.text, cells.start, cells.size)
    return Cells(text, start, cells.size)


def translated(cells: Cells, table: bytes) -> Cells:
    """The cells with each byte replaced as `bytes.translate` does."""
    together = packed(cells)
    return together._replace(text=np.frombuffer(together.text.tobytes().translate(table), np.uint8))


def holds_any(cells: Cells, characters: bytes) -> Array:
    """Whether each cell holds one of these ASCII characters."""
    marks = translated(cells, bytes(byte in characters for byte in range(256)))
    places = np.flatnonzero(marks.text)
    holds: Array = places.searchsorted(marks.start) < places.searchsorted(marks.start + marks.size)
    return holds


def distinct(cells: Cells) -> Distinct:
    """The different texts in a column, and which of them each row holds."""
    example = np.full(len(cells.size), -1)  # for each row, the one row that stands for its text
    for sizes in _SIZE_CLASSES:
        rows = np.flatnonzero((cells.size >= sizes.start) & (cells.size < sizes.stop))
        if len(rows):
            owners, is_alike = _hashed(cells.take(rows))
            example[rows] = np.where(is_alike, rows.take(owners), -1)
    rest = np.flatnonzero(example < 0)
    if len(rest):
        firsts: dict[bytes, int] = {}
        example[rest] = list(map(firsts.setdefault, _bytes_of(cells.take(rest)), rest.tolist()))
    examples = np.flatnonzero(example == np.arange(len(example)))
    codes = np.empty(len(example), np.int64)
    codes[examples] = np.arange(len(examples))
    return Distinct(texts_of(cells.take(examples)), codes.take(example))


def _limbs(cells: Cells, count: int) -> list[Array]:
    """The start of each cell as so many numbers of eight bytes, with zeros after its end."""
    padded = np.concatenate([cells.text, np.zeros(count * _LIMB.itemsize, np.uint8)])
    return [
        gather(padded, cells.start + offset, _LIMB) & _MASKS.take(cells.size - offset, mode="clip")
        for offset in range(0, count * _LIMB.itemsize, _LIMB.itemsize)
    ]


def _hashed(cells: Cells) -> tuple[Array, Array]:
    """For each cell, the row that owns its slot in a hash table, and whether that row holds the same text."""
    count = len(cells.size)
    limbs = _limbs(cells, math.ceil(int(cells.size.max()) / _LIMB.itemsize))
    slots = np.zeros(count, np.uint64)
    for limb in limbs:
        slots ^= limb
        slots *= np.uint64(_MIXER)
    bits = count.bit_length() + 1
    slots = (slots >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(2**bits, np.int32)
    table[slots] = np.arange(count, dtype=np.int32)
    owners = table.take(slots).astype(np.intp)
    is_alike = cells.size == cells.size.take(owners)
    for limb in limbs:
        is_alike &= limb == limb.take(owners)
    return owners, is_alike


class CellValues:
    """Gives whole columns their values, and calls `read` only for a text that it does not remember."""

    def __init__(self, read: Callable[[str], int]) -> None:
        self._read = read
        self._read_remembering = lru_cache(_MOST_REMEMBERED)(read)
        # A text of up to seven bytes is remembered as a number, whose eighth byte is its size.
        self._keys = np.array([2**64 - 1], np.uint64)  # in order; the last is no text's
        self._values = np.zeros(1, np.int64)

    def of(self, cells: Cells) -> Array:
        is_short = cells.size < _LIMB.itemsize
        keys = (_limbs(cells, 1)[0] | cells.size.astype(np.uint64) << np.uint64(56)) * is_short
        places = self._keys.searchsorted(keys)
        values: Array = self._values.take(places)
        new = np.flatnonzero(is_short & (self._keys.take(places) != keys))
        if len(new):
            new_keys, examples, which = np.unique(keys[new], return_index=True, return_inverse=True)
            new_values = np.array(list(map(self._read, texts_of(cells.take(new[examples])))), np.int64)
            values[new] = new_values.take(which)
            if len(self._keys) < _MOST_REMEMBERED:
                self._keys = np.insert(self._keys, places[new[examples]], new_keys)
                self._values = np.insert(self._values, places[new[examples]], new_values)
        if not is_short.all():
            texts, which = distinct(cells.take(np.flatnonzero(~is_short)))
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
    together = packed(cells, gap=1)
    table = bytes(byte not in delimiters + b" " for byte in range(256))
    in_item = np.frombuffer(together.text.tobytes().translate(table), bool)
    edges = np.flatnonzero(np.diff(in_item, prepend=False))
    start, end = edges[::2], edges[1::2]
    counts = np.diff(start.searchsorted(together.start), append=len(start))
    return Cells(together.text, start, end - start), np.repeat(np.arange(len(counts)), counts)
