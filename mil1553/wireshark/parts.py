"""Cuts a recording into parts that Wireshark loads in seconds, and finds the one around a message."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from mil1553.filter import moments
from mil1553.filter.columns import Columns
from mil1553.filter.span import Moment
from mil1553.model.batch import Batch
from mil1553.model.message import Message
from mil1553.util import times
from mil1553.util.ragged import Array

PART_MESSAGES = 100_000
WHOLE_MESSAGES = 150_000  # a capture of no more is not cut
_KEPT_BEHIND = 3 * PART_MESSAGES  # while seeking, so that the first steps back need no second reading
# How long after a time that comes round again a message still answers to it.
_REACH_NS: dict[moments.Scale, int] = {
    moments.since_midnight: 3600 * times.SECOND,
    moments.since_new_year: times.DAY,
}


class Target:
    """The first message with at least this packet number, or from this time on. With neither, the very first."""

    def __init__(self, packet: int | None = None, at: Moment | None = None) -> None:
        self._packet, self._at = packet, at
        self._origin_ns: int | None = None

    def watch(self, unfiltered: Iterator[Batch]) -> Iterator[Batch]:
        """Notes when the recording starts, which a filter may hide."""
        for batch in unfiltered:
            if self._origin_ns is None:
                self._origin_ns = int(batch.time_ns[0])
            yield batch

    def row_in(self, batch: Batch) -> int | None:
        if self._at:
            matches = self._is_due(batch, self._at)
        elif self._packet and batch.number is not None:
            matches = batch.number >= self._packet
        else:
            return 0
        return int(matches.argmax()) if matches.any() else None

    def _is_due(self, batch: Batch, at: Moment) -> Array:
        after_ns = at.scale(Columns(batch, self._origin_ns or 0)) - at.time_ns
        if at.scale is moments.since_midnight:
            after_ns %= times.DAY
        due: Array = (after_ns >= 0) & (after_ns < _REACH_NS.get(at.scale, times.LATEST))
        doubtful = batch.is_time_doubtful
        return due if doubtful.all() else due & ~doubtful


class Cursor:
    """A place in a recording, with the messages that have been read beyond it."""

    def __init__(self, batches: Iterator[Batch]) -> None:
        self.place = 0  # messages before it
        self.read = 0  # messages read
        self.has_ended = False
        self._batches = batches
        self._ends: list[Batch] = []  # the first message read, and the latest
        self._ahead: deque[Batch] = deque()

    def read_on(self) -> Batch | None:
        batch = next(self._batches, None)
        if batch is None:
            self.has_ended = True
            return None
        # The few matches of a filter must not keep whole buffers alive.
        is_sparse = len(batch.pool) > 8 * int(batch.size.sum())
        self._ahead.append(batch.compacted() if is_sparse else batch)
        self._ends = [*(self._ends[:1] or [batch[:1]]), batch[-1:]]
        self.read += len(batch)
        return batch

    def ahead(self) -> list[Batch]:
        return list(self._ahead)

    def extent(self) -> str:
        """What has been read, in words."""
        if not self._ends:
            return "no messages"
        (first,), (last,) = self._ends
        return contents(first, last)

    def read_to(self, place: int) -> None:
        while self.read < place and not self.has_ended:
            self.read_on()

    def take_to(self, place: int) -> Iterator[Batch]:
        """Moves on to that place, or to the end, giving the messages passed."""
        while self.place < place and (self._ahead or self.read_on() is not None):
            batch, wanted = self._ahead.popleft(), place - self.place
            if len(batch) > wanted:
                self._ahead.appendleft(batch[wanted:])
                batch = batch[:wanted]
            self.place += len(batch)
            yield batch

    def skip_to(self, place: int) -> None:
        deque(self.take_to(place), maxlen=0)


def contents(first: Message, last: Message) -> str:
    span = times.listed_span(first.time_ns, last.time_ns, first.time_basis)
    return f"packets {first.number:,} to {last.number:,}, {span}"


@dataclass(frozen=True)
class Found:
    place: int  # messages before it
    message: Batch


def seek(cursor: Cursor, target: Target) -> Found | None:
    """Leaves the cursor some parts before the target."""
    before = cursor.place
    for batch in chain(cursor.ahead(), iter(cursor.read_on, None)):
        if (row := target.row_in(batch)) is not None:
            return Found(before + row, batch[row : row + 1])
        before += len(batch)
        cursor.skip_to(before - _KEPT_BEHIND)
    return None


@dataclass(frozen=True)
class Cuts:
    """Where parts begin. They are counted from 0, and the first is `shortened` by so many messages."""

    shortened: int = 0

    @classmethod
    def around(cls, place: int) -> "Cuts":
        """Cuts that leave at least a quarter of a part on either side of that message."""
        quarter = PART_MESSAGES // 4
        is_near_a_cut = place >= quarter and (place + quarter) % PART_MESSAGES < 2 * quarter
        return cls(2 * quarter if is_near_a_cut else 0)

    def start(self, part: int) -> int:
        return max(part * PART_MESSAGES - self.shortened, 0)

    def part_at(self, place: int) -> int:
        return (place + self.shortened) // PART_MESSAGES

    def first_from(self, place: int) -> int:
        """The first part that begins at this place or later."""
        return self.part_at(place - 1) + 1 if place else 0
