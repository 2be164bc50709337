"""Splits the rows of a CSV file many at a time, into the very cells that `csv_table.rows` gives.

numpy splits the plain lines: those that hold one whole row, with quotation marks only around whole cells.
`csv_table` splits the others, and their cells join the same table.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from mil1553.util import csv_table
from mil1553.util.csv_table import HeaderRow, Line, Row
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells

_MOST_ROWS = 8192  # of a table
_MOST_CELLS = 2**18
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_LAST_WHITE_SPACE = 0x3000  # in Unicode


@dataclass(frozen=True)
class Table:
    """Consecutive rows of a file. The cell of row i in column j is text[start[i, j]:][:size[i, j]]."""

    lines: Array  # the number of each row's first line
    problems: Array  # a str for each row, as in `Row`; a row that has one has only empty cells
    text: bytes
    start: Array
    size: Array

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Array | slice) -> "Table":
        return Table(self.lines[rows], self.problems[rows], self.text, self.start[rows], self.size[rows])

    def cells(self, places: Sequence[int]) -> Cells:
        """The cells in these columns, row after row."""
        start, size = (column.take(places, axis=1).ravel() for column in (self.start, self.size))
        return Cells(np.frombuffer(self.text, np.uint8), start, size)

    def row(self, index: int) -> Row:
        line = int(self.lines[index])
        if problem := self.problems[index]:
            return Row(line, [], problem)
        spans = zip(self.start[index].tolist(), self.size[index].tolist(), strict=True)
        return Row(line, [self.text[start : start + size].decode() for start, size in spans])


class _NeedsMoreLinesError(Exception):
    """A quoted cell is still open at the last line that has come."""


def tables(lines: Iterable[Line | None], header: HeaderRow, longest_row: int) -> Iterator[Table]:
    """The rows below the header. One whose cells have more than `longest_row` characters has a problem.

    None among the lines is a pause: the rows before it are delivered before another line is asked for.
    """
    most_rows = min(_MOST_ROWS, _MOST_CELLS // header.width)
    waiting: list[Line] = []
    count = 0  # of lines since the last table
    for line in lines:
        if line:
            waiting.append(line)
            count += 1
        if count and (not line or count == most_rows):
            table, used = _table(waiting, header, longest_row, are_last=False)
            waiting, count = waiting[used:], 0
            if len(table):
                yield table
    if waiting and len(table := _table(waiting, header, longest_row, are_last=True)[0]):
        yield table


def _table(lines: list[Line], header: HeaderRow, longest_row: int, are_last: bool) -> tuple[Table, int]:
    """The table of the rows that end within these lines, and the number of lines that they use."""
    text, start, size, is_row = _split_plain_lines(
        [line if len(line) <= longest_row else "" for _, line in lines], header
    )
    problems = np.full(len(lines), "", object)
    others: dict[int, list[str]] = {}  # the cells of the rows that are not plain
    used, end_of_row = len(lines), 0
    for index in np.flatnonzero(~is_row).tolist():
        if index < end_of_row:
            continue
        try:
            row, further = csv_table.split_row(lines[index], _lines_after(index, lines, are_last), header)
        except _NeedsMoreLinesError:
            used = index
            break
        end_of_row = index + 1 + further
        is_row[index + 1 : end_of_row] = False
        if not row:
            continue
        is_row[index] = True
        if row.problem:
            problems[index] = row.problem
        elif sum(map(len, row.cells)) > longest_row:
            problems[index] = f"it is longer than the limit of {longest_row:,} characters"
        else:
            others[index] = row.cells
    if others:
        encoded = [cell.encode() for cells in others.values() for cell in cells]
        sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
        size[list(others)] = sizes.reshape(len(others), -1)
        start[list(others)] = len(text) + starts_of(sizes).reshape(len(others), -1)
        text += b"".join(encoded)
    table = Table(np.array([number for number, _ in lines]), problems, text, start, size)
    is_row[used:] = False
    return table if is_row.all() else table[is_row], used


def _lines_after(index: int, lines: list[Line], are_last: bool) -> Iterator[str]:
    for later in range(index + 1, len(lines)):
        yield lines[later][1]
    if not are_last:
        raise _NeedsMoreLinesError


@cache
def _odd_characters() -> set[str]:
    """The characters, besides spaces, that `csv_table` strips or that Python's csv may refuse."""
    white_space = {character for character in map(chr, range(_LAST_WHITE_SPACE + 1)) if character.isspace()}
    return white_space - {" ", "\n"} | {csv_table.BYTE_ORDER_MARK, csv_table.DOS_END_OF_FILE, "\0"}


