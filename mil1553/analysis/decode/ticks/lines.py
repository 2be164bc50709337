"""A table of ticks as CSV and JSON Lines. A value is spelled once, however many ticks hold it."""

from collections.abc import Iterator, Sequence

import numpy as np

from mil1553.analysis.decode.lines import Csv, JsonLines, Lines, Snippets
from mil1553.analysis.decode.ticks.rows import EMPTY, Rows
from mil1553.io.formats.tables.csv.cells import LINE_END, SEPARATOR
from mil1553.util import times
from mil1553.util.arrays import from_cells, from_texts
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import durations, joined, stamps


class TickLines(Lines):
    """A line is that of `Lines`, with seconds where that has the place. A wide one names no message."""

    _before_seconds: str
    _before_valid: str
    _before_message: str
    _line_end: str

    def of_ticks(self, rows: Rows, tables: Sequence[range]) -> Iterator[tuple[Array, int]]:
        """For each table, given by its columns: the text of its lines, and their number."""
        snippets = Snippets()
        time = stamps(rows.time_ns, lambda time_ns: self._before_time + times.to_iso(time_ns))
        seconds = durations(rows.elapsed_ns, np.ones(len(rows.elapsed_ns), bool))
        first_stamp = snippets.add(from_cells(joined([time, self._before_seconds.encode(), seconds])))
        first_validity = snippets.add(from_texts(map(self._validity, (False, True))))
        if self._decoder.long:
            lines, counts = self._long_lines(rows, tables, snippets, first_stamp, first_validity)
            sizes = [count * lines.shape[1] for count in counts]
            numbers = lines.ravel()
        else:
            blocks = list(self._wide_lines(rows, tables, snippets, first_stamp, first_validity))
            counts, sizes = list(map(len, blocks)), [block.size for block in blocks]
            numbers = np.concatenate(blocks, axis=None)
        text, starts, lengths = snippets.joined(numbers, starts_of(np.array(sizes)))
        for start, length, count in zip(starts.tolist(), lengths.tolist(), counts, strict=True):
            yield text[start : start + length], count

    def _validity(self, is_valid: bool) -> str:
        """The text between the seconds and the first signal or message."""
        text = self._before_valid + str(is_valid).lower() if self._decoder.invalid else ""
        return text + self._before_message if self._decoder.long else text

    def _wide_lines(
        self, rows: Rows, tables: Sequence[range], snippets: Snippets, first_stamp: int, first_validity: int
    ) -> Iterator[Array]:
        """For each table, the numbers of the snippets in each line."""
        first_prefix = snippets.add(self._prefixes)
        line_end = snippets.add(from_texts([self._line_end]))
        missing = snippets.add(from_texts([self._missing]))
        first_value = snippets.add(*map(self._values, rows.piece.values))
        values = np.where(rows.cells == EMPTY, missing, first_value + rows.cells)
        count = len(rows.time_ns)
        for columns in tables:
            lines = np.empty((count, 2 * len(columns) + 3), np.int32)
            lines[:, 0] = first_stamp + np.arange(count)
            lines[:, 1] = first_validity + rows.is_valid(columns)
            lines[:, 2:-1:2] = first_prefix + np.arange(columns.start, columns.stop)
            lines[:, 3:-1:2] = values[columns.start : columns.stop].T
            lines[:, -1] = line_end
            yield lines

    def _long_lines(
        self, rows: Rows, tables: Sequence[range], snippets: Snippets, first_stamp: int, first_validity: int
    ) -> tuple[Array, list[int]]:
        """The numbers of the snippets in each line of all the tables, and the number of lines in each."""
        ticks, columns, counts = rows.filled(tables)
        parts = [
            first_stamp + ticks,
            first_validity + ~rows.is_invalid[columns, ticks],
            snippets.add(self._prefixes) + columns,
            snippets.add(*map(self._values_and_texts, rows.piece.values)) + rows.cells[columns, ticks],
            snippets.add(self._suffixes) + columns,
        ]
        return np.stack(parts, axis=1, dtype=np.int32), counts


class TickCsv(TickLines, Csv):
    _before_seconds = _before_valid = _before_message = SEPARATOR.decode()
    _line_end = LINE_END.decode()


class TickJsonLines(TickLines, JsonLines):
    _before_seconds = '", "seconds": '
    _before_valid = ', "valid": '
    _before_message = ", "
    _line_end = "}\n"
