"""Splits many lines of CSV into columns of cells, and converts those."""

from functools import cache
from string import hexdigits
from typing import Any

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.bulk import arrays, texts
from mil1553.io.formats.tables.bulk.cells import TextTable
from mil1553.io.formats.tables.bulk.edits import maybe_edited
from mil1553.io.formats.tables.bulk.lines import Converted
from mil1553.io.formats.tables.bulk.spelling import TIME, ZONE, Form, Spelling, WordLists
from mil1553.io.formats.tables.columns import Lists, Numbers
from mil1553.io.formats.tables.csv.cells import UNKNOWN_WORD
from mil1553.io.formats.tables.csv.values import SPREADSHEET_DIGITS, value_of
from mil1553.util.csv_table import BYTE_ORDER_MARK, DOS_END_OF_FILE, SEPARATORS, HeaderRow
from mil1553.util.ragged import Array, count_before, gather, starts_of
from mil1553.util.text_columns import Cells

_MOST_COLUMNS = 256
_ODD = "\0" + DOS_END_OF_FILE + BYTE_ORDER_MARK  # characters for which `csv_table` has rules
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
    words = gather(cells.text, places, _WORD)
    words["after"][(firsts + counts - 1)[counts > 0]] = ord(" ")
    high, low = _bytes_by_digits().take(words["high"]), _bytes_by_digits().take(words["low"])
    known = (high | low) < _UNKNOWN_BYTE
    is_word = (
        (known | (high & low == _UNKNOWN_BYTE)) & (words["prefix"] == _PREFIX) & (words["after"] == ord(" "))
    )
    is_usual[arrays.rows_of(~is_word, counts)] = False
    spelled = Cells(cells.text, places, np.broadcast_to(len(UNKNOWN_WORD), len(places)))
    return WordLists(Lists(Numbers(high << 8 | low, known), counts), is_usual, spelled)


def _value(key: str, cell: str) -> Any:
    return value_of(key, cell.replace('""', '"').strip())


_SPELLING = Spelling(
    _value,
    zoned_time=Form(TIME + ZONE),
    utc_time=Form(TIME),
    counters=(Form("[0-9]{1,19}ns", tail=2), Form(f"[0-9]{{1,{SPREADSHEET_DIGITS}}}")),
    word_lists=_word_lists,
    list_brackets=(b"", b""),
)


def _plain_line(separator: str) -> str:
    """The pattern of a line whose quotation marks all enclose whole cells, and that has no odd character."""
    separator, *odd = (f"\\x{{{ord(character):x}}}" for character in separator + _ODD)
    cell = f"""(?:[^"{separator}{"".join(odd)}]*|"(?:[^"{"".join(odd)}]|"")*")"""
    return f"{cell}(?:{separator}{cell})*"


def _cells(lines: Cells, header: HeaderRow, places: dict[str, int]) -> dict[str, Cells]:
    """The cells in these places, by key, without their outer quotation marks.

    A line that is not plainly one row, with a cell for each heading, gets empty ones.
    """
    text, width = lines.text, len(header.headings)
    separators = np.flatnonzero(text == ord(header.separator))
    as_bytes = text.tobytes()
    is_plain = np.ones(len(lines.size), bool)
    has_quotes = b'"' in as_bytes
    if has_quotes or any(character.encode()[:1] in as_bytes for character in _ODD):
        is_plain = texts.matching(lines, _plain_line(header.separator))
        quotes = np.flatnonzero(text == ord('"'))
        before_line = quotes.searchsorted(lines.start).take(count_before(lines.start, separators) - 1)
        separators = separators[(quotes.searchsorted(separators) - before_line) % 2 == 0]
    counts = np.diff(separators.searchsorted(lines.start), append=len(separators))
    is_row = is_plain & (counts == width - 1)
    bounds = np.empty((width + 1, len(is_row)), np.int64)  # the place before each cell, and after the last
    bounds[0], bounds[-1] = lines.start - 1, lines.start + lines.size
    if is_row.all():
        bounds[1:-1] = separators.reshape(-1, width - 1).T
    else:
        bounds[1:-1, is_row] = separators[is_row.repeat(counts)].reshape(-1, width - 1).T
        bounds[:, ~is_row] = lines.start[~is_row] - 1
    cells = {}
    for key, place in places.items():
        start = bounds[place] + 1
        size = np.maximum(bounds[place + 1] - start, 0)
        if has_quotes:
            is_quoted = (text.take(start) == ord('"')) & is_row
            start, size = start + is_quoted, size - 2 * is_quoted
        cells[key] = Cells(text, start, size)
    return cells


def convert(lines: Cells, header: HeaderRow, places: dict[str, int], source: Source) -> Converted | None:
    """Convert the lines, whose columns have these places. None if all are unusual."""
    if header.separator not in SEPARATORS or len(header.headings) > _MOST_COLUMNS:
        return None
    cells = _cells(lines, header, places)
    if not cells["time"].size.any():
        return None
    table = TextTable(cells, _SPELLING)
    batch = table.batch()
    edited = maybe_edited(table, batch, source)
    return Converted(batch, table.unusual, edited)
