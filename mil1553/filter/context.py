"""The messages around each match on its channel, in input order.

The last messages of a channel may yet turn out to come before a match, so all later output waits for them.
A channel that falls idle would hold it up for good; so they are given up once HORIZON messages are waiting.
"""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np

from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

MAX_CONTEXT = 10_000
HORIZON = 200_000  # counted in matches and the messages after them, which no cut between batches alters

_ROW = np.dtype(
    [
        ("key", "i8"),  # the source and channel
        ("place", "i8"),  # in the input
        ("clock", "i8"),  # the count that HORIZON limits, up to this row
        ("match", "?"),
        ("kept", "?"),
    ],
    align=True,
)
_NEVER = np.iinfo(np.int64).max


class _Queue:
    """Holds the messages that are kept, until every message before them is decided."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, Array, Batch]] = []

    def add(self, places: Array, batch: Batch) -> None:
        if len(batch):
            heapq.heappush(self._heap, (int(places[0]), places, batch))

    def before(self, place: int) -> Iterator[Batch]:
        """Remove and yield the messages before this place, in input order."""
        places, batches = [], []
        while self._heap and self._heap[0][0] < place:
            _, some, batch = heapq.heappop(self._heap)
            count = int(np.searchsorted(some, place))
            places.append(some[:count])
            batches.append(batch[:count])
            self.add(some[count:], batch[count:])
        if batches:
            yield Batch.concat(batches)[np.argsort(np.concatenate(places), kind="stable")]


def _neighbours(rows: Array, reach: int) -> tuple[Array, Array, Array]:
    """Look `reach` messages each way along each row's channel.

    Returns three arrays: whether the row is a match or follows one; the row of the next match, or -1; and whether
    the row is among the last `reach` of its channel.
    """
    order = np.argsort(rows["key"], kind="stable")
    keys = rows["key"][order]
    # Channels lie end to end on one line, further apart than the reach.
    line = np.arange(len(rows)) + np.cumsum(np.diff(keys, prepend=keys[0]) != 0) * (reach + 1)
    match = rows["match"][order]
    passed = np.cumsum(match)
    matches = np.concatenate([[-reach - 1], line[match], [_NEVER]])
    following = passed + ~match
    after, upcoming, last = np.empty(len(rows), bool), np.empty(len(rows), np.int64), np.ones(len(rows), bool)
    after[order] = line - matches[passed] <= reach
    match_rows = np.concatenate([[-1], order[match], [-1]])
    upcoming[order] = np.where(matches[following] - line <= reach, match_rows[following], -1)
    last[order[:-reach]] = keys[reach:] != keys[:-reach]
    return after, upcoming, last


def with_context(tested: Iterable[tuple[Batch, Array]], reach: int) -> Iterator[Batch]:
    """The matches of these batches and masks, with `reach` messages before and after each on its channel."""
    recent = np.zeros(0, _ROW)  # the last `reach` rows of each channel
    undecided, undecided_places = Batch.concat([]), np.zeros(0, np.int64)
    queue, place, clock = _Queue(), 0, 0
    for batch, mask in tested:
        old = len(recent)
        rows = np.zeros(old + len(batch), _ROW)
        rows[:old] = recent
        new = rows[old:]
        new["key"] = batch.channel_key
        new["place"] = np.arange(len(batch)) + place
        new["match"] = mask
        after, upcoming, last = _neighbours(rows, reach)
        new["kept"] = after[old:]
        new["clock"] = clock + np.cumsum(after[old:])
        place += len(batch)
        clock = int(new["clock"][-1])
        rows["kept"] |= (upcoming >= 0) & (rows["clock"][upcoming] - rows["clock"] <= HORIZON)
        kept = rows["kept"]
        waits = last & ~kept & (clock - rows["clock"] <= HORIZON)

        held = np.searchsorted(rows["place"][:old], undecided_places)
        queue.add(undecided_places[kept[held]], undecided[kept[held]].compacted())
        queue.add(new["place"][kept[old:]], batch[kept[old:]].compacted())
        parts = undecided[waits[held]], batch[waits[old:]].compacted()
        undecided = Batch.concat([part for part in parts if len(part)])
        undecided_places = rows["place"][waits]
        recent = rows[last]
        yield from queue.before(int(undecided_places[0]) if len(undecided) else place)
    yield from queue.before(place)
