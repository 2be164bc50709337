"""Converts many lines of CSV, column by column."""

from functools import cache
from string import hexdigits

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.bulk.cells import TextTable
from mil1553.io.formats.tables.bulk.edits import maybe_edited
from mil1553.io.formats.tables.bulk.lines import Converted
from mil1553.io.formats.tables.bulk.spelling import TIME, ZONE, Form, Spelling, WordLists
from mil1553.io.formats.tables.columns import Lists, Numbers
from mil1553.io.formats.tables.csv.cells import UNKNOWN_WORD
from mil1553.io.formats.tables.csv.values import SPREADSHEET_DIGITS, value_of
from mil1553.util import arrays, csv_columns
from mil1553.util.csv_table import HeaderRow
from mil1553.util.ragged import Array, gather, starts_of
from mil1553.util.text_columns import Cells

_WORD = np.dtype([("prefix", "<u2"), ("high", "<u2"), ("low", "<u2"), ("after", "u1"), ("next", "u1")])
_STRIDE = len(f"{UNKNOWN_WORD} ")
_PREFIX = int.from_bytes(b"0x", "little")
_UNKNOWN_BYTE, _BAD_BYTE = 0x100, 0x200


@cache
def _bytes_by_digits() -> Array:
    """The value of any two characters, taken as a 16-bit number, as hexadecimal digits."""
    table = np.full(2**16, _BAD_BYTE, np.uint16)
    for first in hexdigits:
        for second in hexdigits:
            table[ord(first) | ord(second) << 8] = int(first + second, 16)
    table[int.from_bytes(UNKNOWN_WORD[-2:].encode(), "little")] = _UNKNOWN_BYTE
    return table


def _word_lists(cells: Cells) -> WordLists:
    """Read cells such as '0x1E10 0x????', whose words all have one width."""
    counts = (cells.size + 1) // _STRIDE
    is_usual = (counts * _STRIDE == cells.size + 1) | (cells.size == 0)
    firsts = starts_of(counts)
    places = np.repeat(cells.start - _STRIDE * firsts, counts) + np.arange(0, _STRIDE * counts.sum(), _STRIDE)
    words = gather(cells.padded().text, places, _WORD)
    words["after"][(firsts + counts - 1)[counts > 0]] = ord(" ")
    high, low = _bytes_by_digits().take(words["high"]), _bytes_by_digits().take(words["low"])
    known = (high | low) < _UNKNOWN_BYTE
    is_word = (
        (known | (high & low == _UNKNOWN_BYTE)) & (words["prefix"] == _PREFIX) & (words["after"] == ord(" "))
    )
    is_usual[arrays.rows_of(~is_word, counts)] = False
    spelled = Cells(cells.text, places, np.broadcast_to(len(UNKNOWN_WORD), len(places)))
    return WordLists(Lists(Numbers(high << 8 | low, known), counts), is_usual, spelled)


_SPELLING = Spelling(
    value_of,
    zoned_time=Form(TIME + ZONE),
    utc_time=Form(TIME),
    counters=(Form("[0-9]{1,19}ns", tail=2), Form(f"[0-9]{{1,{SPREADSHEET_DIGITS}}}")),
    word_lists=_word_lists,
    list_brackets=(b"", b""),
)


def convert(lines: Cells, header: HeaderRow, places: dict[str, int], source: Source) -> Converted | None:
    """Convert the lines, whose columns have these places. None if all are unusual."""
    columns = csv_columns.split_plain_lines(arrays.from_cells(lines), header, list(places.values()))
    cells = dict(zip(places, map(arrays.to_cells, columns), strict=True))
    if not cells["time"].size.any():
        return None
    table = TextTable(cells, _SPELLING)
    batch = table.batch()
    edited = maybe_edited(table, batch, source)
    return Converted(batch, table.unusual, edited)