def _split_plain_lines(lines: list[str], header: HeaderRow) -> tuple[bytes, Array, Array, Array]:
    """The lines' bytes, the start and size of their cells, and which lines are plain. The others' cells are empty."""
    width = header.width
    if header.separator not in csv_table.SEPARATORS:
        start, size = np.zeros((2, len(lines), width), np.int32)
        return b"", start, size, np.zeros(len(lines), bool)
    joined = "\n".join(lines) + "\n"
    text = joined.encode()
    data = np.frombuffer(text, np.uint8)
    end, quotes = _cell_ends(data, ord(header.separator))
    start = np.concatenate([np.zeros(1, np.int32), end[:-1] + 1])
    last_cells = np.flatnonzero(data.take(end) == _NEWLINE)
    counts = np.diff(last_cells, prepend=-1)
    first_cells = starts_of(counts)
    is_plain = counts >= width

    if b" " in text:
        _strip_spaces(data, start, end)
    if quotes.any():
        is_quoted = (end - start >= 2) & (data.take(start) == _QUOTE) & (data.take(end - 1) == _QUOTE)
        is_plain &= quotes == 2 * np.add.reduceat(is_quoted, first_cells, dtype=np.int64)
        if header.separator.isspace():  # a tab inside quotes may have to be stripped
            is_plain &= counts == [line.count(header.separator) + 1 for line in lines]
        start += is_quoted
        end -= is_quoted
        _strip_spaces(data, start, end)
    size = end - start

    if counts.max() > len(header.headings):
        filled = np.cumsum(size > 0)
        is_plain &= (
            filled[last_cells] == filled[np.minimum(first_cells + len(header.headings) - 1, last_cells)]
        )
    if (counts == width).all():
        start, size = start.reshape(-1, width), size.reshape(-1, width)
    else:
        chosen = first_cells[:, None] + np.arange(width)
        start, size = start.take(chosen, mode="clip"), size.take(chosen, mode="clip")
    is_plain &= size.any(axis=1)
    is_plain &= ~_are_headings(data, start, size, header.headings[:width])
    for character in _odd_characters() - {header.separator}:
        if character in joined:
            is_plain &= [character not in line for line in lines]
    size[~is_plain] = 0
    return text, start, size, is_plain


def _cell_ends(data: Array, separator: int) -> tuple[Array, Array]:
    """The places of the newlines and of the separators outside quotes; and the count of quotation marks in each line."""
    places = np.flatnonzero((data == separator) | (data == _NEWLINE) | (data == _QUOTE)).astype(np.int32)
    marks = data.take(places)
    is_quote = marks == _QUOTE
    newlines = np.flatnonzero(marks == _NEWLINE)
    if not is_quote.any():
        return places, np.zeros(len(newlines), np.int32)
    quotes = np.diff(np.cumsum(is_quote, dtype=np.int32)[newlines], prepend=0)
    toggles = is_quote.copy()
    toggles[newlines] = quotes % 2  # a newline closes an open quote, so that the next line starts afresh
    return places[~(np.logical_xor.accumulate(toggles) | is_quote)], quotes


def _strip_spaces(data: Array, start: Array, end: Array) -> None:
    """Move the cells' bounds past the spaces around them."""
    padded = np.flatnonzero((data.take(start) == _SPACE) | (data.take(end - 1) == _SPACE))
    if len(padded):
        solid = np.flatnonzero(data != _SPACE)
        first = solid.take(solid.searchsorted(start[padded]))  # there is one: the cell's end is no space
        last = solid.take(solid.searchsorted(end[padded]) - 1)
        end[padded] = np.where(first < end[padded], last + 1, first)
        start[padded] = first


def _are_headings(data: Array, start: Array, size: Array, headings: list[str]) -> Array:
    """Whether each row may repeat the header, by the size of its cells and the first byte of the last."""
    encoded = [heading.encode() for heading in headings]
    alike: Array = (size == np.array([len(heading) for heading in encoded], np.int32)).all(axis=1)
    alike &= data.take(start[:, -1]) == encoded[-1][0]
    return alike
