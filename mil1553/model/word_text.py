"""Spells many words at once, by looking each up in a table of all 65,536."""

from functools import cache

import numpy as np

from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells, end_to_end, without_padding

UNKNOWN = "????"  # in place of the hexadecimal digits of a word whose value is not known
_VALUES = 2**16  # the tables have one more entry, for such a word


def _entries(words: Array, known: Array | None) -> Array:
    return words if known is None else np.where(known, words, np.intp(_VALUES))


@cache
def _hexadecimal_table(before: bytes, after: bytes) -> Array:
    table = np.tile(np.frombuffer(before + UNKNOWN.encode() + after, np.uint8), (_VALUES + 1, 1))
    digits = np.arange(_VALUES)[:, None] >> [12, 8, 4, 0] & 15
    table[:_VALUES, len(before) :][:, : len(UNKNOWN)] = np.frombuffer(b"0123456789ABCDEF", np.uint8)[digits]
    return table


def hexadecimal(words: Array, known: Array | None, before: bytes, after: bytes) -> Array:
    """A row of characters for each word: its four digits, between `before` and `after`."""
    return _hexadecimal_table(before, after).take(_entries(words, known), axis=0)


@cache
def _decimal_table(after: bytes, unknown: bytes) -> tuple[Array, Array]:
    texts = np.array([*(b"%d%b" % (value, after) for value in range(_VALUES)), unknown + after], "S8")
    return texts.view(np.uint64), np.strings.str_len(texts)


def decimal(words: Array, known: Array | None, after: bytes, unknown: bytes) -> Cells:
    """The words in decimal, end to end, each with up to three bytes after it."""
    texts, sizes = _decimal_table(after, unknown)
    entries = _entries(words, known).astype(np.intp)
    return end_to_end(without_padding(texts.take(entries)), sizes.take(entries))
