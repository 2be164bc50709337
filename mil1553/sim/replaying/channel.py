"""The replay of one channel, on a bus of its own."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.model.batch import Batch
from mil1553.protocol.editions import EDITION_A, EDITION_B, NO_TERMINALS, Terminals
from mil1553.protocol.flags import NO_RESPONSE
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST
from mil1553.sim.bus import Bus, Exchange
from mil1553.sim.device_run import DeviceRun
from mil1553.sim.devices.device import Device
from mil1553.sim.faults import Fault
from mil1553.sim.plugging import DeviceChoices
from mil1553.sim.replaying.recorded import RecordedMessage
from mil1553.sim.replaying.stations import ModelledTerminal, RecordedAnswer, RecordedTerminal
from mil1553.sim.station import Station
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import Terminal
from mil1553.util import times
from mil1553.util.ragged import Array

_CLOCK_RESTART_NS = times.SECOND  # a step back of more than this is a new clock, not a message out of order
_MOST_RECORDED_ANSWERS = 64  # far more than can be due at once


@dataclass(frozen=True)
class Changes:
    """The ways in which a replay differs from its capture."""

    silence: Terminals = NO_TERMINALS
    faults: Sequence[Fault] = ()
    models: Sequence[tuple[Terminals, Callable[[], Subsystem]]] = ()
    seed: int = 0
    devices: DeviceChoices = field(default_factory=DeviceChoices)

    def model_at(self, channel: int, rt: int) -> Subsystem | None:
        """The subsystem of the user's model for this terminal, if it has one."""
        return next((model() for terminals, model in self.models if (channel, rt) in terminals), None)

    def terminal_devices(self, channel: int, run: DeviceRun) -> list[Device]:
        """Make the devices that stand for a channel's terminals, except those that are silenced."""
        makers = self.devices.on_channel(channel)
        return [run.make(maker, rt) for rt, maker in makers.items() if (channel, rt) not in self.silence]

    def is_controlled(self, batch: Batch) -> Array:
        """Whether each row is on a channel that has a controller device."""
        channels = self.devices.controllers
        if None in channels:
            return np.ones(len(batch), bool)
        return np.isin(batch.channel, np.array(list(channels)))


@dataclass(slots=True)
class _RecordedUse:
    """The latest use of bus A or bus B, as the capture has it."""

    free_ns: int  # when the bus is free again
    faulty_time_out_ns: int  # when the time-out of the latest faulty message runs out
    addresses: frozenset[int] = frozenset()  # of the terminals that are occupied until `free_ns`


