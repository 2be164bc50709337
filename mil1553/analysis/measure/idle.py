"""Follows a bus between its words: the zero, the noise, and any signal that the receiver made nothing of.

The idle time is cut into windows. Each has a *silence*, the time since the bus was last active, since a tail can last
for tens of microseconds. The zero comes from the longest silences so far, and the start of a segment counts as long.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mil1553.analysis.measure.readings import HIDDEN
from mil1553.analysis.measure.stretch import Trace
from mil1553.analysis.measure.tails import LONGEST_TAIL_NS, ONSET_OF_AMPLITUDE
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.protocol.electrical import TAIL_OFF_NS
from mil1553.protocol.timing import WORD_NS
from mil1553.util.ragged import Array

_CELLS = 4  # half bits in a window
_LONG_SILENCE_NS = 1_000_000  # a longer one is no better
_REMEMBERED = 500  # windows, so that the zero can follow a drift
_BLOCK_NS = 1_000_000  # of idle time, over which one figure of noise is taken
_INDEPENDENT_NS = 125  # noise may be as narrow as 4 MHz (4.5.2.x.2.4), so closer samples say nothing new
_LASTING = 6  # windows, which is over half a word
_STANDS_OUT = 5  # times the usual noise


@dataclass
class NoiseBlock:
    """Sums over some idle windows."""

    windows: int = 0
    duration_ns: float = 0
    independent: float = 0  # samples
    power: float = 0  # less what may be a tail
    whole_power: float = 0
    loudest: float = -1  # the power of one window
    loudest_ns: float = 0  # in the time of the messages
    packet: int | None = None  # the last before that

    def add(self, other: "NoiseBlock") -> None:
        self.windows += other.windows
        self.duration_ns += other.duration_ns
        self.independent += other.independent
        self.power += other.power
        self.whole_power += other.whole_power
        if other.loudest > self.loudest:
            self.loudest, self.loudest_ns, self.packet = other.loudest, other.loudest_ns, other.packet

    @property
    def rms(self) -> float:
        return math.sqrt(self.power / self.windows) if self.windows else 0.0

    @property
    def whole_rms(self) -> float:
        return math.sqrt(self.whole_power / self.windows)

    @property
    def relative_error(self) -> float:
        """By how much of itself the RMS of so few samples may be off."""
        return HIDDEN / math.sqrt(2 * self.independent)


@dataclass
class Noise:
    """The noisiest millisecond of idle time, or the gaps between words if the bus never settled."""

    in_gaps: NoiseBlock = field(default_factory=NoiseBlock)
    _worst: NoiseBlock = field(default_factory=NoiseBlock)
    _latest: NoiseBlock = field(default_factory=NoiseBlock)  # which a short rest at the end joins
    _open: NoiseBlock = field(default_factory=NoiseBlock)
    _last_packet: int | None = None

    def add(self, block: NoiseBlock, is_settled: bool) -> None:
        block.packet = self._last_packet
        (self._open if is_settled else self.in_gaps).add(block)
        if self._open.duration_ns >= _BLOCK_NS:
            if self._latest.rms >= self._worst.rms:
                self._worst = self._latest
            self._latest, self._open = self._open, NoiseBlock()

    def see_packets(self, time_ns: Array, numbers: Array) -> None:
        """Take the times and numbers of the bus's next messages."""
        for block in (self.in_gaps, self._worst, self._latest, self._open):
            if before := int(time_ns.searchsorted(block.loudest_ns)):
                block.packet = int(numbers[before - 1])
        self._last_packet = int(numbers[-1])

    def worst(self) -> NoiseBlock:
        """The noisiest block of settled time, which has no windows if there was none."""
        last = NoiseBlock()
        last.add(self._latest)
        last.add(self._open)
        return self._worst if self._worst.rms > last.rms else last


