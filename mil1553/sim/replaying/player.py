"""Puts each message of a capture on its channel's bus, or lets it bypass the bus, and keeps the capture's order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.errors import Notice, counted
from mil1553.io.base.stream import Notify, Stream
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUS, NO_RESPONSE
from mil1553.sim.arguments import unmatched_names
from mil1553.sim.injector import unused_fault_notices
from mil1553.sim.replaying import faulty, rebuild
from mil1553.sim.replaying.channel import Changes, ChannelReplay
from mil1553.sim.replaying.recorded import RecordedMessage, channel_of
from mil1553.sim.replaying.timing import times_of
from mil1553.sim.replaying.triage import BYPASS_REASONS, BatchMessages, Route, Triage
from mil1553.util import times
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_ROWS_AT_A_TIME = 4096  # so that a paced replay starts at once
_MOST_WAITING = 100_000  # rows, before the buses are run until they are quiet
_LAST_ROWS = 8  # the capture has reached the earliest of this many, even if one has a wild stamp
# A message stamped at its end may start this much before an earlier one's stamp.
_MARGIN_NS = times.MILLISECOND


class Player:
    """The replay of a whole capture."""

    def __init__(self, changes: Changes) -> None:
        self.bypassed: Counter[int] = Counter()  # by Route
        self.rows_read = 0
        self._rows_written = 0
        self._changes = changes
        self._channels: dict[int, ChannelReplay] = {}  # by Batch.channel_key
        self._samples: dict[int, Batch] = {}  # one message of each of those
        self._addressed: set[tuple[int, int]] = set()  # the channel and address of every command
        self._triage = Triage()
        self._origin_ns: int | None = None  # the capture's time at simulated time zero
        self._waiting = Batch.concat([])  # the last rows read, whose outcome has not been written
        self._is_on_bus: Array = np.zeros(0, bool)  # for each of those

    def play(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for whole in batches:
            for begin in range(0, len(whole), _ROWS_AT_A_TIME):
                reached_ns = self._send_batch(whole[begin : begin + _ROWS_AT_A_TIME])
                until_ns = reached_ns - _MARGIN_NS if len(self._waiting) < _MOST_WAITING else None
                yield from self._output(until_ns)
        yield from self._output(None)

    def notices(self) -> Iterator[str]:
        """Say what bypassed the bus, and name each change that met nothing, which is most likely a mistake."""
        if bypassed := self.bypassed.total():
            reasons = "; ".join(
                f"{count:,} {BYPASS_REASONS[route]}" for route, count in self.bypassed.most_common()
            )
            yield (
                f"{bypassed:,} of {counted(self.rows_read, 'message')} bypassed the bus, "
                f"and are marked not_simulated: {reasons}"
            )
        changes = self._changes
        for terminals in (changes.silence, *(terminals for terminals, _ in changes.models)):
            for name in unmatched_names(terminals, self._addressed):
                yield f"no command goes to the terminal {name}"
        injectors = [channel.bus.injector for channel in self._channels.values()]
        yield from unused_fault_notices(changes.faults, injectors)

    # From the capture to the buses.

    def _send_batch(self, batch: Batch) -> int:
        """Send a batch's messages, and return the simulated time that the capture has surely reached."""
        defects = faulty.defects_by_row(batch)
        recorded = times_of(batch, defects)
        if self._origin_ns is None:
            self._origin_ns = int(recorded.start_ns[np.argmin(recorded.is_doubtful)])
        recorded = recorded._replace(start_ns=recorded.start_ns - self._origin_ns)
        self._note_addresses(batch)

        messages = BatchMessages(batch, self.rows_read, recorded, defects)
        routes = self._triage.routes(messages)
        overlapping = self._send(messages, np.flatnonzero(routes == Route.ON_BUS))
        routes[overlapping] = Route.OVERLAP
        self.bypassed.update(routes[routes != Route.ON_BUS].tolist())
        self.rows_read += len(batch)
        self._waiting = Batch.concat([self._waiting, batch] if len(self._waiting) else [batch])
        self._is_on_bus = np.append(self._is_on_bus, routes == Route.ON_BUS)

        starts_ns = recorded.start_ns[~recorded.is_doubtful]
        if not len(starts_ns):
            return -times.LATEST // 2  # long ago, with room to take a margin off
        return int(starts_ns[-_LAST_ROWS:].min())

    def _note_addresses(self, batch: Batch) -> None:
        has_command = batch.layout.command_count > 0
        if not has_command.any():
            return
        channels = batch.channel[has_command]
        for column in (batch.layout.first_rt, batch.layout.last_rt):
            rts = column[has_command]
            examples = distinct_rows(channels, rts).examples
            self._addressed.update(zip(channels[examples].tolist(), rts[examples].tolist(), strict=True))

    def _send(self, messages: BatchMessages, rows: Array) -> list[int]:
        """Put the messages of these rows on their channels' buses. Return the rows that overlap an earlier one."""
        batch, recorded = messages.batch, messages.times
        if not self._changes.models:
            # One channel after another is faster. Only a model could tell, since several channels may share it.
            rows = rows[np.argsort(batch.channel_key[rows], kind="stable")]
        columns = (
            BUS.of(batch.flags),
            NO_RESPONSE.of(batch.flags),
            recorded.start_ns,
            recorded.start_ns + recorded.duration_ns,
        )
        overlapping = []
        for message, side, timed_out, start_ns, end_ns in zip(
            messages.of(rows), *(column[rows].tolist() for column in columns), strict=True
        ):
            channel = self._channels.get(message.key) or self._add_channel(message, batch)
            if not channel.play(message, side, timed_out, start_ns, end_ns):
                overlapping.append(message.row - self.rows_read)
        return overlapping

    def _add_channel(self, message: RecordedMessage, batch: Batch) -> ChannelReplay:
        """Set up the channel of which this message, from this batch, is the first."""
        key = message.key
        self._channels[key] = ChannelReplay(channel_of(key), self._changes, batch.edition_a)
        self._samples[key] = batch[np.array([message.row - self.rows_read])].compacted()
        return self._channels[key]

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
            transfer.origin = None  # a cycle with its exchange would wait for the garbage collector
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
        rows = np.array([transfer.origin.note.row for transfer in transfers], np.int64) - first_row
        late = np.flatnonzero(rows < 0)
        if not len(late):
            return self._waiting[rows]
        samples = [self._samples[transfers[index].origin.note.key] for index in late.tolist()]
        rows[late] = len(self._waiting) + np.arange(len(late))
        return Batch.concat([self._waiting, *samples])[rows]


def replayed(stream: Stream, changes: Changes, notify: Notify) -> Stream:
    """The stream that the monitors see when a stream is replayed with these changes."""

    def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
        player = Player(changes)
        yield from player.play(batches)
        name = stream.sources[0].name if len(stream.sources) == 1 else "replay"
        for text in player.notices():
            notify(Notice(name, text))

    return stream.through(stage)
