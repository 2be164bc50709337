"""Finds the pulses of a signal: the stretches in which it is clearly positive or clearly negative.

`centred` finds the signal's zero and a threshold, from the peaks that its words reach. `find_pulses` then takes
each stretch beyond the threshold as a pulse, drops glitches, and bridges dips. Where one pulse leads into the
next, the boundary is moved to the zero crossing between them, interpolated between samples, since the standard
times everything from zero crossings. Logic levels need no threshold, and go through `Pulses.from_levels`.
"""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from mil1553.protocol.timing import BIT_NS
from mil1553.util.ragged import Array

HALF_BIT_NS = BIT_NS // 2
# A receiver must hear 0.43 V peak and must not hear 0.1 V (4.5.2.1.2.1). The largest signal is 14 V peak to peak.
_THRESHOLD_V = 0.25
_LARGEST_PEAK_V = 16.0  # a larger peak is not in volts, and the threshold grows with it
_THRESHOLD_OF_PEAK = 0.3  # for a weak signal
_MEAN_STRIDE = 7  # one sample in so many is enough to find the zero
_GLITCH_NS = 120  # a shorter pulse is dropped
_SLOWEST_EDGE_NS = 900  # a sine wave at the least amplitude stays within the threshold for 800 ns
_DIP_NS = 400  # a shorter silence is bridged
_RISE_NS, _FALL_NS = 150, 50  # what a pulse may lose below the threshold where it meets silence
# A word fills at least four such windows in a row, and reaches both its peaks in each.
_WINDOW_NS = 4 * BIT_NS
_WINDOWS = 4


class Pulses(NamedTuple):
    """Pulses in time order. Where one leads straight into the next, its end is that one's start."""

    start_ns: Array  # float
    end_ns: Array
    positive: Array

    @classmethod
    def from_levels(cls, time_ns: Array, levels: Array) -> "Pulses":
        """The pulses of a logic signal, where levels[i] is -1, 0 or 1 from time_ns[i] to time_ns[i + 1]."""
        rows = np.flatnonzero(levels)
        start, end, positive = _cleaned(
            time_ns[rows].astype(float), time_ns[rows + 1].astype(float), levels[rows] > 0, step_ns=1
        )
        # A receiver's two outputs are both off for a moment at each crossing.
        crossing = np.flatnonzero(start[1:] - end[:-1] < _DIP_NS)
        end[crossing] = start[crossing + 1] = (end[crossing] + start[crossing + 1]) / 2
        return cls(start, end, positive)


def _cleaned(start: Array, end: Array, positive: Array, step_ns: float) -> tuple[Array, Array, Array]:
    """Drop the glitches from these pulses, and bridge their dips. `start` and `end` are in units of `step_ns`."""
    # Dips are bridged before glitches are dropped, which saves a pulse that noise has broken up, and again after.
    for least in (0, _GLITCH_NS / step_ns):
        kept = np.flatnonzero(end - start >= least)
        if len(kept) < len(start):
            start, end, positive = start[kept], end[kept], positive[kept]
        bridged = (positive[1:] == positive[:-1]) & (start[1:] - end[:-1] < _DIP_NS / step_ns)
        if bridged.any():
            opens, closes = np.append(True, ~bridged), np.append(~bridged, True)
            start, end, positive = start[opens], end[closes], positive[opens]
    return start, end, positive


def _peaks(samples: Array, step_ns: float | None) -> tuple[float, float]:
    """The lowest and highest levels that recur for as long as a word lasts, which a spike does not."""
    if not step_ns or len(samples) * min(step_ns, _WINDOW_NS) < 2 * _WINDOWS * _WINDOW_NS:
        return float(samples.min()), float(samples.max())
    starts = np.arange(0, len(samples), max(int(_WINDOW_NS / step_ns), 1))
    lows, highs = _recurring(np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts))
    return float(lows.min()), float(highs.max())


def _recurring(lows: Array, highs: Array) -> tuple[Array, Array]:
    """Given the peaks of each window, the peaks that are reached throughout each run of `_WINDOWS` windows."""
    runs = [slice(first, first + len(lows) - _WINDOWS + 1) for first in range(_WINDOWS)]
    return reduce(np.maximum, (lows[run] for run in runs)), reduce(np.minimum, (highs[run] for run in runs))


