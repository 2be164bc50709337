"""A dual-redundant bus in simulated time: a queue of events, with one start and one end for each burst."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any, Protocol

from mil1553.bus.monitor import Monitor, Transfer
from mil1553.bus.wire import Burst, as_sent
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.timing import BIT_NS, TIME_OUT_NS, WORD_BITS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.faults import Fault
from mil1553.sim.injector import Injector, Strike, spoil_command, spoil_reply
from mil1553.sim.machine import Machine
from mil1553.sim.terminal import Terminal, edition_a_among

_SUPERSEDE, _END, _TIMER, _START = range(4)  # the order of events at one instant
_MOST_CANCELLED = 1024
_GARBLED = [WordDetail(faults=("manchester",), manchester_bit=bit + 1) for bit in range(WORD_BITS)]


class Station(Protocol):
    """What the bus needs of a terminal."""

    rt: int
    takes_broadcasts: bool

    @property
    def is_listening(self) -> bool: ...

    def hear(self, burst: Burst) -> Burst | None: ...


@dataclass(slots=True, eq=False)
class Exchange:
    """One message of the controller's, and all that it causes. It is the `origin` of those bursts."""

    note: Any
    done: Callable[[Transfer | None], None] | None
    strikes: Sequence[Strike] = ()
    transfer: Transfer | None = None  # stays None if another transmitter drowned the command
    replies: int = 0
    unsent: int = 0  # the controller's own bursts that have not ended yet


@dataclass(slots=True, eq=False)
class _Sending:
    burst: Burst
    sender: Station | None
    end_ns: int
    masked_until_ns: int | None = None  # by a transmitter that was there first
    cancelled: bool = False
    deaf: tuple[Station, ...] = ()  # terminals that will not act on it


