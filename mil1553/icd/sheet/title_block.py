"""Reads a message's address from above the headings, where a sheet that holds one message often has it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mil1553.icd.sheet.columns import IGNORE, OF_MESSAGE, Vocabulary
from mil1553.icd.sheet.table import Row, Table

_LABEL_AND_VALUE = re.compile(r"([^:=]{1,40})[:=](.+)")


def with_title_block(table: Table, above: Sequence[Row], vocabulary: Vocabulary) -> Table:
    """The table with a further column for each part of an address that only the rows `above` it give.

    A table with a column for the terminal may hold any number of messages, so its titles are not asked.
    """
    present = set(map(vocabulary.column, table.headings)) - {IGNORE}
    if "rt" in present:
        return table
    headings, values, origins = list(table.headings), {}, {}
    for label, value, origin in _labelled_values(above, vocabulary):
        if (column := vocabulary.column(label)) in (*OF_MESSAGE, IGNORE) and column not in present:
            values[len(headings)], origins[len(headings)] = value, origin
            headings.append(label.rstrip(": "))
    if not values:
        return table
    _refuse_second_block(table, vocabulary)
    width = len(table.headings)
    rows = [
        row._replace(
            cells={place: cell for place, cell in row.cells.items() if place < width} | values,
            merged=row.merged | frozenset(values),
        )
        for row in table.rows
    ]
    return replace(table, headings=headings, rows=rows, origins=origins)


def _refuse_second_block(table: Table, vocabulary: Vocabulary) -> None:
    """Its lines would pass for subtitles, and its signals for those of the first message."""
    for row in table.rows:
        found = _LABEL_AND_VALUE.fullmatch(row.cells[min(row.cells)])
        if found and vocabulary.column(found[1]) in ("message", "rt", "sa"):
            text = "a second title block starts here; give each message a sheet, or give addresses in columns"
            raise table.error(row.number, None, text)


def _labelled_values(
    rows: Sequence[Row], vocabulary: Vocabulary
) -> Iterator[tuple[str, str, tuple[int, int]]]:
    """Each label, its value, and the value's row and column. That is in the same cell, beside it, or below it."""
    by_number = {row.number: row.cells for row in rows}
    seen = set()
    for row in rows:
        places = sorted(row.cells)
        labels = {place for place in places if vocabulary.column(row.cells[place])}
        is_row_of_labels = len(places) > 1 and places[0] in labels and places[1] in labels
        for place, beside in zip(places, [*places[1:], None], strict=True):
            label, below = row.cells[place], by_number.get(row.number + 1, {})
            if found := _LABEL_AND_VALUE.fullmatch(label):
                label, value, origin = found[1], found[2].strip(), (row.number, place)
            elif is_row_of_labels and place in below:
                value, origin = below[place], (row.number + 1, place)
            elif not is_row_of_labels and beside is not None and beside not in labels:
                value, origin = row.cells[beside], (row.number, beside)
            else:
                continue
            # A second value for one column is kept, so that the conflict is reported.
            if (column := vocabulary.column(label)) and (column, value) not in seen:
                seen.add((column, value))
                yield label, value, origin
