"""Finds the pulses of a sampled signal: the stretches in which it is clearly positive or clearly negative."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from mil1553.protocol.timing import BIT_NS
from mil1553.util.ragged import Array

HALF_BIT_NS = BIT_NS // 2
# A receiver must hear 0.43 V peak and must not hear 0.1 V (4.5.2.1.2.1). The largest signal is 14 V peak to peak.
_THRESHOLD_V, _LARGEST_PEAK_V = 0.25, 16.0
_THRESHOLD_OF_PEAK = 0.3
_GLITCH_NS = 120
_SLOWEST_EDGE_NS = 900  # a sine wave at the least amplitude stays within the threshold for 800 ns
_DIP_NS = 400
_RISE_NS, _FALL_NS = 150, 50  # what a pulse may lose below the threshold where it meets silence
# A word fills at least four such windows in a row, and reaches both its peaks in each.
_WINDOW_NS, _WINDOWS = 4 * BIT_NS, 4


class Pulses(NamedTuple):
    """Where one pulse leads straight into the next, its end is that one's start: the zero crossing."""

    start_ns: Array  # float
    end_ns: Array
    positive: Array

    @classmethod
    def from_levels(cls, time_ns: Array, levels: Array) -> "Pulses":
        """levels[i] is -1, 0 or 1, from time_ns[i] to time_ns[i + 1]."""
        rows = np.flatnonzero(levels)
        start, end, positive = _joined(
            time_ns[rows].astype(float), time_ns[rows + 1].astype(float), levels[rows] > 0, 1
        )
        # A receiver's two outputs are both off for a moment at each crossing.
        crossing = np.flatnonzero(start[1:] - end[:-1] < _DIP_NS)
        end[crossing] = start[crossing + 1] = (end[crossing] + start[crossing + 1]) / 2
        return cls(start, end, positive)


def _joined(start: Array, end: Array, positive: Array, step_ns: float) -> tuple[Array, Array, Array]:
    """Drops glitches, and bridges dips. Times are in steps."""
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
    """From each window's peaks, those that all the windows of each run reach."""
    runs = [slice(first, first + len(lows) - _WINDOWS + 1) for first in range(_WINDOWS)]
    return reduce(np.maximum, (lows[run] for run in runs)), reduce(np.minimum, (highs[run] for run in runs))


def peaks_of_changes(chunks: Iterable[tuple[Array, Array]]) -> tuple[float, float]:
    """The same for a signal given as times in ns and its level from each on. With no word, both are 0."""
    low, high = np.inf, -np.inf
    windows = lows = highs = np.zeros(0, np.int64)
    for time_ns, levels in chunks:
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
    """The signal about its zero, and the threshold that suits it, whatever its unit.

    Given the step between samples, it takes no account of spikes.
    """
    low, high = _peaks(samples, step_ns)
    # The code has no mean. A single logic output idles at one of its two levels instead.
    zero = float(samples[::7].clip(low, high).mean())
    if min(zero - low, high - zero) < (high - low) / 3:
        zero = (low + high) / 2
    peak = (high - low) / 2
    threshold = min(peak * _THRESHOLD_OF_PEAK, _THRESHOLD_V * max(peak / _LARGEST_PEAK_V, 1))
    return (samples - np.float32(zero) if abs(zero) > threshold / 10 else samples), threshold


def find_pulses(samples: Array, threshold: float, step_ns: float) -> Pulses:
    """Sample 0 is at time 0."""
    levels = np.zeros(len(samples) + 2, np.int8)
    np.subtract((samples > threshold).view(np.int8), (samples < -threshold).view(np.int8), out=levels[1:-1])
    changes = np.flatnonzero(levels[1:] != levels[:-1])
    after = levels[1:].take(changes)
    rows = np.flatnonzero(after)
    first, past, positive = _joined(changes.take(rows), changes.take(rows + 1), after.take(rows) > 0, step_ns)
    start, end = (first - 0.5) * step_ns - _RISE_NS, (past - 0.5) * step_ns + _FALL_NS

    between = first[1:] - past[:-1]
    edges = np.flatnonzero((positive[1:] != positive[:-1]) & (between < _SLOWEST_EDGE_NS / step_ns))
    before, between = past.take(edges) - 1, between.take(edges)
    # Counting the samples still on the old side finds the crossing, also where noise makes several.
    slow = np.flatnonzero(between)
    at, side, left = before.take(slow), positive.take(edges.take(slow)), between.take(slow)
    while len(slow):
        at += 1
        before[slow] += (samples.take(at) > 0) == side
        left -= 1
        more = np.flatnonzero(left)
        slow, at, side, left = slow.take(more), at.take(more), side.take(more), left.take(more)
    here, there = samples.take(before), samples.take(before + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        fraction = np.fmin(np.fmax(here / (here - there), 0), 1)
    end[edges] = start[edges + 1] = (before + fraction) * step_ns
    return Pulses(start, end, positive)
