"""Follows a bus between its words: the zero, the noise, and any signal that the receiver made nothing of.

The idle time is cut into windows. Each has a *silence*, the time since the bus was last active, since a tail can last
for tens of microseconds. The zero comes from the longest silences so far, and the start of a segment counts as long
if the bus is steady there.
"""

import math
from typing import NamedTuple

import numpy as np

from mil1553.analysis.measure.noise import BLOCK_NS, INDEPENDENT_NS, Noise, NoiseBlock
from mil1553.analysis.measure.readings import HIDDEN, PROOF
from mil1553.analysis.measure.stretch import Trace
from mil1553.analysis.measure.tails import LONGEST_TAIL_NS, ONSET_OF_AMPLITUDE
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.protocol.electrical import TAIL_OFF_NS
from mil1553.protocol.timing import WORD_NS
from mil1553.util.ragged import Array

_CELLS = 4  # half bits in a window
_LONG_SILENCE_NS = 1_000_000  # a longer one is no better
_REMEMBERED = 500  # windows, so that the zero can follow a drift
_LASTING = 6  # windows, which is over half a word
_STANDS_OUT = 5  # times the usual noise


class Thresholds(NamedTuple):
    """What tells a signal from an idle bus, in the unit of the samples."""

    weakest_word: float  # the least amplitude among the latest words
    faintest_signal: float  # the least RMS that can count as a signal
    least_change: float  # of the idle level, that can count as a tail


class _Windows(NamedTuple):
    """Windows in which the receiver heard no word."""

    begin_ns: Array
    active_ns: Array  # when the bus was last active before each
    rows: Array  # its samples, less their mean
    means: Array
    variances: Array
    length_ns: float