class ChannelReplay:
    """Call `play` with each message, `run` to let time pass, and `take` for what the monitor heard."""

    _reached_ns: int  # in the capture's time
    _uses: tuple[tuple[_RecordedUse, _RecordedUse], ...]

    def __init__(self, bus: Bus) -> None:
        stations = (station for addressed in bus.audience.by_address for station in addressed)
        self._recorded_rts = {station.rt for station in stations if isinstance(station, RecordedTerminal)}
        self.bus = bus
        bus.monitor.looks_for_superseding = False
        self._set_clock(-times.LATEST)
        self._unfinished: deque[RecordedMessage] = deque()
        self._finished: list[HeardTransfer] = []
        self._finished_rows: list[int] = []  # the row at which to write each of those; in order
        self._latest_row = 0
        self._recorded_answers: deque[RecordedAnswer] = deque()  # of the latest faulty messages

    def play(self, message: RecordedMessage, side: int, timed_out: bool, start_ns: int, end_ns: int) -> bool:
        """Send a message on bus A or B at its recorded times. Return False if it overlaps an earlier one.

        `timed_out` says that the recorder flagged it with no response.
        """
        bus = self.bus
        if start_ns < self._reached_ns:
            if start_ns >= self._reached_ns - _CLOCK_RESTART_NS:
                return False
            self.run(None)
            self._set_clock(start_ns)
        use, other_use = self._uses[side]
        if start_ns < use.free_ns:
            return False
        # One terminal cannot be in two transfers: the later would have superseded the earlier (4.6.3.2).
        if start_ns < other_use.free_ns and other_use.addresses & message.senders.addresses:
            return False
        self._reached_ns = start_ns
        sent_ns = self._run_to_command(message, start_ns)
        if start_ns < use.faulty_time_out_ns:
            # The recorder knew this for a command, not for that message's status word.
            bus.at(sent_ns, bus.monitor.close, side)
        bus.monitor.time_out_ns = message.time_out_ns
        if message.trial is None:
            use.free_ns = _time_out_ends_ns(message, end_ns) if timed_out else end_ns
            use.addresses = message.senders.addresses
        else:
            # What broke it off may be the next command, on either bus (4.4.3.2, 4.6.3.2).
            use.free_ns = end_ns
            use.addresses = frozenset()
            if message.trial.flags & NO_RESPONSE.mask:
                use.faulty_time_out_ns = _time_out_ends_ns(message, end_ns)
            self._add_recorded_answers(message, sent_ns, side)
        bus.command(message.command(sent_ns, side), message.done, message)
        self._unfinished.append(message)
        return True

    def run(self, until_ns: int | None) -> None:
        """Run the bus until this time, or until it is quiet, and collect the finished transfers."""
        self._run_bus(until_ns)
        self._add_finished(self.bus.take(final=until_ns is None))
        if until_ns is None:
            self._unfinished.clear()
        finished = set(self._finished)
        while self._unfinished and (
            self._unfinished[0].transfer in finished or _is_lost(self._unfinished[0])
        ):
            self._unfinished.popleft()

    @property
    def first_unfinished_row(self) -> int | None:
        return self._unfinished[0].row if self._unfinished else None

    def take(self, before_row: int) -> tuple[list[int], list[HeardTransfer]]:
        """Remove the finished transfers that are to be written before this row. Return their rows, and them."""
        count = bisect_left(self._finished_rows, before_row)
        taken = self._finished_rows[:count], self._finished[:count]
        del self._finished_rows[:count], self._finished[:count]
        return taken

    # How the bus follows the capture's time. With devices, it does so more loosely.

    def _run_to_command(self, message: RecordedMessage, start_ns: int) -> int:
        """Run the bus until a message with this recorded start is to be sent, and return the bus's time."""
        self.bus.run(start_ns)
        return start_ns

    def _run_bus(self, until_ns: int | None) -> None:
        self.bus.run(until_ns)
        self._reached_ns = self.bus.now_ns

    def _restart_clock(self, time_ns: int) -> None:
        self.bus.now_ns = time_ns

    def _add_finished(self, transfers: list[HeardTransfer]) -> None:
        """Give each transfer the row at which to write it, and sort those that started together by row.

        A late answer goes after the messages that started before it, not beside its command.
        """
        rows = []
        start_ns = None
        least_row = latest_row = self._latest_row
        for transfer in transfers:
            if transfer.start_ns != start_ns:
                start_ns = transfer.start_ns
                least_row = latest_row
            row = transfer.origin.row
            if row > latest_row:
                latest_row = row
            rows.append(row if row > least_row else least_row)
        self._latest_row = latest_row
        ordered_rows = sorted(rows)
        if ordered_rows != rows:
            transfers = [transfers[index] for index in sorted(range(len(rows)), key=rows.__getitem__)]
        self._finished_rows += ordered_rows
        self._finished += transfers

    def _set_clock(self, time_ns: int) -> None:
        self._restart_clock(time_ns)
        self._reached_ns = time_ns
        use_of_a, use_of_b = _RecordedUse(time_ns, time_ns), _RecordedUse(time_ns, time_ns)
        self._uses = ((use_of_a, use_of_b), (use_of_b, use_of_a))  # by bus: its own, and the other's

    def _add_recorded_answers(self, message: RecordedMessage, start_ns: int, side: int) -> None:
        for turn, answer in enumerate(message.senders.answers):
            if answer.rt in self._recorded_rts:
                self._recorded_answers.append(RecordedAnswer(message, turn, start_ns, side))
                self.bus.audience.add_listener(self._recorded_answers[-1])
        while len(self._recorded_answers) > _MOST_RECORDED_ANSWERS:
            self._recorded_answers.popleft().give_up()  # beyond a cut, it would listen for ever


def plain_channel(number: int, changes: Changes, edition_a: Terminals) -> ChannelReplay:
    """The replay of a channel that has no device."""
    stations = stations_of(number, changes, edition_a)
    return ChannelReplay(
        Bus(stations, changes.faults, channel=number, seed=changes.seed, edition_a=edition_a)
    )


def stations_of(channel: int, changes: Changes, edition_a: Terminals) -> list[Station]:
    stations = (_station(channel, address, changes, edition_a) for address in range(BROADCAST + 1))
    return list(filter(None, stations))


def _station(channel: int, address: int, changes: Changes, edition_a: Terminals) -> Station | None:
    """Whatever answers at this address: nothing, a user's model, or the recorded terminal."""
    edition = EDITION_A if (channel, address) in edition_a else EDITION_B
    if (channel, address) in changes.silence or (address == BROADCAST and edition.has_broadcast):
        return None
    if (model := changes.model_at(channel, address)) is not None:
        return ModelledTerminal(Terminal(address, subsystem=model, edition=edition.name), channel)
    return RecordedTerminal(address)


def _time_out_ends_ns(message: RecordedMessage, end_ns: int) -> int:
    """When the time-out runs out, after a message whose last word ends at `end_ns`."""
    return end_ns + message.time_out_ns - GAP_OVERLAP_NS


def _is_lost(exchange: Exchange) -> bool:
    """Whether a command has been sent, but opened no transfer: it was masked, or taken for part of another."""
    return not exchange.unsent and (exchange.transfer is None or exchange.transfer.origin is not exchange)
