"""Reads Parquet, one row group after another.

pyarrow's own limits guard the footer. Nothing here asks it to describe a column chunk (`RowGroupMetaData.column`),
because it aborts the process if that part of the footer is damaged.
"""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.io.base.seekable import seekable
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import derived, records
from mil1553.io.formats.tables.parquet import MAGIC, footer, rows
from mil1553.model.batch import Batch

_BYTES_PER_ROW = 128  # of a usual message
_FEWEST_ROWS = 256
_RECORD_BATCH_BYTES = 32 * 2**20
_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, MemoryError)


def _reason(error: Exception) -> str:
    """pyarrow's error as one short line."""
    first_line = (str(error).strip() or "unreadable").splitlines()[0]
    return "".join(filter(str.isprintable, first_line))[:120].rstrip(".")


def _observed_columns(schema: pa.Schema, source: Source) -> dict[str, str]:
    """Our name for each column that is read, by the file's name for it."""
    keys = [records.key_of(name) for name in schema.names]
    if missing := [key for key in records.REQUIRED if key not in keys]:
        raise source.error(
            f"is not a table of 1553 messages: it has no column {' or '.join(map(repr, missing))}"
        )
    if twice := sorted(key for key in records.OBSERVED if keys.count(key) > 1):
        raise source.error(f"has more than one column named {twice[0]!r}")
    # pandas saves its row labels as __index_level_0__.
    records.note_ignored(
        source, "columns", records.unknown_keys(key for key in keys if not key.startswith("__"))
    )
    time = schema.field(keys.index("time")).type
    if pa.types.is_timestamp(time) and time.unit != "ns":
        source.note(f"its times are in whole {time.unit}; any finer digits were lost when it was saved")
    return {name: key for name, key in zip(schema.names, keys, strict=True) if key in records.OBSERVED}


class _File:
    """An open Parquet file, which gives its text columns as dictionaries, where repeats take no room."""

    def __init__(self, stream: IO[bytes]) -> None:
        options = {"page_checksum_verification": True, "pre_buffer": False, "buffer_size": 2**16}
        self._plain = pq.ParquetFile(stream, **options)
        self.metadata = self._plain.metadata
        self.schema = self._plain.schema_arrow
        leaves = self._plain.schema
        texts = [index for index in range(len(leaves)) if leaves.column(index).physical_type == "BYTE_ARRAY"]
        self._coded = pq.ParquetFile(stream, metadata=self.metadata, read_dictionary=texts, **options)

    def record_batches(self, group: int, columns: list[str], most_rows: int) -> Iterator[pa.RecordBatch]:
        """The rows of one row group, in record batches that are smaller if the footer says that rows are large."""
        described = self.metadata.row_group(group)
        bytes_per_row = max(described.total_byte_size // max(described.num_rows, 1), 1)
        size = min(most_rows, _RECORD_BATCH_BYTES // bytes_per_row + 1)
        done = 0
        try:
            for part in self._coded.iter_batches(size, [group], columns, use_threads=False):
                yield part
                done += len(part)
        except OSError as error:
            if "DictAccumulator" not in str(error):
                raise
            # pyarrow cannot make a dictionary of text in the delta encodings, which Spark and DuckDB may write.
            for part in self._plain.iter_batches(size, [group], columns, use_threads=False):
                if done < len(part):
                    yield part[done:]
                done = max(done - len(part), 0)


def read(source: Source) -> Iterator[Batch]:
    if not source.peek(len(MAGIC)).startswith(MAGIC):
        raise source.error("is not a Parquet file")
    with seekable(source) as stream:
        try:
            file = _File(stream)
            names = _observed_columns(file.schema, source)
            description = (file.metadata.metadata or {}).get(footer.KEY.encode())
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.metadata.num_row_groups)]
        except _FAULTS as error:
            raise source.error(
                f"is cut short or damaged at its end, where Parquet keeps its index ({_reason(error)})"
            ) from None
        if description:
            footer.read_into(description, source)
        lost_flag = derived.LostFlag(source, names.values())
        yield from map(lost_flag.look_at, _batches(file, names, sizes, source))
        lost_flag.finish()


def _batches(file: _File, names: dict[str, str], sizes: list[int], source: Source) -> Iterator[Batch]:
    """The messages of the row groups, which have `sizes` rows. Damage costs only the rest of its group."""
    collector = records.Collector(source)
    most_rows = max(source.chunk // _BYTES_PER_ROW, _FEWEST_ROWS)
    end = 0
    for group, size in enumerate(sizes):
        done = end
        end += size
        try:
            for part in file.record_batches(group, list(names), most_rows):
                part.validate(full=True)
                columns = {key: part.column(name) for name, key in names.items()}
                yield from rows.to_batches(columns, done + 1, collector)
                done += len(part)
            if done < end:
                raise ValueError("they are missing")
        except _FAULTS as error:
            cause = "too large for the memory" if isinstance(error, MemoryError) else "damaged"
            collector.reject(f"rows {done + 1:,} to {end:,}", f"{cause} ({_reason(error)})")
        # The progress bar follows the source, which pyarrow does not read.
        while source.position * len(sizes) < (source.size or 0) * (group + 1) and source.read():
            pass
    collector.finish()
