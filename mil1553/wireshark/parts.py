"""Cuts a recording into parts that Wireshark loads in seconds, and finds the part around a message.

A message's *place* is the number of messages before it, among those that a filter leaves. `seek` moves a `Cursor`
through the recording until it finds the `Target`, and `Cuts` says at which places the parts begin.
"""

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
_MOST_POOL_PER_WORD = 8  # a batch that uses less of its buffer than one word in so many is copied out of it
# A time of day, or of the year, comes round again. So it matches only messages within this long after it.
_REACH_NS: dict[moments.Scale, int] = {
    moments.since_midnight: 3600 * times.SECOND,
    moments.since_new_year: times.DAY,
}


class Target:
    """The message to go to: the first from this packet number on, or from this time on, or else the very first."""

    def __init__(self, packet: int | None = None, at: Moment | None = None) -> None:
        self._packet, self._at = packet, at
        self.is_exact = False  # whether no later packet will do, since a merge has sorted a table
        self._origin_ns: int | None = None

    def watch(self, unfiltered: Iterator[Batch]) -> Iterator[Batch]:
        """Pass the batches on, and note when the recording starts, which a filter may hide."""
        for batch in unfiltered:
            if self._origin_ns is None:
                self._origin_ns = int(batch.time_ns[0])
            yield batch

    def row_in(self, batch: Batch) -> int | None:
        """The first row of the batch that is at or after the target, if any."""
        if self._at:
            matches = self._is_at_or_after(batch, self._at)
        elif self._packet and batch.number is not None:
            matches = batch.number == self._packet if self.is_exact else batch.number >= self._packet
        else:
            return 0
        return int(matches.argmax()) if matches.any() else None

    def _is_at_or_after(self, batch: Batch, at: Moment) -> Array:
        """Whether each message has reached that time. Doubtful times count only in a batch that has no others."""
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
        self._first_and_last: list[Batch] = []  # of the messages read
        self._ahead: deque[Batch] = deque()

    def read_on(self) -> Batch | None:
        """Read one more batch ahead, without moving. Return it, or None at the end."""
        batch = next(self._batches, None)
        if batch is None:
            self.has_ended = True
            return None
        # The few matches of a filter must not keep whole buffers alive.
        is_sparse = len(batch.pool) > _MOST_POOL_PER_WORD * int(batch.size.sum())
        self._ahead.append(batch.compacted() if is_sparse else batch)
        first = self._first_and_last[0] if self._first_and_last else batch[:1]
        self._first_and_last = [first, batch[-1:]]
        self.read += len(batch)
        return batch

    def ahead(self) -> list[Batch]:
        """The batches that have been read beyond the cursor."""
        return list(self._ahead)

    def extent(self) -> str:
        """The numbers and times of the messages read so far, in words."""
        if not self._first_and_last:
            return "no messages"
        (first,), (last,) = self._first_and_last
        return contents(first, last)

    def read_to(self, place: int) -> None:
        """Read ahead as far as that place, without moving."""
        while self.read < place and not self.has_ended:
            self.read_on()

    def take_to(self, place: int) -> Iterator[Batch]:
        """Move on to that place, or to the end, and yield the messages passed."""
        while self.place < place and (self._ahead or self.read_on() is not None):
            batch = self._ahead.popleft()
            wanted = place - self.place
            if len(batch) > wanted:
                self._ahead.appendleft(batch[wanted:])
                batch = batch[:wanted]
            self.place += len(batch)
            yield batch

    def skip_to(self, place: int) -> None:
        """Move on to that place, or to the end, and drop the messages passed."""
        for _ in self.take_to(place):
            pass


def contents(first: Message, last: Message) -> str:
    """The numbers and times of the messages from one to another, in words."""
    span = times.listed_span(first.time_ns, last.time_ns, first.time_basis)
    return f"packets {first.number:,} to {last.number:,}, {span}"


@dataclass(frozen=True)
class FoundMessage:
    """The message that a target stands for, as a batch of one row."""

    place: int  # messages before it
    message: Batch


def seek(cursor: Cursor, target: Target) -> FoundMessage | None:
    """Read on until the target is found. The cursor is left a few parts before it."""
    before = cursor.place
    for batch in chain(cursor.ahead(), iter(cursor.read_on, None)):
        if (row := target.row_in(batch)) is not None:
            return FoundMessage(before + row, batch[row : row + 1])
        before += len(batch)
        cursor.skip_to(before - _KEPT_BEHIND)
    return None


@dataclass(frozen=True)
class Cuts:
    """The places at which parts begin. Parts count from 0, and the first is `shortened` by so many messages."""

    shortened: int = 0

    @classmethod
    def around(cls, place: int) -> "Cuts":
        """Cuts that leave at least a quarter of a part on either side of that message."""
        quarter = PART_MESSAGES // 4
        is_near_a_cut = place >= quarter and (place + quarter) % PART_MESSAGES < 2 * quarter
        return cls(2 * quarter if is_near_a_cut else 0)

    def start(self, part: int) -> int:
        """The place of a part's first message."""
        return max(part * PART_MESSAGES - self.shortened, 0)

    def part_at(self, place: int) -> int:
        return (place + self.shortened) // PART_MESSAGES

    def first_from(self, place: int) -> int:
        """The first part that begins at this place or later."""
        return self.part_at(place - 1) + 1 if place else 0
