"""Shows from one column alone that a Parquet file is in time order, which spares holding all of it."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mil1553.io.base.source import Source


def is_in_order(source: Source) -> bool:
    """Whether the file has a column `time` of time stamps that never fall. Damage is left for the reader to report."""
    if len(source.paths) != 1:
        return False
    with (
        suppress(pa.ArrowException, OSError, ValueError, KeyError, OverflowError, MemoryError),
        source.paths[0].open("rb") as stream,
    ):
        file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=2**16)
        schema = file.schema_arrow
        if schema.names.count("time") != 1 or not pa.types.is_timestamp(schema.field("time").type):
            return False
        latest = np.zeros(1, np.int64)
        for part in file.iter_batches(columns=["time"], use_threads=False):
            column = part.column("time")
            if column.null_count:
                return False
            # Not `to_numpy`, which imports pandas.
            values = np.frombuffer(column.buffers()[1], np.int64, len(column), 8 * column.offset)
            stamps = np.append(latest, values)
            if (stamps[1:] < stamps[:-1]).any():
                return False
            latest = stamps[-1:]
        return True
    return False
