"""Collects the messages of an export's rows, and gives the notices that name a row."""

import numpy as np

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.exports.analyser import cells
from mil1553.io.formats.exports.analyser.bulk import TableReader
from mil1553.io.formats.exports.analyser.columns import Places, ignored
from mil1553.io.formats.exports.analyser.rows import RowReader
from mil1553.io.formats.tables.records import Collector
from mil1553.model.batch import Batch
from mil1553.util import text_scanning
from mil1553.util.csv_columns import Table
from mil1553.util.csv_table import HeaderRow, Row
from mil1553.util.ragged import Array

_BEYOND_HEX = "[g-zG-Z]"


class Messages:
    """Reads an export's rows, once its settings are known, and tells of the bad and the doubtful ones."""

    def __init__(
        self, source: Source, lines: text.Lines, header: HeaderRow, places: Places, reader: RowReader
    ) -> None:
        self.collector = Collector(source)
        self._source = source
        self._lines = lines
        self._reader = reader
        self._tables = TableReader(reader, places, self.collector, self._read_alone)
        self._uses_last_cell = any(header.width - 1 in found for found in places.values())
        self._ignored = ignored(header.headings, places)  # a column leaves this once it has had its notice

    def of(self, table: Table) -> Batch:
        """The messages of a table's valid rows."""
        needs_notice = table.lines == self._lines.unended
        needs_notice[self._first_ignored_errors(table)] = True
        return self._tables.batch(table, is_alone=needs_notice)

    def _first_ignored_errors(self, table: Table) -> Array:
        """For each ignored column that names an error, the first row in which it does."""
        column = table.cells(list(self._ignored))
        # Most such cells are numbers, and every error's name has a letter that is no hexadecimal digit.
        worded = np.flatnonzero(text_scanning.containing(column, _BEYOND_HEX))
        texts, which = text_scanning.distinct(
            text_scanning.translated(column.take(worded), cells.DECIMAL_SHAPE)
        )
        names_error = np.array([cells.names_an_error(cell.lower()) for cell in texts], bool)
        rows, places = np.divmod(worded[names_error.take(which)], len(self._ignored) or 1)
        first_rows: Array = rows.take(np.unique(places, return_index=True)[1])
        return first_rows

    def _read_alone(self, row: Row) -> bool:
        """Collect a row's message or report its problem. Returns whether it has a message."""
        try:
            if row.problem:
                raise ValueError(row.problem)
            self._watch_ignored(row)
            self.collector.add(self._reader.message(row.cells))
        except ValueError as error:
            self.collector.reject(f"line {row.line:,}", error)
            return False
        if row.line == self._lines.unended and self._uses_last_cell:
            self._lines.doubt_the_last("its last cell")
        return True

    def _watch_ignored(self, row: Row) -> None:
        """Warn of an ignored column that names an error, once."""
        for place, heading in list(self._ignored.items()):
            if (cell := row.cells[place]) and cells.names_an_error(cell.lower()):
                del self._ignored[place]
                self._source.note(
                    f"line {row.line:,}: the ignored column {heading[:40]!r} holds {cell[:40]!r},"
                    " so errors may be missed; name it under `errors` in a --mapping"
                )
