"""Finds the separator and the header row of any CSV file, and splits its rows. It knows nothing of our columns."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

MOST_TITLE_LINES = 100
MOST_COLUMNS = 16_384  # as in a spreadsheet
_MOST_LINES_IN_A_ROW, _MOST_CONTINUED = 20, 2**20  # and their characters
_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
Line = tuple[int, str]  # with its number


class Header(NamedTuple):
    line: int
    separator: str
    headings: list[str]


class Row(NamedTuple):
    line: int
    cells: list[str]  # one for each heading, stripped
    problem: str = ""


def _split(line: str, separator: str) -> list[str] | None:
    """None if its quotes do not pair up."""
    line = line.lstrip("\ufeff").strip(" \x1a")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    if len(line) > csv.field_size_limit():
        csv.field_size_limit(len(line))
    for strict in (True, False)[: 2 - line.count('"') % 2]:  # not strictly, a space may follow a quote
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))
        except csv.Error:
            continue
        return [cell.strip() for cell in cells]
    return None


def find_header(lines: Iterator[Line], is_header: Callable[[list[str]], bool]) -> Header | None:
    """Takes lines up to and including the header."""
    separators = _SEPARATORS
    for number, line in islice(lines, MOST_TITLE_LINES):
        if "\0" in line:
            break
        if (declared := _DECLARED.fullmatch(line)) and declared[1] not in '" ':
            separators = declared[1] + _SEPARATORS
        for separator in separators:
            if (
                line.count(separator) < MOST_COLUMNS
                and (cells := _split(line, separator))
                and is_header(cells)
            ):
                return Header(number, separator, cells)
    return None


def rows(lines: Iterator[Line], header: Header) -> Iterator[Row]:
    """Empty rows and repeats of the header are left out. A stray quote costs its own line and no other."""
    width = max(index for index, heading in enumerate(header.headings, 1) if heading)
    ahead: deque[Line] = deque()
    while entry := ahead.popleft() if ahead else next(lines, None):
        number, line = entry
        cells = _split(line, header.separator)
        if cells is None:
            while (
                len(ahead) < _MOST_LINES_IN_A_ROW
                and sum(len(text) for _, text in ahead) < _MOST_CONTINUED
                and (entry := next(lines, None))
            ):
                ahead.append(entry)
            cells = _continued(line, ahead, header.separator, width)
        if cells is None:
            yield Row(number, [], "a quotation mark is not closed")
        elif not any(cells) or cells[:width] == header.headings[:width]:
            continue
        elif len(cells) < width or any(cells[len(header.headings) :]):
            yield Row(number, [], f"the header has {width} cells, but this row has {len(cells)}")
        else:
            yield Row(number, cells[:width])


def _continued(line: str, ahead: deque[Line], separator: str, width: int) -> list[str] | None:
    """The row, if a quoted cell goes on over the next lines. Those are then taken."""
    for count, (_, more) in enumerate(ahead, 1):
        if min(line.count(separator), more.count(separator)) >= width - 1:
            break  # two rows, each with all its cells
        if len(_split(more, separator) or ()) >= width > 2:
            break  # a whole row after a damaged one
        line += "\n" + more
        if '"' in more and (cells := _split(line, separator)):
            if len(cells) < width:
                break
            for _ in range(count):
                ahead.popleft()
            return cells
    return None
