"""Puts each message of a capture on its channel's bus, or lets it bypass the bus, and keeps the capture's order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.errors import Notice, counted
from mil1553.io.base.stream import Notify, Stream
from mil1553.model.batch import Batch
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import BEYOND_TIME_OUT
from mil1553.protocol.roles import Layout
from mil1553.protocol.words import STATUS_ONLY
from mil1553.sim.arguments import unmatched_names
from mil1553.sim.injector import unused_fault_notices
from mil1553.sim.replaying import faulty, rebuild
from mil1553.sim.replaying.channel import Changes, ChannelReplay
from mil1553.sim.replaying.recorded import RecordedMessage, Senders, channel_of, senders_of
from mil1553.sim.replaying.timing import RecordedTimes, times_of
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times
from mil1553.util.ragged import Array

# The reasons for which messages bypass the bus, as the notice gives them.
MISTIMED = "with a doubtful stamp or an impossible response time"
DETAILED = "with unknown words or tags, or details that no one transfer can have"
FLAGGED = "flagged with an error that the recording does not place on a word"
UNEXPLAINED = "with flags that their words do not explain"
OVERLAP = "overlapping the message before"

_ROWS_AT_A_TIME = 4096  # so that a paced replay starts at once
_MOST_WAITING = 100_000  # rows, before the buses are run until they are quiet
_MOST_VERDICTS = 100_000
_LAST_ROWS = 8  # the capture has reached the earliest of this many, even if one has a wild stamp
# A message stamped at its end may start this much before an earlier one's stamp.
_MARGIN_NS = times.MILLISECOND


@dataclass(slots=True)
class _CaptureRow:
    """A row of the capture, as Python values. Its times are simulated ones."""

    row: int  # within its batch
    kind: int  # its index among the batch's layouts
    first_word: int  # its index in the batch's pool
    word_count: int
    flags: int
    key: int  # its Batch.channel_key
    start_ns: int
    end_ns: int
    first_response_ns: int
    second_response_ns: int
    is_mistimed: bool
    has_known_fault: bool


class Player:
    """The replay of a whole capture."""

    def __init__(self, changes: Changes) -> None:
        self.bypassed: Counter[str] = Counter()  # by reason
        self.rows_read = 0
        self._rows_written = 0
        self._changes = changes
        self._channels: dict[int, ChannelReplay] = {}  # by Batch.channel_key
        self._samples: dict[int, Batch] = {}  # one message of each of those
        self._addressed: set[tuple[int, int]] = set()  # the channel and address of every command
        self._verdicts: dict[tuple[Layout, int, int, bool], bool] = {}  # of `_is_explained`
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
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.bypassed.most_common())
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

        reasons = list(self._send_rows(batch, recorded, defects))
        self.bypassed.update(filter(None, reasons))
        self.rows_read += len(batch)
        self._waiting = Batch.concat([self._waiting, batch] if len(self._waiting) else [batch])
        self._is_on_bus = np.append(self._is_on_bus, [reason is None for reason in reasons])

        starts_ns = recorded.start_ns[~recorded.is_doubtful]
        if not len(starts_ns):
            return -times.LATEST // 2  # long ago, with room to take a margin off
        return int(starts_ns[-_LAST_ROWS:].min())

    def _note_addresses(self, batch: Batch) -> None:
        for channel, layout, _ in batch.layout.counts_by(batch.channel):
            self._addressed.update((channel, command.rt) for command in layout.commands)

    def _send_rows(
        self, batch: Batch, recorded: RecordedTimes, defects: dict[int, faulty.Defects | None]
    ) -> Iterator[str | None]:
        """Send each message that a bus can reproduce. Yield None for it, and for any other the reason why not."""
        layouts = batch.layout.distinct
        packed = batch.compacted()
        pool = packed.pool.tolist()
        senders_by_kind: dict[int, Senders | None] = {}
        for row in _rows_of(batch, packed.start, recorded):
            if row.is_mistimed:
                yield MISTIMED
                continue
            layout = layouts[row.kind]
            if row.kind not in senders_by_kind:
                senders_by_kind[row.kind] = senders_of(layout, row.word_count)
            message = None
            if senders := senders_by_kind[row.kind]:
                words = pool[row.first_word : row.first_word + row.word_count]
                responses_ns = (row.first_response_ns, row.second_response_ns)
                message = RecordedMessage(self.rows_read + row.row, row.key, words, senders, responses_ns)
            if message and row.has_known_fault:
                message = _with_fault(message, defects.get(row.row, {}), layout, row.flags, batch.edition_a)

            if message and message.trial:
                yield self._send(message, row, batch)
            elif row.row in defects:
                yield DETAILED
            elif row.flags & BEYOND_TIME_OUT:
                yield FLAGGED
            elif message and self._is_explained(message, layout, row.flags, batch.edition_a):
                yield self._send(message, row, batch)
            else:
                yield UNEXPLAINED

    def _send(self, message: RecordedMessage, row: _CaptureRow, batch: Batch) -> str | None:
        """Put a message on its channel's bus. Return the reason, if it must bypass the bus after all."""
        if row.key not in self._channels:
            self._channels[row.key] = ChannelReplay(channel_of(row.key), self._changes, batch.edition_a)
            self._samples[row.key] = batch[np.array([row.row])].compacted()
        is_sent = self._channels[row.key].play(message, row.flags, row.start_ns, row.end_ns)
        return None if is_sent else OVERLAP

    def _is_explained(
        self, message: RecordedMessage, layout: Layout, flags: int, edition_a: Terminals
    ) -> bool:
        """Whether a message's words explain its flags. The verdict is kept for all messages that are alike."""
        answers = message.senders.answers
        is_refused = bool(answers and message.words[answers[0].begin] & STATUS_ONLY)
        alike = (layout, len(message.words), flags, is_refused)
        verdict = self._verdicts.get(alike)
        if verdict is None:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            typical = replace(message, responses_ns=(DEFAULT_RESPONSE_NS, DEFAULT_RESPONSE_NS))
            verdict = self._verdicts[alike] = typical.explains(flags, edition_a)
        return verdict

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
        placed = [pair for channel in channels for pair in channel.take(end_row)]
        bypassing = np.flatnonzero(~self._is_on_bus[:count])

        parts = []
        if len(bypassing):
            parts.append(rebuild.bypassed(self._waiting[bypassing], self._changes.silence))
        if placed:
            transfers = [transfer for _, transfer in placed]
            parts.append(rebuild.rebuilt(transfers, self._causes(transfers, first_row), self._origin_ns or 0))
        edition_a = self._waiting.edition_a
        self._waiting = self._waiting[count:]
        self._is_on_bus = self._is_on_bus[count:]
        if parts:
            places = np.append(bypassing, [row - first_row for row, _ in placed])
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


