"""Reads Parquet, one row group after another."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.batch import Batch
from mil1553.errors import cause
from mil1553.io import records
from mil1553.io.parquet import MAGIC, footer, rows
from mil1553.io.source import Source

_BYTES_PER_ROW = 128
_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError)


def _reason(error: Exception) -> str:
    first_line = (str(error).strip() or "unreadable").splitlines()[0]
    return "".join(filter(str.isprintable, first_line))[:120].rstrip(".")


@contextlib.contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    """Parquet is read from its end, so a pipe or a gzip file is first copied."""
    with contextlib.ExitStack() as files:
        file: IO[bytes] | None = None
        with contextlib.suppress(OSError):
            if source.identity and os.path.samestat(Path(source.name).stat(), source.identity):
                file = files.enter_context(Path(source.name).open("rb"))
        if not file or file.read(len(MAGIC)) != MAGIC:
            try:
                file = files.enter_context(tempfile.TemporaryFile())
                while data := source.read():
                    file.write(data)
                file.flush()
            except OSError as error:
                raise source.error(f"cannot copy it to a temporary file: {cause(error)}") from None
        yield file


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


def read(source: Source) -> Iterator[Batch]:
    if not source.peek(len(MAGIC)).startswith(MAGIC):
        raise source.error("is not a Parquet file")
    with _seekable(source) as stream:
        try:
            file = pq.ParquetFile(
                stream, page_checksum_verification=True, pre_buffer=False, buffer_size=2**16
            )
            names = _observed(file.schema_arrow, source)
            description = (file.metadata.metadata or {}).get(footer.KEY.encode())
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        except _FAULTS as error:
            raise source.error(
                f"is cut short or damaged at its end, where Parquet keeps its index ({_reason(error)})"
            ) from None
        if description:
            footer.take(description, source)
        collector = records.Collector(source)
        batch_size = max(source.chunk // _BYTES_PER_ROW, 256)
        end = 0
        for group, size in enumerate(sizes):
            done, end = end, end + size
            try:
                for part in file.iter_batches(batch_size, [group], list(names), use_threads=False):
                    columns = {key: part.column(name) for name, key in names.items()}
                    yield rows.to_batch(columns, done + 1, collector)
                    done += len(part)
                if done < end:
                    raise ValueError("they are missing")
            except _FAULTS as error:
                collector.reject(f"rows {done + 1:,} to {end:,}", f"damaged ({_reason(error)})")
            while source.position * len(sizes) < (source.size or 0) * (group + 1) and source.read():
                pass  # the progress bar follows the source
        collector.finish()
