"""Looks at whole columns of UTF-8 text in numpy, so that Python need read only their distinct cells."""

from collections.abc import Iterator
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


class Distinct(NamedTuple):
    """Row i of a column holds texts[which[i]]."""

    texts: list[str]
    which: Array


def texts_of(cells: Cells) -> list[str]:
    """The cells as strings."""
    return [cell.decode() for cell in _bytes_of(cells)]


def _bytes_of(cells: Cells) -> list[bytes]:
    together = packed(cells)
    text = together.text.tobytes()
    ends = together.start + together.size
    return [text[start:end] for start, end in zip(together.start.tolist(), ends.tolist(), strict=True)]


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


def _hashed(cells: Cells) -> tuple[Array, Array]:
    """For each cell, the row that owns its slot in a hash table, and whether that row holds the same text."""
    count = len(cells.size)
    offsets = range(0, int(cells.size.max()), _LIMB.itemsize)
    padded = np.concatenate([cells.text, np.zeros(offsets.stop + _LIMB.itemsize, np.uint8)])
    limbs = [
        gather(padded, cells.start + offset, _LIMB) & _MASKS.take(cells.size - offset, mode="clip")
        for offset in offsets
    ]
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
