"""Reads a column of JSON lists of words, such as `[11361, 8, null]`, in numpy.

pyarrow takes three times as long to check, split and cast them.
"""

from functools import cache

import numpy as np

from mil1553.io.formats.tables.bulk.spelling import WordLists
from mil1553.io.formats.tables.columns import Lists, Numbers
from mil1553.util import arrays, text_scanning
from mil1553.util.ragged import Array
from mil1553.util.text_columns import PADDING, Cells, decimals, joined

_NULL = text_scanning.packed_text("null")


@cache
def _spellings() -> Array:
    """The packed digits of each word."""
    return text_scanning.packed(decimals(np.arange(2**16)))


def _values(packed: Array, sizes: Array) -> Array:
    """The number that each packed text spells, modulo 2**16, if it is all digits."""
    digits: Array = packed << (8 * (PADDING - sizes)).astype(np.uint64)  # so that zeros lead them
    digits &= 0x0F0F_0F0F_0F0F_0F0F
    # Each step joins neighbouring groups of digits: ones to pairs, pairs to fours, and fours to the whole.
    for width, mask in ((1, 0x00FF_00FF_00FF_00FF), (2, 0x0000_FFFF_0000_FFFF), (4, 0xFFFF)):
        digits *= (10**width << 8 * width) + 1
        digits >>= 8 * width
        digits &= mask
    return digits.view(np.int64)


def word_lists(cells: Cells) -> WordLists:
    """Read the cells. A word is valid if it is spelled just as its value would be."""
    last = cells.start + cells.size - 1
    is_usual = (
        (cells.text.take(cells.start) == ord("[")) & (cells.text.take(last) == ord("]")) & (cells.size > 1)
    )
    rows = np.flatnonzero(is_usual & (cells.size > len("[]")))
    # Without the opening brackets, and with a comma for each closing one, all are one long list.
    lists = joined([cells.take(rows).inside(1, 0)]).padded()
    closing = lists.start + lists.size - 1
    lists.text[closing] = ord(",")
    ends = np.flatnonzero(lists.text[: lists.size.sum()] == ord(","))
    counts = np.zeros(len(is_usual), np.int64)
    counts[rows] = np.diff(ends.searchsorted(closing), prepend=-1)
    starts = np.append(0, ends + 1)[:-1]
    starts += lists.text.take(starts) == ord(" ")
    sizes = ends - starts
    spelled = Cells(lists.text, starts, sizes)
    packed = text_scanning.packed(spelled)
    values = _values(packed, sizes)
    known = _spellings().take(values) == packed
    is_usual[arrays.rows_of(~known & (packed != _NULL), counts)] = False
    return WordLists(Lists(Numbers(values.astype(np.uint16), known), counts), is_usual, spelled)
