"""Finds the separator and the header row of any CSV file, and splits its rows. It knows nothing of our columns."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

MOST_TITLE_LINES = 100
MOST_COLUMNS = 16_384  # as in a spreadsheet
TOTALS = r"(grand |sub-?)?(totals?|sum)"  # the pattern of a label on a row of totals
_MOST_FURTHER_LINES = 20  # of one row
_LONGEST_CELL = 8 * 2**20
SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)  # Excel's way to name the separator
BYTE_ORDER_MARK, DOS_END_OF_FILE = "\ufeff", "\x1a"
Line = tuple[int, str]  # a line's number and text


class HeaderRow(NamedTuple):
    line: int
    separator: str
    headings: list[str]

    @property
    def width(self) -> int:
        """The number of columns up to the last one that has a heading."""
        count = len(self.headings)
        while not self.headings[count - 1]:
            count -= 1
        return count


class Row(NamedTuple):
    """A row's stripped cells, one for each heading, or else the problem that it has."""

    line: int
    cells: list[str]
    problem: str = ""


def _cells(line: str, separator: str, further: Iterable[str] = ()) -> list[str] | None:
    """Split the row that starts with `line`, drawing on `further` lines while a quoted cell is open.

    Returns None if the cell is never closed.
    """
    line = line.lstrip(BYTE_ORDER_MARK).strip(" " + DOS_END_OF_FILE)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]

    def lines() -> Iterator[str]:
        yield line + "\n"
        for more in further:
            yield more.rstrip(DOS_END_OF_FILE) + "\n"
        raise csv.Error

    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    try:
        return [
            cell.strip() for cell in next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return None


def find_header(lines: Iterator[Line], is_header: Callable[[list[str]], bool]) -> HeaderRow | None:
    """Take lines up to and including the first that `is_header` accepts, with any of the usual separators."""
    separators = SEPARATORS
    for number, line in islice(lines, MOST_TITLE_LINES):
        if "\0" in line:
            break
        declared = _DECLARED.fullmatch(line)
        if declared and declared[1] not in '" ':
            separators = declared[1] + SEPARATORS
        for separator in separators:
            if line.count(separator) < MOST_COLUMNS:
                cells = _cells(line, separator)
                if cells and is_header(cells):
                    return HeaderRow(number, separator, cells)
    return None


def rows(lines: Iterator[Line], header: HeaderRow) -> Iterator[Row]:
    """The rows below the header, without empty rows and repeats of the header.

    A stray quotation mark costs only its own line: the lines that csv took after it are read again.
    """
    put_back: deque[Line] = deque()
    taken: list[Line] = []  # the further lines of the present row

    def next_line() -> Line | None:
        return put_back.popleft() if put_back else next(lines, None)

    def following() -> Iterator[str]:
        for line in iter(next_line, None):
            taken.append(line)
            yield line[1]

    for line in iter(next_line, None):
        row, further = split_row(line, following(), header)
        put_back.extendleft(reversed(taken[further:]))
        taken.clear()
        if row:
            yield row


def split_row(first: Line, following: Iterator[str], header: HeaderRow) -> tuple[Row | None, int]:
    """The row that starts with a line, and how many of the following lines belong to it.

    The row is None if it is empty or repeats the header.
    """
    number, text = first
    width, separator = header.width, header.separator
    further = 0

    def further_lines() -> Iterator[str]:
        nonlocal further
        for line in islice(following, _MOST_FURTHER_LINES):
            if _is_row_of_its_own(line, text, separator, width):
                return
            further += 1
            yield line

    cells = _cells(text, separator, further_lines())
    if cells is None or (further and len(cells) < width):
        return Row(number, [], "a quotation mark is not closed"), 0
    if not any(cells) or cells[:width] == header.headings[:width]:
        return None, further
    if len(cells) < width or any(cells[len(header.headings) :]):
        return Row(number, [], f"the header has {width} cells, but this row has {len(cells)}"), further
    return Row(number, cells[:width]), further


def _is_row_of_its_own(line: str, first: str, separator: str, width: int) -> bool:
    """Whether a line has a cell for every column, and so cannot continue a cell that `first` left open."""
    if line.count(separator) < width - 1:
        return False
    has_paired_quotes = line.count('"') % 2 == 0
    return first.count(separator) >= width - 1 or (has_paired_quotes and width > 2)
