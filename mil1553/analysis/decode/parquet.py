"""Decoded signals as Parquet, in row groups whose bounds depend on the messages alone."""

from collections.abc import Iterable
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.analysis.decode.decoder import Decoder, Found, Piece, runs_of
from mil1553.analysis.decode.tables import Table
from mil1553.errors import WriteError
from mil1553.icd.matching import Payloads
from mil1553.io.base.sink import Sink
from mil1553.io.formats.tables.parquet.backlog import Backlog
from mil1553.io.formats.tables.parquet.writer import GROUP_ROWS, Outbox
from mil1553.io.writing.split import Parts
from mil1553.model.batch import Batch

_GROUP_CELLS = 2**22
_LEAST_GROUP_ROWS = 4096
_MOST_SMALL_BATCHES = 16
_MOST_COLUMNS = 8192  # a row group has room for every column, empty or not


def refuse_too_many_columns(name: str, decoder: Decoder, is_split: bool) -> None:
    widest = int(decoder.widths.max())
    count = widest if is_split else len(decoder.columns)
    if count > _MOST_COLUMNS and not decoder.long:
        remedies = "--long or --signal" if widest > _MOST_COLUMNS else "--split message, --long or --signal"
        raise WriteError(
            f"{name}: {count:,} signals are more than the limit of {_MOST_COLUMNS:,} columns in Parquet; "
            f"use {remedies}"
        )


def group_rows_for(columns: int) -> int:
    return min(GROUP_ROWS, max(_LEAST_GROUP_ROWS, _GROUP_CELLS // columns))


class _File:
    def __init__(self, sink: Sink, schema: pa.Schema) -> None:
        self.sink = sink
        self._outbox = Outbox()
        coded = [field.name for field in schema if field.type in (pa.string(), pa.uint16())]
        self._writer = pq.ParquetWriter(
            pa.PythonFile(self._outbox, "w"), schema, compression="zstd", use_dictionary=coded
        )

    def write_group(self, rows: pa.Table) -> None:
        self._writer.write_table(rows.combine_chunks())
        self._send()

    def finish(self) -> None:
        self._writer.close()
        self._send()

    def close(self) -> None:
        """Free the writer, and send nothing more."""
        self._writer.close()

    def _send(self) -> None:
        self.sink.write(b"".join(self._outbox.parts))
        self._outbox.parts.clear()


class GroupedFile(_File):
    """A file that takes any number of rows at a time, and writes them in groups of one size."""

    def __init__(self, sink: Sink, schema: pa.Schema, group_rows: int) -> None:
        super().__init__(sink, schema)
        self._group_rows = group_rows
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_rows = 0
        self._joined = 0  # how many of the waiting batches were made of smaller ones

    def add(self, rows: pa.RecordBatch) -> None:
        while len(rows):
            room = self._group_rows - self._waiting_rows
            self._waiting.append(rows if len(rows) <= room else rows[:room])
            self._waiting_rows += len(self._waiting[-1])
            if len(rows) < room:
                self._join_small_batches()
                return
            self._write_waiting()
            rows = rows[room:]

    def finish(self) -> None:
        if self._waiting:
            self._write_waiting()
        super().finish()

    def _join_small_batches(self) -> None:
        """A batch takes hundreds of bytes for each column, which is far more than a few rows do."""
        small = self._waiting[self._joined :]
        if len(small) == _MOST_SMALL_BATCHES:
            self._waiting[self._joined :] = pa.Table.from_batches(small).combine_chunks().to_batches()
            self._joined = len(self._waiting)

    def _write_waiting(self) -> None:
        self.write_group(pa.Table.from_batches(self._waiting))
        self._waiting, self._waiting_rows, self._joined = [], 0, 0


def write(sink: Sink, table: Table, pieces: Iterable[Piece]) -> None:
    with closing(GroupedFile(sink, table.schema, group_rows_for(len(table.schema)))) as file:
        for piece in pieces:
            file.add(table.record_batch(piece))
        file.finish()


class _Part:
    """One message's file of a split.

    Hundreds of row groups fill at once. So it is the transfers that wait, in a `Backlog` that bounds their memory,
    and they are decoded only when there are enough for a group.
    """

    def __init__(self, decoder: Decoder, message: int, parts: Parts, label: str) -> None:
        self.rows = 0
        self._message, self._parts, self._label = message, parts, label
        self._table = Table(decoder, message)
        rows_per_transfer = len(self._table.columns) if decoder.long else 1
        self._group_transfers = max(1, group_rows_for(len(self._table.schema)) // rows_per_transfer)
        self._backlog = Backlog(lambda text: WriteError(f"{parts.path_of(label)}: {text}"))
        self._file: _File | None = None  # none until there is a value

    def add(self, transfers: Batch) -> None:
        while len(transfers):
            room = self._group_transfers - self._backlog.rows
            self._backlog.add(transfers[:room])
            transfers = transfers[room:]
            if self._backlog.rows == self._group_transfers:
                self._write_group()

    def finish(self) -> None:
        if self._backlog.rows:
            self._write_group()
        if self._file:
            self._file.finish()
            self._parts.seal(self._file.sink)
            self._file = None

    def _write_group(self) -> None:
        transfers = self._backlog.take()
        found = Found(Payloads(transfers), np.arange(len(transfers)), np.full(len(transfers), self._message))
        if batches := [self._table.record_batch(piece) for piece in self._table.decoder.decode(found)]:
            self._file = self._file or _File(self._parts.create(self._label), self._table.schema)
            self._file.write_group(pa.Table.from_batches(batches))
            self._parts.set_aside(self._file.sink)
            self.rows += sum(map(len, batches))


def write_split(
    parts: Parts, labels: list[str], decoder: Decoder, sorted_pairs: Iterable[Found]
) -> list[int]:
    """Write a file for each message that has values, and return the number of rows in each."""
    files: dict[int, _Part] = {}
    for found in sorted_pairs:
        transfers = found.payloads.batch[found.rows]
        for message, run in runs_of(found.messages):
            if message not in files:
                files[message] = _Part(decoder, message, parts, labels[message])
            files[message].add(transfers[run])
    for file in files.values():
        file.finish()
    return [file.rows for file in files.values() if file.rows]
