"""Measures one bus while it is decoded: samples and words in, a row of readings for each word out."""

import math
from collections import deque

import numpy as np

from mil1553.analysis.measure import tails
from mil1553.analysis.measure.edges import zero_crossings
from mil1553.analysis.measure.idle import Idle, Thresholds
from mil1553.analysis.measure.instrument import (
    SLIGHTEST_NOISE,
    Blur,
    piled_up,
    quantum_of,
    rounding_of,
    undithered,
)
from mil1553.analysis.measure.kept import PLACE, KeptSamples
from mil1553.analysis.measure.readings import PROOF, READING, Series
from mil1553.analysis.measure.setup import Setup
from mil1553.analysis.measure.shape import sync_levels
from mil1553.analysis.measure.stretch import HALF_SYNC_NS, Trace, Words, signs_of
from mil1553.analysis.measure.words import Surroundings, read_words
from mil1553.bus.waveform.probe import HeardWords
from mil1553.protocol.timing import WORD_NS
from mil1553.util.ragged import Array

# What is known of one word.
ROW = np.dtype(
    [
        ("is_measured", "?"),
        ("is_cut", "?"),  # by the end of the segment
        ("is_clipped", "?"),
        ("place", PLACE),
        ("readings", READING, len(Series)),
    ]
)
_STRETCH = 2**19  # samples that are measured at a time, or a few more
_FINEST_STEP_NS = 5  # faster samples are averaged: nothing on the bus needs them, and they are costly
_SLIGHTEST_TAIL = 0.01  # of the faintest signal, which makes it about a millivolt
_AHEAD_NS = 2 * WORD_NS + tails.LONGEST_TAIL_NS  # after a word's sync, that must be known to measure it
_BEHIND_NS = 6_000  # and before it
_OVER_RANGE = 1e12  # no bus has such volts, and their squares must fit single precision


