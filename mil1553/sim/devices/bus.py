"""A simulated bus that also carries devices, which hear it word by word.

Every burst goes through the queue here, with one more event for the end of each of its words. At one instant the
order is: words end, devices wake, bursts end, bursts start, and last a bus is found silent. So a device can add
to its transmission at the very end of it, and two bursts with no gap between them are heard as one.

An HDL design keeps its own time, and its transmissions are *live*: their words are known only as it drives them.
The package `hdl` explains both.
"""

from collections.abc import Callable, Iterable, Sequence
from heapq import heappop
from operator import attrgetter
from typing import TYPE_CHECKING

from mil1553.bus.wire import FIRST_WORD, Burst, other_bus
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.timing import TIME_OUT_NS, WORD_NS
from mil1553.sim.bus import END, SILENCE, START, SUPERSEDE, WAKE, WORD, Bus, Exchange
from mil1553.sim.devices.device import Device, HeardWord
from mil1553.sim.devices.port import Port
from mil1553.sim.fault_effects import Strike, apply_to_added_data, apply_to_answer, apply_to_command
from mil1553.sim.faults import Fault
from mil1553.sim.outages import NEVER_NS
from mil1553.sim.station import Station
from mil1553.sim.terminal import Terminal
from mil1553.sim.transmission import Transmission, collide
from mil1553.sim.wiring import Wiring
from mil1553.util import times

if TYPE_CHECKING:
    from mil1553.sim.devices.hdl.port import PinPort

_LAST_ANSWER_NS = times.MILLISECOND  # how long a design is simulated after the last event, if no end is given


