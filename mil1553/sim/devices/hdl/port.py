"""A design's place on a bus: it turns the others' transmissions into levels, and keeps the simulator in step."""

from bisect import bisect_left, bisect_right
from typing import TYPE_CHECKING

from mil1553.bus.waveform.encode import burst_edges
from mil1553.sim.devices.hdl.simulator import Edge, Progress
from mil1553.sim.devices.hdl.transmitter import PinTransmission, PinTransmitter
from mil1553.sim.devices.port import Port
from mil1553.sim.transmission import Transmission
from mil1553.sim.wiring import Wiring

if TYPE_CHECKING:
    from mil1553.sim.devices.bus import DeviceBus
    from mil1553.sim.devices.hdl.device import HdlDevice

# What one design drives reaches another this much later. So each may run this far ahead of the others.
DELAY_BETWEEN_DESIGNS_NS = 250
_LONGEST_RUN_NS = 250_000  # so that a simulator which is slow is not taken for one that hangs


class _Signal:
    """The levels of another's transmission, as they reach the pins."""

    def __init__(self, transmission: Transmission) -> None:
        self.transmission = transmission
        self._delay_ns = 0
        self._encoded: tuple[object, ...] = ()  # the state of the transmission when it was last encoded
        self._times_ns: list[int] = []
        self._levels: list[int] = []
        if isinstance(transmission, PinTransmission):
            self._delay_ns = DELAY_BETWEEN_DESIGNS_NS
            self._times_ns, self._levels = transmission.times_ns, transmission.levels

    def is_over(self, time_ns: int) -> bool:
        return self.transmission.end_ns + self._delay_ns <= time_ns

    def edges(self, begin_ns: int, end_ns: int) -> list[tuple[int, int]]:
        """The level at the first of these times, and each change from then until before the second."""
        if not isinstance(self.transmission, PinTransmission):
            self._encode_if_changed()
        first = bisect_right(self._times_ns, begin_ns - self._delay_ns)
        last = bisect_left(self._times_ns, end_ns - self._delay_ns)
        changes = [(self._times_ns[at] + self._delay_ns, self._levels[at]) for at in range(first, last)]
        return [(begin_ns, self._levels[first - 1] if first else 0), *changes]

    def _encode_if_changed(self) -> None:
        """A transmission may grow, be cut short or suffer a collision while it is under way."""
        burst = self.transmission.burst
        state = (len(burst.words), dict(burst.defects))
        if state != self._encoded:
            self._encoded = state
            self._times_ns, self._levels = burst_edges(burst)


class PinPort(Port):
    """The port of an `HdlDevice`. The bus has it `run_ahead` until it has reached the time of the next event."""

    device: "HdlDevice"

    def __init__(self, bus: "DeviceBus", device: "HdlDevice") -> None:
        super().__init__(bus, device)
        self.reached_ns = bus.now_ns  # how far the design has been simulated
        self._signals: list[list[_Signal]] = [[], []]  # by bus
        self._pin_transmitters = [PinTransmitter(self, 0), PinTransmitter(self, 1)]
        bus.simulated.append(self)

    def power_up(self) -> None:
        if not self.is_powered:
            super().power_up()
            self._take(self.device._simulator.power_up(self.now_ns))

    def power_down(self) -> None:
        super().power_down()
        self._signals = [[], []]
        for transmitter in self._pin_transmitters:
            transmitter.stop()

    def hear_start(self, transmission: Transmission) -> None:
        side = transmission.burst.bus
        is_new = transmission not in self._hearing[side]
        super().hear_start(transmission)
        if is_new and transmission in self._hearing[side]:
            self._signals[side].append(_Signal(transmission))

    def hear_end(self, transmission: Transmission) -> None:
        super().hear_end(transmission)
        if transmission.end_ns > self.now_ns:  # a cut has come between it and the design
            side = transmission.burst.bus
            self._signals[side] = [
                each for each in self._signals[side] if each.transmission is not transmission
            ]

    def prepare_for(self, wiring: Wiring) -> None:
        """Make known all that the design has sent, since those whom a new wiring cuts off will hear no more."""
        if self.place in wiring.unpowered:
            self.power_down()
        for transmitter in self._pin_transmitters:
            transmitter.settle()

    def run_ahead(self, until_ns: int) -> None:
        """Simulate the design towards this time, before which the bus has no event. It may give the bus one."""
        if not self.is_powered:
            self.reached_ns = until_ns
            return
        until_ns = min(until_ns, self.reached_ns + _LONGEST_RUN_NS)
        for other in self.bus.simulated:
            if other is not self:
                until_ns = min(until_ns, other.reached_ns + DELAY_BETWEEN_DESIGNS_NS)
        edges = sorted(self._edges_on(0, until_ns) + self._edges_on(1, until_ns))
        self._take(self.device._simulator.run(until_ns, edges))

    def _take(self, progress: Progress) -> None:
        self.reached_ns = progress.reached_ns
        for time_ns, side, level in progress.edges:
            self._pin_transmitters[side].add_edge(time_ns, level)
        for transmitter in self._pin_transmitters:
            transmitter.end_if_silent(self.reached_ns)

    def _edges_on(self, side: int, until_ns: int) -> list[Edge]:
        """The level of a bus now, and its changes until this time. Where transmitters overlap, their levels add up."""
        signals = self._signals[side] = [
            each for each in self._signals[side] if not each.is_over(self.reached_ns)
        ]
        steps = {self.reached_ns: 0}
        for signal in signals:
            before = 0
            for time_ns, level in signal.edges(self.reached_ns, until_ns):
                steps[time_ns] = steps.get(time_ns, 0) + level - before
                before = level
        edges = []
        level = 0
        for time_ns in sorted(steps):
            level += steps[time_ns]
            edges.append((time_ns, side, level))
        return edges