class Meter:
    """The `Probe` of one bus."""

    def __init__(self, setup: Setup, kept: KeptSamples | None) -> None:
        self.rows: deque[Array] = deque()  # of the words that have been measured, for the caller to take
        self.idle = Idle()
        self.has_volts = True
        self.quantum = 0.0
        self.coarsest_step_ns = 0.0
        self._setup, self._kept = setup, kept
        self._seen_quantum: float | None = None
        self._inverted = False
        self._weakest = math.inf  # the least amplitude among the latest words
        self._parts: list[Array] = []

    def begin(self, start_ns: float, step_ns: float, recorded_step_ns: float) -> None:
        self._factor = max(int(_FINEST_STEP_NS // step_ns), 1)
        self._step_ns = step_ns * self._factor
        self._first_ns = (self._step_ns - step_ns) / 2  # a mean stands for the middle of its samples
        self._blur_ns = recorded_step_ns / 2 if recorded_step_ns > 1.01 * step_ns else 0.0
        self.coarsest_step_ns = max(self.coarsest_step_ns, step_ns, recorded_step_ns)
        self._parts = []
        self._unaveraged = np.zeros(0, np.float32)
        self._clipped = [np.zeros(0, np.int64)]  # indices in the held samples
        self._words = Words.none()
        self._follows_well_formed = False
        self._last_end_ns = -math.inf  # of the words that have been measured
        self.idle.begin(start_ns)

    def add(self, samples: Array, is_clipped: Array | None) -> None:
        if not len(samples):
            return
        scale = self._setup.scale or 1.0
        with np.errstate(all="ignore"):
            volts = np.multiply(samples, scale, dtype=np.float32, casting="unsafe")
            if samples.dtype.kind in "iu":
                self.has_volts = self._setup.scale is not None
                rails = np.iinfo(samples.dtype)
                is_clipped = (samples == rails.min) | (samples == rails.max)
            if not -_OVER_RANGE < volts.min() <= volts.max() < _OVER_RANGE:
                is_in_range = np.abs(volts) < _OVER_RANGE
                is_clipped = ~is_in_range if is_clipped is None else is_clipped | ~is_in_range
                peak = np.abs(volts[is_in_range]).max(initial=0)
                volts = np.nan_to_num(volts).clip(-peak, peak)
            self._seen_quantum = self._seen_quantum or quantum_of(volts)
        self.quantum = self._seen_quantum or (scale if samples.dtype.kind in "iu" else 0.0)
        if is_clipped is not None:
            places = (np.flatnonzero(is_clipped) + len(self._unaveraged)) // self._factor
            self._clipped.append(sum(map(len, self._parts)) + places)
        if self._factor > 1:
            volts = np.append(self._unaveraged, volts)
            whole = len(volts) - len(volts) % self._factor
            self._unaveraged = volts[whole:]
            volts = np.einsum("ij->i", volts[:whole].reshape(-1, self._factor)) / np.float32(self._factor)
        self._parts.append(volts)

    def hear(self, words: HeardWords) -> None:
        if len(words.sync_ns):
            self._inverted = words.inverted
            self._words = self._words.then(Words.of(words, self._follows_well_formed))
            self._follows_well_formed = not words.is_malformed[-1]
        until_ns = words.until_ns - _AHEAD_NS
        if self._first_ns + _STRETCH * self._step_ns < until_ns < math.inf:
            self._measure(until_ns)

    def end(self) -> None:
        if any(map(len, self._parts)):
            self._measure(math.inf)
        self._parts = []

    def _measure(self, until_ns: float) -> None:
        """Measure the words whose syncs are before this time, and the idle time, and let go of their samples."""
        samples = np.concatenate(self._parts) if len(self._parts) > 1 else self._parts[0]
        clipped = np.concatenate(self._clipped)
        count = int(self._words.sync_ns.searchsorted(until_ns))
        used = int(min((until_ns + _AHEAD_NS - self._first_ns) / self._step_ns, len(samples)))
        trace = Trace(samples[:used], self._first_ns, self._step_ns)
        with np.errstate(all="ignore"):  # what is not finite ends as "cannot tell"
            self._follow_idle(trace, until_ns)
            if count:
                self.rows.append(self._rows(trace, count, clipped))
                self._last_end_ns = float(self._words.end_ns[count - 1])
        self._words = self._words.take(np.arange(count, len(self._words.counts)))
        done = int(min((until_ns - _BEHIND_NS - self._first_ns) / self._step_ns, len(samples)))
        self._parts, self._clipped = [samples[done:]], [clipped[clipped >= done] - done]
        self._first_ns += done * self._step_ns

    def _follow_idle(self, trace: Trace, until_ns: float) -> None:
        words = self._words
        syncs_ns = words.sync_ns[~words.is_malformed & (words.sync_ns < trace.last_ns - HALF_SYNC_NS)]
        if len(syncs_ns):
            self._weakest = float(np.abs(np.subtract(*sync_levels(trace, syncs_ns))).min())
        faintest = max(self._setup.coupling.ignored_volts.high / 2, 2 * self.quantum)
        thresholds = Thresholds(self._weakest, faintest, max(_SLIGHTEST_TAIL * faintest, self.quantum))
        busy_ns = np.append(-np.inf, words.start_ns), np.append(self._last_end_ns, words.end_ns)
        self.idle.add(trace, until_ns, busy_ns, thresholds)

    def _rows(self, trace: Trace, count: int, clipped: Array) -> Array:
        """The ROW of each of the first `count` words."""
        rows = np.zeros(count, ROW)
        rows["is_cut"] = self._words.end_ns[:count] > trace.last_ns - HALF_SYNC_NS
        chosen = np.flatnonzero(~self._words.is_malformed[:count])
        if not len(chosen):
            return rows
        words = self._words.take(chosen)
        quantum = self._quantum_at_tops(trace)
        zero, blur = self._zero_and_blur(trace, words, quantum)
        piles = piled_up(trace.samples, self.idle.fast_noise, self.idle.noise_swing, quantum)
        clipped = np.sort(np.append(clipped, piles))
        samples = np.float32(zero) - trace.samples if self._inverted else trace.samples - np.float32(zero)
        trace, words = trace._replace(samples=samples), words._replace(rises=words.rises ^ self._inverted)

        crossings, is_found = zero_crossings(trace, words.crossing_ns, signs_of(words.rises))
        is_whole = np.logical_and.reduceat(is_found, words.firsts)
        if not is_whole.any():
            return rows
        if not is_whole.all():
            crossings = crossings.take(np.flatnonzero(np.repeat(is_whole, words.counts)))
            chosen, words = chosen[is_whole], words.take(np.flatnonzero(is_whole))
        closes = np.append(self._words.opens[1:], True)[chosen]
        next_start_ns = np.append(self._words.start_ns[1:], np.inf)[chosen]
        begins, ends = (
            clipped.searchsorted(trace.place(time_ns)) for time_ns in (words.start_ns, words.end_ns)
        )
        is_clipped = ends > begins

        around = Surroundings(
            closes, next_start_ns, np.diff(chosen, prepend=-2) > 1, is_clipped, self._weakest
        )
        rows["is_measured"][chosen] = True
        rows["is_clipped"][chosen] = is_clipped
        rows["readings"][chosen] = read_words(trace, words, crossings, around, blur)
        if self._kept:
            rows["place"][chosen] = self._kept.keep(trace, words, crossings.time_ns)
        return rows

    def _quantum_at_tops(self, trace: Trace) -> float:
        """The step between levels where it is widest. Without noise, round numbers are a simulation's own."""
        if self.quantum or not self.idle.fast_noise > SLIGHTEST_NOISE * self._weakest:
            return self.quantum
        return rounding_of(trace.samples, self._setup.scale or 1.0)

    def _zero_and_blur(self, trace: Trace, words: Words, quantum: float) -> tuple[float, Blur]:
        """The level of an idle bus, and the errors of the samples."""
        idle = self.idle
        if idle.is_seen:
            noise, level_noise = idle.sample_noise, idle.level_noise
        else:
            noise = level_noise = _noise_on_syncs(trace, words.sync_ns)
        if idle.has_settled:
            zero, zero_error = idle.zero, idle.zero_error
        else:
            # Midway between the levels is the zero if the instrument or the gaps between words agree.
            zero = float(np.median(np.add(*sync_levels(trace, words.sync_ns)))) / 2
            zero_error = min(abs(zero), abs(zero - idle.zero))
        quantum = undithered(quantum, noise * math.sqrt(self._factor))
        noise = max(noise, quantum / PROOF)  # noise too small to show when idle can still tip a sample over
        # A mean that is weighted to its middle has a quarter more noise than a plain one.
        return zero, Blur(noise, 1.25 * level_noise, quantum, zero_error, self._blur_ns)


def _noise_on_syncs(trace: Trace, sync_ns: Array) -> float:
    """The noise of a bus that is never idle, from the roughness of its syncs."""
    lag = trace.count(100)
    middles = trace.nearest(np.add.outer(sync_ns, [-HALF_SYNC_NS / 2, HALF_SYNC_NS / 2]).ravel())
    rows = trace.rows(middles - 2 * lag, 4 * lag + 1)
    bends = rows[:, : -2 * lag] - 2 * rows[:, lag:-lag] + rows[:, 2 * lag :]
    return float(np.sqrt(np.mean(bends**2) / 6))
