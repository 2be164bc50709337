"""Writes one channel as evenly spaced samples in CSV, for a waveform generator."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mil1553.bus.waveform.encode import Line
from mil1553.bus.waveform.ramps import Ramps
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
BLOCK = 2**16  # samples that are written at a time


class FileWriter(WaveformWriter):
    advice_if_too_long = "choose a stretch with -Y 'frame.number <= 100', lower --wave-rate, or write VCD"

    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        rate = destination.options.get("wave_rate", _DEFAULT_RATE)
        volts = destination.options.get("wave_volts", _DEFAULT_VOLTS)
        self.rate = self._or_nan(lambda: parse_rate(rate))
        if not _LEAST_RATE <= self.rate <= _MOST_RATE:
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
    def sample_count(self) -> int:
        return int(self.duration_ns * self.rate / SECOND) + 1

    def write(self, batch: Batch) -> None:
        super().write(batch)
        if len(self.channels) > 1:
            (source, channel), (_, other) = self.channels[:2]
            choice = f"source == {source}" if channel == other else f"channel == {channel}"
            raise self.sink.error(
                f"sampled CSV holds one channel, and the capture has more; choose with -Y 'mil1553.{choice}'"
            )
        if self.sample_count > _MOST_SAMPLES:
            raise self.sink.error(
                f"{self.sample_count / self.rate:,.1f} s or more of bus time is beyond the limit of {_MOST_SAMPLES:,}"
                f" samples; {self.advice_if_too_long}"
            )

    def finish(self) -> None:
        # Bus A is always there, so that a reader does not take bus B for it.
        channel = (self.channels or [(0, 0)])[0]
        buses = range(1 + max((line[2] for line in self.lines), default=0))
        self.sink.write(",".join(["Time (s)", *(f"Bus {BUSES[bus]} (V)" for bus in buses)]).encode() + b"\n")
        digits = 9 if (SECOND / self.rate).is_integer() else 12
        pattern = f"%.{digits}f" + ",%.5g" * len(buses) + "\n"
        samplers = [self.sampler((*channel, bus)) for bus in buses]
        for time_ns in self.times():
            rows = np.column_stack([time_ns / SECOND, *(volts_at(time_ns) for volts_at in samplers)])
            self.sink.write((pattern * len(rows) % tuple(rows.ravel().tolist())).encode())

    def times(self) -> Iterator[Array]:
        """The times of the samples in nanoseconds, a block at a time."""
        for begin in range(0, self.sample_count, BLOCK):
            yield np.arange(begin, min(begin + BLOCK, self.sample_count)) * (SECOND / self.rate)

    def sampler(self, line: Line) -> Callable[[Array], Array]:
        """A function that gives a line's volts at each block of `times`, in turn."""
        ramps = Ramps(self.edges(line), _RAMP_NS)
        return lambda time_ns: ramps.at(time_ns).round(6) * self._peak + 0.0  # which makes -0.0 plain 0