class Idle:
    """What the idle time of one bus has shown so far."""

    def __init__(self) -> None:
        self.noise = Noise()
        self.undecoded_ns = 0.0
        self.undecoded_swing = 0.0  # peak to peak
        self.noise_swing = 0.0  # the widest in one idle window, peak to peak
        self._longest_silence_ns = 0.0
        self._windows = 0.0
        # Over the windows of the longest silences: the mean of their means, and four variances.
        self.zero = 0.0
        self._within = self._between = self._of_cells = self._of_steps = 0.0
        self.begin(0)

    def begin(self, start_ns: float) -> None:
        """Start a segment at this time of the messages."""
        self._start_ns = start_ns
        self._active_until_ns = -math.inf
        self._next_ns = 0.0  # where the next window begins

    @property
    def is_seen(self) -> bool:
        return self._windows > 0

    @property
    def has_settled(self) -> bool:
        return self._longest_silence_ns >= LONGEST_TAIL_NS

    @property
    def sample_noise(self) -> float:
        """The standard deviation of one sample."""
        return math.sqrt(self._within + self._between * self.has_settled)

    @property
    def level_noise(self) -> float:
        """The standard deviation of a mean over half a bit."""
        return math.sqrt(self._of_cells + self._between * self.has_settled)

    @property
    def fast_noise(self) -> float:
        """As much of the noise as changes from one sample to the next, which a tail does not."""
        return math.sqrt(self._of_steps)

    @property
    def zero_error(self) -> float:
        return HIDDEN * self.level_noise / math.sqrt(_CELLS * self._windows)

    def add(
        self, trace: Trace, until_ns: float, busy_ns: tuple[Array, Array], thresholds: Thresholds
    ) -> None:
        """Look at the windows that start before `until_ns`, around words with these starts and ends."""
        windows = self._free_windows(trace, until_ns, *busy_ns)
        if windows is None:
            return
        is_lead = np.isneginf(windows.active_ns) & (windows.begin_ns < LONGEST_TAIL_NS)
        if is_lead.any() and not _is_steady(windows, is_lead, thresholds.least_change):
            # The segment starts in the tail of a word that it does not hold.
            windows = windows._replace(active_ns=np.maximum(windows.active_ns, 0))
            self._active_until_ns = max(self._active_until_ns, 0)
        is_signal = self._find_signal(trace, windows, thresholds)
        signal_until_ns = np.maximum.accumulate(
            np.where(is_signal, windows.begin_ns + windows.length_ns, -np.inf)
        )
        self._active_until_ns = max(self._active_until_ns, float(signal_until_ns[-1]))
        is_near_signal = is_signal | np.append(is_signal[1:], False) | np.append(False, is_signal[:-1])
        if is_near_signal.all():
            return
        silence_ns = windows.begin_ns - np.maximum(windows.active_ns, signal_until_ns)
        silence_ns = np.where(is_near_signal, -1, np.minimum(silence_ns, _LONG_SILENCE_NS))
        self._follow_zero(windows, silence_ns)
        self._follow_noise(windows, silence_ns)

    def _free_windows(
        self, trace: Trace, until_ns: float, starts_ns: Array, ends_ns: Array
    ) -> _Windows | None:
        """Move on to `until_ns`, and return the windows on the way that are clear of words, if any are."""
        width = _CELLS * trace.count(HALF_BIT_NS)
        length_ns = width * trace.step_ns
        first = max(round((self._next_ns - trace.first_ns) / trace.step_ns), 0)
        last = min(len(trace.samples) - width, (until_ns - trace.first_ns) / trace.step_ns)
        firsts = np.arange(first, math.floor(last) + 1, width)
        if not len(firsts):
            return None
        begin_ns = trace.time_ns(firsts)
        self._next_ns = float(begin_ns[-1]) + length_ns
        begun = starts_ns.searchsorted(begin_ns + length_ns + HALF_BIT_NS)
        active_ns = np.maximum(np.append(-np.inf, ends_ns)[begun], self._active_until_ns)
        self._active_until_ns = float(active_ns[-1])
        is_free = begin_ns - active_ns >= TAIL_OFF_NS - HALF_BIT_NS
        if not is_free.any():
            return None
        rows = trace.rows(firsts[is_free], width)
        means = rows.mean(axis=1)
        rows -= means[:, None]
        variances = np.einsum("ij,ij->i", rows, rows).astype(float) / (width - 1)
        return _Windows(
            begin_ns[is_free], active_ns[is_free], rows, means.astype(float), variances, length_ns
        )

    def _find_signal(self, trace: Trace, windows: _Windows, thresholds: Thresholds) -> Array:
        """Whether each window holds signal, which then counts as undecoded."""
        begin_ns, rms = windows.begin_ns, np.sqrt(windows.variances)
        usual = min(float(np.quantile(rms, 0.25)), self.sample_noise if self.has_settled else math.inf)
        least = max(_STANDS_OUT * usual, thresholds.faintest_signal)
        is_settled = begin_ns - windows.active_ns >= LONGEST_TAIL_NS
        is_signal = _is_signal(windows.rows, rms, is_settled, least, thresholds.weakest_word)
        # A word that a segment's start or end has cut is no fault of the bus.
        is_inside = (begin_ns > WORD_NS) & (begin_ns < trace.last_ns - WORD_NS - 2 * windows.length_ns)
        undecoded = windows.rows[is_signal & is_inside]
        self.undecoded_ns += windows.length_ns * len(undecoded)
        self.undecoded_swing = float(np.ptp(undecoded, axis=1).max(initial=self.undecoded_swing))
        return is_signal

    def _follow_noise(self, windows: _Windows, silence_ns: Array) -> None:
        """Add the power of the windows that have a silence. A level off zero is noise only where no tail can last."""
        width = windows.rows.shape[1]
        whole_power = windows.variances * (1 - 1 / width) + (windows.means - self.zero) ** 2
        power = np.where(silence_ns >= _LONG_SILENCE_NS / 2, whole_power, windows.variances)
        is_settled = silence_ns >= LONGEST_TAIL_NS
        at_once = math.ceil(BLOCK_NS / windows.length_ns)
        for settled, is_chosen in ((True, is_settled), (False, ~is_settled & (silence_ns >= 0))):
            chosen = np.flatnonzero(is_chosen)
            for at in range(0, len(chosen), at_once):
                part = chosen[at : at + at_once]
                loudest = part[power[part].argmax()]
                block = NoiseBlock(
                    windows=len(part),
                    duration_ns=len(part) * windows.length_ns,
                    independent=len(part) * min(width, windows.length_ns / INDEPENDENT_NS),
                    power=float(power[part].sum()),
                    whole_power=float(whole_power[part].sum()),
                    loudest=float(power[loudest]),
                    loudest_ns=float(windows.begin_ns[loudest]) + self._start_ns,
                )
                self.noise.add(block, settled)

    def _follow_zero(self, windows: _Windows, silence_ns: Array) -> None:
        """Take the zero and the noise of one sample from those windows whose silence is among the longest."""
        longest_ns = float(silence_ns.max())
        if longest_ns > 2 * self._longest_silence_ns:
            self._windows = 0
        self._longest_silence_ns = max(self._longest_silence_ns, longest_ns)
        chosen = np.flatnonzero(silence_ns >= self._longest_silence_ns / 2)[-_REMEMBERED:]
        if not len(chosen):
            return
        self._windows = min(self._windows + len(chosen), _REMEMBERED)
        share = len(chosen) / self._windows
        rows, means = windows.rows[chosen], windows.means[chosen]
        cells = rows.reshape(len(rows), _CELLS, -1).mean(axis=2)
        self.zero += share * (float(means.mean()) - self.zero)
        self._within += share * (float(windows.variances[chosen].mean()) - self._within)
        self._between += share * (float(np.mean((means - self.zero) ** 2)) - self._between)
        self._of_cells += share * (float(cells.var(axis=1, ddof=1).mean()) - self._of_cells)
        self.noise_swing = max(self.noise_swing, float(np.ptp(rows, axis=1).max()))
        self._of_steps += share * (float(np.mean(np.diff(rows) ** 2)) / 2 - self._of_steps)


