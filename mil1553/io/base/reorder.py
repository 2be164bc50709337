"""Puts nearly ordered messages into time order, in bounded memory."""

from collections.abc import Iterator

import numpy as np

from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

MAX_HELD_BYTES = 32 * 2**20
ROW_BYTES = 64  # of memory for a message, apart from its words
_MOST_PARTS = 64
_ROWS_PER_BATCH = 65_536


def time_order(batch: Batch) -> Array:
    """The rows in order of time. Ties go by channel, and then stay as they are."""
    earliest = int(batch.time_ns.min())
    if int(batch.time_ns.max()) - earliest >= 2**47:  # too long a span to share 63 bits with the channel
        return np.lexsort((batch.channel, batch.time_ns))
    return np.argsort((batch.time_ns - earliest) << 16 | batch.channel, kind="stable")


class _HeldBatch:
    """A batch as it arrived, and which of its rows are still held."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.rows = np.arange(len(batch))
        self.time_ns = batch.time_ns
        self.earliest = int(self.time_ns.min())
        self.age = 0  # in releases
        self._bytes_per_row = ROW_BYTES + batch.pool.nbytes // len(batch)

    @property
    def bytes(self) -> int:
        return len(self.rows) * self._bytes_per_row

    def take(self, until: int) -> Batch:
        """Remove and return the rows up to this time."""
        due = self.time_ns <= until
        taken = self.batch if due.all() and len(due) == len(self.batch) else self.batch[self.rows[due]]
        self.rows, self.time_ns = self.rows[~due], self.time_ns[~due]
        if len(self.rows):
            self.earliest = int(self.time_ns.min())
        return taken

    def rest(self) -> Batch:
        """The rows that are still held, in a buffer of their own."""
        return self.batch[self.rows].compacted()


class Reorderer:
    """Holds the batches that are added, and releases their messages in time order up to a given time."""

    def __init__(self) -> None:
        self.stragglers = 0  # messages that came after later ones had been released
        self._parts: list[_HeldBatch] = []
        self._released: int | None = None

    def add(self, batch: Batch) -> None:
        if len(batch):
            self._parts.append(_HeldBatch(batch))
            if self._released is not None and self._parts[-1].earliest < self._released:
                self.stragglers += int((batch.time_ns < self._released).sum())

    def release(self, until: int) -> Iterator[Batch]:
        """The messages up to this time, and as many more as the memory limit demands."""
        held = sum(part.bytes for part in self._parts)
        if held > MAX_HELD_BYTES:
            time_ns = np.concatenate([part.time_ns for part in self._parts])
            # Down to seven eighths of the limit, so that this is not needed again at once.
            excess = len(time_ns) * (held - MAX_HELD_BYTES * 7 // 8) // held
            until = max(until, int(np.partition(time_ns, excess)[excess]))
        due = [part.take(until) for part in self._parts if part.earliest <= until]
        self._tidy()
        if due:
            batch = Batch.concat(due)
            del due
            order = time_order(batch)
            latest = int(batch.time_ns[order[-1]])
            self._released = latest if self._released is None else max(latest, self._released)
            for begin in range(0, len(order), _ROWS_PER_BATCH):
                yield batch[order[begin : begin + _ROWS_PER_BATCH]]

    def _tidy(self) -> None:
        """Copy out the rows that are held for long, so that a few wild stamps do not keep whole buffers alive."""
        parts = [part for part in self._parts if len(part.rows)]
        for index, part in enumerate(parts):
            part.age += 1
            if part.age > 2 and 4 * len(part.rows) < len(part.batch):
                parts[index] = _HeldBatch(part.rest())
        self._parts = parts
        if len(self._parts) > _MOST_PARTS:
            oldest = self._parts[: _MOST_PARTS // 2]
            self._parts[: len(oldest)] = [_HeldBatch(Batch.concat([part.rest() for part in oldest]))]
