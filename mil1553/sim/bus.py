"""A dual-redundant bus in simulated time, with its stations, monitor and fault injector.

The bus is a queue of events, with one start and one end for each burst. At its start, a burst collides with any
other on its bus. At its end, the monitor and the addressed stations hear it, and their answers join the queue.
The controller puts its commands on with `Bus.command`, and is called back when each transfer is over.

Most bursts have the channel to themselves: no other event is due before they end. Nothing can collide with such
a burst or supersede it, so `_start_command` moves the clock straight to its end, and does the same for its answer.
The monitor and the stations hear it just as they would from the queue.

While a bus or stub is cut, or a unit has no power, every burst goes through the queue, and is heard only at the
places that the `wiring` joins to its sender. A place that is cut off in mid-burst hears what has come so far, there
and then. One that is joined in mid-burst hears the whole words that follow.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import combinations, count
from typing import Any

from mil1553.bus.monitor import HeardTransfer, Monitor
from mil1553.bus.wire import Burst, as_sent, other_bus
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.timing import TIME_OUT_NS, WORD_NS
from mil1553.protocol.words import RT
from mil1553.sim.audience import Answer, Audience, Deaf
from mil1553.sim.fault_effects import Strike, apply_to_answer, apply_to_command
from mil1553.sim.faults import Fault
from mil1553.sim.injector import Injector
from mil1553.sim.machine import Machine
from mil1553.sim.noise import add_noise, lets_pass
from mil1553.sim.outages import NEVER_NS, Outages
from mil1553.sim.station import Station
from mil1553.sim.terminal import Terminal, edition_a_among
from mil1553.sim.transmission import Transmission, collide
from mil1553.sim.wiring import CONTROLLER, EVERYWHERE, LONG_AGO_NS, MONITOR, WHOLE, Reach, Wiring

# An event is its time, its kind, a serial number, and an action with its argument. It is a plain tuple for speed.
_Event = tuple[int, int, int, Callable[[Any], None], Any]
# The kinds, in their order at one instant. Only a `DeviceBus` has WORD, WAKE and SILENCE.
WORD, WAKE, SUPERSEDE, END, TIMER, START, SILENCE = range(7)
_MOST_CANCELLED = 1024


@dataclass(slots=True, eq=False, kw_only=True)
class Exchange:
    """A message of the controller's, and all that it causes. It is the `origin` of those bursts."""

    done: Callable[[HeardTransfer | None], None] | None = None  # None once it has been called
    strikes: Sequence[Strike] = ()
    # Until `done` is called with it. It stays None if another transmitter masked the whole command.
    transfer: HeardTransfer | None = None
    answers: int = 0  # how many the terminals have given so far
    unsent: int = 1  # the controller's own bursts that have not ended yet
    place: int = CONTROLLER  # of the controller that sends it
    has_noise: bool = False  # whether bit errors may have changed its words