def _rows_of(batch: Batch, first_words: Array, recorded: RecordedTimes) -> Iterator[_CaptureRow]:
    columns = (
        np.arange(len(batch)),
        batch.layout.kinds,
        first_words,
        batch.word_count,
        batch.flags,
        batch.channel_key,
        recorded.start_ns,
        recorded.start_ns + recorded.duration_ns,
        *recorded.responses_ns,
        recorded.is_doubtful,
        batch.has_tags | faulty.is_miscounted(batch),
    )
    return map(_CaptureRow, *(column.tolist() for column in columns))


def _with_fault(
    message: RecordedMessage, defects: faulty.Defects | None, layout: Layout, flags: int, edition_a: Terminals
) -> RecordedMessage:
    """The message with its defects, and with its trial if it passes one. None stands for unsendable words."""
    if defects is None:
        return message
    message = replace(message, defects=defects)
    return replace(message, trial=faulty.passed_trial(message, layout, flags, edition_a))


def replayed(stream: Stream, changes: Changes, notify: Notify) -> Stream:
    """The stream that the monitors see when a stream is replayed with these changes."""

    def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
        player = Player(changes)
        yield from player.play(batches)
        name = stream.sources[0].name if len(stream.sources) == 1 else "replay"
        for text in player.notices():
            notify(Notice(name, text))

    return stream.through(stage)
