"""Writes our columns as CSV."""

import codecs
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mil1553.io.base.writer import Destination, Writer
from mil1553.io.formats.tables.columns import NAMES, Choices, Column, Lists, Numbers, Rare, columns_of
from mil1553.io.formats.tables.csv import cells
from mil1553.io.formats.tables.records import to_record
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

EXCEL_ROWS = 2**20


def _option(value: Any) -> str:
    """The cell for one of a column's choices: a truth value, a tuple of names, or text."""
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(value) if isinstance(value, tuple) else cells.text_cell(value or "")


def _gaps(gaps: Numbers) -> cells.Cells:
    """Cells such as '6200', '6200|5800' or '|5800'. A space between gaps could pass for a thousands separator."""
    assert gaps.known is not None
    first, second = (cells.decimals(gaps.values[index::2], gaps.known[index::2]) for index in (0, 1))
    both = cells.joined([first, second], b"|")
    return both._replace(size=both.size - ~gaps.known[1::2])  # no bar where there is no second gap


def _json(name: str, column: Rare, rows: int) -> cells.Cells:
    """Cells of JSON lists. Each opens with a bracket and holds no semicolon, so no part can become a formula."""
    filled = {
        row: to_record(message)[name] for row, message in column.messages.items() if getattr(message, name)
    }
    chosen = np.zeros(rows, np.intp)
    chosen[list(filled)] = np.arange(1, len(filled) + 1)
    texts = (cells.quoted(json.dumps(value).replace(";", r"\u003b")) for value in filled.values())
    return cells.choices(["", *texts], chosen)


def _cells(name: str, column: Column, rows: int) -> cells.Cells:
    if isinstance(column, Choices):
        spelled = {option: _option(option) for option in set(column.options)}
        return cells.choices(map(spelled.__getitem__, column.options), column.chosen)
    if isinstance(column, Lists):
        return _gaps(column.items) if name == "gaps_ns" else cells.word_lists(*column.items, column.counts)
    if isinstance(column, Rare):
        return _json(name, column, rows)
    if name == "time":
        return cells.iso_times(column.values)
    # The unit keeps the counter text. As a number, a spreadsheet would round it.
    return cells.decimals(*column, suffix=b"ns" if name == "counter_ns" else b"")


class FileWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._rows = 1
        # Excel needs the mark to read UTF-8, but it trips other readers. Only file names can need it.
        is_ascii = all(name.isascii() for name in destination.metadata.source_names.values())
        mark = b"" if is_ascii else codecs.BOM_UTF8
        self.sink.write(mark + ",".join(NAMES).encode() + cells.LINE_END)

    def _lines(self, batch: Batch) -> Array:
        columns = columns_of(batch, self.destination.metadata)
        return cells.lines([_cells(name, column, len(batch)) for name, column in columns.items()])

    def write(self, batch: Batch) -> None:
        halves = [half for half in (batch[: len(batch) // 2], batch[len(batch) // 2 :]) if len(half)]
        # numpy lets go of the interpreter lock, so the halves are spelled side by side.
        with ThreadPoolExecutor(len(halves)) as threads:
            for text in threads.map(self._lines, halves):
                self.sink.write(text.data)
        self._rows += len(batch)
        if self._rows > EXCEL_ROWS:
            self.note(f"Excel opens only the first {EXCEL_ROWS:,} rows; filter or split to get fewer")
