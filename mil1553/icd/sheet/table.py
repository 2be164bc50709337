"""The cells of one sheet as text, whether from a CSV file or a workbook, and the names of their places."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from string import ascii_uppercase
from typing import NamedTuple

from mil1553.icd.parts import MAX_SIGNALS
from mil1553.util import csv_table
from mil1553.util.yamlfile import Mistake, Node, Raw

MOST_COLUMNS = 1000
MOST_ROWS = 2**20  # as in Excel
IsHeader = Callable[[list[str]], bool]


class Number(str):
    """A cell that a workbook stores as a number, so that its point is surely a decimal mark."""


class Unusable(str):
    """A cell that a workbook stores as something that no ICD means. Its text says what."""


class Struck(str):
    """A cell whose text is struck through, as suppliers mark what a revision deletes."""


class Row(NamedTuple):
    number: int
    cells: dict[int, str]  # those that are not empty, by column from 0
    problem: str = ""
    merged: frozenset[int] = frozenset()  # the columns whose cell began in a row above


@dataclass(frozen=True)
class Table:
    file: str
    header_row: int
    headings: list[str]
    titles: list[str]  # the text of the rows above the headings
    rows: list[Row]
    separator: str = ","
    sheet: str | None = None  # None in a CSV file
    order: int = 0  # among the sheets
    has_companions: bool = False  # whether other sheets are read with it
    cover: Sequence[str] = ()  # the text of the sheets that hold no table
    # The row and column of the one cell that stands for a whole column, as in a title block.
    origins: Mapping[int, tuple[int, int]] = field(default_factory=dict)

    @property
    def is_csv(self) -> bool:
        return self.sheet is None

    def where(self, row: int, column: int | None = None) -> str:
        """A place, as in "sheet Signals, row 7, column C (RT)"."""
        if column is None:
            return f"line {row}" if self.sheet is None else f"sheet {self.sheet[:40]}, row {row}"
        heading = " ".join(self.headings[column][:40].split())
        row, column = self.origins.get(column, (row, column))
        return f"{self.where(row)}{':' if self.is_csv else ','} column {_letters(column)} ({heading})"

    def raw(
        self,
        row: int,
        column: int | None,
        text: str | None,
        children: Sequence[Raw] = (),
        is_mapping: bool = False,
    ) -> Raw:
        """A value of the YAML that stands for this cell, or with no `column` for this row."""
        return _Cell(self.order * MOST_ROWS + row, text, children, is_mapping, True, (self, row, column))

    def error(self, row: int, column: int | None, text: str) -> Mistake:
        return Node(self.file, "", self.raw(row, column, "")).error(text)


@dataclass(slots=True)
class _Cell(Raw):
    origin: tuple[Table, int, int | None] | None = None

    @property
    def where(self) -> str:
        assert self.origin
        return Table.where(*self.origin)


def _letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    before, last = divmod(column, len(ascii_uppercase))
    return (_letters(before - 1) if before else "") + ascii_uppercase[last]


def _lines(text: str) -> Iterator[csv_table.Line]:
    return enumerate((line.rstrip("\n") for line in io.StringIO(text, newline=None)), 1)


def is_csv(text: str, is_header: IsHeader) -> bool:
    is_yaml = re.search(r"^\W{0,8}(messages|translatable_message_definitions)\W? *:", text, re.M | re.I)
    return not is_yaml and csv_table.find_header(_lines(text), is_header) is not None


def from_csv(text: str, file: str, is_header: IsHeader) -> Table | None:
    """The table in a CSV file, with at most one row beyond the limit. None if it has no headings."""
    rest = _lines(text)
    if not (header := csv_table.find_header(rest, is_header)):
        return None
    rows = [
        Row(row.line, {place: cell for place, cell in enumerate(row.cells) if cell}, row.problem)
        for row in islice(csv_table.rows(rest, header), MAX_SIGNALS + 1)
    ]
    titles = [line.replace(header.separator, " ") for _, line in islice(_lines(text), header.line - 1)]
    return Table(file, header.line, header.headings, titles, rows, header.separator)
