"""Decodes sampled traces, from an oscilloscope or a logic analyser.

The readers of such files (`scope`, `sigrok`, `raw`) give their samples to `read_segments`, which presents them
to `buses` as a waveform in which to find the bus.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mil1553.bus.waveform.probe import HeardWords, Probe
from mil1553.bus.waveform.receiver import ENOUGH_RATE, LEAST_RATE, HeardBurst, Receiver
from mil1553.bus.wire import Burst
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.names import sends_while_high
from mil1553.io.formats.waveforms.buses.reader import read_buses
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.traces import Tap, given_buses
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_SLOPE_NS = 250  # the time over which a trace's slope is taken
_FINEST_NS = 1e-3  # the shortest step between samples that is accepted
_ROUNDING = 1.001  # a stated step may be this much too long
_HIGHEST_LOW = 0.8  # for an inhibit or enable pin: TTL's limit in volts, which also lies between 0 and 1
Rails = Sequence[Collection[float]]  # for each trace, the values that stand for a sample out of range


class Segment(NamedTuple):
    """An unbroken stretch of the recording."""

    start_ns: int
    step_ns: float | None  # None: a row for each change of logic levels, with its time in ns first
    chunks: Callable[[], Iterator[Array]]  # a column for each trace. With one trace it is called only once
    recorded_step_ns: float | None = None  # the shortest in the file, if the samples were interpolated


def check_rate(step_ns: float, source: Source, hint: str = "") -> None:
    """Raise an error if samples this far apart are too few to decode."""
    if step_ns > _ROUNDING * SECOND / LEAST_RATE:
        raise source.error(
            f"{SECOND / step_ns:,.6g} samples a second are too few to decode{hint}; "
            f"it takes {LEAST_RATE / 1e6:g} million, and better {ENOUGH_RATE / 1e6:g} million"
        )


def read_segments(
    source: Source, names: Sequence[str], segments: Sequence[Segment], rails: Rails = ()
) -> Iterator[Batch]:
    """The messages in the traces of these names, whose samples the segments hold."""
    if not segments:
        raise source.error("its time does not advance; give the rate, as in --sample-rate 100M")
    step_ns = min(segment.step_ns or 1 for segment in segments)
    if step_ns < _FINEST_NS:
        raise source.error(f"its samples are {step_ns:.3g} ns apart, which no instrument gives")
    check_rate(step_ns, source)
    if step_ns > _ROUNDING * SECOND / ENOUGH_RATE:
        source.note(
            f"has {1e3 / step_ns:.3g} million samples a second; "
            f"below {ENOUGH_RATE / 1e6:g} million, a word's fault may be due to the sampling"
        )
    yield from read_buses(
        _SampledWaveform(names, segments, step_ns, rails), given_buses(names, source), source
    )


class _SampledWaveform(Waveform):
    """A waveform whose traces are the columns of its segments' samples."""

    def __init__(
        self, names: Sequence[str], segments: Sequence[Segment], step_ns: float, rails: Rails
    ) -> None:
        super().__init__(names, max(round(step_ns), 1))
        self._segments, self._step_ns, self._rails = segments, step_ns, rails

    def bursts(self, tap: Tap, receiver: Receiver) -> Iterator[Burst]:
        for segment in self._segments:
            yield from self._bursts_in(segment, tap, receiver, partial(self._signal, tap))

    def probed_bursts(self, tap: Tap, receiver: Receiver, probe: Probe, source: Source) -> Iterator[Burst]:
        is_logic = True  # so far

        def signal(rows: Array) -> Array:
            nonlocal is_logic
            is_logic = is_logic and bool(np.isin(rows[:, tap.traces], (0, 1)).all())
            wave = self._signal(tap, rows)
            probe.add(wave, self._is_clipped(tap, rows))
            source.on_progress()
            return wave

        def hear(words: HeardWords) -> None:
            if is_logic and len(words.sync_ns):
                raise self.not_analogue(tap, source)
            probe.hear(words)

        receiver.on_words = hear
        for segment in self._segments:
            if not segment.step_ns:
                raise self.not_analogue(tap, source)
            probe.begin(segment.start_ns, segment.step_ns, segment.recorded_step_ns or segment.step_ns)
            yield from self._bursts_in(segment, tap, receiver, signal)
            probe.end()

    def _signal(self, tap: Tap, rows: Array) -> Array:
        """The tap's one trace or the difference of its two, silenced while its gate is shut."""
        wave: Array = rows[:, tap.traces[0]]
        if len(tap.traces) == 2:
            with np.errstate(all="ignore"):  # the receiver clips what is out of range
                wave = wave.astype(np.float32) - rows[:, tap.traces[1]]
        if tap.gate is not None:
            is_sent = (rows[:, tap.gate] > _HIGHEST_LOW) == sends_while_high(self.names[tap.gate])
            wave = np.where(is_sent, wave, 0)
        return wave

    def _is_clipped(self, tap: Tap, rows: Array) -> Array | None:
        """For each row, whether either of the tap's traces is at a rail. None if they have no rails."""
        railed = [trace for trace in tap.traces if self._rails and self._rails[trace]]
        masks = [np.isin(rows[:, trace], list(self._rails[trace])) for trace in railed]
        return np.logical_or.reduce(masks) if masks else None

    @staticmethod
    def _bursts_in(
        segment: Segment, tap: Tap, receiver: Receiver, signal: Callable[[Array], Array]
    ) -> Iterator[Burst]:
        """Decode one segment, whose rows `signal` turns into the tap's samples."""

        def levels(rows: Array) -> tuple[Array, Array]:
            """The times of rows of logic levels, and the tap's level at each."""
            level = signal(rows[:, 1:])
            if len(tap.traces) == 1:
                level = 2 * level - 1  # one wire cannot show an idle bus, so its low is negative
            return rows[:, 0], level.astype(np.int8)

        receiver.afresh()
        if segment.step_ns:
            bursts = receiver.samples(map(signal, segment.chunks()), segment.step_ns)
        else:
            bursts = receiver.levels(map(levels, segment.chunks()))
        for burst in bursts:
            burst.start_ns = max(burst.start_ns + segment.start_ns, 0)
            if isinstance(burst, HeardBurst):
                burst.measured_end_ns += segment.start_ns
            yield burst

    def no_words(self, where: str) -> str:
        step = f" (the samples were taken as {self._step_ns:.4g} ns apart)" if self._step_ns != 1 else ""
        return (
            f"found no words in {where}: no sync is followed by bits at 1 Mbit/s. "
            f"The bus is idle, or the probe or the time scale is wrong{step}"
        )

    def worth_trying(self, traces: list[int]) -> list[int]:
        return [index for index in traces if self._correlations[index, index]]

    def correlation(self, one: int, other: int) -> float:
        return float(self._correlations[one, other])

    @cached_property
    def _correlations(self) -> Array:
        """The correlation between the slopes of each two traces. A trace that never moves has 0, even with itself."""
        count = len(self.names)
        products = np.zeros((count, count))
        for segment in self._segments:
            lag = max(round(_SLOPE_NS / segment.step_ns), 1) if segment.step_ns else 2
            for chunk in segment.chunks():
                with np.errstate(invalid="ignore"):  # a signalling NaN
                    rows = np.nan_to_num(chunk[:, -count:].astype(float), posinf=0, neginf=0)
                slopes = rows[lag:] - rows[:-lag]
                products += slopes.T @ slopes
        sizes = np.sqrt(products.diagonal())
        correlations: Array = products / np.maximum(np.outer(sizes, sizes), np.finfo(float).tiny)
        return correlations
