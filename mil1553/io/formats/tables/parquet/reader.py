"""Reads Parquet, one row group after another."""

import os
from collections.abc import Iterator
from functools import partial
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.io.base.seekable import seekable
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import derived, records
from mil1553.io.formats.tables.parquet import MAGIC, footer, pages, rows
from mil1553.model.batch import Batch

MAX_FOOTER = 64 * 2**20
_BYTES_PER_ROW = 128
_BATCH_BYTES = 32 * 2**20
_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError)


def _reason(error: Exception) -> str:
    first_line = (str(error).strip() or "unreadable").splitlines()[0]
    return "".join(filter(str.isprintable, first_line))[:120].rstrip(".")


def _observed(schema: pa.Schema, source: Source) -> dict[str, str]:
    """Our name for each column that is read, by the file's name for it."""
    keys = [records.key_of(name) for name in schema.names]
    if missing := [key for key in records.REQUIRED if key not in keys]:
        raise source.error(
            f"is not a table of 1553 messages: it has no column {' or '.join(map(repr, missing))}"
        )
    if twice := sorted(key for key in records.OBSERVED if keys.count(key) > 1):
        raise source.error(f"has more than one column named {twice[0]!r}")
    # pandas saves its row labels as __index_level_0__.
    records.note_ignored(source, "columns", records.strange(key for key in keys if not key.startswith("__")))
    time = schema.field(keys.index("time")).type
    if pa.types.is_timestamp(time) and time.unit != "ns":
        source.note(f"its times are in whole {time.unit}; any finer digits were lost when it was saved")
    return {name: key for name, key in zip(schema.names, keys, strict=True) if key in records.OBSERVED}


def _footer(stream: IO[bytes], source: Source) -> bytes:
    end = stream.seek(-4 - len(MAGIC), os.SEEK_END)
    size = int.from_bytes(stream.read(4), "little")
    if stream.read() != MAGIC:
        raise ValueError("it does not end as Parquet does")
    if size > MAX_FOOTER:
        raise source.error(f"its footer is damaged, or larger than the limit of {MAX_FOOTER:,} bytes")
    stream.seek(max(end - size, 0))
    return stream.read(size)


def read(source: Source) -> Iterator[Batch]:
    if not source.peek(len(MAGIC)).startswith(MAGIC):
        raise source.error("is not a Parquet file")
    with seekable(source) as stream:
        opened = partial(
            pq.ParquetFile, stream, page_checksum_verification=True, pre_buffer=False, buffer_size=2**16
        )
        try:
            row_groups = pages.row_groups(_footer(stream, source))
            file = opened()
            names = _observed(file.schema_arrow, source)
            leaves = {
                index: file.schema.column(index)
                for index, path in enumerate(file.reader.column_paths)
                if path[0] in names
            }
            description = (file.metadata.metadata or {}).get(footer.KEY.encode())
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        except _FAULTS as error:
            raise source.error(
                f"is cut short or damaged at its end, where Parquet keeps its index ({_reason(error)})"
            ) from None
        if description:
            footer.take(description, source)
        collector = records.Collector(source)
        lost_flag = derived.LostFlag(source, names.values())
        end = 0
        for group, size in enumerate(sizes):
            done, end = end, end + size
            try:
                plan = pages.plan(stream, next(row_groups, None), size, leaves)
                batch_size = min(
                    max(source.chunk // _BYTES_PER_ROW, 256), _BATCH_BYTES // plan.bytes_per_row + 1
                )
                coded = opened(metadata=file.metadata, read_dictionary=plan.coded)
                for part in coded.iter_batches(batch_size, [group], list(names), use_threads=False):
                    part.validate(full=True)
                    columns = {key: part.column(name) for name, key in names.items()}
                    yield from map(lost_flag.look_at, rows.to_batches(columns, done + 1, collector))
                    done += len(part)
                if done < end:
                    raise ValueError("they are missing")
            except _FAULTS as error:
                collector.reject(
                    f"rows {done + 1:,} to {end:,}",
                    error if isinstance(error, pages.LimitError) else f"damaged ({_reason(error)})",
                )
            while source.position * len(sizes) < (source.size or 0) * (group + 1) and source.read():
                pass  # the progress bar follows the source
        collector.finish()
        lost_flag.finish()
