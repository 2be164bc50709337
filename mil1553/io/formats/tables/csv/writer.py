"""Writes our columns as CSV."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from mil1553.io.base.writer import Destination
from mil1553.io.formats.tables.columns import (
    NAMES,
    Choices,
    Column,
    Details,
    Durations,
    Lists,
    Numbers,
    WordRuns,
    spelled,
)
from mil1553.io.formats.tables.csv import cells
from mil1553.io.formats.tables.records import tag_records
from mil1553.io.formats.tables.text_writer import TextWriter, detail_lists
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells, choices, decimals, durations, iso_times, joined

EXCEL_ROWS = 2**20


def _option(name: str, value: Any) -> str:
    """The cell for one of a column's choices: a JSON list, a truth value, a tuple of names, or text."""
    if name in ("comments", "tags"):
        return _json(tag_records(value) if name == "tags" else value) if value else ""
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(value) if isinstance(value, tuple) else cells.text_cell(value or "")


def _json(items: Sequence[Any]) -> str:
    """A JSON list as a cell. It opens with a bracket and holds no semicolon, so no part can become a formula."""
    return cells.quoted(json.dumps(items).replace(";", r"\u003b"))


def _gaps(gaps: Numbers) -> list[Cells]:
    """Cells such as '6200', '6200|5800' or '|5800'. A space between gaps could pass for a thousands separator."""
    first, second = gaps.every(2, 0), gaps.every(2, 1)
    assert second.known is not None
    return [decimals(*first), choices(["", "|"], second.known.view(np.uint8)), decimals(*second)]


def _cell(name: str, column: Column) -> Sequence[Cells]:
    """The parts of each row's cell in one column."""
    if isinstance(column, Choices) and name == "message":  # there are many, and none needs quoting
        return [choices((option or "" for option in column.options), column.chosen)]
    if isinstance(column, Choices):
        return [choices((_option(name, option) for option in column.options), column.chosen)]
    if isinstance(column, WordRuns):
        return [cells.word_runs(column.words.spelled(cells.spelled_words), column.starts(), column.counts)]
    if isinstance(column, Lists):
        return _gaps(column.items) if name == "gaps_ns" else [cells.word_lists(*column.items, column.counts)]
    if isinstance(column, Details):  # some detail has a key, and so the cell always needs its quotes
        return detail_lists(column, lambda record: json.dumps(record).replace('"', '""'), '"[', ']"')
    if isinstance(column, Durations):
        return [durations(*column)]
    if name == "time":
        return [iso_times(column.values)]
    # The unit keeps the counter text. As a number, a spreadsheet would round it.
    return [decimals(*column, suffix=b"ns" if name == "counter_ns" else b"")]


def _ended_cell(name: str, column: Column) -> Sequence[Cells | bytes]:
    return [*_cell(name, column), cells.LINE_END if name == NAMES[-1] else cells.SEPARATOR]


class FileWriter(TextWriter):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._rows = 1
        is_ascii = all(name.isascii() for name in destination.metadata.source_names.values())  # all else is
        self.sink.write(cells.header(NAMES, is_ascii))

    def lines(self, batch: Batch) -> Array:
        return joined([*spelled(batch, self.destination.metadata, NAMES, _ended_cell)]).text

    def write(self, batch: Batch) -> None:
        super().write(batch)
        self._rows += len(batch)
        if self._rows > EXCEL_ROWS:
            self.note(f"Excel opens only the first {EXCEL_ROWS:,} rows; filter or split to get fewer")