class DeviceBus(Bus):
    """A `Bus` that takes Devices among its terminals. They power up when it first runs."""

    _has_short_cut = False

    def __init__(
        self,
        terminals: Iterable[Terminal | Station | Device],
        faults: Sequence[Fault] = (),
        *,
        channel: int = 0,
        time_out_ns: int = TIME_OUT_NS,
        seed: int = 0,
        edition_a: Terminals = NO_TERMINALS,
    ) -> None:
        terminals = list(terminals)
        others = [each for each in terminals if not isinstance(each, Device)]
        super().__init__(
            others, faults, channel=channel, time_out_ns=time_out_ns, seed=seed, edition_a=edition_a
        )
        self.simulated: list[PinPort] = []  # the ports of HDL designs, which add themselves
        self._live: set[Transmission] = set()
        self.ports = [
            (each._port_class or Port)(self, each) for each in terminals if isinstance(each, Device)
        ]
        # Each is given every transmission as it ends.
        self.watchers: list[Callable[[Transmission], None]] = []
        self.last_end_ns = -times.LATEST  # of the latest transmission on either bus
        # Those that are queued or under way, each with the port of the device that sends it.
        self._unended: dict[Transmission, Port | None] = {}
        self._words_told: dict[Transmission, int] = {}  # of those under way
        for port in self.ports:
            self._queue(self.now_ns, WAKE, self._power_up, port)

    def run_until_quiet(self, quiet_ns: int, until_ns: int) -> bool:
        """Run until nothing is queued to be sent, and both buses have been silent for `quiet_ns`.

        Return False if that has not come about by `until_ns`. A device may wake for ever, so `run` needs a time.
        """
        while self._unended or self.now_ns < self.last_end_ns + quiet_ns:
            if self.now_ns >= until_ns:
                return False
            # Look again as soon as one transmission has ended, since that may cut another short.
            ends_ns = (each.end_ns + 1 for each in self._unended)
            self.run(min(min(ends_ns, default=self.last_end_ns + quiet_ns), until_ns))
        return True

    def close(self) -> None:
        for port in self.ports:
            port.device.close()

    # What ports ask of the bus.

    def queue_wake(self, time_ns: int, action: Callable[[int], None]) -> None:
        """Call `action(time_ns)` at this time, after the words that end then, and before the bursts that do."""
        self._queue(time_ns, WAKE, action, time_ns)

    def transmit(self, port: Port, burst: Burst) -> list[Transmission]:
        """Send a device's words, with the faults that strike them: as a command, or else as an answer."""
        transmissions = (
            self._send_command(port, burst) if port.device.rt is None else self._send_as_answer(port, burst)
        )
        for transmission in transmissions:
            self._unended[transmission] = port
        return transmissions

    def lengthen(self, transmission: Transmission, more: Burst) -> bool:
        """Add words to a transmission. Return False, and change nothing, if it has ended."""
        if transmission not in self._unended:
            return False
        burst = transmission.burst
        has_told_every_word = self._words_told.get(transmission) == len(burst.words)
        if strikes := burst.origin.strikes:
            more = apply_to_added_data(strikes, more, len(burst.words) - burst.command_syncs.bit_count())
        if self._noise and transmission in self._words_told:
            more.start_ns = burst.end_ns
            self._add_noise(more, transmission)
        burst.append(more)
        transmission.end_ns = burst.end_ns
        if transmission in self._under_way[burst.bus]:
            self._queue(transmission.end_ns, END, self._end, transmission)
            self._collide_again(transmission)
        if has_told_every_word:
            self._queue_next_word(transmission)
        return True

    def break_off(self, transmission: Transmission) -> None:
        """Cancel a transmission that has not begun, or cut one short now."""
        if transmission not in self._unended:
            return
        if transmission not in self._words_told:
            self._cancel(transmission)
        elif transmission.end_ns > self.now_ns:
            self._cut_off(transmission)

    def begin_live(self, port: Port, transmission: Transmission) -> None:
        """Send words that are not known yet. No fault strikes them. The last always stands for the one under way."""
        burst = transmission.burst
        heard = port.last_heard[burst.bus] or port.last_heard[other_bus(burst.bus)]
        if transmission.sender is None:
            burst.origin = Exchange(place=port.place)
        else:
            burst.origin = heard.origin if heard else Exchange(unsent=0)
            burst.origin.answers += 1
        self._live.add(transmission)
        self._unended[transmission] = port
        self._queue(burst.start_ns, START, self._start, transmission)

    def grow_live(self, transmission: Transmission) -> None:
        """Take note that another word of a live transmission has become known."""
        self._collide_again(transmission)
        self._tell_ended_words(transmission)
        self._supersede_by_live(transmission, len(transmission.burst.words) - 2, self.now_ns)

    def end_live(self, transmission: Transmission, end_ns: int) -> None:
        """End a live transmission at this time. All its words are known, so faults can strike the answers to them."""
        burst = transmission.burst
        self._live.remove(transmission)
        transmission.end_ns = max(end_ns, self.now_ns)
        if transmission in self._words_told:  # otherwise its start is still to queue its end
            self._queue(transmission.end_ns, END, self._end, transmission)
        self._supersede_by_live(transmission, len(burst.words) - 1, transmission.end_ns)
        if transmission.sender is None and self.injector.armed and burst.command_syncs & FIRST_WORD:
            burst.origin.strikes = self.injector.choose(burst)
        for strike in burst.origin.strikes:
            if _is_aimed_at(strike, transmission):
                self.injector.aimed_at_designs.add(id(strike.fault))

    def _supersede_by_live(self, transmission: Transmission, index: int, time_ns: int) -> None:
        if transmission.sender is None and index < transmission.burst.command_count:
            self._queue(time_ns, SUPERSEDE, self._supersede, (transmission, index))

    def _collide_again(self, transmission: Transmission) -> None:
        """Overlap a transmission that has grown with the others on its bus."""
        under_way = self._under_way[transmission.burst.bus]
        place = under_way.index(transmission)
        for earlier in under_way[:place]:
            collide(earlier, transmission)
        for later in under_way[place + 1 :]:
            collide(transmission, later)

    def _send_command(self, port: Port, burst: Burst) -> list[Transmission]:
        exchange = burst.origin = Exchange(place=port.place)
        if self.injector.armed and burst.command_syncs & FIRST_WORD:
            exchange.strikes = self.injector.choose(burst)
            apply_to_command(exchange.strikes, burst)
        transmissions = self._send(burst, None)
        exchange.unsent = len(transmissions)
        return transmissions

    def _send_as_answer(self, port: Port, answer: Burst) -> list[Transmission]:
        """Send a terminal's words as its answer to what it last heard."""
        heard = port.last_heard[answer.bus] or port.last_heard[other_bus(answer.bus)]
        exchange = answer.origin = heard.origin if heard else Exchange(unsent=0)
        bursts = [answer]
        if heard and exchange.strikes:
            bursts = apply_to_answer(exchange.strikes, answer, heard, port.rt, exchange.answers)
        exchange.answers += 1
        transmissions = []
        for burst in bursts:
            # No fault makes it answer before it has decided to.
            burst.start_ns = max(burst.start_ns, self.now_ns)
            transmissions += self._send(burst, port)
        return transmissions

    # The steps of a burst's way, as `Bus` takes them.

    def _carry_out_events(self, limit_ns: int) -> None:
        """Before each event, let every HDL design catch up with it. A design may then have an earlier one."""
        if not self.simulated:
            super()._carry_out_events(limit_ns)
            return
        while True:
            next_ns = self._events[0][0] if self._events else NEVER_NS
            due_ns = min(next_ns, limit_ns)
            if due_ns == NEVER_NS:
                due_ns = self.now_ns + _LAST_ANSWER_NS
            hindmost = min(self.simulated, key=attrgetter("reached_ns"))
            if hindmost.reached_ns < due_ns:
                hindmost.run_ahead(due_ns)
            elif next_ns < limit_ns:
                self.now_ns, _, _, action, argument = heappop(self._events)
                action(argument)
            else:
                self.now_ns = max(self.now_ns, due_ns)
                return

    def _add_noise(self, words: Burst, transmission: Transmission) -> None:
        if transmission not in self._live:
            super()._add_noise(words, transmission)

    def _send(self, burst: Burst, sender: Station | None) -> list[Transmission]:
        transmissions = super()._send(burst, sender)
        self._unended.update(dict.fromkeys(transmissions))
        return transmissions

    def _cancel(self, answer: Transmission) -> None:
        self._unended.pop(answer, None)
        super()._cancel(answer)

    def _cut_off(self, answer: Transmission) -> None:
        if answer.burst.start_ns == self.now_ns:  # it began this instant, so none of it is on the bus yet
            answer.burst.words = []
            answer.end_ns = self.now_ns
            self._queue(self.now_ns, END, self._end, answer)
        else:
            super()._cut_off(answer)

    def _start(self, transmission: Transmission) -> None:
        super()._start(transmission)
        if transmission.is_cancelled:
            return
        self._words_told[transmission] = 0
        if self.ports:
            self._queue_next_word(transmission)
            for port in self.ports:
                if port is not self._unended[transmission]:
                    port.hear_start(transmission)

    def _end(self, transmission: Transmission) -> None:
        if transmission.end_ns != self.now_ns or transmission not in self._unended:
            return
        if self.ports:
            self._tell_ended_words(transmission)  # the last, if the transmission was cut short
            for port in self.ports:
                port.hear_end(transmission)
            self._queue(self.now_ns, SILENCE, self._tell_if_silent, transmission.burst.bus)
        del self._unended[transmission], self._words_told[transmission]
        self.last_end_ns = self.now_ns
        for watcher in self.watchers:
            watcher(transmission)
        super()._end(transmission)

    # Cuts, and losses of power.

    def _power_up(self, port: Port) -> None:
        if port.place not in self._wiring.unpowered:
            port.power_up()

    def _stations(self) -> list[Station]:
        return [*super()._stations(), *self.ports]

    def _rewire(self, wiring: Wiring) -> None:
        for design in self.simulated:
            design.prepare_for(wiring)
        for transmission in list(self._words_told):
            self._end_word(transmission)  # one that ends just now was heard whole
            self._tell_of_cut(transmission, wiring)
        super()._rewire(wiring)
        for transmission in list(self._words_told):
            for port in self.ports:
                if port is not self._unended[transmission] and transmission.end_ns > self.now_ns:
                    port.hear_start(transmission)

    def _tell_of_cut(self, transmission: Transmission, wiring: Wiring) -> None:
        """End a transmission for the devices that the new wiring cuts off from it, in mid-word if need be."""
        burst = transmission.burst
        rest = transmission.heard_part(burst.word_start_ns(self._words_told[transmission]), self.now_ns)
        for port in self.ports:
            if port.place not in wiring.reach(transmission.place, burst.bus):
                if rest.words and port.place not in wiring.unpowered:
                    port.hear_word(transmission, _heard_word(rest, 0)._replace(end_ns=self.now_ns))
                port.hear_end(transmission)
        self._queue(self.now_ns, SILENCE, self._tell_if_silent, burst.bus)

    # Telling the devices.

    def _queue_next_word(self, transmission: Transmission) -> None:
        told = self._words_told[transmission]
        if told < len(transmission.burst.words) and transmission not in self._live:
            self._queue(transmission.burst.word_start_ns(told + 1), WORD, self._end_word, transmission)

    def _end_word(self, transmission: Transmission) -> None:
        if transmission in self._words_told and self._tell_ended_words(transmission):
            self._queue_next_word(transmission)

    def _tell_ended_words(self, transmission: Transmission) -> bool:
        """Give the devices the words that have ended since they were last told. Return whether there were any."""
        burst = transmission.burst
        first = index = self._words_told[transmission]
        known = len(burst.words) - 1 if transmission in self._live else len(burst.words)
        while index < known:
            word = _heard_word(burst, index)
            if word.end_ns > self.now_ns:
                if self.now_ns < transmission.end_ns:
                    break
                word = word._replace(end_ns=self.now_ns)
            index = self._words_told[transmission] = index + 1
            if transmission.masked_until_ns is None or word.start_ns >= transmission.masked_until_ns:
                for port in self.ports:
                    port.hear_word(transmission, word)
        return index > first

    def _tell_if_silent(self, side: int) -> None:
        for port in self.ports:
            port.tell_if_silent(side)


def _is_aimed_at(strike: Strike, transmission: Transmission) -> bool:
    """Whether a strike on a message is aimed at a word of this transmission, which is the latest of that message."""
    burst = transmission.burst
    if strike.role == "data":
        return strike.number <= len(burst.words) - burst.command_syncs.bit_count()
    if transmission.sender is None:
        return strike.role == "command"
    return strike.role == "status" and strike.number == burst.origin.answers


def _heard_word(burst: Burst, index: int) -> HeardWord:
    sync = COMMAND_SYNC if burst.command_syncs >> index & 1 else DATA_SYNC
    start_ns = burst.word_start_ns(index)
    if (defect := burst.defects.get(index)) is None:
        return HeardWord(BUSES[burst.bus], start_ns, start_ns + WORD_NS, sync, burst.words[index])
    end_ns = burst.word_start_ns(index + 1)
    return HeardWord(BUSES[burst.bus], start_ns, end_ns, sync, burst.words[index], defect.faults)
