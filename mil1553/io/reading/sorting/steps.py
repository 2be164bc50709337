"""Finds where a recorder's clock stepped back, in a table that has lost the rows with the mark `clock_step`."""

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.linktype import NO_COUNTER
from mil1553.model.start_time import SLACK_NS
from mil1553.util import times
from mil1553.util.distinct import rows_by
from mil1553.util.ragged import Array

FEW = 8
_LONGEST_PAUSE_NS = 60 * times.SECOND


class UnmarkedSteps:
    """A fall in a source's time is a step of its clock if its counter runs on across it.

    Two things limit that. If the counter has ever fallen, rows may have been moved past a restart of it, so only a few
    falls count, and only across a short pause. If time has often leapt ahead of the counter too, the times of some
    rows were edited, so again only a few count.
    """

    def __init__(self) -> None:
        self._last: dict[int, tuple[int, int]] = {}  # each source's latest time and counter
        self._has_counter_fallen = False
        self._steps = self._leaps = 0

    def find(self, batch: Batch, is_marked: Array) -> Array:
        """Which rows follow an unmarked step. Their times must all be certain."""
        counter_ns = batch.column("counter_ns")
        time_before, counter_before = self._rows_before(batch, counter_ns)
        is_comparable = (counter_ns != NO_COUNTER) & (counter_before != NO_COUNTER)
        passed_ns, counted_ns = batch.time_ns - time_before, (counter_ns - counter_before).view(np.int64)
        has_fallen = np.logical_or.accumulate(is_comparable & (counter_ns < counter_before))
        has_fallen |= self._has_counter_fallen
        runs_on = is_comparable & (counter_ns > counter_before) & ~is_marked
        is_step = runs_on & (passed_ns < -SLACK_NS) & (~has_fallen | (counted_ns <= _LONGEST_PAUSE_NS))

        steps = self._steps + np.cumsum(is_step)
        leaps = self._leaps + np.cumsum(runs_on & (passed_ns - SLACK_NS > counted_ns))
        self._has_counter_fallen, self._steps, self._leaps = (
            bool(has_fallen[-1]),
            int(steps[-1]),
            int(leaps[-1]),
        )
        found: Array = is_step & ((steps <= FEW) | ((leaps <= FEW) & ~has_fallen))
        return found

    def _rows_before(self, batch: Batch, counter_ns: Array) -> tuple[Array, Array]:
        """For each row, the time and the counter of its source's row before."""
        time_before, counter_before = np.empty_like(batch.time_ns), np.empty_like(counter_ns)
        for source, rows in rows_by(batch.column("source")):
            time_before[rows[0]], counter_before[rows[0]] = self._last.get(source, (0, NO_COUNTER))
            time_before[rows[1:]], counter_before[rows[1:]] = batch.time_ns[rows[:-1]], counter_ns[rows[:-1]]
            self._last[source] = int(batch.time_ns[rows[-1]]), int(counter_ns[rows[-1]])
        return time_before, counter_before
