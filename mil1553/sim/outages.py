"""The times at which cuts and losses of power begin and end, and the wiring that holds between them.

These times are not events in the bus's queue. A bus that is run until it is quiet would run on to them, and the
clock of a replay may step back past them.
"""

from dataclasses import dataclass

from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import RT
from mil1553.sim.faults import Fault, holds_at
from mil1553.sim.transmission import Transmission
from mil1553.sim.wiring import LONG_AGO_NS, WHOLE, Wiring

NEVER_NS = 2**80  # later than any event


@dataclass(slots=True)
class Outage:
    """One of the OUTAGES, on one bus."""

    fault: Fault
    struck: bool = False  # whether it has met a message


class Outages:
    """The outages of one channel. `wiring` is as they were at the last `update`."""

    def __init__(self) -> None:
        self.armed: list[Outage] = []
        self.wiring = WHOLE
        self.next_change_ns = LONG_AGO_NS
        self._last_change_ns = LONG_AGO_NS
        self._yet_to_strike: list[Outage] = []  # of those that hold now

    @property
    def changes_ns(self) -> set[int]:
        """The times at which an outage begins or ends."""
        faults = [outage.fault for outage in self.armed]
        ends_ns = {fault.until_ns for fault in faults if fault.until_ns is not None}
        return {fault.start_ns for fault in faults} | ends_ns

    def add(self, fault: Fault) -> None:
        self.armed.append(Outage(fault))
        self.next_change_ns = LONG_AGO_NS

    def clear(self) -> None:
        self.armed.clear()
        self.next_change_ns = LONG_AGO_NS

    def is_up_to_date(self, time_ns: int) -> bool:
        return self._last_change_ns <= time_ns < self.next_change_ns

    def update(self, time_ns: int, controller_rt: int | None) -> None:
        """Work out the wiring at this time, and for how long it holds."""
        changes_ns = self.changes_ns
        self._last_change_ns = max((at for at in changes_ns if at <= time_ns), default=LONG_AGO_NS)
        self.next_change_ns = min((at for at in changes_ns if at > time_ns), default=NEVER_NS)
        holding = [outage for outage in self.armed if holds_at(outage.fault, time_ns)]
        self.wiring = Wiring([outage.fault for outage in holding], controller_rt) if holding else WHOLE
        for outage in holding:
            if outage.fault.kind == "controller_failure" or _names(outage.fault, controller_rt):
                outage.struck = True  # what it strikes is never sent
        self._yet_to_strike = [outage for outage in holding if not outage.struck]

    def note(self, transmission: Transmission) -> None:
        """Mark the outages that cut off the sender of a transmission, or a terminal that it addresses."""
        if not self._yet_to_strike:
            return
        burst = transmission.burst
        addresses = {RT.of(word) for word in burst.words[: burst.command_count]}
        for outage in self._yet_to_strike:
            if outage.fault.bus in (None, BUSES[burst.bus]):
                cut_off = self.wiring.places_cut_off_by(outage.fault)
                outage.struck = not cut_off.isdisjoint([transmission.place, *addresses])
        self._yet_to_strike = [outage for outage in self._yet_to_strike if not outage.struck]


def _names(fault: Fault, rt: int | None) -> bool:
    return rt is not None and fault.rt == rt
