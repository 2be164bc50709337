"""Says so where time runs backwards, as in a table that was sorted by another column."""

from collections.abc import Iterator

import numpy as np

from mil1553 import times
from mil1553.batch import Batch
from mil1553.errors import counted
from mil1553.io.source import Source
from mil1553.linktype import MARKS

SLACK_NS = times.MILLISECOND  # longer than a message, whose stamp may mark either end


def noting_disorder(source: Source, batches: Iterator[Batch]) -> Iterator[Batch]:
    previous_ns = falls = first = 0
    for batch in batches:
        rows = np.flatnonzero(~batch.is_time_doubtful)
        time_ns = batch.time_ns[rows]
        fallen = rows[np.diff(time_ns, prepend=previous_ns) < -SLACK_NS]
        fallen = fallen[batch.header["marks"][fallen] & MARKS["clock_step"].mask == 0]
        if len(fallen) and not falls and batch.number is not None:
            first = int(batch.number[fallen[0]])
        previous_ns = int(time_ns[-1]) if len(rows) else previous_ns
        falls += len(fallen)
        yield batch
    if falls:
        source.note(
            f"its time runs backwards in {counted(falls, 'place')}, first at packet {first:,}, so the result may be wrong; "
            "sort a table by `time`, or a pcapng file with reordercap"
        )