def _is_steady(windows: _Windows, is_chosen: Array, least_change: float) -> bool:
    """Whether the quarters of these windows' time have one level, as far as their noise can tell."""
    samples = windows.rows[is_chosen] + windows.means[is_chosen, None]
    noise = math.sqrt(samples.reshape(len(samples), _CELLS, -1).var(axis=2, ddof=1).mean())
    quarters = samples.reshape(4, -1)
    independent = min(quarters.shape[1], len(samples) * windows.length_ns / 4 / INDEPENDENT_NS)
    return bool(np.ptp(quarters.mean(axis=1)) <= least_change + PROOF * noise / math.sqrt(independent))


def _is_signal(rows: Array, rms: Array, is_settled: Array, least: float, weakest: float) -> Array:
    """Whether each window is as loud as a word, or is louder than `least` and cannot be a tail."""
    is_signal: Array = (rms > ONSET_OF_AMPLITUDE * weakest) | (is_settled & (rms > least))
    # A terminal that is too weak to be decoded answers while a tail may last. But a tail is slow, or soon over.
    doubtful = np.flatnonzero(~is_signal & (rms > least))
    cell = rows.shape[1] // _CELLS
    bends = rows[doubtful, : -2 * cell] - 2 * rows[doubtful, cell:-cell] + rows[doubtful, 2 * cell :]
    is_fast = np.zeros(len(rms), bool)
    is_fast[doubtful] = np.mean(bends**2, axis=1) > rms[doubtful] ** 2
    fast_nearby = np.convolve(is_fast, np.ones(2 * _LASTING + 1))[_LASTING:-_LASTING]
    is_signal |= is_fast & (fast_nearby >= _LASTING)
    return is_signal
