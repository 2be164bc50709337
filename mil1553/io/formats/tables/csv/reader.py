"""Reads our columns from CSV: the usual rows in bulk, and the others one by one."""

from collections.abc import Iterator
from typing import Any

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import derived, records
from mil1553.io.formats.tables.bulk.chunked import ChunkedLines
from mil1553.io.formats.tables.bulk.lines import Converted, LineReader
from mil1553.io.formats.tables.csv.values import DERIVED_PARSERS, PARSERS, value_of
from mil1553.model.batch import Batch
from mil1553.util import csv_table
from mil1553.util.text_columns import Cells

_WHOLE_OR_REFUSED = ("bus", "stamp", "time_basis")  # no start of such a cell is a value


def _is_header(cells: list[str]) -> bool:
    """Whether these are our headings, even with `words` deleted: that would pass for an analyser's export."""
    keys = set(map(records.key_of, cells))
    return keys.issuperset(records.REQUIRED) or keys.issuperset(("time", *derived.WORD_LISTS))


def recognise(head: bytes) -> bool:
    undecoded = head[:65_536].replace(b"\0", b"").lower()
    if b"words" not in undecoded and b"statuses" not in undecoded:
        return False  # without decoding, which is slow on binary files
    beginning = text.beginning(head)
    if "words" not in beginning.lower() and "statuses" not in beginning.lower():
        return False
    return csv_table.find_header(enumerate(beginning.splitlines(), 1), _is_header) is not None


def read(source: Source) -> Iterator[Batch]:
    lines = ChunkedLines(source)
    header = csv_table.find_header(iter(lines), _is_header)
    if not header:
        raise source.error(
            "is not a table of 1553 messages: "
            f"none of its first {csv_table.MOST_TITLE_LINES} lines has the headings 'time' and 'words'"
            f" among at most {csv_table.MOST_COLUMNS:,} columns"
        )
    keys = [records.key_of(heading) for heading in header.headings]
    if twice := [key for key in PARSERS if keys.count(key) > 1]:
        raise source.error(f"line {header.line:,}: more than one column is named {twice[0]!r}")
    if "words" not in keys:
        raise source.error(
            f"line {header.line:,}: the column 'words' is missing, and 'commands', 'statuses' and 'data' cannot replace it"
        )
    records.note_ignored(source, "columns", records.unknown_keys(filter(None, keys)))
    lost_flag = derived.LostFlag(source, keys)
    batches = _Reader(source, lines, header, keys).batches()
    yield from map(lost_flag.look_at, derived.noting_cut_times(batches, source))
    lost_flag.finish()


def _record(row: csv_table.Row, places: dict[str, int]) -> dict[str, Any]:
    """The values that a row has in these places. Raises ValueError, naming the cell."""
    if row.problem:
        raise ValueError(row.problem)
    values = ((key, value_of(key, row.cells[place])) for key, place in places.items())
    return {key: value for key, value in values if value is not None}


class _Reader(LineReader):
    def __init__(
        self, source: Source, lines: ChunkedLines, header: csv_table.HeaderRow, keys: list[str]
    ) -> None:
        super().__init__(source, lines)
        self._header = header
        self._rows = csv_table.rows(iter(lines), header)
        self._places = {key: place for place, key in enumerate(keys) if key in PARSERS}
        self._derived_places = {key: place for place, key in enumerate(keys) if key in DERIVED_PARSERS}
        self._last_key = next(filter(None, reversed(keys)))  # of the column in which a cut file would end

    def in_bulk(self, lines: Cells) -> Converted | None:
        from mil1553.io.formats.tables.csv import bulk

        places = self._places if self.edits.is_reported else self._places | self._derived_places
        return bulk.convert(lines, self._header, places, self.source)

    def carefully(self) -> bool:
        row = next(self._rows, None)
        if row is None:
            return True
        try:
            self._add(row)
        except ValueError as error:
            self.collector.reject(f"line {row.line:,}", error)
        # After an open quotation mark, `rows` has taken later lines, which it may read again.
        return row.line == self.lines.number

    def _add(self, row: csv_table.Row) -> None:
        record, last = _record(row, self._places), self._last_key
        is_unended = row.line == self.lines.unended and last in self._places
        if is_unended and last == "time_basis" and last not in record:  # which we always write
            raise ValueError("it is cut short")
        message = records.from_record(record, self.source.edition_a)
        self.collector.add(message)
        if self._derived_places and not self.edits.is_reported:
            self.edits.look_at(row.line, _record(row, self._derived_places), message)
        if is_unended and not (last in _WHOLE_OR_REFUSED and last in record):
            self.lines.doubt_the_last(f"its cell under {last!r}")
