"""The replay of one channel, on a bus of its own."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter, itemgetter

from mil1553.bus.monitor import HeardTransfer
from mil1553.protocol.editions import EDITION_A, EDITION_B, NO_TERMINALS, Terminals
from mil1553.protocol.flags import NO_RESPONSE
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.bus import Bus, Exchange
from mil1553.sim.faults import Fault
from mil1553.sim.replaying.faulty import RecordedAnswer
from mil1553.sim.replaying.script import ModelledTerminal, RecordedTerminal, Script
from mil1553.sim.station import Station
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import Terminal
from mil1553.util import times

OVERLAP = "overlapping the message before"


@dataclass(frozen=True)
class Changes:
    """How the replay differs from the capture."""

    silence: Terminals = NO_TERMINALS
    faults: Sequence[Fault] = ()
    models: Sequence[tuple[Terminals, Callable[[], Subsystem]]] = ()
    seed: int = 0


class Channel:
    def __init__(self, number: int, changes: Changes, edition_a: Terminals) -> None:
        stations = [self._station(number, address, changes, edition_a) for address in range(BROADCAST + 1)]
        self._recorded = {station.rt for station in stations if isinstance(station, RecordedTerminal)}
        self.bus = Bus(
            filter(None, stations), changes.faults, channel=number, seed=changes.seed, edition_a=edition_a
        )
        self.bus.now_ns = -times.LATEST
        self.bus.monitor.looks_for_superseding = False
        self._free_ns = [-times.LATEST, -times.LATEST]  # when each of buses A and B is, by the capture
        self._waiting_ns = [
            -times.LATEST,
            -times.LATEST,
        ]  # until when a faulty message's time-out runs on each
        self._last_commands: list[list[int]] = [[], []]
        self._unfinished: deque[Exchange] = deque()
        self._finished: deque[tuple[int, HeardTransfer]] = deque()  # each with the row at which to write it
        self._latest_row = 0

    @staticmethod
    def _station(channel: int, address: int, changes: Changes, edition_a: Terminals) -> Station | None:
        rules = EDITION_A if (channel, address) in edition_a else EDITION_B
        if (channel, address) in changes.silence or (address == BROADCAST and rules.has_broadcast):
            return None
        for terminals, model in changes.models:
            if (channel, address) in terminals:
                return ModelledTerminal(Terminal(address, subsystem=model(), edition=rules.name), channel)
        return RecordedTerminal(address)

    def play(self, script: Script, side: int, start_ns: int, end_ns: int, timed_out: bool) -> bool:
        """False if the message cannot have been on the bus at that time."""
        bus, commands = self.bus, script.words[: script.cast.commands]
        if start_ns < bus.now_ns - times.SECOND:
            self.run(None)  # the clock has restarted
            bus.now_ns, self._free_ns, self._waiting_ns = start_ns, [start_ns] * 2, [start_ns] * 2
        if start_ns < bus.now_ns or start_ns < self._free_ns[side]:
            return False
        # One terminal cannot be in two transfers: the later would have superseded the earlier (4.6.3.2).
        other = self._last_commands[1 - side] if start_ns < self._free_ns[1 - side] else ()
        if other and set(map(RT.of, other)) & set(map(RT.of, commands)):
            return False
        bus.run(start_ns)
        if start_ns < self._waiting_ns[side]:
            bus.at(
                start_ns, bus.monitor.close, side
            )  # the recorder knew this for a command, not a status word
        bus.monitor.time_out_ns = script.time_out_ns
        gives_up_ns = end_ns + bus.monitor.time_out_ns - GAP_OVERLAP_NS
        if script.rehearsal is None:
            self._free_ns[side], self._last_commands[side] = gives_up_ns if timed_out else end_ns, commands
        else:
            # What broke it off may be the next command, on either bus (4.4.3.2, 4.6.3.2).
            self._free_ns[side], self._last_commands[side] = end_ns, []
            if script.rehearsal.flags & NO_RESPONSE.mask:
                self._waiting_ns[side] = gives_up_ns
            for turn, (rt, _, _) in enumerate(script.cast.answers):
                if rt in self._recorded:
                    bus.add_listener(RecordedAnswer(script, turn, start_ns, side))
        self._unfinished.append(bus.command(script.command(start_ns, side), None, script))
        return True

    def run(self, until_ns: int | None) -> None:
        self.bus.run(until_ns)
        for _, together in groupby(self.bus.take(final=until_ns is None), attrgetter("start_ns")):
            # A late reply goes after the messages that started before it, not beside its command.
            placed = [(max(self._latest_row, t.origin.note.row), t) for t in together]
            self._finished += sorted(placed, key=itemgetter(0))
            self._latest_row = self._finished[-1][0]
        taken = {transfer for _, transfer in self._finished}
        while self._unfinished:
            exchange = self._unfinished[0]
            is_drowned = not exchange.unsent and (
                exchange.transfer is None or exchange.transfer.origin is not exchange
            )
            if not (until_ns is None or is_drowned or exchange.transfer in taken):
                break
            self._unfinished.popleft()

    @property
    def first_unfinished_row(self) -> int | None:
        return self._unfinished[0].note.row if self._unfinished else None

    def take(self, before_row: int) -> list[tuple[int, HeardTransfer]]:
        taken = []
        while self._finished and self._finished[0][0] < before_row:
            taken.append(self._finished.popleft())
        return taken
