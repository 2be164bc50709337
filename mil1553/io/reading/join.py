"""The notice for a joined recording whose time jumps, as it does where a file is missing or out of order."""

from collections.abc import Iterator

import numpy as np

from mil1553.io.base.joined_source import LONGEST_SILENCE_NS
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.model.start_time import SLACK_NS
from mil1553.util import times


def noting_jumps(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Pass the batches on, and report the first place where time goes back or leaps ahead."""
    previous_ns = None
    for batch in batches:
        rows = np.flatnonzero(~batch.is_time_doubtful)
        if len(rows) and batch.number is not None:
            time_ns = batch.time_ns[rows]
            steps = np.diff(time_ns, prepend=time_ns[0] if previous_ns is None else previous_ns)
            previous_ns = int(time_ns[-1])
            jumps = np.flatnonzero((steps < -SLACK_NS) | (steps > LONGEST_SILENCE_NS))
            if len(jumps):
                source.note(_jump_text(int(steps[jumps[0]]), int(batch.number[rows[jumps[0]]])))
                yield batch
                yield from batches
                return
        yield batch


def _jump_text(step_ns: int, packet: int) -> str:
    where = f"by {times.duration_text(abs(step_ns))} at packet {packet:,}"
    if step_ns < 0:
        return f"the joined files' time jumps back {where}; are they in order?"
    return f"the joined files' time jumps on {where}; is one missing?"
