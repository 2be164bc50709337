"""Leads the lines of a text table through the bulk path and the careful path, keeping their order."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.bulk.chunked import ChunkedLines
from mil1553.io.formats.tables.derived import Edits
from mil1553.io.formats.tables.records import Collector
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells

FEWEST_LINES = 48  # fewer are read sooner one by one, and need no pyarrow


class Converted(NamedTuple):
    """Some lines as the bulk path read them, with a row for each."""

    batch: Batch
    unusual: Array  # the rows that it could not read
    maybe_edited: Array  # those whose derived cells may disagree with their words


class LineReader(ABC):
    """Reads a text table. A format supplies both paths."""

    def __init__(self, source: Source, lines: ChunkedLines) -> None:
        self.source = source
        self.lines = lines
        self.collector = Collector(source)
        self.edits = Edits(source)

    @abstractmethod
    def in_bulk(self, lines: Cells) -> Converted | None:
        """Convert lines, of which none is empty, without a notice. None if all are unusual."""

    @abstractmethod
    def carefully(self) -> bool:
        """Read the next row into the collector. Returns whether all the lines taken so far are dealt with."""

    def batches(self) -> Iterator[Batch]:
        while ahead := self.lines.ahead():
            yield from self._read(ahead)
            yield self.collector.take()
        self.collector.finish()

    def _read(self, ahead: Cells) -> Iterator[Batch]:
        """Read these next lines, and any that their last row runs into. Empty lines mean nothing."""
        first = self.lines.number + 1
        filled = np.flatnonzero(ahead.size)
        numbers = (first + filled).tolist()
        is_worth_it = len(filled) >= FEWEST_LINES and not self.lines.unended
        converted = self.in_bulk(ahead.take(filled)) if is_worth_it else None
        if converted is None:
            for number in numbers:
                yield from self._read_carefully(number)
        else:
            yield from self._read_converted(converted, numbers)
        self.lines.skip_to(first + len(ahead.size))

    def _read_converted(self, converted: Converted, numbers: list[int]) -> Iterator[Batch]:
        """Keep the usual rows, and read the others carefully. Row i is of the line numbers[i]."""
        done = 0
        for row in np.flatnonzero(converted.unusual | converted.maybe_edited).tolist():
            if converted.unusual[row] or not self.edits.is_reported:
                self.collector.add_rows(converted.batch, done, row)
                yield from self._read_carefully(numbers[row])
                done = bisect_right(numbers, self.lines.number)
        self.collector.add_rows(converted.batch, done, len(numbers))

    def _read_carefully(self, number: int) -> Iterator[Batch]:
        """Read the row that starts in this line, unless an earlier row has taken the line."""
        is_done = number <= self.lines.number
        self.lines.skip_to(number)
        while not is_done:
            is_done = self.carefully()
            if self.collector.is_full:
                yield self.collector.take()
