"""What the writers of CSV and JSON Lines share: spelling a batch on two cores, and lists as JSON."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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

    def lines(self, batch: Batch) -> Array:
        """The bytes of these messages' lines."""
        raise NotImplementedError

    def write(self, batch: Batch) -> None:
        if len(batch) < _FEWEST_SHARED:
            self.sink.write(self.lines(batch).data)
            return
        # numpy lets go of the interpreter lock, so the halves are spelled side by side.
        with ThreadPoolExecutor(2) as threads:
            halves = slice(len(batch) // 2), slice(len(batch) // 2, None)
            for text in threads.map(self.lines, map(batch.classified_part, halves)):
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
