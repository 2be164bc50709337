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
    """Says so where another source has a source's first message. Which of them is the copy cannot be known."""
    seen, reported = np.zeros(2**16, bool), set[frozenset[str]]()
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
            this = int(sources[row])
            twins = (
                other for other in _twins(batch[row : row + 1], [*behind, batch, *ahead]) if other != this
            )
            twin = next(twins, None)
            if twin is not None and (pair := frozenset((file_of(this), file_of(twin)))) not in reported:
                reported.add(pair)
                text = f"shares messages with {file_of(twin)}, so they count twice; is one an earlier output, or a copy?"
                notify(Notice(file_of(this), text))
        behind.append(batch[-_MOST_ROWS:].compacted())
        yield batch


def _twins(one: Batch, around: list[Batch]) -> Iterator[int]:
    """The sources that hold this message."""
    (message,) = one
    for batch in around:
        rows = np.flatnonzero(batch.time_ns == message.time_ns)
        rows = rows[batch.channel[rows] == message.channel][:_MOST_ROWS] if len(rows) else rows
        yield from (other.source for other in batch[rows] if other.words == message.words)
