"""Who can hear whom, while a bus or a stub is cut or a unit has no power.

Every unit has a place: its address, or else CONTROLLER or MONITOR. The outages that hold at one time divide the
places of each bus into segments, and a transmission reaches only the segment of its sender.
"""

from collections.abc import Iterable, Mapping

from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import BROADCAST
from mil1553.sim.faults import Fault
from mil1553.util import times

CONTROLLER = -1  # the one that has the bus first
MONITOR = -2  # it is beside that controller, on a stub of its own
LONG_AGO_NS = -2 * times.LATEST
_ADDRESSES = range(BROADCAST + 1)
_PLACES = (MONITOR, CONTROLLER, *_ADDRESSES)

# The places that a transmission reaches, each with the time from which it does.
Reach = Mapping[int, int]
EVERYWHERE: Reach = dict.fromkeys(_PLACES, LONG_AGO_NS)


class Wiring:
    """Buses A and B under these outages. `controller_rt` is the first controller's address, if it has one."""

    def __init__(self, outages: Iterable[Fault] = (), controller_rt: int | None = None) -> None:
        self._outages = list(outages)
        self._controller = {CONTROLLER} if controller_rt is None else {CONTROLLER, controller_rt}
        self.unpowered = frozenset(
            place
            for fault in self._outages
            if fault.kind in ("no_power", "controller_failure")
            for place in self.places_cut_off_by(fault)
        )
        self._reaches = [self._reaches_on(bus) for bus in BUSES]

    def reach(self, place: int, bus: int) -> Reach:
        """The places that hear what is sent from this one."""
        return self._reaches[bus][place]

    def places_cut_off_by(self, fault: Fault) -> set[int]:
        """The places that an outage parts from the monitor."""
        if fault.kind == "cut_bus" and fault.beyond is None:
            return set(_ADDRESSES) - self._controller
        places = set(fault.beyond or [CONTROLLER if fault.rt is None else fault.rt])
        return places | self._controller if places & self._controller else places

    def _reaches_on(self, bus: str) -> dict[int, Reach]:
        segments = [set(_PLACES)]
        for fault in self._outages:
            if fault.bus in (None, bus):
                cut_off = self.places_cut_off_by(fault)
                segments = [part for each in segments for part in (each & cut_off, each - cut_off) if part]
        reaches: dict[int, Reach] = {}
        for segment in segments:
            reaches |= dict.fromkeys(segment, dict.fromkeys(segment - self.unpowered, LONG_AGO_NS))
        return reaches


WHOLE = Wiring()
