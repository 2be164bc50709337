"""Time since a capture's first message, which a wild stamp or a step of the recorder's clock does not move."""

from itertools import accumulate

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS
from mil1553.util import times
from mil1553.util.ragged import Array

LONGEST_NS = times.LATEST // 2  # 146 years: wild stamps that are not marked add up, and must not wrap
_RESTART_NS = -60 * times.SECOND  # no message is this late: such a fall is a restart, marked or not


def _add_within_limit(elapsed_ns: int, step_ns: int) -> int:
    return max(-LONGEST_NS, min(elapsed_ns + step_ns, LONGEST_NS))


class Stopwatch:
    """Adds up the steps from each message to the next, leaving out doubtful times and steps of the clock."""

    def __init__(self) -> None:
        self._previous: int | None = None
        self._elapsed_ns = 0

    def read(self, batch: Batch) -> Array:
        """The elapsed time of each row, which stops at LONGEST_NS. Batches must come in order, and not be empty."""
        marks, steps = batch.column("marks"), np.zeros(len(batch), np.int64)
        timed = np.flatnonzero(~batch.is_time_doubtful)
        if len(timed):
            time_ns = batch.time_ns[timed]
            steps[timed] = np.diff(time_ns, prepend=time_ns[0] if self._previous is None else self._previous)
            self._previous = int(time_ns[-1])
        steps[(marks & MARKS["clock_step"].mask > 0) | (steps < _RESTART_NS)] = 0
        return self.advance(steps)

    def advance(self, steps: Array) -> Array:
        """The elapsed time after each of some steps, for a caller that has its own rules for those."""
        # In floats, which cannot wrap; the margin is for their rounding.
        if abs(self._elapsed_ns) + np.abs(steps).sum(dtype=float) < 0.99 * LONGEST_NS:
            elapsed: Array = self._elapsed_ns + np.cumsum(steps)
        else:
            elapsed = np.array(
                [*accumulate(steps.tolist(), _add_within_limit, initial=self._elapsed_ns)][1:], np.int64
            )
        self._elapsed_ns = int(elapsed[-1])
        return elapsed
