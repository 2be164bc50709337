"""Sums the power of a bus's idle windows in blocks, and keeps the noisiest block."""

import math
from dataclasses import dataclass, field

from mil1553.analysis.measure.readings import HIDDEN
from mil1553.util.ragged import Array

BLOCK_NS = 1_000_000  # of idle time, over which one figure of noise is taken
INDEPENDENT_NS = 125  # noise may be as narrow as 4 MHz (4.5.2.x.2.4), so closer samples say nothing new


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
        if self._open.duration_ns >= BLOCK_NS:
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
