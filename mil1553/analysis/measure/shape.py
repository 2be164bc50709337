"""Measures the shape of well-formed words: amplitude, rise and fall time, and distortion (4.5.2.x.1.1 and .2).

A word's two levels are those in the middle of its sync's halves, where ringing has had longest to die. Each pulse is
then looked at by itself, turned so that it is positive, in a matrix with the other pulses of its length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.analysis.measure.edges import passages
from mil1553.analysis.measure.instrument import Blur, misses_ringing
from mil1553.analysis.measure.readings import HIDDEN, Observations, beyond_noise
from mil1553.analysis.measure.stretch import HALF_SYNC_NS, Trace, Words, signs_of
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.waveform.ramps import EDGE_OF_RAMP
from mil1553.util.ragged import Array


class _Tops(NamedTuple):
    """What was found in each pulse. Places are indices of samples."""

    peak: Array
    between: Array  # how much of the peak lies between two samples
    peak_place: Array
    dip: Array  # the most by which it falls back from its level and then recovers
    dip_place: Array
    first_high: Array  # the first sample above the 90 % point
    last_high: Array


def sync_levels(trace: Trace, sync_ns: Array) -> tuple[Array, Array]:
    """The levels of the first and second halves of these syncs: means over half a bit, weighted to the middle."""
    reach = trace.count(HALF_BIT_NS / 2)
    weights = np.hanning(2 * reach + 1).astype(np.float32)
    weights /= weights.sum()
    first, second = (
        (trace.rows(trace.nearest(sync_ns + offset) - reach, len(weights)) * weights).sum(axis=1)
        for offset in (-HALF_SYNC_NS / 2, HALF_SYNC_NS / 2)
    )
    return first, second


class Shape:
    """The pulses of some words. Each crossing ends a pulse, and so does the end of a transmission."""

    def __init__(self, trace: Trace, words: Words, crossing_ns: Array, closes: Array, blur: Blur) -> None:
        """`closes` says of each word whether silence follows it."""
        self._trace, self._words, self._blur = trace, words, blur
        first, second = sync_levels(trace, words.sync_ns)
        self._high, self._low = np.maximum(first, second), np.minimum(first, second)
        self.amplitude = self._high - self._low

        # Each word has a pulse before each crossing, and one after its last.
        self._word = np.repeat(np.arange(len(words.counts)), words.counts + 1)
        pasts = words.firsts + words.counts
        self._start_ns = np.insert(crossing_ns, words.firsts, words.start_ns)
        self._end_ns = np.insert(crossing_ns, pasts, words.end_ns)
        is_positive = np.insert(words.rises, words.firsts, ~words.rises[words.firsts])
        self._sign = signs_of(is_positive)
        # A pulse that two words share is the later one's.
        is_own = np.insert(np.ones(len(crossing_ns), bool), words.firsts, ~words.is_linked)
        lasts = pasts + np.arange(len(pasts))
        is_own[lasts] = closes
        self._is_own = is_own
        self._is_last = np.zeros(len(is_own), bool)
        self._is_last[lasts] = True
        self._level = np.where(is_positive, self._high[self._word], -self._low[self._word])
        self._ninety = self._level - self.amplitude[self._word] * np.float32((1 - EDGE_OF_RAMP) / 2)
        self._tops = self._find_tops()

    def _find_tops(self) -> _Tops:
        trace = self._trace
        firsts = np.ceil(trace.place(self._start_ns)).astype(np.int64)
        sizes = np.maximum(np.floor(trace.place(self._end_ns)).astype(np.int64) - firsts + 1, 1)
        half_bits = np.rint(sizes / trace.count(HALF_BIT_NS)).astype(np.int64)
        peak, dip = np.zeros((2, len(firsts)), np.float32)
        peak_place, dip_place, first_high, last_high = np.zeros((4, len(firsts)), np.int64)
        for each in np.flatnonzero(np.bincount(half_bits)).tolist():
            pulses = np.flatnonzero(half_bits == each)
            width, index = int(sizes[pulses].max()), np.arange(len(pulses))
            rows = trace.rows(firsts[pulses], width)
            rows *= self._sign[pulses, None]
            shortest = int(sizes[pulses].min())
            rows[:, shortest:][np.arange(shortest, width) >= sizes[pulses, None]] = 0
            peak_place[pulses] = rows.argmax(axis=1)
            peak[pulses] = rows[index, peak_place[pulses]]
            is_high = rows >= self._ninety[pulses, None]
            first_high[pulses] = is_high.argmax(axis=1)
            last_high[pulses] = width - 1 - is_high[:, ::-1].argmax(axis=1)
            dips = _depths(rows, self._level[pulses])
            dip_place[pulses] = dips.argmax(axis=1)
            dip[pulses] = dips[index, dip_place[pulses]]
        peak_place += firsts
        between = _beyond_samples(trace, peak_place, self._sign)
        return _Tops(
            peak + between,
            between,
            peak_place,
            dip,
            dip_place + firsts,
            first_high + firsts,
            last_high + firsts,
        )

    def amplitudes(self) -> tuple[Observations, Observations]:
        """Each word's amplitude, and the same but for pulses that fall short of the 10 and 90 % points."""
        words, blur = self._words, self._blur
        whole = Observations(
            np.arange(len(words.counts)),
            words.sync_ns,
            self.amplitude,
            noise=2**0.5 * blur.level_noise,
            under=2 * blur.quantum,
            over=2 * blur.quantum,
        )
        is_pair = self._is_own[:-1] & ~self._is_last[:-1]
        swings = np.where(~is_pair, np.inf, self._tops.peak[:-1] + self._tops.peak[1:])
        starts = words.firsts + np.arange(len(words.counts))
        weakest = np.minimum.reduceat(swings, starts)
        is_stunted = weakest < EDGE_OF_RAMP * self.amplitude - 2 * HIDDEN * blur.noise
        is_weakest = swings == weakest[self._word[:-1]]
        where_ns = np.maximum.reduceat(np.where(is_weakest, self._end_ns[:-1], -np.inf), starts)
        least = whole._replace(
            value=np.where(is_stunted, weakest, self.amplitude),
            at_ns=np.where(is_stunted, where_ns, words.sync_ns),
            noise=np.where(is_stunted, 2**0.5 * blur.noise, whole.noise),
        )
        return whole, least

    def edge_times(self) -> Iterator[Observations]:
        """The times from 10 to 90 % of the rising edges, and then of the falling ones, that reach both points."""
        trace, tops, blur = self._trace, self._tops, self._blur
        reaches = tops.peak - tops.between >= self._ninety
        is_edge = ~self._is_last[:-1] & reaches[:-1] & reaches[1:] & self._is_own[:-1]
        for sign in (1, -1):
            before = np.flatnonzero(is_edge & (self._sign[1:] == sign))
            after, word = before + 1, self._word[before]
            signs = self._sign[after]
            begins = passages(trace, tops.last_high[before], -self._ninety[before], signs)
            ends = passages(trace, tops.first_high[after] - 1, self._ninety[after], signs)
            time_ns = np.maximum(ends.time_ns - begins.time_ns, 0)
            slope = EDGE_OF_RAMP * self.amplitude[word] / np.maximum(time_ns, trace.step_ns)
            (noise, bound), (more_noise, more_bound) = (
                each.errors_ns(blur, slope, 1.5 * blur.quantum, trace.step_ns) for each in (begins, ends)
            )
            bound += more_bound
            if misses_ringing(trace.step_ns):  # which would move the 10 and 90 % points
                bound = np.maximum(bound + trace.step_ns / 2, trace.step_ns)
            yield Observations(word, self._end_ns[before], time_ns, np.hypot(noise, more_noise), bound, bound)

    def distortion(self) -> Observations:
        """How far each pulse goes above its level, or falls back from it."""
        tops, blur = self._tops, self._blur
        own = np.flatnonzero(self._is_own)
        overshoot, between, dip = (tops.peak - self._level)[own], tops.between[own], tops.dip[own]
        if misses_ringing(self._trace.step_ns):  # then a parabola would take a flat top for a peak
            overshoot, between = overshoot - between, np.zeros_like(between)
        is_overshoot = overshoot >= dip
        value = np.maximum(overshoot, dip)
        noise = np.hypot(blur.noise, np.where(is_overshoot, blur.level_noise, blur.noise / 2))
        error = 2 * blur.quantum + between / 2
        places = np.where(is_overshoot, tops.peak_place[own], tops.dip_place[own])
        typical = beyond_noise(value, HIDDEN * noise)
        return Observations(self._word[own], self._trace.time_ns(places), value, noise, error, error, typical)


def _depths(rows: Array, levels: Array) -> Array:
    """How deep water would stand over each sample, filled no higher than its row's level. An edge holds none."""
    surface: Array = np.maximum.accumulate(rows, axis=1)
    np.minimum(surface, np.maximum.accumulate(rows[:, ::-1], axis=1)[:, ::-1], out=surface)
    np.minimum(surface, levels[:, None], out=surface)
    surface -= rows
    return surface


def _beyond_samples(trace: Trace, peaks: Array, sign: Array) -> Array:
    """How much higher than these samples their peaks are, by a parabola. The corner of a flat top gains nothing."""
    around = trace.rows(peaks - 2, 5).T * sign
    bends = 2 * around[1:-1] - around[:-2] - around[2:]
    tiny = np.finfo(np.float32).tiny
    offset = np.clip((around[3] - around[1]) / np.maximum(2 * bends[1], tiny), -0.5, 0.5)
    # Ringing of four samples to a cycle bends only on the side where the peak is.
    bend = np.minimum(bends[1], 2 * np.where(offset > 0, bends[2], bends[0]))
    gain: Array = np.maximum(bend, 0) * offset**2 / 2
    return gain
