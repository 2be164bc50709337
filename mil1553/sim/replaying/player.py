"""Puts each message of a capture on its channel's bus, or lets it bypass the bus, and keeps the capture's order."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.errors import Notice, counted
from mil1553.io.base.stream import Notify, Stream
from mil1553.model.batch import Batch, numbered
from mil1553.protocol.flags import BUS, NO_RESPONSE
from mil1553.protocol.words import BROADCAST
from mil1553.sim.arguments import unmatched_names
from mil1553.sim.device_run import DeviceRun
from mil1553.sim.injector import Injector, unused_fault_notices
from mil1553.sim.replaying import faulty, rebuild
from mil1553.sim.replaying.channel import Changes, ChannelReplay, plain_channel
from mil1553.sim.replaying.device_channel import DeviceChannel
from mil1553.sim.replaying.recorded import RecordedMessage, channel_of
from mil1553.sim.replaying.takeover import Takeover
from mil1553.sim.replaying.timing import times_of
from mil1553.sim.replaying.triage import BYPASS_REASONS, BatchMessages, Route, Triage
from mil1553.util import times
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_ROWS_AT_A_TIME = 4096  # so that a paced replay starts at once
_SLICES_SORTED_AT_A_TIME = 4  # of those, since much of the sorting is done once for each kind
_MOST_WAITING = 100_000  # rows, before the buses are run until they are quiet
_LAST_ROWS = 8  # the capture has reached the earliest of this many, even if one has a wild stamp
# A message stamped at its end may start this much before an earlier one's stamp.
_MARGIN_NS = times.MILLISECOND


class Player:
    """The replay of a whole capture."""

    def __init__(self, changes: Changes, run: DeviceRun) -> None:
        self.bypassed: Counter[int] = Counter()  # by Route
        self.rows_read = 0
        self._rows_written = 0
        self._changes = changes
        self._run = run
        self._channels: dict[int, ChannelReplay] = {}  # by Batch.channel_key
        self._samples: dict[int, Batch] = {}  # one message of each of those
        self._addressed: set[tuple[int, int]] = set()  # the channel and address of every command
        self._triage = Triage()
        self._origin_ns: int | None = None  # the capture's time at simulated time zero
        self._waiting = Batch.concat([])  # the last rows read, whose outcome has not been written
        self._is_on_bus: Array = np.zeros(0, bool)  # for each of those

    def play(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for whole in batches:
            step = _SLICES_SORTED_AT_A_TIME * _ROWS_AT_A_TIME
            for begin in range(0, len(whole), step):
                yield from self._play_batch(whole[begin : begin + step])
        yield from self._output(None)

    def salvage(self) -> Iterator[Batch]:
        """After a device has failed, yield the outcome of all the messages that were sent."""
        for channel in self._device_channels:
            channel.bus.abandon()
        with suppress(Exception):  # a model that has failed may fail again
            yield from self._output(None)

    @property
    def _device_channels(self) -> list[DeviceChannel]:
        return [channel for channel in self._channels.values() if isinstance(channel, DeviceChannel)]

    def notices(self, other_injectors: list[Injector]) -> Iterator[str]:
        """Say what bypassed the bus, and name each change that met nothing, which is most likely a mistake."""
        del self.bypassed[Route.TAKEN_OVER]
        if bypassed := self.bypassed.total():
            reasons = "; ".join(
                f"{count:,} {BYPASS_REASONS[route]}" for route, count in self.bypassed.most_common()
            )
            yield (
                f"{bypassed:,} of {counted(self.rows_read, 'message')} bypassed the bus, "
                f"and are marked not_simulated: {reasons}"
            )
        if late := sum(channel.late_messages for channel in self._device_channels):
            most_ns = max(channel.most_late_ns for channel in self._device_channels)
            yield (
                f"{counted(late, 'message')} began later than recorded, by up to {times.duration_text(most_ns)}, "
                "since the bus was still in use"
            )
        changes = self._changes
        replaced = (*changes.models, *changes.devices.terminals)
        for terminals in (changes.silence, *(terminals for terminals, _ in replaced)):
            for name in unmatched_names(terminals, self._addressed):
                yield f"no command goes to the terminal {name}"
        injectors = [channel.bus.injector for channel in self._channels.values()]
        yield from unused_fault_notices(changes.faults, injectors + other_injectors)

    # From the capture to the buses.

    def _play_batch(self, batch: Batch) -> Iterator[Batch]:
        """Sort a batch's messages, and then send them a slice at a time, with the output of each slice."""
        defects = faulty.defects_by_row(batch)
        recorded = times_of(batch, defects)
        if self._origin_ns is None:
            self._origin_ns = int(recorded.start_ns[np.argmin(recorded.is_doubtful[:_ROWS_AT_A_TIME])])
        recorded = recorded._replace(start_ns=recorded.start_ns - self._origin_ns)
        self._note_addresses(batch)
        messages = BatchMessages(batch, self.rows_read, recorded, defects)
        routes = self._triage.routes(messages)
        if self._changes.devices.controllers:
            routes[self._changes.is_controlled(batch)] = Route.TAKEN_OVER
        for begin in range(0, len(batch), _ROWS_AT_A_TIME):
            rows = slice(begin, begin + _ROWS_AT_A_TIME)
            self._send(messages, routes, rows)
            self._await_outcome(batch[rows], routes[rows])
            reached_ns = _reached_ns(recorded.start_ns[rows][~recorded.is_doubtful[rows]])
            yield from self._output(reached_ns - _MARGIN_NS if len(self._waiting) < _MOST_WAITING else None)

    def _await_outcome(self, batch: Batch, routes: Array) -> None:
        """Count the rows that have just been sent, or have bypassed the bus, and keep them until they are written."""
        is_on_bus = routes == Route.ON_BUS
        self.bypassed.update(routes[~is_on_bus].tolist())
        self.rows_read += len(batch)
        self._waiting = Batch.concat([self._waiting, batch] if len(self._waiting) else [batch])
        self._is_on_bus = np.append(self._is_on_bus, is_on_bus)

    def _note_addresses(self, batch: Batch) -> None:
        if self._changes.devices.controllers:  # which may address any terminal
            controlled = np.unique(batch.channel[self._changes.is_controlled(batch)])
            self._addressed.update(product(controlled.tolist(), range(BROADCAST + 1)))
        has_command = batch.layout.command_count > 0
        if not has_command.any():
            return
        channels = batch.channel[has_command]
        for column in (batch.layout.first_rt, batch.layout.last_rt):
            rts = column[has_command]
            examples = distinct_rows(channels, rts).examples
            self._addressed.update(zip(channels[examples].tolist(), rts[examples].tolist(), strict=True))

    def _send(self, messages: BatchMessages, routes: Array, part: slice) -> None:
        """Put this part of a batch on the buses, and change the route of each row that overlaps an earlier one."""
        batch, recorded = messages.batch, messages.times
        rows = part.start + np.flatnonzero(routes[part] == Route.ON_BUS)
        if not (self._changes.models or self._changes.devices.terminals):
            # One channel after another is faster. Only the user's code could tell, by sharing state or by failing.
            rows = rows[np.argsort(batch.channel_key[rows], kind="stable")]
        flags, starts_ns = batch.flags[rows], recorded.start_ns[rows]
        columns = (BUS.of(flags), NO_RESPONSE.of(flags), starts_ns, starts_ns + recorded.duration_ns[rows])
        for message, side, timed_out, start_ns, end_ns in zip(
            messages.of(rows), *(column.tolist() for column in columns), strict=True
        ):
            try:
                if message.key not in self._channels:
                    self._add_channel(batch[np.array([message.row - messages.first_row])], message)
                if not self._channels[message.key].play(message, side, timed_out, start_ns, end_ns):
                    routes[message.row - messages.first_row] = Route.OVERLAP
            except Exception:
                sent = slice(part.start, message.row - messages.first_row)
                self._await_outcome(batch[sent], routes[sent])  # for `salvage`
                raise

    def _add_channel(self, sample: Batch, first: RecordedMessage) -> None:
        """Set up the channel of the one message in this batch."""
        number, changes = channel_of(first.key), self._changes
        if devices := changes.terminal_devices(number, self._run):
            self._channels[first.key] = DeviceChannel(number, changes, sample.edition_a, devices, first)
        else:
            self._channels[first.key] = plain_channel(number, changes, sample.edition_a)
        self._samples[first.key] = sample.compacted()

    # From the buses to the output.

    def _output(self, until_ns: int | None) -> Iterator[Batch]:
        """Run every bus until this time, and yield the outcome of the rows before the first unfinished one."""
        channels = self._channels.values()
        for channel in channels:
            channel.run(until_ns)
        unfinished_rows = [channel.first_unfinished_row for channel in channels]
        end_row = min((row for row in unfinished_rows if row is not None), default=self.rows_read)
        first_row = self.rows_read - len(self._waiting)
        count = end_row - first_row
        rows: list[int] = []
        transfers: list[HeardTransfer] = []
        for channel in channels:
            more_rows, more_transfers = channel.take(end_row)
            rows += more_rows
            transfers += more_transfers
        bypassing = np.flatnonzero(~self._is_on_bus[:count])

        parts = []
        if len(bypassing):
            parts.append(rebuild.bypassed(self._waiting[bypassing], self._changes.silence))
        if transfers:
            parts.append(rebuild.rebuilt(transfers, self._causes(transfers, first_row), self._origin_ns or 0))
            for transfer in transfers:
                transfer.origin = None  # a cycle with its message would wait for the garbage collector
        edition_a = self._waiting.edition_a
        self._waiting = self._waiting[count:]
        self._is_on_bus = self._is_on_bus[count:]
        if parts:
            places = np.append(bypassing, np.array(rows, np.int64) - first_row)
            merged = Batch.concat(parts)[np.argsort(places, kind="stable")]
            number = self._rows_written + 1 + np.arange(len(merged))
            self._rows_written += len(merged)
            yield replace(merged, number=number, edition_a=edition_a)

    def _causes(self, transfers: list[HeardTransfer], first_row: int) -> Batch:
        """The recorded message behind each transfer. For a very late answer, another of its channel stands in."""
        rows = np.array([transfer.origin.row for transfer in transfers], np.int64) - first_row
        late = np.flatnonzero(rows < 0)
        if not len(late):
            return self._waiting[rows]
        samples = [self._samples[transfers[index].origin.key] for index in late.tolist()]
        rows[late] = len(self._waiting) + np.arange(len(late))
        return Batch.concat([self._waiting, *samples])[rows]


def _reached_ns(starts_ns: Array) -> int:
    """The simulated time that the capture has surely reached, after messages with these starts."""
    if not len(starts_ns):
        return -times.LATEST // 2  # long ago, with room to take a margin off
    return int(starts_ns[-_LAST_ROWS:].min())


def replayed(stream: Stream, changes: Changes, notify: Notify) -> Stream:
    """The stream that the monitors see when a stream is replayed with these changes."""
    run = DeviceRun(changes.devices)
    run.make_ahead(changes.devices.named_places())
    player = Player(changes, run)
    takeover = Takeover(changes, run) if changes.devices.controllers else None

    def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
        if takeover:
            yield from takeover.play(player.play(batches))
            texts = [*player.notices(takeover.injectors), *takeover.notices()]
        else:
            yield from player.play(batches)
            texts = list(player.notices([]))
        name = stream.sources[0].name if len(stream.sources) == 1 else "replay"
        for text in texts:
            notify(Notice(name, text))

    def salvage() -> Iterator[Batch]:
        return takeover.salvage(player.salvage()) if takeover else player.salvage()

    if not changes.devices.makers:
        return stream.through(stage)
    return run.watching(stream.through(stage), salvage).through(numbered)