class Bus:
    """Buses A and B of one channel. Each Terminal is put on as a new Machine."""

    _has_short_cut = True  # for bursts that have the channel to themselves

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
        terminals = list(terminals)
        stations = [Machine(each, channel) if isinstance(each, Terminal) else each for each in terminals]
        described = edition_a_among(each for each in terminals if isinstance(each, Terminal))
        self.now_ns = 0
        self.edition_a = Terminals(edition_a.members | described.members)
        self.monitor = Monitor(time_out_ns, channel, self.edition_a)
        self.injector = Injector(faults, channel, seed, self.edition_a)
        self.audience = Audience(stations)
        self._events: list[_Event] = []
        self._serial = count()
        self._under_way: tuple[list[Transmission], list[Transmission]] = ([], [])  # by bus
        self._answering: dict[Station, list[Transmission]] = {}  # the answers that are queued or under way
        self._cancelled = 0  # answers, since the queue was last swept
        self._until_ns = NEVER_NS  # where `run` is to stop; the short cut goes no further
        self.controller_rt: int | None = None  # the address of the first controller, if it has one
        self._wiring = WHOLE
        self._noise = self.injector.noise

    def at(self, time_ns: int, action: Callable[[Any], None], argument: Any = None) -> None:
        """Call `action(argument)` at this time."""
        self._queue(time_ns, TIMER, action, argument)

    def command(
        self,
        burst: Burst,
        done: Callable[[HeardTransfer | None], None] | None = None,
        exchange: Exchange | None = None,
    ) -> None:
        """Send the controller's words. `done` is called when the transfer is complete or has timed out.

        A controller listens just as a monitor does, so it is given the monitor's record. It may bring a new
        `exchange` of its own, to tell the stations more about the message.
        """
        if exchange is None:
            exchange = Exchange()
        exchange.done = done
        burst.origin = exchange
        if self.injector.armed:
            exchange.strikes = self.injector.choose(burst)
            apply_to_command(exchange.strikes, burst)
        if burst.defects or not self._has_short_cut:
            exchange.unsent = len(self._send(burst, None))
        else:
            heappush(self._events, (burst.start_ns, START, next(self._serial), self._start_command, burst))

    def send_unstruck(self, burst: Burst, exchange: Exchange) -> None:
        """Send words that are no command, and so are no message for a fault to strike."""
        burst.origin = exchange
        exchange.unsent = len(self._send(burst, None))

    def run(self, until_ns: int | None = None) -> None:
        """Carry out the events before this time, or all of them."""
        if self.injector.outages is not None:
            self._run_through(self.injector.outages, until_ns)
            return
        self._until_ns = NEVER_NS if until_ns is None else until_ns
        self._carry_out_events(self._until_ns)
        if until_ns is not None and until_ns > self.now_ns:
            self.now_ns = until_ns

    @property
    def next_event_ns(self) -> int | None:
        return self._events[0][0] if self._events else None

    def take(self, final: bool = False) -> list[HeardTransfer]:
        """The transfers that the monitor has finished, by start time. `final` says that no events are left."""
        if final:
            return self.monitor.take()
        starts_ns = [transmission.burst.start_ns for bus in self._under_way for transmission in bus]
        return self.monitor.take(min([self.now_ns, *starts_ns]))

    def is_silent_at(self, place: int) -> bool:
        """Whether no transmission that is under way reaches this place, on either bus."""
        return not any(each.reaches(place, self.now_ns) for bus in self._under_way for each in bus)

    def forgo_short_cut(self) -> None:
        """Send every burst through the queue, as a station needs that sets timers when it hears one."""
        self._has_short_cut = False

    def _carry_out_events(self, limit_ns: int) -> None:
        events = self._events
        while events and events[0][0] < limit_ns:
            self.now_ns, _, _, action, argument = heappop(events)
            action(argument)

    def _queue(self, time_ns: int, kind: int, action: Callable[[Any], None], argument: Any) -> None:
        heappush(self._events, (time_ns, kind, next(self._serial), action, argument))

    # A burst's way, from its sender to those that hear it.

    def _send(self, burst: Burst, sender: Station | None) -> list[Transmission]:
        """Queue the start of a burst, or of each part that its defects split it into."""
        transmissions = []
        for part in as_sent(burst):
            transmission = Transmission(part, sender, part.end_ns)
            transmissions.append(transmission)
            heappush(self._events, (part.start_ns, START, next(self._serial), self._start, transmission))
        return transmissions

    def _start_command(self, burst: Burst) -> None:
        """Carry a command, and then each answer, without the queue for as long as they have the channel alone."""
        quiet_until_ns = self._until_ns
        if self._events and self._events[0][0] < quiet_until_ns:
            quiet_until_ns = self._events[0][0]
        end_ns = burst.start_ns + len(burst.words) * WORD_NS  # it has no defects
        exchange: Exchange = burst.origin
        noise = self._noise
        if (
            end_ns >= quiet_until_ns
            or self._answering
            or self._under_way[0]
            or self._under_way[1]
            or (noise and not lets_pass(noise, burst, exchange.place))
        ):
            self._start(Transmission(burst, None, end_ns))
            return
        exchange.unsent = 0
        self.now_ns = end_ns
        transfer = exchange.transfer = self.monitor.hear(burst)
        answers = self.audience.deliver(burst, None)
        while len(answers) == 1 and not exchange.strikes and transfer.origin is exchange:
            answer, sender, _ = answers[0]
            end_ns = answer.start_ns + len(answer.words) * WORD_NS
            if answer.defects or end_ns >= quiet_until_ns:
                break
            if exchange.done and not (
                transfer is exchange.transfer and self._spans_time_out(answer, end_ns, transfer)
            ):
                break
            if noise and not lets_pass(noise, answer, sender.place):
                break
            burst = answer
            self.now_ns = end_ns
            transfer = self.monitor.hear(burst)
            answers = [] if self.audience.is_unheard(burst, sender) else self.audience.deliver(burst, sender)
        if answers or exchange.done or transfer.origin is not exchange:
            self._follow_up(burst, transfer, answers)

    def _spans_time_out(self, answer: Burst, end_ns: int, transfer: HeardTransfer) -> bool:
        """Whether an open transfer awaits this answer, and its time-out falls within it, and so needs no event."""
        if transfer.progress.is_complete or answer.bus != transfer.bus:
            return False
        return answer.start_ns < self.monitor.deadline_ns(transfer) <= end_ns

    def _start(self, transmission: Transmission) -> None:
        if transmission.is_cancelled:
            return
        burst = transmission.burst
        if self._wiring is not WHOLE:
            if transmission.place in self._wiring.unpowered:
                self._drop(transmission)
                return
            self._set_reach(transmission, self._wiring.reach(transmission.place, burst.bus))
        if self._noise:
            self._add_noise(burst, transmission)
        under_way = self._under_way[burst.bus]
        for earlier in under_way:
            collide(earlier, transmission)
        under_way.append(transmission)
        heappush(self._events, (transmission.end_ns, END, next(self._serial), self._end, transmission))
        if transmission.sender is None and (self._answering or self._under_way[other_bus(burst.bus)]):
            for index in range(burst.command_count):
                self._queue(burst.word_start_ns(index + 1), SUPERSEDE, self._supersede, (transmission, index))

    def _add_noise(self, words: Burst, transmission: Transmission) -> None:
        """Give bit errors to the words of a transmission, or to some that are being added to it."""
        transmission.burst.origin.has_noise = True
        add_noise(self._noise, words, transmission.place)

    def _end(self, transmission: Transmission) -> None:
        if transmission.end_ns != self.now_ns:
            return  # it was cut short, and has ended already
        burst, sender = transmission.burst, transmission.sender
        exchange: Exchange = burst.origin
        self._under_way[burst.bus].remove(transmission)
        if sender is None:
            exchange.unsent -= 1
        elif sender in self._answering and self._answering[sender][-1] is transmission:
            del self._answering[sender]
        if transmission.reach is not None:
            self._hear_at(transmission.reach, transmission)
            return
        if transmission.masked_until_ns is not None:
            burst = transmission.unmasked_part()
        if burst.words:
            transfer = self.monitor.hear(burst)
            answers = self.audience.deliver(burst, sender, transmission.ignored_by)
            if sender is None and (exchange.transfer is None or transfer.origin is exchange):
                exchange.transfer = transfer
            self._follow_up(burst, transfer, answers)
        else:
            self._report_if_over(exchange)

    def _follow_up(self, heard: Burst, transfer: HeardTransfer, answers: list[Answer]) -> None:
        """Queue the answers to a burst, and tell the controller of any transfer that the burst has ended."""
        exchange: Exchange = heard.origin
        for answer, station, turn in answers:
            self._send_answer(answer, station, turn, heard)
        if transfer.origin is not exchange:
            self._report_if_over(transfer.origin)  # the burst was taken for part of another's transfer
        if exchange.done:
            self._report_if_over(exchange)

    def _send_answer(self, answer: Burst, station: Station, turn: int, heard: Burst) -> None:
        exchange: Exchange = heard.origin
        if exchange.strikes:
            transmissions = []
            for burst in apply_to_answer(exchange.strikes, answer, heard, station.rt, turn):
                transmissions += self._send(burst, station)
        else:
            transmissions = self._send(answer, station)
        if transmissions:
            self._answering[station] = transmissions

    def _report_if_over(self, exchange: Exchange) -> None:
        """Tell the controller how its transfer ended if that is certain, or else look again when it may be."""
        transfer, done = exchange.transfer, exchange.done
        if done is None or exchange.unsent:
            return
        if transfer and not transfer.progress.is_complete and self.monitor.is_open(transfer):
            later_ns = self.next_chance_ns(self.monitor.deadline_ns(transfer), transfer.bus, MONITOR)
            if later_ns is not None:
                self._queue(later_ns, TIMER, self._report_if_over, exchange)
                return
            self.monitor.close(transfer.bus)
        exchange.done = None
        exchange.transfer = None  # each refers to the other, which would leave both to the garbage collector
        done(transfer)

    def next_chance_ns(self, deadline_ns: int, bus: int, place: int) -> int | None:
        """A transfer's time-out, or else the end of a burst that reached this place in time. None if both are past."""
        if self.now_ns < deadline_ns:
            return deadline_ns
        ends_ns = [
            each.end_ns
            for each in self._under_way[bus]
            if each.burst.start_ns < deadline_ns and each.reaches(place, deadline_ns)
        ]
        return min(ends_ns) if ends_ns else None

    # Cuts, and losses of power.

    def _run_through(self, outages: Outages, until_ns: int | None) -> None:
        """Do as `run` does, from one change of the wiring to the next."""
        events = self._events
        stop_ns = NEVER_NS if until_ns is None else until_ns
        while True:
            if not outages.is_up_to_date(self.now_ns):
                outages.update(self.now_ns, self.controller_rt)
                self._rewire(outages.wiring)
            limit_ns = min(stop_ns, outages.next_change_ns)
            self._until_ns = limit_ns if self._wiring is WHOLE else LONG_AGO_NS
            self._carry_out_events(limit_ns)
            if until_ns is None and not events:
                return
            self.now_ns = max(self.now_ns, limit_ns)
            if limit_ns == stop_ns:
                return

    def _rewire(self, wiring: Wiring) -> None:
        """Change the wiring now, under any transmissions that are on it."""
        before, self._wiring = self._wiring, wiring
        for under_way in self._under_way:
            for transmission in under_way:
                self._change_reach(transmission)
            for earlier, later in combinations(under_way, 2):
                if later.place not in before.reach(earlier.place, earlier.burst.bus):
                    collide(earlier, later, self.now_ns)
        for station in self._stations():
            is_on = station.place not in wiring.unpowered
            if is_on == (station.place in before.unpowered):
                self._break_off_answer(station)
                station.set_power(is_on, self.now_ns)

    def _stations(self) -> list[Station]:
        return self.audience.stations

    def _change_reach(self, transmission: Transmission) -> None:
        """Give a transmission the reach of the new wiring. The places that lose it hear what has come so far."""
        before = EVERYWHERE if transmission.reach is None else transmission.reach
        joined = self._wiring.reach(transmission.place, transmission.burst.bus)
        self._set_reach(transmission, {place: before.get(place, self.now_ns) for place in joined})
        self._hear_at({place: before[place] for place in before if place not in joined}, transmission)
        if transmission.place in self._wiring.unpowered and transmission.end_ns > self.now_ns:
            self._cut_off(transmission)

    def _set_reach(self, transmission: Transmission, reach: Reach) -> None:
        transmission.reach = reach
        if self.injector.outages:
            self.injector.outages.note(transmission)

    def _hear_at(self, places: Reach, transmission: Transmission) -> None:
        """Have these places hear a transmission, as far as it has come, each from its own time."""
        exchange: Exchange = transmission.burst.origin
        sender = transmission.sender
        for from_ns in sorted(set(places.values())):
            burst = transmission.heard_part(from_ns, self.now_ns)
            if not burst.words:
                continue
            hearing = {place for place in places if places[place] == from_ns}
            transfer = self.monitor.hear(burst) if MONITOR in hearing else None
            answers = self.audience.deliver(burst, sender, Deaf(hearing, transmission.ignored_by))
            for answer, station, turn in answers:
                self._send_answer(answer, station, turn, burst)
            if transfer and sender is None and (exchange.transfer is None or transfer.origin is exchange):
                exchange.transfer = transfer
            if transfer and transfer.origin is not exchange:
                self._report_if_over(transfer.origin)
        self._report_if_over(exchange)

    def _drop(self, transmission: Transmission) -> None:
        """Send nothing of a transmission whose time has come, since its sender has no power."""
        self._cancel(transmission)
        if transmission.sender is None:
            exchange: Exchange = transmission.burst.origin
            exchange.unsent -= 1
            self._report_if_over(exchange)

    # Superseding commands (4.4.3.2, 4.6.3.2).

    def _supersede(self, command: tuple[Transmission, int]) -> None:
        """At the end of a valid command word, make its terminals drop what they were receiving or answering."""
        transmission, index = command
        burst = transmission.burst
        start_ns = burst.word_start_ns(index)
        is_masked = transmission.masked_until_ns is not None and transmission.masked_until_ns > start_ns
        if is_masked or not burst.is_valid_command(index):
            return
        addressed = self.audience.by_address[RT.of(burst.words[index])]
        stations = [each for each in addressed if transmission.reaches(each.place, start_ns)]
        transmission.ignored_by = tuple(each for each in transmission.ignored_by if each not in stations)
        for other in self._under_way[other_bus(burst.bus)]:
            if other.burst.start_ns <= start_ns:
                other.ignored_by += tuple(stations)
        for station in stations:
            self._break_off_answer(station)

    def _break_off_answer(self, station: Station) -> None:
        for answer in self._answering.pop(station, ()):
            if answer.burst.start_ns >= self.now_ns:
                self._cancel(answer)
            elif answer.end_ns > self.now_ns:
                self._cut_off(answer)

    def _cut_off(self, answer: Transmission) -> None:
        answer.burst.cut(self.now_ns)
        answer.end_ns = self.now_ns
        self._queue(self.now_ns, END, self._end, answer)

    def _cancel(self, answer: Transmission) -> None:
        """Cancel an answer that has not begun. Now and then sweep such out, or very late ones would pile up."""
        answer.is_cancelled = True
        self._cancelled += 1
        if self._cancelled > max(_MOST_CANCELLED, len(self._events) // 2):
            self._events[:] = [event for event in self._events if not _is_cancelled_start(event)]
            heapify(self._events)
            self._cancelled = 0


def _is_cancelled_start(event: _Event) -> bool:
    _, kind, _, _, argument = event
    return kind == START and isinstance(argument, Transmission) and argument.is_cancelled
