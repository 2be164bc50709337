"""The gap between a message and the one before it on its channel."""

import numpy as np

from mil1553.analysis.facts import Facts
from mil1553.io.reading.disorder import SLACK_NS
from mil1553.model import linktype as lt
from mil1553.model.codec import STAMP_NAMES
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.util import times
from mil1553.util.ragged import Array

_BREAKS = sum(lt.MARKS[name].mask for name in ("data_lost", "clock_step", "time_doubtful"))
_COARSE_STEPS = (times.MICROSECOND, 10 * times.MICROSECOND, 100 * times.MICROSECOND, times.MILLISECOND)


class Gaps:
    """The gap before each of `rows`, as 4.3.3.7 measures it, and how far off that may be."""

    def __init__(self, facts: Facts, rows: Array | slice = slice(None)) -> None:
        batch, previous = facts.batch, facts.previous[rows]
        self.before = before = np.maximum(previous, 0)
        time_ns = batch.time_ns[rows]
        elapsed = time_ns - batch.time_ns[before]
        self.is_known = (previous >= 0) & (facts.marks[rows] & _BREAKS == 0)
        self.is_known &= ~batch.is_time_doubtful[before] & (elapsed >= -SLACK_NS)

        own, earlier = facts.duration_ns[rows], facts.duration_ns[before]
        stamp = lt.STAMP.of(batch.header["timing"][rows])
        between = np.where(stamp == STAMP_NAMES.index("end"), own, earlier)
        between = np.where(stamp == STAMP_NAMES.index("unknown"), np.minimum(own, earlier), between)

        # The recorder's counter is better than the time, which a conversion may have rounded.
        counter, earlier_counter = (batch.header["counter_ns"][at].astype(np.uint64) for at in (rows, before))
        counted = (counter - earlier_counter).view(np.int64)
        use_counter = (counter != lt.NO_COUNTER) & (np.abs(counted - elapsed) < 100 * times.MICROSECOND)
        self.gap_ns = np.where(use_counter, counted, elapsed) - between + GAP_OVERLAP_NS

        precision = batch.header["precision_ns"][rows].astype(np.int64)
        unstated = np.flatnonzero(precision == 0)
        for step in _COARSE_STEPS:
            precision[unstated[(time_ns[unstated] % step == 0) & (elapsed[unstated] % step == 0)]] = step
        statuses = facts.opening.present[before].astype(np.int64) + facts.closing.present[before]
        self.tolerance_ns = precision + batch.header["gap_precision_ns"][before] * statuses
