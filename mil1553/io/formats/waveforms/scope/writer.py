"""Writes one channel as evenly spaced samples in CSV, for a waveform generator."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mil1553.bus.waveform.encode import Line
from mil1553.errors import Error
from mil1553.io.base.writer import Destination
from mil1553.io.formats.waveforms.edges import WaveformWriter
from mil1553.io.formats.waveforms.traces import parse_rate
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUSES
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_DEFAULT_RATE = "20M"
_LEAST_RATE, _MOST_RATE = 4e6, 1e11
_MOST_VOLTS = 1000
_DEFAULT_VOLTS = "20"  # a transformer-coupled terminal sends 18 to 27 V (4.5.2.1.1.1)
_RAMP_NS = 200  # 160 ns from 10 to 90 %; 4.5.2.1.1.2 allows 100 to 300
_MOST_SAMPLES = 100_000_000
_BLOCK = 2**16


class FileWriter(WaveformWriter):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        rate = destination.options.get("wave_rate", _DEFAULT_RATE)
        volts = destination.options.get("wave_volts", _DEFAULT_VOLTS)
        self._rate = self._or_nan(lambda: parse_rate(rate))
        if not _LEAST_RATE <= self._rate <= _MOST_RATE:
            raise self.sink.error(f"--wave-rate must be from 4M to 100G samples a second, not {rate!r}")
        self._peak = self._or_nan(lambda: float(volts.lower().removesuffix("pp").removesuffix("v"))) / 2
        if not 0 < self._peak <= _MOST_VOLTS / 2:
            raise self.sink.error(f"--wave-volts must be above 0 and at most {_MOST_VOLTS}, not {volts!r}")

    @staticmethod
    def _or_nan(parse: Callable[[], float]) -> float:
        """The parsed number, or else NaN, which fails every check of a range."""
        try:
            return parse()
        except (ValueError, Error):
            return math.nan

    @property
    def _samples(self) -> int:
        return int(self.duration_ns * self._rate / SECOND) + 1

    def write(self, batch: Batch) -> None:
        super().write(batch)
        if len(self.channels) > 1:
            (source, channel), (_, other) = self.channels[:2]
            choice = f"source == {source}" if channel == other else f"channel == {channel}"
            raise self.sink.error(
                f"sampled CSV holds one channel, and the capture has more; choose with -Y 'mil1553.{choice}'"
            )
        if self._samples > _MOST_SAMPLES:
            raise self.sink.error(
                f"{self.duration_ns / SECOND:,.1f} s or more of bus time is beyond the limit of {_MOST_SAMPLES:,}"
                " samples; choose a stretch with -Y 'frame.number <= 100', lower --wave-rate, or write VCD"
            )

    def finish(self) -> None:
        # Bus A is always there, so that a reader does not take bus B for it.
        channel = (self.channels or [(0, 0)])[0]
        buses = range(1 + max((line[2] for line in self.lines), default=0))
        self.sink.write(",".join(["Time (s)", *(f"Bus {BUSES[bus]} (V)" for bus in buses)]).encode() + b"\n")
        digits = 9 if (SECOND / self._rate).is_integer() else 12
        pattern = f"%.{digits}f" + ",%.5g" * len(buses) + "\n"
        traces = [self._sampled((*channel, bus)) for bus in buses]
        for time_ns, *levels in zip(self._times(), *traces, strict=True):
            rows = np.column_stack([time_ns / SECOND, *(level * self._peak for level in levels)])
            self.sink.write((pattern * len(rows) % tuple(rows.ravel().tolist())).encode())

    def _times(self) -> Iterator[Array]:
        """The times of the samples in nanoseconds, a block at a time."""
        for begin in range(0, self._samples, _BLOCK):
            yield np.arange(begin, min(begin + _BLOCK, self._samples)) * (SECOND / self._rate)

    def _sampled(self, line: Line) -> Iterator[Array]:
        """A line's level, from -1 to 1, at each of `_times`."""
        parts = self.edges(line)
        corners_ns, corners = np.zeros(1), np.zeros(1)
        for time_ns in self._times():
            while corners_ns[-1] <= time_ns[-1] and (part := next(parts, None)):
                at_ns, levels = part
                # Each ramp is centred on its edge, so the zero crossings keep their times.
                ramps_ns = (at_ns[:, None] + [-_RAMP_NS / 2, _RAMP_NS / 2]).ravel()
                corners_ns = np.maximum.accumulate(np.append(corners_ns, ramps_ns))
                corners = np.concatenate([corners, corners[-1:], np.repeat(levels, 2)[:-1]])
            yield np.interp(time_ns, corners_ns, corners).round(6) + 0.0  # which makes -0.0 plain 0
            keep = int(corners_ns.searchsorted(time_ns[-1], "right")) - 1
            corners_ns, corners = corners_ns[keep:], corners[keep:]
