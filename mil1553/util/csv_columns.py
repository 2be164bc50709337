"""Splits the rows of a CSV file many at a time, into the very cells that `csv_table.rows` gives.

pyarrow splits the plain lines: those that hold one whole row, with quotation marks only around whole cells.
`split_plain_lines` leaves the others to its caller. In `tables`, `csv_table` splits them, and they join the same table.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mil1553.util import arrays, csv_table
from mil1553.util.csv_table import HeaderRow, Line, Row
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells

_MOST_ROWS = 8192  # of a table
_MOST_CELLS = 2**18
_MOST_COLUMNS = 256  # of a plain line, whose pattern grows with them
_SURPLUS_CELLS = (1, 2)  # the usual numbers of empty cells with which a line runs past the header
# The characters for which `csv_table`, Python's csv or pyarrow has rules of its own.
_ODD = "\0\r\n" + csv_table.DOS_END_OF_FILE + csv_table.BYTE_ORDER_MARK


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
        start, size = (column[:, list(places)].ravel() for column in (self.start, self.size))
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
    texts = arrays.from_texts(line if len(line) <= longest_row else "" for _, line in lines)
    columns = split_plain_lines(texts, header, range(header.width))
    cells = arrays.to_cells(pa.concat_arrays(columns))
    text = cells.padded().text.tobytes()
    start, size = (array.reshape(header.width, -1).T for array in (cells.start, cells.size))
    may_be_header = pc.equal(columns[-1], arrays.from_texts(header.headings)[header.width - 1])
    is_row = size.any(axis=1) & ~arrays.truths(may_be_header)
    size[~is_row] = 0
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
        encoded = [cell.encode() for row_cells in others.values() for cell in row_cells]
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


def split_plain_lines(lines: pa.Array, header: HeaderRow, places: Sequence[int]) -> list[pa.Array]:
    """The columns in these places, with a stripped cell for each line. A line that is not plain gets empty ones."""
    if header.separator not in csv_table.SEPARATORS or header.width > _MOST_COLUMNS:
        return [pa.repeat(arrays.from_texts([""])[0], len(lines))] * len(places)
    text = arrays.to_cells(lines).text.tobytes()
    if not any(character.encode()[:1] in text for character in '"' + _ODD):
        # Only the number of cells can then be wrong, and pyarrow checks that sooner than the pattern does.
        with suppress(pa.ArrowInvalid):
            return _split(lines, header, places)
    return _split(_plain_or_null(lines, header), header, places)


def _split(lines: pa.Array, header: HeaderRow, places: Sequence[int]) -> list[pa.Array]:
    """Split lines that are all plain or null. Raises ArrowInvalid if one has the wrong number of cells."""
    nothing, newline = arrays.from_texts(["", "\n"])
    empty_row = header.separator * (header.width - 1)
    ended = pc.binary_join_element_wise(
        lines, newline, nothing, null_handling="replace", null_replacement=empty_row
    )
    text = ended.buffers()[2][: int(arrays.sizes(ended).sum())]
    names = [str(place) for place in range(header.width)]
    wanted = [names[place] for place in places]
    table = pyarrow.csv.read_csv(
        text,
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=text.size + 1),
        pyarrow.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted, check_utf8=False
        ),
    )
    return [pc.utf8_trim_whitespace(column.chunk(0)) for column in table.combine_chunks().columns]


def _escaped(characters: str) -> str:
    """The characters as RE2 takes them literally, also between brackets."""
    return "".join(f"\\x{{{ord(character):x}}}" for character in characters)


def _plain_or_null(lines: pa.Array, header: HeaderRow) -> pa.Array:
    """Each line as pyarrow can split it, with a cell for each column that has a heading; or else a null."""
    separator, odd = _escaped(header.separator), _escaped(_ODD)
    bare, quoted = f'[^"{separator}{odd}]*', f'"[^"{odd}]*"'
    cell = f"(?:{bare}|(?:{quoted})+ *)"  # a doubled quotation mark looks like one cell's end and the next's start
    row = f"{cell}(?:{separator}{cell}){{{header.width - 1}}}"
    is_plain = arrays.matching(lines, row)
    if is_plain.all():
        return lines

    is_other = arrays.from_numpy(~is_plain)
    others = lines.filter(is_other)
    # pyarrow takes a quotation mark after a space for text. Unless it is doubled, spaces before one mean nothing.
    padded_cell = f"(?:{bare}| *{quoted} *)"
    is_padded = arrays.matching(others, f"{padded_cell}(?:{separator}{padded_cell})*")
    others = _changed(others, is_padded, partial(pc.replace_substring_regex, pattern=' +"', replacement='"'))
    unheaded = len(header.headings) - header.width
    for surplus in {min(unheaded, _MOST_COLUMNS), *_SURPLUS_CELLS} - {0}:
        is_longer = arrays.matching(others, row + separator * surplus)
        others = _changed(others, is_longer, partial(pc.utf8_slice_codeunits, start=0, stop=-surplus))
    others = pc.if_else(
        arrays.from_numpy(arrays.matching(others, row)), others, pa.nulls(len(others), pa.string())
    )
    return pc.replace_with_mask(lines, is_other, others)


def _changed(lines: pa.Array, which: Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """The lines, with a change to those in a mask."""
    mask = arrays.from_numpy(which)
    return pc.replace_with_mask(lines, mask, change(lines.filter(mask))) if which.any() else lines
