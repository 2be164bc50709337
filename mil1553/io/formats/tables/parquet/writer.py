"""Writes Parquet in row groups whose bounds depend on the messages alone."""

import io
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.io.base.writer import Destination, Writer
from mil1553.io.formats.tables import arrow
from mil1553.io.formats.tables.parquet import footer
from mil1553.io.formats.tables.parquet.backlog import Backlog
from mil1553.model.batch import Batch

GROUP_ROWS = 65_536
_GROUP_WORDS = 4 * 2**20  # only messages far longer than the standard allows reach this first
_BUFFER = 4 * 2**20
_STEADILY_RISING = ("time", "counter_ns", "number")
_WORDS = ("data", "words")
_DURATIONS = ("interval", "unchanged_for")


class Outbox(io.RawIOBase):
    """Collects what pyarrow writes. It never gets the sink, since it writes a footer even after an error."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.parts.append(bytes(data))
        return len(self.parts[-1])


def _leaf_path(field: pa.Field) -> str:
    """Parquet's name for the values of a column."""
    return f"{field.name}.list.element" if pa.types.is_list(field.type) else str(field.name)


class FileWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._backlog = Backlog(self.sink.error)
        self._outbox = Outbox()
        # Each call into Python would make the encoder wait for the interpreter lock.
        self._buffered = pa.BufferedOutputStream(pa.PythonFile(self._outbox, "w"), _BUFFER)
        self._encoding: Future[None] | None = None
        others = [field for field in arrow.SCHEMA if field.name not in _STEADILY_RISING + _WORDS + _DURATIONS]
        self._file = pq.ParquetWriter(
            self._buffered,
            arrow.CODED_SCHEMA,
            compression="zstd",
            use_dictionary=list(map(_leaf_path, others)),
            write_statistics=[field.name for field in arrow.SCHEMA if not pa.types.is_list(field.type)],
            write_page_checksum=True,
            store_schema=False,  # Parquet's own types say it all, and readers then show the footer's keys
        )

    def write(self, batch: Batch) -> None:
        backlog = self._backlog
        while len(batch):
            words = np.cumsum(batch.size[: GROUP_ROWS - backlog.rows])
            rows = min(len(words), int(np.searchsorted(words, _GROUP_WORDS - backlog.words)) + 1)
            backlog.add(batch[:rows])
            batch = batch[rows:]
            if backlog.rows >= GROUP_ROWS or backlog.words >= _GROUP_WORDS:
                self._write_group()

    def finish(self) -> None:
        if self._backlog.rows:
            self._write_group()
        self._send()
        self._file.add_key_value_metadata({footer.KEY: footer.describe(self.destination.metadata)})
        self.note_tmats_kept()
        self._file.close()
        self._send()

    def _write_group(self) -> None:
        """Start encoding the backlog as one row group, on another thread."""
        group = arrow.record_batch(self._backlog.take(), self.destination.metadata, arrow.CODED_SCHEMA)
        self._send()
        # Encoding is half the work, and lets go of the interpreter lock.
        encoder = ThreadPoolExecutor(1)
        self._encoding = encoder.submit(self._file.write_batch, group)
        encoder.shutdown(wait=False)
        if not self._backlog.is_alone:
            self._send()  # or each file of a split would hold a group

    def _send(self) -> None:
        """Wait for the row group that is being encoded, and write its bytes to the sink."""
        if self._encoding:
            self._encoding.result()
        self._buffered.flush()
        self.sink.write(b"".join(self._outbox.parts))
        self._outbox.parts.clear()
