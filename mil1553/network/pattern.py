"""The words that are sent over every path, and what is measured where they arrive."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mil1553.bus.waveform.encode import burst_edges
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.waveform.ramps import EDGE_OF_RAMP, Ramps
from mil1553.bus.wire import Burst
from mil1553.network.window import STEP_NS, Window
from mil1553.protocol.timing import BIT_NS
from mil1553.util.ragged import Array, starts_of

# Pulses of 0.5, 1, 1.5 and 2 µs in both polarities (4.5.2.1.1.2). Echoes add up worst around a sync, so the eight
# data syncs have every combination of the bit before them and the two after.
WORDS = (0x2861, 0xA5F0, 0x86AB, 0xE92B, 0x428B, 0x3FF4, 0xDF3E, 0x7208, 0x134B)
START_NS = BIT_NS
_SILENCE_NS = 20 * BIT_NS  # after the words: the longest layout's delay, and its echoes
_QUICK_SAMPLES = 2048  # a window of a multiple of this is quick to transform
_LAG_STEP_NS = 40  # to which the delay is first found
ECHO_AFTER_NS = 500  # 40.9.4


class Figures(NamedTuple):
    """What arrived over some paths. Volts are peak to peak, and each column has a row for each path."""

    peak_to_peak: Array  # highest less lowest, so with any overshoot
    weakest: Array  # between the lowest positive and negative tops, in the middle of each half bit
    strongest: Array  # likewise between the highest
    deviation_ns: Array  # the most by which a crossing is off, from the one before; infinite if one is lost
    worst_crossing_ns: Array  # when that crossing is, or should be
    delay_ns: Array
    echo: Array  # the peak that is left 500 ns after the last edge, as a share of the signal's (40.9.4)


class Pattern:
    """Some words sent without a gap, the first with the command sync."""

    def __init__(self, words: Sequence[int] = WORDS) -> None:
        times, levels = burst_edges(Burst(START_NS, bus=0, words=list(words), command_syncs=0b1))
        self.edges_ns, self.levels = np.array(times, float), np.array(levels)
        self.crossings_ns = self.edges_ns[1:-1]  # the first and last edge meet silence
        samples = (times[-1] + _SILENCE_NS) // STEP_NS
        self.window = Window(math.ceil(samples / _QUICK_SAMPLES) * _QUICK_SAMPLES)
        self._middles_ns = np.arange(times[0], times[-1], HALF_BIT_NS) + HALF_BIT_NS / 2
        self._is_positive = self.levels[self.edges_ns.searchsorted(self._middles_ns) - 1] > 0
        self._lags = len(self.window.time_ns) * STEP_NS // _LAG_STEP_NS
        self._matched_filter = self.spectrum(STEP_NS)[: self._lags // 2 + 1].conj()

    def spectrum(self, edge_ns: float) -> Array:
        """The spectrum of the words, sent with levels of ±1 and this rise and fall time."""
        ramps = Ramps([(self.edges_ns, self.levels)], edge_ns / EDGE_OF_RAMP)
        return self.window.spectrum(ramps.at(self.window.time_ns))

    def figures(self, spectra: Array) -> Figures:
        """Measure the words as they arrived, given a spectrum for each path."""
        volts = self.window.signals(spectra)
        # Stubs slow a wave down, so the cable's length does not give the delay. The best match with the words does.
        matches = np.fft.irfft(spectra[:, : len(self._matched_filter)] * self._matched_filter, self._lags)
        delay_ns = matches[:, : _SILENCE_NS // 2 // _LAG_STEP_NS].argmax(axis=1) * float(_LAG_STEP_NS)

        early_ns, late_ns = self._crossing_errors(volts, delay_ns)
        is_found = np.isfinite(early_ns)
        delay_ns += np.sum(early_ns, axis=1, where=is_found) / np.maximum(is_found.sum(axis=1), 1)
        deviations_ns = np.maximum(late_ns[:, 1:] - early_ns[:, :-1], late_ns[:, :-1] - early_ns[:, 1:])
        deviations_ns[~(is_found[:, 1:] & is_found[:, :-1])] = np.inf

        tops = _at(volts, self._middles_ns + delay_ns[:, None])
        positive, negative = tops[:, self._is_positive], -tops[:, ~self._is_positive]
        # A pulse that stays on the wrong side of zero leaves no amplitude, however strong the others are.
        are_all_on_their_side = ((tops > 0) == self._is_positive).all(axis=1)
        weakest = np.where(are_all_on_their_side, positive.min(axis=1) + negative.min(axis=1), 0)
        strongest = positive.max(axis=1) + negative.max(axis=1)
        tail_ns = np.arange(ECHO_AFTER_NS, _SILENCE_NS // 4, 4 * STEP_NS) + self.edges_ns[-1]
        tail = np.abs(_at(volts, tail_ns + delay_ns[:, None])).max(axis=1)
        return Figures(
            peak_to_peak=np.ptp(volts, axis=1),
            weakest=weakest,
            strongest=strongest,
            deviation_ns=deviations_ns.max(axis=1),
            worst_crossing_ns=self.crossings_ns[1 + deviations_ns.argmax(axis=1)] + delay_ns,
            delay_ns=delay_ns,
            echo=np.divide(2 * tail, strongest, out=np.zeros_like(tail), where=strongest > 0),
        )

    def _crossing_errors(self, volts: Array, delay_ns: Array) -> tuple[Array, Array]:
        """For each path and each crossing that was sent: how late the signal first crosses zero there, and last.

        The two differ where an echo takes it through zero again. They are +inf and -inf where it never crosses.
        """
        due_ns = self.crossings_ns
        begin_ns, end_ns = due_ns[0] - HALF_BIT_NS, due_ns[-1] + HALF_BIT_NS / 2
        path, time_ns = zero_crossings(volts, begin_ns + delay_ns.min(), end_ns + delay_ns.max())
        time_ns -= delay_ns[path]
        is_in_words = (begin_ns < time_ns) & (time_ns < end_ns)
        path, time_ns = path[is_in_words], time_ns[is_in_words]

        # With as many crossings as were sent, they match in order, however far off they are.
        counts = np.bincount(path, minlength=len(volts))
        in_order = np.arange(len(path)) - starts_of(counts)[path]
        nearest = ((due_ns[1:] + due_ns[:-1]) / 2).searchsorted(time_ns)
        which = np.where(counts[path] == len(due_ns), in_order, nearest)
        early_ns = np.full(len(volts) * len(due_ns), np.inf)
        late_ns = -early_ns
        np.minimum.at(early_ns, path * len(due_ns) + which, time_ns - due_ns[which])
        np.maximum.at(late_ns, path * len(due_ns) + which, time_ns - due_ns[which])
        return early_ns.reshape(len(volts), -1), late_ns.reshape(len(volts), -1)


def zero_crossings(volts: Array, begin_ns: float, end_ns: float) -> tuple[Array, Array]:
    """The row and the time of every zero crossing between about these times, interpolated between samples."""
    begin = int(begin_ns / STEP_NS)
    is_positive = volts[:, begin : int(end_ns / STEP_NS) + 2] > 0
    changes = is_positive[:, 1:] != is_positive[:, :-1]
    row, sample = np.divmod(np.flatnonzero(changes), changes.shape[1])
    sample += begin
    before, after = volts[row, sample].astype(float), volts[row, sample + 1]
    return row, (sample + before / (before - after)) * STEP_NS


def _at(volts: Array, time_ns: Array) -> Array:
    """Each row's volts at that row of times. An echo's edge may be passing, so the nearest sample would not do."""
    samples = time_ns / STEP_NS
    before = np.floor(samples).astype(np.int64)
    first, second = (np.take_along_axis(volts, before + offset, axis=1) for offset in (0, 1))
    between: Array = first + (second - first) * (samples - before)
    return between
