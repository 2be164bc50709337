"""Converts the rows of a Parquet file to batches: the usual ones in bulk, and the others one by one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mil1553.io.formats.tables.bulk.rows import UNIT_NS, to_batch
from mil1553.io.formats.tables.parquet.sizes import most_unpacked, unpacked_sizes
from mil1553.io.formats.tables.records import Collector, from_record
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.util import arrays, times

MAX_ROW_BYTES = 16 * 2**20
_MOST_BYTES_AT_ONCE = 128 * 2**20  # if every row were as large as the largest


def _plain(value: Any) -> Any:
    """An Arrow value as JSON would give it."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, bytes):
        return value.hex()
    return None if value != value else value  # pandas has NaN for "not known"


def _time_text(time_ns: int) -> str:
    return times.to_iso(codec.integer("time, in nanoseconds since 1970,", time_ns, times.LATEST))


def to_batches(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Iterator[Batch]:
    """Convert the rows in batches of bounded size, however much they hold. `first_row` numbers them in notices."""
    largest = sum(map(most_unpacked, columns.values()))
    if largest <= MAX_ROW_BYTES and 0 < largest * len(columns["time"]) <= _MOST_BYTES_AT_ONCE:
        yield _to_batch(dict(columns), first_row, collector)
        return
    sizes = np.sum([unpacked_sizes(column) for column in columns.values()], axis=0)
    ends = np.cumsum(sizes)
    begin = 0
    while begin < len(ends):
        end = int(ends.searchsorted(ends[begin] - sizes[begin] + MAX_ROW_BYTES, "right"))
        if end > begin:
            some = {name: column[begin:end] for name, column in columns.items()}
            yield _to_batch(some, first_row + begin, collector)
        else:
            collector.reject(
                f"row {first_row + begin:,}", f"larger than the limit of {MAX_ROW_BYTES:,} bytes"
            )
        begin = max(end, begin + 1)


def _to_batch(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Batch:
    """Convert the rows, keeping their order. Those that are not valid go to the collector's `reject`."""
    batch, is_unusual = to_batch(columns)
    if not is_unusual.all():
        collector.found_good()
    if not is_unusual.any():
        return batch
    unusual = np.flatnonzero(is_unusual)
    unit = UNIT_NS[columns["time"].type.unit] if pa.types.is_timestamp(columns["time"].type) else 0
    if unit:
        columns["time"] = columns["time"].view(pa.int64())
    values = zip(
        *(column.take(arrays.from_numpy(unusual)).to_pylist() for column in columns.values()), strict=True
    )
    done = 0
    for row, cells in zip(unusual.tolist(), values, strict=True):
        collector.add_rows(batch, done, row)
        done = row + 1
        record = dict(zip(columns, map(_plain, cells), strict=True))
        try:
            if unit and record["time"] is not None:
                record["time"] = _time_text(record["time"] * unit)
            collector.add(from_record(record))
        except ValueError as error:
            collector.reject(f"row {first_row + row:,}", error)
    collector.add_rows(batch, done, len(is_unusual))
    return collector.take()