class Idle:
    """What the idle time of one bus has shown so far."""

    def __init__(self) -> None:
        self.noise = Noise()
        self.undecoded_ns = 0.0
        self.undecoded_swing = 0.0  # peak to peak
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
        self, trace: Trace, until_ns: float, busy_ns: tuple[Array, Array], weakest: float, faintest: float
    ) -> None:
        """Look at the windows that start before `until_ns`, around words with these starts and ends.

        `weakest` is the least amplitude of a word, and `faintest` the least RMS that can count as a signal.
        """
        cell = trace.count(HALF_BIT_NS)
        width = _CELLS * cell
        window_ns = width * trace.step_ns
        first = max(round((self._next_ns - trace.first_ns) / trace.step_ns), 0)
        last = min(len(trace.samples) - width, (until_ns - trace.first_ns) / trace.step_ns)
        firsts = np.arange(first, math.floor(last) + 1, width)
        if not len(firsts):
            return
        begin_ns = trace.time_ns(firsts)
        self._next_ns = float(begin_ns[-1]) + window_ns
        starts_ns, ends_ns = busy_ns
        begun = starts_ns.searchsorted(begin_ns + window_ns + HALF_BIT_NS)
        active_ns = np.maximum(np.append(-np.inf, ends_ns)[begun], self._active_until_ns)
        self._active_until_ns = float(active_ns[-1])
        is_free = begin_ns - active_ns >= TAIL_OFF_NS - HALF_BIT_NS
        if not is_free.any():
            return
        begin_ns, active_ns = begin_ns[is_free], active_ns[is_free]
        rows = trace.rows(firsts[is_free], width)
        means = rows.mean(axis=1)
        rows -= means[:, None]
        variances = np.einsum("ij,ij->i", rows, rows).astype(float) / (width - 1)

        rms = np.sqrt(variances)
        usual = min(float(np.quantile(rms, 0.25)), self.sample_noise if self.has_settled else math.inf)
        least = max(_STANDS_OUT * usual, faintest)
        is_signal = _is_signal(rows, rms, begin_ns - active_ns >= LONGEST_TAIL_NS, least, weakest)
        # A word that a segment's start or end has cut is no fault of the bus.
        is_inside = (begin_ns > WORD_NS) & (begin_ns < trace.last_ns - WORD_NS - 2 * window_ns)
        self.undecoded_ns += window_ns * np.count_nonzero(is_signal & is_inside)
        self.undecoded_swing = float(
            np.ptp(rows[is_signal & is_inside], axis=1).max(initial=self.undecoded_swing)
        )
        is_near_signal = is_signal | np.append(is_signal[1:], False) | np.append(False, is_signal[:-1])
        signal_until_ns = np.maximum.accumulate(np.where(is_signal, begin_ns + window_ns, -np.inf))
        self._active_until_ns = max(self._active_until_ns, float(signal_until_ns[-1]))
        silence_ns = np.minimum(begin_ns - np.maximum(active_ns, signal_until_ns), _LONG_SILENCE_NS)
        if is_near_signal.all():
            return
        silence_ns[is_near_signal] = -1

        self._follow_zero(rows, means.astype(float), variances, silence_ns)
        whole_power = variances * (1 - 1 / width) + (means.astype(float) - self.zero) ** 2
        power = np.where(silence_ns >= _LONG_SILENCE_NS / 2, whole_power, variances)
        is_settled = silence_ns >= LONGEST_TAIL_NS
        at_once = math.ceil(_BLOCK_NS / window_ns)
        for settled, is_chosen in ((True, is_settled), (False, ~is_settled & ~is_near_signal)):
            chosen = np.flatnonzero(is_chosen)
            for part in (chosen[at : at + at_once] for at in range(0, len(chosen), at_once)):
                loudest = part[power[part].argmax()]
                block = NoiseBlock(
                    windows=len(part),
                    duration_ns=len(part) * window_ns,
                    independent=len(part) * min(width, window_ns / _INDEPENDENT_NS),
                    power=float(power[part].sum()),
                    whole_power=float(whole_power[part].sum()),
                    loudest=float(power[loudest]),
                    loudest_ns=float(begin_ns[loudest]) + self._start_ns,
                )
                self.noise.add(block, settled)

    def _follow_zero(self, rows: Array, means: Array, variances: Array, silence_ns: Array) -> None:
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
        rows = rows[chosen]
        cells = rows.reshape(len(rows), _CELLS, -1).mean(axis=2)
        self.zero += share * (float(means[chosen].mean()) - self.zero)
        self._within += share * (float(variances[chosen].mean()) - self._within)
        self._between += share * (float(np.mean((means[chosen] - self.zero) ** 2)) - self._between)
        self._of_cells += share * (float(cells.var(axis=1, ddof=1).mean()) - self._of_cells)
        self._of_steps += share * (float(np.mean(np.diff(rows) ** 2)) / 2 - self._of_steps)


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
