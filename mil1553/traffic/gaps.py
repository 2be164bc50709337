"""The gap between a message and the one before it on its channel."""

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.codec import STAMP_NAMES
from mil1553.model.start_time import SLACK_NS
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.traffic.facts import Facts
from mil1553.util import times
from mil1553.util.grouping import NO_ROW
from mil1553.util.ragged import Array

_BREAKS_IN_TIME = sum(lt.MARKS[name].mask for name in ("data_lost", "clock_step", "time_doubtful"))
_COARSE_STEPS = (times.MICROSECOND, 10 * times.MICROSECOND, 100 * times.MICROSECOND, times.MILLISECOND)
_COUNTER_AGREES_WITHIN_NS = 100 * times.MICROSECOND


class Gaps:
    """The gap before each of `rows`, as 4.3.3.7 measures it, and how far off that may be.

    `before` is the row of the earlier message. It and the times mean nothing unless `is_known`.
    """

    def __init__(self, facts: Facts, rows: Array | slice = slice(None)) -> None:
        self._facts, self._rows = facts, rows
        batch = facts.batch
        previous = facts.previous[rows]
        self.before = np.maximum(previous, 0)
        self.elapsed_ns = elapsed_ns = batch.time_ns[rows] - batch.time_ns[self.before]
        self.is_known = (previous != NO_ROW) & (facts.marks[rows] & _BREAKS_IN_TIME == 0)
        self.is_known &= ~batch.is_time_doubtful[self.before] & (elapsed_ns >= -SLACK_NS)
        self.gap_ns = self._between_stamps_ns(elapsed_ns) - self._busy_ns() + GAP_OVERLAP_NS
        self.tolerance_ns = self._stamp_precision_ns(elapsed_ns) + self._duration_precision_ns()

    def _between_stamps_ns(self, elapsed_ns: Array) -> Array:
        """The time between the stamps: by the recorder's counter if possible, since times may have been rounded."""
        counters = self._facts.batch.header["counter_ns"]
        counter, earlier_counter = (counters[rows].astype(np.uint64) for rows in (self._rows, self.before))
        counted_ns = (counter - earlier_counter).view(np.int64)
        agrees = np.abs(counted_ns - elapsed_ns) < _COUNTER_AGREES_WITHIN_NS
        return np.where((counter != lt.NO_COUNTER) & agrees, counted_ns, elapsed_ns)

    def _busy_ns(self) -> Array:
        """The length of the message that lies between the stamps. If either may, the shorter."""
        facts, rows = self._facts, self._rows
        own = facts.duration_ns[rows] if isinstance(rows, slice) else facts.duration_of(rows)
        earlier = facts.duration_of(self.before)
        stamp = lt.STAMP.of(facts.batch.header["timing"][rows])
        busy_ns = np.where(stamp == STAMP_NAMES.index("end"), own, earlier)
        return np.where(stamp == STAMP_NAMES.index("unknown"), np.minimum(own, earlier), busy_ns)

    def _stamp_precision_ns(self, elapsed_ns: Array) -> Array:
        """The stated precision, or else the coarsest step of which both stamps are multiples."""
        batch = self._facts.batch
        time_ns = batch.time_ns[self._rows]
        precision: Array = batch.header["precision_ns"][self._rows].astype(np.int64)
        unstated = np.flatnonzero(precision == 0)
        for step in _COARSE_STEPS:
            precision[unstated[(time_ns[unstated] % step == 0) & (elapsed_ns[unstated] % step == 0)]] = step
        return precision

    def _duration_precision_ns(self) -> Array:
        """How far off the earlier message's response times may be, together."""
        statuses = self._facts.layout.status_count[self.before].astype(np.int64)
        precision: Array = self._facts.batch.header["gap_precision_ns"][self.before] * statuses
        return precision
