"""Infers a message's period from a histogram of the intervals between its occurrences.

Each bin has the `count`, `total`, `squares`, `least` and `most` of its intervals. `doubtful` counts those in which
the monitor may have missed the message, so that a long one is no dropout.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mil1553.util import times
from mil1553.util.ragged import Array

Histogram = list[dict[str, Any]]  # the bins that are not empty, shortest first

BINS, _BINS_PER_OCTAVE = 1024, 16
_ON_TIME = 0.5  # of the median interval, either way
NEAR_MULTIPLE = 0.25  # of a period: how near to a multiple of it an interval must be, to show that period
SHORTEST_DROPOUT = 2 - NEAR_MULTIPLE  # in periods
_SHARE_EXPLAINED = 0.7  # of the intervals, that must be on time or whole periods
_SHARE_ON_TIME = 0.9  # of the intervals, that must be on time if those fill less than half of the time
_SAME_PERIOD = 0.02  # how far periods may differ, as a share, and still be the same
_LEAST_FRAMES = 0.9  # in a period that is a multiple of the minor frame
_SHARE_IN_FRAMES = 0.8  # of the periods, that must be multiples of the minor frame
SHARE_OF_LONGEST = 0.1  # of the time that any message lasts, for one to count towards the minor frame
_NOT_PERIODIC = dict.fromkeys(("period_ns", "rate_hz", "jitter_ns", "most_off_ns", "dropouts", "missed"))


class Period(NamedTuple):
    """The period of a message, and how well it keeps it."""

    ns: float
    jitter_ns: float
    most_off_ns: float
    on_time: int  # intervals
    off_time: int  # the others, except those in which the monitor may have missed it
    dropouts: int  # of those
    missed: int  # messages, in the dropouts

    def without_dropouts(self, count: int, missed: int) -> "Period":
        count = min(count, self.dropouts)
        return self._replace(
            off_time=self.off_time - count,
            dropouts=self.dropouts - count,
            missed=max(self.missed - missed, 0),
        )


def bins_of(values: Array) -> Array:
    """The bin of each positive value, on a logarithmic scale. They are below BINS."""
    bins: Array = (np.log2(values) * _BINS_PER_OCTAVE).astype(np.int64)
    return bins


def mean_rate_hz(histogram: Histogram) -> float | None:
    span_ns = _sum(histogram, "total")
    return round(_sum(histogram, "count") * times.SECOND / span_ns, 3) if span_ns else None


def interval_deviation_ns(histogram: Histogram) -> int | None:
    """The standard deviation of all the intervals, to 100 ns. It is large for a message that comes in bursts."""
    count = _sum(histogram, "count")
    if not count:
        return None
    variance = _sum(histogram, "squares") / count - (_sum(histogram, "total") / count) ** 2
    return int(round(math.sqrt(max(variance, 0)), -2))


def period_of(histogram: Histogram) -> Period | None:
    """The period that a message keeps, or None if it is not periodic."""
    intervals = _sum(histogram, "count")
    if intervals < 2:
        return None
    median_ns = _median_ns(histogram)
    on_time = [entry for entry in histogram if abs(_mean_ns(entry) / median_ns - 1) < _ON_TIME]
    count, total_ns = _sum(on_time, "count"), _sum(on_time, "total")
    period_ns = total_ns / count

    dropouts = missed = whole_periods = doubtful = doubtful_ns = 0
    for entry in histogram:
        periods = _mean_ns(entry) / period_ns
        if periods < SHORTEST_DROPOUT:
            continue
        certain = entry["count"] - entry["doubtful"]
        dropouts += certain
        missed += certain * (round(periods) - 1)
        doubtful += entry["doubtful"]
        if abs(periods - round(periods)) <= NEAR_MULTIPLE:
            whole_periods += entry["count"]
            doubtful_ns += entry["doubtful"] * entry["total"] // entry["count"]

    # Messages sent in bursts are regular too, but the bursts fill little of the time.
    fills_time = 2 * (total_ns + doubtful_ns) >= _sum(histogram, "total")
    is_in_bursts = not fills_time and count < _SHARE_ON_TIME * intervals
    if is_in_bursts or count + whole_periods < _SHARE_EXPLAINED * intervals:
        return None
    return Period(
        ns=period_ns,
        jitter_ns=math.sqrt(max(_sum(on_time, "squares") / count - period_ns**2, 0)),
        most_off_ns=max(period_ns - on_time[0]["least"], on_time[-1]["most"] - period_ns),
        on_time=count,
        off_time=intervals - count - doubtful,
        dropouts=dropouts,
        missed=missed,
    )


def timing(period: Period | None) -> dict[str, Any]:
    """A period as the result gives it. All values are None if there is none."""
    if not period:
        return _NOT_PERIODIC
    return {
        "period_ns": round(period.ns),
        "rate_hz": round(times.SECOND / period.ns, 3),
        "jitter_ns": int(round(period.jitter_ns, -2)),
        "most_off_ns": round(period.most_off_ns),
        "dropouts": period.dropouts,
        "missed": period.missed,
    }


def rests_among(breaks: Sequence[tuple[float, int]], running: float) -> int:
    """How many breaks could be rests between bursts: those at least half as long as the mean run between breaks.

    `breaks` has pairs of a length and a count, and `running` is the total length of the runs.
    """
    mean_run = running / (1 + sum(count for _, count in breaks))
    return sum(count for length, count in breaks if length >= mean_run / 2)


def is_habit(share: float, exceptions: int) -> bool:
    """Whether what a message does for this share of the time is its habit, and not one of many bursts.

    With one exception any share will do. Each further one asks for a quarter more, up to three quarters.
    """
    return bool(share >= min(exceptions - 1, 3) / 4)


def minor_frame_ns(schedule: list[dict[str, Any]]) -> int | None:
    """The shortest period in a channel's schedule of which nearly all the others are multiples."""
    periodic = [entry for entry in schedule if entry["period_ns"]]
    if not periodic:
        return None
    # A message that is repeated back to back in a burst is regular too, but says nothing of the frame.
    lasts_ns = np.array([float(entry["period_ns"] * entry["messages"]) for entry in periodic])
    is_lasting = lasts_ns >= SHARE_OF_LONGEST * lasts_ns.max()
    periods = np.sort(np.array([entry["period_ns"] for entry in periodic])[is_lasting])
    is_new_period = np.append(True, periods[1:] > periods[:-1] * (1 + _SAME_PERIOD))
    for candidate in periods[is_new_period]:
        alike = periods[(periods >= candidate) & (periods <= candidate * (1 + _SAME_PERIOD))]
        frames = periods / np.median(alike)
        tolerance = np.minimum(_SAME_PERIOD * frames, NEAR_MULTIPLE)
        is_multiple = (frames > _LEAST_FRAMES) & (np.abs(frames - np.round(frames)) <= tolerance)
        if is_multiple.mean() >= _SHARE_IN_FRAMES:
            return round(float(np.median(periods[is_multiple] / np.round(frames[is_multiple]))))
    return None


def _sum(histogram: Histogram, name: str) -> Any:
    return sum(entry[name] for entry in histogram)


def _mean_ns(entry: dict[str, int]) -> float:
    return entry["total"] / entry["count"]


def _median_ns(histogram: Histogram) -> float:
    """The median interval. The doubtful ones are left out, if at least two others remain."""
    counts = np.cumsum([entry["count"] - entry["doubtful"] for entry in histogram])
    if counts[-1] < 2:
        counts = np.cumsum([entry["count"] for entry in histogram])
    return _mean_ns(histogram[int(counts.searchsorted((counts[-1] + 1) // 2))])
