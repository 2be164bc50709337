"""Infers a message's period from a histogram of the intervals between its occurrences.

Each bin has the `count`, `total`, `squares`, `least` and `most` of its intervals. `doubtful` counts those in which
the monitor may have missed the message, so that a long one is no dropout.
"""

import math
from typing import Any

import numpy as np

from mil1553.util import times

Histogram = list[dict[str, Any]]  # the bins that are not empty, shortest first

_ON_TIME = 0.5  # of the median interval, either way
_NEAR_MULTIPLE = 0.25  # of a period: how near to a multiple of it a dropout must be
_SHARE_EXPLAINED = 0.7  # of the intervals, that must be on time or dropouts
_SHARE_ON_TIME = 0.9  # of the intervals, that must be on time if those fill less than half of the time
_SAME_PERIOD = 0.02  # how far periods may differ, as a share, and still be the same
_LEAST_FRAMES = 0.9  # in a period that is a multiple of the minor frame
_SHARE_IN_FRAMES = 0.8  # of the periods, that must be multiples of the minor frame
_SHARE_OF_LONGEST = 0.1  # of the time that any message lasts, for one to count towards the minor frame
_NOT_PERIODIC = dict.fromkeys(("period_ns", "rate_hz", "jitter_ns", "most_off_ns", "dropouts", "missed"))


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


def timing(histogram: Histogram) -> dict[str, Any]:
    """The period, jitter and dropouts of a message. All are None if it is not periodic."""
    intervals = _sum(histogram, "count")
    if intervals < 2:
        return _NOT_PERIODIC
    median_ns = _median_ns(histogram)
    on_time = [entry for entry in histogram if abs(_mean_ns(entry) / median_ns - 1) < _ON_TIME]
    count, total_ns = _sum(on_time, "count"), _sum(on_time, "total")
    period_ns = total_ns / count

    dropouts = missed = doubtful = doubtful_ns = 0
    for entry in histogram:
        periods = _mean_ns(entry) / period_ns
        if round(periods) >= 2 and abs(periods - round(periods)) <= _NEAR_MULTIPLE:
            certain = entry["count"] - entry["doubtful"]
            dropouts += certain
            missed += certain * (round(periods) - 1)
            doubtful += entry["doubtful"]
            doubtful_ns += entry["doubtful"] * entry["total"] // entry["count"]

    # Messages sent in bursts are regular too, but the bursts fill little of the time.
    fills_time = 2 * (total_ns + doubtful_ns) >= _sum(histogram, "total")
    is_in_bursts = not fills_time and count < _SHARE_ON_TIME * intervals
    if is_in_bursts or count + dropouts + doubtful < _SHARE_EXPLAINED * intervals:
        return _NOT_PERIODIC
    variance = max(_sum(on_time, "squares") / count - period_ns**2, 0)
    return {
        "period_ns": round(period_ns),
        "rate_hz": round(times.SECOND / period_ns, 3),
        "jitter_ns": int(round(math.sqrt(variance), -2)),
        "most_off_ns": round(max(period_ns - on_time[0]["least"], on_time[-1]["most"] - period_ns)),
        "dropouts": dropouts,
        "missed": missed,
    }


def minor_frame_ns(schedule: list[dict[str, Any]]) -> int | None:
    """The shortest period in a channel's schedule of which nearly all the others are multiples."""
    periodic = [entry for entry in schedule if entry["period_ns"]]
    if not periodic:
        return None
    # A message that is repeated back to back in a burst is regular too, but says nothing of the frame.
    lasts_ns = np.array([float(entry["period_ns"] * entry["messages"]) for entry in periodic])
    is_lasting = lasts_ns >= _SHARE_OF_LONGEST * lasts_ns.max()
    periods = np.sort(np.array([entry["period_ns"] for entry in periodic])[is_lasting])
    is_new_period = np.append(True, periods[1:] > periods[:-1] * (1 + _SAME_PERIOD))
    for candidate in periods[is_new_period]:
        alike = periods[(periods >= candidate) & (periods <= candidate * (1 + _SAME_PERIOD))]
        frames = periods / np.median(alike)
        tolerance = np.minimum(_SAME_PERIOD * frames, _NEAR_MULTIPLE)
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
