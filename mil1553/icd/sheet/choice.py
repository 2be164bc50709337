"""Picks the sheets of a workbook that hold signals, and finds the headings of each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mil1553.errors import Error, ReadError
from mil1553.icd.sheet.columns import NO_HEADER, Vocabulary
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.table import Row, Struck, Table
from mil1553.icd.sheet.title_block import with_title_block
from mil1553.util.csv_table import MOST_TITLE_LINES

if TYPE_CHECKING:
    from mil1553.icd.sheet.workbook import Workbook

# Such a sheet may list signals, but not as they are now.
_HISTORY = re.compile(
    r"\b(revisions?|history|changes|change ?(log|record|list)|amendments?|obsolete|superseded|deleted)\b",
    re.IGNORECASE,
)
_MOST_NAMED = 12  # sheets in one line of text


def tables(book: "Workbook", wanted: Sequence[str], vocabulary: Vocabulary, notes: Notes) -> list[Table]:
    """The tables to read: any lists of messages that the tables of signals need, and then those."""
    visible = [name for name in book.sheets if name not in book.hidden]
    names = _named(book, wanted) or [name for name in visible if not _is_history(name)] or visible
    found, cover = [], []
    for name in book.sheets:
        if name not in names and (name in book.hidden or _is_history(name)):
            continue
        rows = book.rows(name)
        if not (table := _table(book, name, rows, vocabulary)):
            if wanted and name in names:
                raise ReadError(f"{book.file}: sheet {name[:40]}: {NO_HEADER}")
            cover += _texts(_without_struck(rows[:MOST_TITLE_LINES]))
        elif name in names:
            found.append(table)
    if not found:
        hint = "; a hidden one is read only with --icd-sheet" if book.hidden else ""
        raise ReadError(f"{book.file}: {NO_HEADER}. The sheets are {_listed(book, book.sheets)}{hint}")
    used = _used(found, vocabulary, keeps_all=bool(wanted))
    if not wanted and len(used) < len(book.sheets):
        read = [table.sheet or "" for table in used]
        others = _listed(book, [name for name in book.sheets if name not in read])
        notes.add(f"read the sheet{'s' if used[1:] else ''} {_listed(book, read)}, and not {others}")
    return [replace(table, cover=cover, has_companions=len(used) > 1) for table in used]


def _is_history(sheet: str) -> bool:
    return bool(_HISTORY.search(sheet.replace("_", " ")))


def _named(book: "Workbook", wanted: Sequence[str]) -> list[str]:
    spellings = {name.strip().casefold(): name for name in book.sheets}
    for name in wanted:
        if name.strip().casefold() not in spellings:
            raise Error(
                f"{book.file}: has no sheet {name[:40]!r}; the sheets are {_listed(book, book.sheets)}"
            )
    return [spellings[name.strip().casefold()] for name in wanted]


def _listed(book: "Workbook", names: Sequence[str]) -> str:
    shown = [name[:40] + (" (hidden)" if name in book.hidden else "") for name in names[:_MOST_NAMED]]
    return ", ".join(shown) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _used(found: list[Table], vocabulary: Vocabulary, keeps_all: bool) -> list[Table]:
    with_signals, lists = [], []
    needs_list = False
    for table in found:
        columns = vocabulary.columns_among(table.headings)
        if vocabulary.is_message_list(table):
            lists.append(table)
        elif "word" in columns or {"signal", "type"} <= columns or keeps_all:
            with_signals.append(table)
            needs_list |= "rt" not in columns
    if not with_signals:
        return found[:1]  # whose mistakes will say what is missing
    return [*lists, *with_signals] if needs_list or keeps_all else with_signals


def _without_struck(rows: Sequence[Row]) -> list[Row]:
    return [
        row._replace(cells={place: cell for place, cell in row.cells.items() if not isinstance(cell, Struck)})
        for row in rows
    ]


def _texts(rows: Sequence[Row]) -> list[str]:
    return [" ".join(cell for _, cell in sorted(row.cells.items())) for row in rows]


def _dense(cells: dict[int, str]) -> list[str]:
    return [cells.get(place, "") for place in range(max(cells) + 1)]


def _table(book: "Workbook", name: str, rows: list[Row], vocabulary: Vocabulary) -> Table | None:
    """The table in a sheet, or None if it has no headings."""
    top = [_dense(row.cells) for row in rows[:MOST_TITLE_LINES]]
    if not (starts := [index for index, cells in enumerate(top) if vocabulary.is_header(cells)]):
        return None
    # A title block can look like headings too, but names no signals.
    of_signals = (index for index in starts if {"signal", "word"} <= vocabulary.columns_among(top[index]))
    start = next(of_signals, starts[0])
    above, header, below = _without_struck(rows[:start]), rows[start], rows[start + 1 :]
    cells, titles = header.cells, _texts(above)
    if below and below[0].merged and vocabulary.is_header(_dense(below[0].cells)):
        # Headings on two rows, such as Bits above MSB and LSB
        titles += cells.values()
        cells = cells | below.pop(0).cells
    below = [row for row in below if row.cells not in (header.cells, cells)]
    table = Table(book.file, header.number, _dense(cells), titles, below, ",", name, book.sheets.index(name))
    return with_title_block(table, above, vocabulary)
