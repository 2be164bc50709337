"""Measures the times between zero crossings: their deviation (4.5.2.x.1.2, 4.5.2.x.2.1) and the bit rate (4.3.3.3)."""

import numpy as np

from mil1553.analysis.measure.edges import Passages
from mil1553.analysis.measure.instrument import Blur
from mil1553.analysis.measure.readings import PROOF, READING, Observations
from mil1553.analysis.measure.stretch import Words
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.util.ragged import Array


class Intervals:
    """The time from each crossing of some words to the next, beside the ideal."""

    def __init__(self, words: Words, crossings: Passages, blur: Blur, step_ns: float) -> None:
        self._words = words
        time_ns = crossings.time_ns
        usual_slope = np.repeat(np.add.reduceat(crossings.slope, words.firsts) / words.counts, words.counts)
        noise_ns, bound_ns = crossings.errors_ns(blur, usual_slope, blur.quantum + blur.zero, step_ns)
        is_end = np.ones(len(time_ns), bool)
        is_end[words.firsts] = False
        ends = np.flatnonzero(is_end)
        self._word = np.repeat(np.arange(len(words.counts)), words.counts - 1)
        self._end_ns = time_ns[ends]
        # The ideal is what the receiver took the pulse for.
        self._ideal_ns = np.rint(np.diff(words.crossing_ns)[ends - 1] / HALF_BIT_NS) * HALF_BIT_NS
        self._deviation_ns = self._end_ns - time_ns[ends - 1] - self._ideal_ns
        self._sign = np.where(words.rises[ends], -1, 1)
        self._noise_ns = np.hypot(noise_ns[ends], noise_ns[ends - 1])
        self._bound_ns = bound_ns[ends] + bound_ns[ends - 1]

    def skews(self) -> Observations:
        """The deviations, with signs such that a lopsided signal gives the same one throughout."""
        skew_ns = self._deviation_ns * self._sign
        return Observations(self._word, self._end_ns, skew_ns, self._noise_ns, self._bound_ns, self._bound_ns)

    def bit_rates(self, begins_run: Array) -> Array:
        """A READING for each word that begins a run: the rate's error in percent, from a line through its crossings.

        Crossings may each be off from the one before (4.5.2.x.2.1), and so wander as a wrong clock would. `low` is
        the error that is proved even then. `high` takes the scatter about the line at its face.
        """
        run = (np.cumsum(begins_run) - 1)[self._word]
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        counts = np.diff(starts, append=len(run))

        def mean(values: Array) -> Array:
            means: Array = np.add.reduceat(values, starts) / counts
            return means

        def centred(values: Array) -> Array:
            rest: Array = values - mean(values)[run]
            return rest

        # Lopsided pulses would tilt the line. Their share is found apart from what a wrong rate explains.
        rate_like = self._ideal_ns * (mean(self._sign * self._ideal_ns) / mean(self._ideal_ns**2))[run]
        lopsided = self._sign - rate_like
        skew_ns = mean(self._deviation_ns * lopsided) / mean(lopsided**2)
        deviation_ns = self._deviation_ns - self._sign * skew_ns[run]
        ideal_ns, drift_ns = centred(np.cumsum(self._ideal_ns)), centred(np.cumsum(deviation_ns))
        slope = mean(ideal_ns * drift_ns) / mean(ideal_ns**2)
        scatter_ns = np.sqrt(mean((drift_ns - slope[run] * ideal_ns) ** 2))
        jitter_ns = np.sqrt(mean((deviation_ns - slope[run] * self._ideal_ns) ** 2))
        span_ns = mean(self._ideal_ns) * counts
        wander_ns = PROOF * jitter_ns * np.sqrt(counts)
        # Scatter that is larger than the jitter is not independent from crossing to crossing.
        dependence = np.maximum(2 * scatter_ns**2 / np.maximum(jitter_ns**2, 1e-12), 1)
        fit_ns = np.minimum(PROOF * scatter_ns * np.sqrt(12 / counts) * dependence, wander_ns)
        bound_ns = mean(self._bound_ns)

        percent = 100 * (1 / (1 + slope) - 1)
        doubt = 100 * (fit_ns + bound_ns) / span_ns
        readings = np.zeros(len(self._words.counts), READING)
        for name, column in (
            ("count", 1),
            ("worst", percent),
            ("noise", doubt),
            ("low", np.abs(percent) - 100 * (wander_ns + bound_ns) / span_ns),
            ("high", np.abs(percent) + doubt),
        ):
            readings[name][self._word[starts]] = column
        return readings
