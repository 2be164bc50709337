"""Merges several inputs by time. Each keeps its own order, and gets its own `source`."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from mil1553.errors import LEFT_OUT, Error, Notice, ReadError
from mil1553.io.base import source as sources
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading.consecutive import Consecutive
from mil1553.io.reading.copies import noting_copies
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

MAX_SOURCES = 2**16
_TOO_MANY = f"a merge cannot have more than {MAX_SOURCES:,} sources"
_FEW = 4  # up to this many inputs stay open from the start, and are read in whole chunks
_LEAST_CHUNK = 2**16
_ROWS_PER_BATCH = 65_536
_ROWS_PER_ROUND = 2**17  # that are taken from all inputs together, and sorted
_FEWEST_ROWS = 512  # that one input may give to a round
_CROWD = 16  # open inputs, beyond which tables wait in a temporary file: an open Parquet file takes megabytes
# Opens one input, given where to report, how many bytes to read at a time, and whether to hold even an ordered table.
Opener = Callable[[Notify, int, bool], Stream]


class MergeInput(NamedTuple):
    """One input of a merge, not yet opened."""

    opener: Opener
    offset_ns: int
    name: str  # kept in the output, so with no more of its folders than tell it from the others
    may_fail: bool  # whether the merge goes on without it if it cannot be opened


class _OpenInput:
    """An input during the merge, with the messages that have been read from it and not yet passed on."""

    def __init__(self, number: int, given: MergeInput, merge: "_Merge") -> None:
        self.number, self._merge = number, merge
        self.opener = given.opener
        self._offset_ns = given.offset_ns
        self.name = given.name
        self.stream: Stream | None = None
        self.held: deque[Batch] = deque()
        # When each held row is due: at its time, but never before its predecessor.
        self.keys: Array = np.zeros(0, np.int64)
        self.latest = -1  # the last key
        self.ended = False
        self.last = Batch.concat([])  # the latest messages read
        self._batch_size = 1

    def open(self, notify: Notify, chunk: int, earlier_size: int | None = None) -> Stream:
        self.stream = self.opener(notify, chunk, self._merge.is_crowded)
        self.latest = -1
        self.ended = False
        self.stream.sources[0].check_size(earlier_size)
        self.fill()
        return self.stream

    def forget(self) -> None:
        """Drop all that was read, until the input is opened again."""
        self.stream, self.keys, self.last = None, np.zeros(0, np.int64), Batch.concat([])
        self.held.clear()

    def fill(self) -> None:
        """Read on until at least half a batch is held."""
        while self.stream and not self.ended and 2 * len(self.keys) < self._batch_size:
            batch = next(self.stream.batches, None)
            self.ended = batch is None
            if batch is not None:
                self._hold(
                    self._merge.renumbered(self, self.stream, shifted(batch, self._offset_ns, self.stream))
                )
        if self.stream and self.ended:
            self._merge.take_metadata(self, self.stream)

    def _hold(self, batch: Batch) -> None:
        # A wild stamp must not hold back all that follows it.
        keys = np.maximum.accumulate(np.maximum(batch.time_ns * ~batch.is_time_doubtful, max(self.latest, 0)))
        self.held.append(batch)
        self.last = batch
        self.keys = np.append(self.keys, keys)
        self.latest = int(keys[-1])
        self._batch_size = len(batch)

    def horizon(self, most_rows: int) -> int | None:
        """The time up to which a round may go, for all that this input has read. None if it sets no limit."""
        if len(self.keys) > most_rows:
            return int(self.keys[most_rows - 1])
        return None if self.ended else self.latest

    def take(self, until: int, inclusive: bool) -> Iterator[tuple[Batch, Array]]:
        """Remove and yield the rows that are due by this time, with their keys."""
        count = int(self.keys.searchsorted(until, "right" if inclusive else "left"))
        while count:
            batch = self.held.popleft()
            if len(batch) > count:
                self.held.appendleft(batch[count:])
                batch = batch[:count]
            keys, self.keys = self.keys[: len(batch)], self.keys[len(batch) :]
            count -= len(batch)
            yield batch, keys


def _shelved_table(source: sources.Source, notices: list[Notice], notify: Notify, *_: object) -> Stream:
    """The `Opener` of a table that was read to its end at the first look, and gave these notices."""
    for notice in notices:
        notify(notice)
    return Stream(source.shelved() if source.shelved else iter(()), source.metadata, [source])


def shifted(batch: Batch, offset_ns: int, stream: Stream) -> Batch:
    """The batch with an offset added to its times. Raises ReadError if that takes any out of range."""
    if not offset_ns:
        return batch
    if int(batch.time_ns.min()) + offset_ns < 0 or int(batch.time_ns.max()) + offset_ns > times.LATEST:
        raise stream.sources[0].error(f"its offset moves it outside {times.YEARS[0]} to {times.YEARS[-1]}")
    return replace(batch, time_ns=batch.time_ns + offset_ns)


class _Merge:
    """The state of a merge. Messages are passed on up to the time that every open input has reached.

    Where there are many inputs, each is closed after a first look, and opened again when its time comes.
    """

    def __init__(self, inputs: Sequence[MergeInput], notify: Notify) -> None:
        self.metadata = Metadata()
        self.sources: list[sources.Source] = []
        self.failures: list[ReadError] = []
        self._notify = notify
        self._chunk = max(sources.CHUNK * _FEW // max(len(inputs), _FEW), _LEAST_CHUNK)
        self._numbers = {(index, 0): index for index in range(len(inputs))}
        self._places: dict[int, int] = {}  # of each input in `sources`
        self._inputs: dict[int, int] = {}  # by source
        self._waiting: list[
            tuple[int, int, _OpenInput]
        ] = []  # closed until their time comes; the earliest last
        self._active: list[_OpenInput] = []
        self._consecutive = Consecutive(notify)
        bases: dict[str, str] = {}
        try:
            for number, given in enumerate(inputs):
                try:
                    self._look_at(_OpenInput(number, given, self), len(inputs) > _FEW, bases)
                except ReadError as error:
                    if not given.may_fail:
                        raise
                    self.failures.append(error)
                    notify(Notice(LEFT_OUT, str(error), damage=True))
            if not self.sources:
                raise self.failures[0]
        except BaseException:
            Stream(iter(()), self.metadata, self.sources).close()
            raise
        self._waiting.sort(reverse=True)
        if len(bases) > 1:
            (basis, name), (other_basis, other) = list(bases.items())[:2]
            notify(
                Notice(
                    other,
                    f"its time basis is {other_basis}, but that of {name} is {basis}; see --year and --offset",
                )
            )

    @property
    def is_crowded(self) -> bool:
        return len(self._active) >= _CROWD

    def _look_at(self, entry: _OpenInput, may_close: bool, bases: dict[str, str]) -> None:
        """Reads an input's beginning. An archive's flights mostly follow each other, so few need be open at once."""
        notices: list[Notice] = []
        report: list[Notify] = [notices.append]
        stream = entry.open(lambda notice: report[0](notice), self._chunk)
        source = stream.sources[0]
        self._places[entry.number] = len(self.sources)
        self.sources.append(source)
        if entry.held:
            self._consecutive.begins(entry.number, source.name, entry.held[0])
            basis = codec.TIME_BASIS_NAMES[int(entry.held[0].time_basis[0])]
            bases.setdefault(basis, source.name)
        if may_close and (source.identity or source.shelved) and entry.held:
            self._waiting.append((int(entry.keys[0]), entry.number, entry))
            if source.shelved:
                entry.opener = partial(_shelved_table, source, notices)
            else:
                stream.close()
                source.rewind_count()
            entry.forget()
        else:
            report[0] = self._notify
            for notice in notices:
                self._notify(notice)
            self._active.append(entry)

    def _reopen(self, entry: _OpenInput) -> None:
        """Open a waiting input. It could be read when the merge began, so any failure is damage."""
        place = self._places[entry.number]
        earlier = self.sources[place]
        try:
            self.sources[place] = entry.open(self._notify, self._chunk, earlier.size).sources[0]
        except ReadError as error:
            cause = str(error).removeprefix(f"{earlier.name}: ")
            self._notify(
                Notice(earlier.name, f"changed after the merge began, and is left out: {cause}", damage=True)
            )
        else:
            self._active.append(entry)

    def _source(self, entry: _OpenInput, own: int) -> int:
        """The merged number of an input's own source. Those of an input that is itself a merge follow all inputs'."""
        if len(self._numbers) >= MAX_SOURCES and (entry.number, own) not in self._numbers:
            raise Error(_TOO_MANY)
        number = self._numbers.setdefault((entry.number, own), len(self._numbers))
        self.metadata.source_names.setdefault(number, entry.name)
        self._inputs[number] = entry.number
        return number

    def file_of(self, source: int) -> str:
        return self.sources[self._places[self._inputs[source]]].name

    def renumbered(self, entry: _OpenInput, stream: Stream, batch: Batch) -> Batch:
        """The batch, with its sources changed in place to their merged numbers."""
        own = batch.column("source")
        if own.any():
            distinct, which = np.unique(own, return_inverse=True)
            merged_numbers = np.array([self._source(entry, source) for source in distinct.tolist()])
            batch.header["source"] = merged_numbers[which]
        else:
            batch.header["source"] = entry.number
        self.take_metadata(entry, stream)
        return batch

    def take_metadata(self, entry: _OpenInput, stream: Stream) -> None:
        """Add an input's metadata so far to the merge's, under the merged numbers."""
        theirs, ours = stream.metadata, self.metadata
        for own, name in ({0: entry.name} | theirs.source_names).items():
            ours.source_names[self._source(entry, own)] = name
        for (own, channel), name in theirs.channel_names.items():
            ours.channel_names[self._source(entry, own), channel] = name
        for own, records in theirs.tmats.items():
            for record in records:
                ours.add_tmats(self._source(entry, own), record)
        ours.comments += [comment for comment in theirs.comments if comment not in ours.comments]

    def _limit(self) -> tuple[int, int] | None:
        """The time up to which the next round goes, and the input that sets it. None if no input is open."""
        if not self._active:
            return None
        most_rows = max(_ROWS_PER_ROUND // len(self._active), _FEWEST_ROWS)
        horizons = [(entry.horizon(most_rows), entry.number) for entry in self._active]
        if limits := [(time_ns, number) for time_ns, number in horizons if time_ns is not None]:
            return min(limits)
        return max(entry.latest for entry in self._active), MAX_SOURCES

    def batches(self) -> Iterator[Batch]:
        while self._active or self._waiting:
            limit = self._limit()
            if self._waiting and (limit is None or self._waiting[-1][:2] <= limit):
                self._reopen(self._waiting.pop()[2])
                continue
            # Ties go by source, so the input that sets the limit may still send more at that very time.
            until, number = limit or (0, 0)
            self._active.sort(key=lambda entry: entry.number)
            yield from _interleaved(
                part for entry in self._active for part in entry.take(until, entry.number <= number)
            )
            for entry in self._active:
                entry.fill()
                if entry.ended and not entry.held:
                    self._consecutive.ends(
                        entry.number, self.sources[self._places[entry.number]].name, entry.last
                    )
            self._active = [entry for entry in self._active if entry.held or not entry.ended]


def _interleaved(parts: Iterable[tuple[Batch, Array]]) -> Iterator[Batch]:
    """The rows of several batches, in the order of their keys. Ties go by batch."""
    taken = list(parts)
    if taken:
        joined = Batch.concat([batch for batch, _ in taken])
        order = np.argsort(np.concatenate([keys for _, keys in taken]), kind="stable")
        taken.clear()
        for begin in range(0, len(order), _ROWS_PER_BATCH):
            yield joined[order[begin : begin + _ROWS_PER_BATCH]]


def merged(inputs: Sequence[MergeInput], notify: Notify) -> Stream:
    """Merge the inputs, of which number i becomes source i. Raises Error at once if a required one cannot be read."""
    if len(inputs) > MAX_SOURCES:
        raise Error(_TOO_MANY)
    merge = _Merge(inputs, notify)
    return Stream(noting_copies(merge.batches(), merge.file_of, notify), merge.metadata, merge.sources)


def short_names(locations: Sequence[sources.Location]) -> list[str]:
    """File names, with their folders only where two would be the same, as a recorder's often are."""
    paths = [PurePath(sources.name_of(location, "standard input")).parts for location in locations]
    names = []
    endings = Counter(path[-depth:] for path in set(paths) for depth in range(1, len(path) + 1))
    for path in paths:
        depth = next((depth for depth in range(1, len(path)) if endings[path[-depth:]] == 1), len(path))
        names.append("/".join(path[-depth:]))
    return names
