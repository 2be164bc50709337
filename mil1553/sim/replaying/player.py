"""Puts each message of a capture on its channel's bus, or round it, and keeps the capture's order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.errors import Notice, counted
from mil1553.io.base.stream import Notify, Stream
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.start_time import stamp_offsets
from mil1553.protocol.flags import BEYOND_TIME_OUT, BUS, NO_RESPONSE
from mil1553.protocol.roles import Layout
from mil1553.protocol.timing import GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import STATUS_ONLY
from mil1553.sim.arguments import unmet
from mil1553.sim.injector import unused_fault_notices
from mil1553.sim.replaying import faulty, rebuild
from mil1553.sim.replaying.channel import OVERLAP, Changes, Channel
from mil1553.sim.replaying.script import Script, cast_of, explains, is_sendable
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times
from mil1553.util.ragged import Array

FLAGGED = "flagged with an error that the recording does not place on a word"
UNEXPLAINED = "with flags that their words do not explain"
DETAILED = "with unknown words or tags, or details that no one transfer can have"
MISTIMED = "with a doubtful stamp or an impossible response time"
_ROWS_AT_A_TIME = 4096  # so that a paced replay starts at once
_MOST_WAITING = 100_000
# A message stamped at its end may start this much before an earlier one's stamp.
_MARGIN_NS = times.MILLISECOND


class Player:
    def __init__(self, changes: Changes) -> None:
        self.bypassed: Counter[str] = Counter()
        self.count = self._written = 0
        self._changes = changes
        self._channels: dict[int, Channel] = {}
        self._verdicts: dict[tuple[Layout, int, int, bool], bool] = {}
        self._samples: dict[int, Batch] = {}  # one message of each channel
        self._addressed: set[tuple[int, int]] = set()
        self._origin_ns: int | None = None
        self._waiting = Batch.concat([])  # the last rows read, whose outcome has not been written
        self._on_bus: Array = np.zeros(0, bool)

    def play(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for whole in batches:
            for begin in range(0, len(whole), _ROWS_AT_A_TIME):
                batch = whole[begin : begin + _ROWS_AT_A_TIME]
                latest_ns = self._start(batch)
                yield from self._output(
                    latest_ns - _MARGIN_NS if len(self._waiting) < _MOST_WAITING else None
                )
        yield from self._output(None)

    def _start(self, batch: Batch) -> int:
        """Returns the simulated time that the capture has surely reached."""
        layouts, kinds = batch.layouts
        statuses = np.array([len(layout.statuses) for layout in layouts])[kinds]
        gaps = [batch.column(name).astype(np.int64) for name in ("gap1_ns", "gap2_ns")]
        gaps = [
            np.where((gap == lt.UNKNOWN_GAP) | (statuses <= n), DEFAULT_RESPONSE_NS, gap)
            for n, gap in enumerate(gaps)
        ]
        durations = batch.word_count * WORD_NS + sum(
            (gap - GAP_OVERLAP_NS) * (statuses > n) for n, gap in enumerate(gaps)
        )
        defects = {row: faulty.defects_of(message) for row, message in batch.detailed.items()}
        for row, found in defects.items():
            durations[row] += faulty.added_ns(found or {})
        starts = batch.time_ns - stamp_offsets(batch.header["timing"], durations)
        mistimed = (np.minimum(*gaps) < GAP_OVERLAP_NS) | batch.is_time_doubtful
        if self._origin_ns is None:
            self._origin_ns = int(starts[np.argmin(mistimed)])
        starts -= self._origin_ns

        for pair in np.unique(batch.channel.astype(np.int64) * len(layouts) + kinds).tolist():
            self._addressed.update(
                (pair // len(layouts), command.rt) for command in layouts[pair % len(layouts)].commands
            )
        packed = batch.compacted()
        pool, on_bus = packed.pool.tolist(), []
        casts = {}
        columns = (
            kinds,
            packed.start,
            batch.word_count,
            batch.flags,
            batch.channel_key,
            starts,
            starts + durations,
        )
        is_faulty = batch.has_tags | faulty.is_miscounted(batch)
        rows = zip(*(column.tolist() for column in (*columns, *gaps, is_faulty, mistimed)), strict=True)
        for row, (kind, at, count, flags, key, start, end, gap1, gap2, has_fault, wrong) in enumerate(
            rows, self.count
        ):
            if kind not in casts:
                casts[kind] = cast_of(layouts[kind], count)
            script = Script(row, key, pool[at : at + count], casts[kind], (gap1, gap2))
            if has_fault and not wrong and (found := defects.get(row - self.count, {})) is not None:
                script = faulty.rehearsed(
                    script._replace(defects=found), layouts[kind], flags, batch.edition_a
                )
            if wrong:
                reason = MISTIMED
            elif script.rehearsal:
                reason = None
            elif row - self.count in defects:
                reason = DETAILED
            elif flags & BEYOND_TIME_OUT:
                reason = FLAGGED
            else:
                reason = None if self._is_explained(script, layouts[kind], flags, batch) else UNEXPLAINED
            if not reason:
                if key not in self._channels:
                    self._channels[key] = Channel(key & 0xFFFF, self._changes, batch.edition_a)
                    self._samples[key] = batch[np.array([row - self.count])].compacted()
                if not self._channels[key].play(
                    script, BUS.of(flags), start, end, flags & NO_RESPONSE.mask > 0
                ):
                    reason = OVERLAP
            on_bus.append(not reason)
            if reason:
                self.bypassed[reason] += 1
        self.count += len(batch)
        self._waiting = Batch.concat([self._waiting, batch] if len(self._waiting) else [batch])
        self._on_bus = np.append(self._on_bus, on_bus)
        return -times.LATEST // 2 if mistimed.all() else int(starts[~mistimed][-8:].min())

    def _is_explained(self, script: Script, layout: Layout, flags: int, batch: Batch) -> bool:
        answers = script.cast.answers
        kind = layout, len(script.words), flags, bool(answers and script.words[answers[0][1]] & STATUS_ONLY)
        verdict = self._verdicts.get(kind)
        if verdict is None:
            if len(self._verdicts) > _MOST_WAITING:
                self._verdicts.clear()
            usual = script._replace(responses_ns=(DEFAULT_RESPONSE_NS, DEFAULT_RESPONSE_NS))
            verdict = is_sendable(layout) and explains(usual, flags, BUS.of(flags), batch.edition_a)
            self._verdicts[kind] = verdict
        return verdict

    def _output(self, until_ns: int | None) -> Iterator[Batch]:
        for channel in self._channels.values():
            channel.run(until_ns)
        first = self.count - len(self._waiting)
        unfinished = (channel.first_unfinished_row for channel in self._channels.values())
        end = min([row for row in unfinished if row is not None] + [self.count])
        placed = [pair for channel in self._channels.values() for pair in channel.take(end)]
        places, transfers = [row - first for row, _ in placed], [transfer for _, transfer in placed]
        around = np.flatnonzero(~self._on_bus[: end - first])
        parts = [rebuild.bypassed(self._waiting[around], self._changes.silence)] if len(around) else []
        rows = np.array([transfer.origin.note.row for transfer in transfers], np.int64) - first
        if transfers:
            parts.append(rebuild.rebuilt(transfers, self._causes(transfers, rows), self._origin_ns or 0))
        edition_a = self._waiting.edition_a
        self._waiting, self._on_bus = self._waiting[end - first :], self._on_bus[end - first :]
        if parts:
            merged = Batch.concat(parts)[np.argsort(np.append(around, places), kind="stable")]
            self._written += len(merged)
            yield replace(merged, number=np.arange(-len(merged), 0) + self._written + 1, edition_a=edition_a)

    def _causes(self, transfers: list[HeardTransfer], rows: Array) -> Batch:
        """The recorded message behind each transfer. For a very late reply, another of its channel stands in."""
        late = np.flatnonzero(rows < 0)
        if not len(late):
            return self._waiting[rows]
        keys = [transfers[index].origin.note.key for index in late.tolist()]
        rows = rows.copy()
        rows[late] = len(self._waiting) + np.arange(len(late))
        return Batch.concat([self._waiting, *(self._samples[key] for key in keys)])[rows]

    def unused_changes(self) -> Iterator[str]:
        """A change that met nothing is most likely a mistake."""
        changes, channels = self._changes, self._channels.values()
        for terminals in (changes.silence, *(terminals for terminals, _ in changes.models)):
            for name in unmet(terminals, self._addressed):
                yield f"no command goes to the terminal {name}"
        yield from unused_fault_notices(changes.faults, (channel.bus.injector for channel in channels))


def replayed(stream: Stream, changes: Changes, notify: Notify) -> Stream:
    def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
        player = Player(changes)
        yield from player.play(batches)
        name = stream.sources[0].name if len(stream.sources) == 1 else "replay"
        if around := player.bypassed.total():
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in player.bypassed.most_common())
            text = f"{around:,} of {counted(player.count, 'message')} bypassed the bus, and are marked not_simulated"
            notify(Notice(name, f"{text}: {reasons}"))
        for text in player.unused_changes():
            notify(Notice(name, text))

    return stream.through(stage)
