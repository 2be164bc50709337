"""The transmitter and receiver of a controller that may be cut off from the monitor, or be sending over another."""

from collections.abc import Callable
from dataclasses import dataclass

from mil1553.bus.monitor import HeardTransfer, Monitor
from mil1553.bus.wire import Burst, as_sent
from mil1553.sim.bus import Bus, Exchange


@dataclass(slots=True, eq=False)
class _Awaited:
    """The transfer in hand."""

    transfer: HeardTransfer
    command_ends_ns: int
    done: Callable[[HeardTransfer | None], None]


class Receiver:
    """Sends commands from one place, and judges each transfer by its own words and what then reaches it."""

    def __init__(self, bus: Bus, place: int, monitor: Monitor) -> None:
        self._bus = bus
        self._place = place
        self._monitor = monitor
        self._awaited: _Awaited | None = None

    @property
    def now_ns(self) -> int:
        return self._bus.now_ns

    def at(self, time_ns: int, action: Callable[[int], None], argument: int) -> None:
        self._bus.at(time_ns, action, argument)

    def command(self, burst: Burst, done: Callable[[HeardTransfer | None], None]) -> None:
        """Send the controller's words. `done` is called when the transfer is complete or has timed out."""
        self._bus.command(burst, None, Exchange(place=self._place))
        self._monitor.take()  # forget the transfers before
        for part in as_sent(burst):
            transfer = self._monitor.hear(part)
        self._awaited = _Awaited(transfer, transfer.end_ns, done)
        self._bus.at(transfer.end_ns, self._report_if_over, self._awaited)

    def hear(self, burst: Burst) -> None:
        """Take a burst that has ended. One that began while the controller was sending is lost to it."""
        awaited = self._awaited
        if awaited and burst.start_ns >= awaited.command_ends_ns and burst.bus == awaited.transfer.bus:
            self._monitor.hear(burst)
            self._report_if_over(awaited)

    def give_up(self) -> None:
        self._awaited = None

    def _report_if_over(self, awaited: _Awaited) -> None:
        if awaited is not self._awaited:
            return
        transfer = awaited.transfer
        if not transfer.progress.is_complete and self._monitor.is_open(transfer):
            deadline_ns = self._monitor.deadline_ns(transfer)
            later_ns = self._bus.next_chance_ns(deadline_ns, transfer.bus, self._place)
            if later_ns is not None:
                self._bus.at(later_ns, self._report_if_over, awaited)
                return
            self._monitor.close(transfer.bus)
        self._awaited = None
        awaited.done(transfer)