def peaks_of_changes(chunks: Iterable[tuple[Array, Array]]) -> tuple[float, float]:
    """The lowest and highest levels that recur for as long as a word lasts, or 0 and 0 if none do.

    Each chunk is the times in ns at which the signal changes, and its level from each on.
    """
    low, high = np.inf, -np.inf
    windows = lows = highs = np.zeros(0, np.int64)
    for time_ns, levels in chunks:
        # The last windows of the chunk before are carried over, since a word may span the two.
        windows = np.append(windows[-_WINDOWS:], time_ns // _WINDOW_NS)
        starts = np.flatnonzero(np.diff(windows, prepend=-1))
        lows = np.minimum.reduceat(np.append(lows[-_WINDOWS:], levels), starts)
        highs = np.maximum.reduceat(np.append(highs[-_WINDOWS:], levels), starts)
        windows = windows[starts]
        if len(windows) >= _WINDOWS:
            unbroken = windows[_WINDOWS - 1 :] - windows[: 1 - _WINDOWS] < _WINDOWS
            run_lows, run_highs = _recurring(lows, highs)
            low, high = run_lows[unbroken].min(initial=low), run_highs[unbroken].max(initial=high)
    return (float(low), float(high)) if low < high else (0, 0)


def centred(samples: Array, step_ns: float | None = None) -> tuple[Array, float]:
    """Return the signal with its offset taken out, and the threshold that suits it, whatever its unit.

    If the step between samples is given, spikes are ignored.
    """
    low, high = _peaks(samples, step_ns)
    # Manchester II averages to zero, so the mean is the offset.
    zero = float(samples[::_MEAN_STRIDE].clip(low, high).mean())
    # But a single logic output idles at one of its two levels, which pulls the mean towards that one.
    if min(zero - low, high - zero) < (high - low) / 3:
        zero = (low + high) / 2
    peak = (high - low) / 2
    threshold = min(peak * _THRESHOLD_OF_PEAK, _THRESHOLD_V * max(peak / _LARGEST_PEAK_V, 1))
    if abs(zero) > threshold / 10:  # a smaller offset is not worth a copy
        samples = samples - np.float32(zero)
    return samples, threshold


def find_pulses(samples: Array, threshold: float, step_ns: float) -> Pulses:
    """The pulses of a centred signal, whose sample 0 is at time 0."""
    first, past, positive = _cleaned(*_beyond_threshold(samples, threshold), step_ns)
    start = (first - 0.5) * step_ns - _RISE_NS
    end = (past - 0.5) * step_ns + _FALL_NS

    between = first[1:] - past[:-1]  # samples within the threshold, from each pulse to the next
    edges = np.flatnonzero((positive[1:] != positive[:-1]) & (between < _SLOWEST_EDGE_NS / step_ns))
    crossings = _zero_crossings(samples, past.take(edges) - 1, between.take(edges), positive.take(edges))
    end[edges] = start[edges + 1] = crossings * step_ns
    return Pulses(start, end, positive)


def _beyond_threshold(samples: Array, threshold: float) -> tuple[Array, Array, Array]:
    """For each stretch beyond the threshold: its first sample, the one past its last, and whether it is positive."""
    levels = np.zeros(
        len(samples) + 2, np.int8
    )  # with a 0 at each end, so that every stretch begins and ends
    np.subtract((samples > threshold).view(np.int8), (samples < -threshold).view(np.int8), out=levels[1:-1])
    changes = np.flatnonzero(levels[1:] != levels[:-1])
    level_after = levels[1:].take(changes)
    rows = np.flatnonzero(level_after)
    return changes.take(rows), changes.take(rows + 1), level_after.take(rows) > 0


def _zero_crossings(samples: Array, last: Array, between: Array, was_positive: Array) -> Array:
    """Where each edge crosses zero, in fractional samples.

    `last` is the last sample of the pulse before the edge, and `between` counts those from there to the next pulse.
    """
    # Counting the samples that are still on the old side finds the crossing, also where noise makes several.
    # Each round looks at one more sample of all the edges that have any left.
    before = last.copy()
    slow = np.flatnonzero(between)
    at, side, left = last.take(slow), was_positive.take(slow), between.take(slow)
    while len(slow):
        at += 1
        before[slow] += (samples.take(at) > 0) == side
        left -= 1
        more = np.flatnonzero(left)
        slow, at, side, left = slow.take(more), at.take(more), side.take(more), left.take(more)
    here, there = samples.take(before), samples.take(before + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        fraction = np.fmin(np.fmax(here / (here - there), 0), 1)  # unlike clip, these turn NaN into 0
    crossings: Array = before + fraction
    return crossings
