"""What the writers of CSV and JSON Lines share: spelling a batch on two cores, and lists as JSON."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from mil1553.io.base.writer import Writer
from mil1553.io.formats.tables.columns import Details
from mil1553.io.formats.tables.records import detail_record
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells, choices, joined, lists

JSON_SEPARATOR = ", "
_FEWEST_SHARED = 4096  # rows; fewer are not worth a second thread


class TextWriter(Writer):
    """Writes a line for each message."""

    # The most that are spelled at once. Their text is in memory several times over, but each piece has a fixed cost.
    piece_rows = 32_768

    def lines(self, batch: Batch) -> Array:
        """The bytes of these messages' lines."""
        raise NotImplementedError

    def write(self, batch: Batch) -> None:
        if len(batch) < _FEWEST_SHARED:
            self.sink.write(self.lines(batch).data)
            return
        # numpy lets go of the interpreter lock, so two pieces are spelled side by side.
        count = 2 * math.ceil(len(batch) / (2 * self.piece_rows))
        bounds = [len(batch) * index // count for index in range(count + 1)]
        pieces = (batch.classified_part(slice(start, end)) for start, end in pairwise(bounds))
        with ThreadPoolExecutor(2) as threads:
            for text in threads.map(self.lines, pieces):
                self.sink.write(text.data)


def detail_lists(column: Details, dump: Callable[[Any], str], opening: str, closing: str) -> list[Cells]:
    """The parts of each row's JSON list of details, between `opening` and `closing`; nothing in a row with none.

    `dump` spells one detail's record.
    """
    if not len(column.records):
        return [choices([""], column.counts)]
    examples, which = distinct_rows(column.records.view(np.uint64))
    details = (codec.decode_detail(*fields) for fields in column.records[examples].tolist())
    items = joined([choices((dump(detail_record(detail)) + JSON_SEPARATOR for detail in details), which)])
    has_any = np.minimum(column.counts, 1)
    return [
        choices(["", opening], has_any),
        lists(items, column.counts, len(JSON_SEPARATOR)),
        choices(["", closing], has_any),
    ]
