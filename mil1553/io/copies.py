"""Finds the inputs of a merge that repeat another, as an earlier output among the recordings does."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.batch import Batch
from mil1553.errors import Notice
from mil1553.io.stream import Notify

# How far from a recorder's own file a format is. Of two inputs alike, the further is the copy.
_REMOVES = {"pcapng": 1, "pcap": 1, "parquet": 2, "csv": 2, "jsonl": 2}
_MOST_BATCHES = 8  # looked at on either side, for messages of one instant
_MOST_ROWS = 256


class Origin(NamedTuple):
    number: int  # of the input
    file: str
    format: str
    is_named: bool  # by the user, rather than found in a folder


def without_copies(
    batches: Iterator[Batch], origin: Callable[[int], Origin], notify: Notify
) -> Iterator[Batch]:
    """A source is a copy if another input has its first message. It is left out only if nobody named it."""
    seen, dropped, reported = np.zeros(2**16, bool), np.zeros(2**16, bool), set[int]()
    behind: deque[Batch] = deque(maxlen=_MOST_BATCHES)
    ahead: deque[Batch] = deque()
    while (batch := ahead.popleft() if ahead else next(batches, None)) is not None:
        sources = batch.column("source")
        new = np.flatnonzero(~seen[sources])
        for row in new[np.unique(sources[new], return_index=True)[1]].tolist():
            seen[sources[row]] = True
            while (
                len(ahead) < _MOST_BATCHES
                and (ahead[-1] if ahead else batch).time_ns[-1] == batch.time_ns[row]
                and (following := next(batches, None)) is not None
            ):
                ahead.append(following)
            this = origin(int(sources[row]))
            twins = [origin(source) for source in _twins(batch[row : row + 1], [*behind, batch, *ahead])]
            first = min([this, *twins], key=lambda each: (_REMOVES.get(each.format, 0), each.number))
            if first == this:
                continue
            drop = not this.is_named and _REMOVES.get(this.format, 0) > _REMOVES.get(first.format, 0)
            dropped[sources[row]] = drop
            if this.number not in reported:
                reported.add(this.number)
                advice = (
                    "taken for an earlier output and left out; name it to merge it"
                    if drop
                    else "is it a copy?"
                )
                notify(Notice(this.file, f"its first message is also in {first.file}: {advice}"))
        behind.append(batch[-_MOST_ROWS:].compacted())
        unwanted = dropped[sources]
        if not unwanted.all():
            yield batch[~unwanted] if unwanted.any() else batch


def _twins(one: Batch, around: list[Batch]) -> Iterator[int]:
    """The sources that hold this message."""
    (message,) = one
    for batch in around:
        rows = np.flatnonzero(batch.time_ns == message.time_ns)
        rows = rows[batch.channel[rows] == message.channel][:_MOST_ROWS] if len(rows) else rows
        yield from (other.source for other in batch[rows] if other.words == message.words)