class Bus:
    def __init__(
        self,
        terminals: Iterable[Terminal | Station],
        faults: Sequence[Fault] = (),
        *,
        channel: int = 0,
        time_out_ns: int = TIME_OUT_NS,
        seed: int = 0,
        edition_a: Terminals = NO_TERMINALS,
    ) -> None:
        self.now_ns = 0
        terminals = list(terminals)
        stations = [Machine(t, channel) if isinstance(t, Terminal) else t for t in terminals]
        self._by_address = [
            [s for s in stations if s.rt == rt or (rt == BROADCAST and s.takes_broadcasts)]
            for rt in range(BROADCAST + 1)
        ]
        described = edition_a_among(t for t in terminals if isinstance(t, Terminal))
        self.edition_a = Terminals(edition_a.members | described.members)
        self.monitor = Monitor(time_out_ns, channel, self.edition_a)
        self.injector = Injector(faults, channel, seed, self.edition_a)
        self._cancelled = 0  # replies, since the queue was last swept
        self._events: list[tuple[int, int, int, Callable[[Any], None], Any]] = []
        self._serial = count()
        self._on_air: tuple[list[_Sending], list[_Sending]] = ([], [])
        self._replying: dict[Station, list[_Sending]] = {}
        self._listening: list[Station] = []

    def at(self, time_ns: int, action: Callable[[Any], None], argument: Any = None) -> None:
        heappush(self._events, (time_ns, _TIMER, next(self._serial), action, argument))

    def command(
        self, burst: Burst, done: Callable[[Transfer | None], None] | None = None, note: Any = None
    ) -> Exchange:
        """Sends the controller's words. `done` is called when the transfer is complete or has timed out.

        A controller listens just as a monitor does, so it is given the monitor's record.
        """
        exchange = burst.origin = Exchange(note, done)
        if self.injector.armed:
            exchange.strikes = self.injector.choose(burst)
            spoil_command(exchange.strikes, burst)
        exchange.unsent = len(self._send(burst, None))
        return exchange

    def add_listener(self, station: Station) -> None:
        """Has a station hear every burst, whatever its address, for as long as it `is_listening`."""
        self._listening.append(station)

    def run(self, until_ns: int | None = None) -> None:
        """Carries out the events before this time, or all of them."""
        events = self._events
        while events and (until_ns is None or events[0][0] < until_ns):
            self.now_ns, _, _, action, argument = heappop(events)
            action(argument)
        if until_ns is not None and until_ns > self.now_ns:
            self.now_ns = until_ns

    @property
    def next_event_ns(self) -> int | None:
        return self._events[0][0] if self._events else None

    def take(self, final: bool = False) -> list[Transfer]:
        """What the monitor has finished, by start time. `final` is for a bus that has run out of events."""
        starts = [sending.burst.start_ns for side in self._on_air for sending in side]
        return self.monitor.take(None if final else min([self.now_ns, *starts]))

    def _send(self, burst: Burst, sender: Station | None) -> list[_Sending]:
        sendings = []
        for part in as_sent(burst) if burst.defects else (burst,):
            sendings.append(sending := _Sending(part, sender, part.end_ns))
            heappush(self._events, (part.start_ns, _START, next(self._serial), self._start, sending))
        return sendings

    def _start(self, sending: _Sending) -> None:
        if sending.cancelled:
            return
        burst = sending.burst
        for earlier in self._on_air[burst.bus]:
            _collide(earlier, sending)
        self._on_air[burst.bus].append(sending)
        heappush(self._events, (sending.end_ns, _END, next(self._serial), self._end, sending))
        if sending.sender is None and (self._replying or self._on_air[1 - burst.bus]):
            for index in range(2 if burst.command_syncs & 2 else 1):
                time_ns = burst.word_start_ns(index + 1)
                event = (time_ns, _SUPERSEDE, next(self._serial), self._supersede, (sending, index))
                heappush(self._events, event)

    def _supersede(self, command: tuple[_Sending, int]) -> None:
        """A valid command makes a terminal drop what it was receiving or answering (4.4.3.2, 4.6.3.2)."""
        sending, index = command
        burst, start_ns = sending.burst, sending.burst.word_start_ns(index)
        is_masked = sending.masked_until_ns is not None and sending.masked_until_ns > start_ns
        if is_masked or not burst.is_valid_command(index):
            return
        terminals = self._by_address[RT.of(burst.words[index])]
        sending.deaf = tuple(terminal for terminal in sending.deaf if terminal not in terminals)
        for other in self._on_air[1 - burst.bus]:
            if other.burst.start_ns <= start_ns:
                other.deaf += tuple(terminals)
        for terminal in terminals:
            for reply in self._replying.pop(terminal, ()):
                if reply.burst.start_ns >= self.now_ns:
                    self._cancel(reply)
                elif reply.end_ns > self.now_ns:
                    reply.burst.cut(self.now_ns)
                    reply.end_ns = self.now_ns
                    heappush(self._events, (self.now_ns, _END, next(self._serial), self._end, reply))

    def _cancel(self, reply: _Sending) -> None:
        """Very late replies would otherwise pile up in the queue until their time."""
        reply.cancelled = True
        self._cancelled += 1
        if self._cancelled > max(_MOST_CANCELLED, len(self._events) // 2):
            self._events[:] = [
                event for event in self._events if not (event[1] == _START and event[4].cancelled)
            ]
            heapify(self._events)
            self._cancelled = 0

    def _end(self, sending: _Sending) -> None:
        burst, sender = sending.burst, sending.sender
        if sending.end_ns != self.now_ns:
            return  # it was cut short
        self._on_air[burst.bus].remove(sending)
        if sender and (replies := self._replying.get(sender)) and replies[-1] is sending:
            del self._replying[sender]
        exchange: Exchange = burst.origin
        if sending.masked_until_ns is not None:
            clear = bisect_left(range(len(burst.words)), sending.masked_until_ns, key=burst.word_start_ns)
            burst = burst.part(clear, len(burst.words))
        if sender is None:
            exchange.unsent -= 1
        transfer = self.monitor.hear(burst) if burst.words else None
        if transfer:
            self._deliver(burst, sender, sending.deaf)
            if sender is None and (exchange.transfer is None or transfer.origin is exchange):
                exchange.transfer = transfer
        if transfer and transfer.origin is not exchange:
            self._settle(transfer.origin)
        if exchange.done:
            self._settle(exchange)

    def _deliver(self, burst: Burst, sender: Station | None, deaf: tuple[Station, ...]) -> None:
        hearers = self._by_address[RT.of(burst.words[0])] if burst.command_syncs & 1 else []
        if self._listening or burst.command_syncs & 2:
            second = self._by_address[RT.of(burst.words[1])] if burst.command_syncs & 2 else []
            hearers = list(dict.fromkeys([*hearers, *second, *self._listening]))
        for terminal in hearers:
            # Two terminals at one address would take each other's status words for commands for ever.
            if (sender and terminal.rt == sender.rt) or terminal in deaf:
                continue
            if reply := terminal.hear(burst):
                exchange: Exchange = reply.origin
                if exchange.strikes:
                    spoilt = spoil_reply(exchange.strikes, reply, burst, terminal.rt, exchange.replies)
                    sendings = [sending for each in spoilt for sending in self._send(each, terminal)]
                else:
                    sendings = self._send(reply, terminal)
                exchange.replies += 1
                if sendings:
                    self._replying[terminal] = sendings
        if self._listening or burst.command_syncs & 2:
            self._listening = [terminal for terminal in hearers if terminal.is_listening]

    def _settle(self, exchange: Exchange) -> None:
        """Tells the controller how its transfer ended, as soon as that is certain."""
        transfer, done = exchange.transfer, exchange.done
        if done is None or exchange.unsent:
            return None
        if transfer and self.monitor.is_open(transfer) and not transfer.is_complete:
            deadline_ns = self.monitor.deadline_ns(transfer)
            if self.now_ns < deadline_ns:
                return self.at(deadline_ns, self._settle, exchange)
            if answers := [s.end_ns for s in self._on_air[transfer.bus] if s.burst.start_ns < deadline_ns]:
                return self.at(min(answers), self._settle, exchange)
            self.monitor.close(transfer.bus)
        exchange.done = None
        return done(transfer)


def _collide(earlier: _Sending, later: _Sending) -> None:
    """Receivers stay locked to the first transmitter, and its words are garbled wherever both drive the bus."""
    first, second = earlier.burst, later.burst
    later.masked_until_ns = max(later.masked_until_ns or earlier.end_ns, earlier.end_ns)
    end = first.start_ns
    for index, word in enumerate(first.words):
        defect = first.defects.get(index)
        begin, end = end, end + WORD_NS + (defect.extra_bits * BIT_NS if defect else 0)
        if end <= second.start_ns or begin >= later.end_ns or (defect and defect.manchester_bit):
            continue
        in_step = first.start_ns == second.start_ns and index not in second.defects
        same_sync = not (first.command_syncs ^ second.command_syncs) >> index & 1
        if not (in_step and same_sync and second.words[index : index + 1] == [word]):
            first.spoil(index, _GARBLED[min(max(second.start_ns - begin, 0) // BIT_NS, WORD_BITS - 1)])
