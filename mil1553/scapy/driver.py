"""Runs a socket's bus: puts its bursts on, lets simulated time pass, and collects what the monitor hears.

The clock stands still between calls. After `exchange` it stands where the next command may begin, so a gap is
always waited out after a transfer, never before one. `queue` moves no time, and leaves the bus unsettled: then
the next `exchange` first lets what was queued run its course.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import as_sent
from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import BIT_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.scapy.guards import GuardedMachine, guard_port
from mil1553.scapy.outgoing import Outgoing
from mil1553.scapy.stand_in import StandIn
from mil1553.sim.bus import Exchange
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.devices.device import Device
from mil1553.sim.faults import Fault
from mil1553.sim.terminal import Terminal, edition_a_among
from mil1553.sim.transmission import Transmission
from mil1553.util import times

# After each transfer, unless a gap is given, so that neither a terminal (30.9) nor the monitor links the next to it.
_IDLE_NS = 100_000
# For which devices may keep the bus busy after the socket's last word. Two answers can each be a second late.
MAX_BUSY_NS = 3 * times.SECOND
_SLICE_NS = times.MILLISECOND  # within which the bus stops once something has raised
_Span = tuple[int, int]  # a start and an end


class _SocketBus(DeviceBus):
    """A DeviceBus that can take the short cut of a plain bus, for a message that nobody needs to follow in time."""

    def run_through(self, put_on_bus: Callable[[], None]) -> None:
        """Put a message on a bus with no devices, and carry out every event."""
        self._has_short_cut = True
        put_on_bus()
        self._has_short_cut = False
        self.run()
        self.last_end_ns = self.now_ns

    def _start(self, transmission: Transmission) -> None:
        if not transmission.is_cancelled:
            self._unended.setdefault(transmission, None)  # a command may have left the short cut
        super()._start(transmission)


class Driver:
    """One channel with its terminals and devices. A `gap_ns` is as 4.3.3.7 measures it; None is the long default."""

    def __init__(
        self,
        terminals: Sequence[Terminal | Device],
        faults: Sequence[Fault],
        channel: int,
        time_out_ns: int,
        seed: int,
    ) -> None:
        self._raised: list[BaseException] = []  # by subsystems and devices, in the call under way
        self.bus = _SocketBus(
            [
                each if isinstance(each, Device) else GuardedMachine(each, channel, self._raised)
                for each in terminals
            ],
            faults,
            channel=channel,
            time_out_ns=time_out_ns,
            seed=seed,
            edition_a=edition_a_among(each for each in terminals if isinstance(each, Terminal)),
        )
        for port in self.bus.ports:
            guard_port(port, self._raised)
        self.heard: list[HeardTransfer] = []
        self._is_settled = True  # whether the next command may begin now
        self._idle_ns = max(_IDLE_NS, time_out_ns)
        self._is_running = False
        self._own_spans: list[list[_Span]] = [[], []]  # of the queued words, by bus and in order
        self._last_queued_ns = -1  # the latest time for which a message was queued
        self._own_end_ns = -1  # of the last word that the socket is to send

    # Sending.

    def exchange(self, message: Outgoing, gap_ns: int | None) -> HeardTransfer | None:
        """Send as soon as the bus is free, and run until it is again. Return the transfer, as `transfers_of` does."""
        with self._running():
            if not self._is_settled:
                self._settle(gap_ns)
                if self._raised:
                    return None  # which the caller does not get, since that is now raised
            first = len(self.heard)
            exchange = Exchange()
            message.burst.start_ns = self.bus.now_ns
            if gap_ns is None and not self.bus.ports:
                # The idle time counts from when an answer that was cut off would have ended.
                self.bus.run_through(lambda: self._put_on_bus((message, exchange)))
                self.bus.run(self.bus.now_ns + self._idle_ns)
            else:
                self._put_on_bus((message, exchange))
                self._own_end_ns = as_sent(message.burst)[-1].end_ns
                self._settle(gap_ns)
        return self.transfers_of([exchange], first)[0]

    def queue(self, messages: Sequence[Outgoing]) -> list[Exchange]:
        """Have each message sent at the start of its burst, whatever is on the bus then. Queue all or none."""
        self._refuse_if_running()
        self._reserve(messages)
        exchanges = [Exchange() for _ in messages]
        for message, exchange in zip(messages, exchanges, strict=True):
            self.bus.at(message.burst.start_ns, self._put_on_bus, (message, exchange))
            self._last_queued_ns = max(self._last_queued_ns, message.burst.start_ns)
            self._is_settled = False
        return exchanges

    def transfers_of(self, exchanges: Sequence[Exchange], first: int) -> list[HeardTransfer | None]:
        """The transfer that each exchange opened, in `heard` from index `first` on, or else the one that it joined.

        It is None if another transmitter masked every word, or the controller had no power.
        """
        opened = {transfer.origin: transfer for transfer in reversed(self.heard[first:])}
        return [opened.get(exchange, exchange.transfer) for exchange in exchanges]

    def _put_on_bus(self, sent: tuple[Outgoing, Exchange]) -> None:
        message, exchange = sent
        for answer in message.answers:
            self.bus.audience.add_listener(StandIn(answer, exchange))
        if message.is_command:
            self.bus.command(message.burst, exchange=exchange)
        else:
            self.bus.send_unstruck(message.burst, exchange)

    def _reserve(self, messages: Sequence[Outgoing]) -> None:
        """Note when the messages fill each bus. The socket has one transmitter on each, so they must not meet."""
        added: list[tuple[list[_Span], _Span]] = []
        parts = [part for message in messages for part in as_sent(message.burst)]
        for part in sorted(parts, key=lambda part: part.start_ns):
            spans, span = self._own_spans[part.bus], (part.start_ns, part.end_ns)
            place = bisect_left(spans, span)
            for start_ns, end_ns in spans[max(place - 1, 0) : place + 1]:
                if start_ns <= part.end_ns and part.start_ns <= end_ns:
                    for reserved, each in reversed(added):
                        del reserved[bisect_left(reserved, each)]
                    raise Error(
                        f"cannot send at {part.start_ns} ns: the socket's own words fill bus {BUSES[part.bus]} "
                        f"from {start_ns} to {end_ns} ns; words with no silence between them go in one packet"
                    )
            spans.insert(place, span)
            added.append((spans, span))
        self._own_end_ns = max([self._own_end_ns, *(part.end_ns for part in parts)])

    # Letting time pass.

    def wait_until(self, time_ns: int) -> None:
        with self._running():
            self._unsettle_if_devices()
            self._run(time_ns)

    def wait_for_quiet(self, gap_ns: int | None) -> None:
        with self._running():
            self._settle(gap_ns)

    def wait_for_transfer(self, until_ns: int) -> None:
        """Run until the monitor has finished one more transfer, or until this time."""
        bus, count = self.bus, len(self.heard)
        with self._running():
            self._unsettle_if_devices()
            while len(self.heard) == count and bus.now_ns < until_ns and not self._raised:
                next_ns = bus.now_ns
                if bus.now_ns >= bus.last_end_ns + bus.monitor.time_out_ns:  # so no transfer can time out
                    next_ns = self._still_until_ns()
                bus.run(min(next_ns + WORD_NS, until_ns))
                self.heard += bus.take()

    def flush(self, gap_ns: int | None) -> None:
        """Let what is queued be sent and answered. Unlike `wait_for_quiet`, do not wait for devices to stop."""
        if self._is_running or self._is_settled:
            return
        if not self.bus.ports:
            self.wait_for_quiet(gap_ns)
        elif self.bus.now_ns <= self._own_end_ns:
            with self._running():
                self._run(self._own_end_ns + 1)
                self._finish_transfer()

    def close(self, gap_ns: int | None) -> None:
        """Send what is still queued, and close every device, even if that or one of them raises."""
        with ExitStack() as devices:
            for port in self.bus.ports:
                devices.callback(port.device.close)
            self.flush(gap_ns)

    def _unsettle_if_devices(self) -> None:
        """Note that time is to pass, in which a device may begin to send."""
        if self.bus.ports:
            self._is_settled = False

    def _run(self, until_ns: int) -> None:
        bus = self.bus
        while bus.now_ns < until_ns and not self._raised:
            bus.run(min(self._still_until_ns() + _SLICE_NS, until_ns))

    def _still_until_ns(self) -> int:
        """The time before which nothing can happen. An HDL design's next move is not known beforehand."""
        if self.bus.simulated:
            return self.bus.now_ns
        next_ns = self.bus.next_event_ns
        return times.LATEST if next_ns is None else next_ns

    def _settle(self, gap_ns: int | None) -> None:
        """Run until every word has been sent and answered, and the gap after the last one is over."""
        bus = self.bus
        self._is_settled = False
        self._run(self._last_queued_ns + 1)
        if bus.now_ns <= self._last_queued_ns:
            return  # something has raised, and the rest stays queued
        silence_ns = self._idle_ns if gap_ns is None else gap_ns - GAP_OVERLAP_NS
        limit_ns = max(bus.now_ns, self._own_end_ns) + silence_ns + MAX_BUSY_NS if bus.ports else times.LATEST
        if self._run_until_free(silence_ns, limit_ns):
            self._is_settled = True
            self._own_spans = [[], []]
            self.heard += bus.take(final=True)
        elif not self._raised:
            raise Error(
                f"the bus has not fallen quiet in {times.duration_text(MAX_BUSY_NS)}; "
                "beside a device that keeps sending, use send(at=...), wait and sniff"
            )

    def _run_until_free(self, silence_ns: int, limit_ns: int) -> bool:
        """Run until nothing is left to send or awaited, and the bus has had this much silence. False at the limit."""
        bus, began_ns = self.bus, self.bus.now_ns
        while bus.now_ns < limit_ns:
            # A device may break off at any event, so the end that it gave for its words is no guide.
            least_step_ns = BIT_NS if bus.simulated else 1
            until_ns = min(self._still_until_ns() + max(silence_ns, least_step_ns), limit_ns)
            if bus.run_until_quiet(silence_ns, until_ns):
                if not silence_ns and bus.now_ns == bus.last_end_ns + 1 > began_ns:
                    bus.now_ns -= 1  # the clock had to pass the last word's end, to carry that out
                awaited_ns = bus.monitor.awaited_until_ns()
                if awaited_ns is None or awaited_ns <= bus.now_ns:
                    return True
                bus.run(awaited_ns)  # 4.3.3.9
        return False

    def _finish_transfer(self) -> None:
        """Let the monitor hear the transfer that is under way to its end, if the bus falls quiet soon."""
        if self._run_until_free(self.bus.monitor.time_out_ns, self.bus.now_ns + 2 * _SLICE_NS):
            self.heard += self.bus.take(final=True)

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Keep the capture whatever happens, and then raise the first thing that a subsystem or device raised."""
        self._refuse_if_running()
        self._is_running = True
        self._raised.clear()
        try:
            yield
            if self._raised:
                self._finish_transfer()
        except Error:
            self._is_running = False  # one of the driver's own, between two events
            raise
        finally:
            self.heard += self.bus.take()
        self._is_running = False
        if self._raised:
            raise self._raised[0]

    def _refuse_if_running(self) -> None:
        if self._is_running:
            raise Error(
                "the bus is in the middle of a transfer: a subsystem or device cannot use its own socket, "
                "and one that was interrupted must be replaced by a new BusSocket"
            )
