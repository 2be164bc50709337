"""Finds the inputs of a merge that repeat another, as an earlier output among the recordings does."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from mil1553.errors import Notice
from mil1553.io.base.stream import Notify
from mil1553.model.batch import Batch

_MOST_BATCHES = 8  # looked at on either side, for messages of one instant
_MOST_ROWS = 256


def noting_copies(batches: Iterator[Batch], file_of: Callable[[int], str], notify: Notify) -> Iterator[Batch]:
    """Pass the batches on, with a notice where a source's first message is also in another source.

    Which of the two is the copy cannot be known.
    """
    seen = np.zeros(2**16, bool)  # by source
    reported: set[frozenset[str]] = set()
    behind: deque[Batch] = deque(maxlen=_MOST_BATCHES)
    ahead: deque[Batch] = deque()
    while (batch := ahead.popleft() if ahead else next(batches, None)) is not None:
        sources = batch.column("source")
        new = np.flatnonzero(~seen[sources])
        for row in new[np.unique(sources[new], return_index=True)[1]].tolist():
            source = int(sources[row])
            seen[source] = True
            _read_past(int(batch.time_ns[row]), batch, ahead, batches)
            holders = _sources_holding(batch[row : row + 1], [*behind, batch, *ahead])
            other = next((holder for holder in holders if holder != source), None)
            if other is not None and (pair := frozenset((file_of(source), file_of(other)))) not in reported:
                reported.add(pair)
                text = f"shares messages with {file_of(other)}, so they count twice; is one an earlier output, or a copy?"
                notify(Notice(file_of(source), text))
        behind.append(batch[-_MOST_ROWS:].compacted())
        yield batch


def _read_past(time_ns: int, current: Batch, ahead: deque[Batch], batches: Iterator[Batch]) -> None:
    """Read batches into `ahead` for as long as the next may hold more messages of this very time."""
    while len(ahead) < _MOST_BATCHES and (ahead[-1] if ahead else current).time_ns[-1] == time_ns:
        following = next(batches, None)
        if following is None:
            return
        ahead.append(following)


def _sources_holding(one: Batch, around: list[Batch]) -> Iterator[int]:
    """The sources that hold this message."""
    (message,) = one
    for batch in around:
        rows = np.flatnonzero(batch.time_ns == message.time_ns)
        rows = rows[batch.channel[rows] == message.channel][:_MOST_ROWS]
        yield from (other.source for other in batch[rows] if other.words == message.words)
