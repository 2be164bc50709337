"""Puts nearly ordered messages into time order, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.io.base.source import CHUNK
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

MAX_HELD_BYTES = 32 * 2**20
ROW_BYTES = 64  # of memory for a message, apart from its words
_MOST_PARTS = 64
_ROWS_PER_BATCH = 65_536
_CHUNK_BYTES_PER_ROW = 64  # a little more than a usual message takes in a recording


def time_order(batch: Batch) -> Array:
    """The rows in order of time. Ties go by channel, and then stay as they are."""
    earliest = int(batch.time_ns.min())
    if int(batch.time_ns.max()) - earliest >= 2**47:  # too long a span to share 63 bits with the channel
        return np.lexsort((batch.channel, batch.time_ns))
    return np.argsort((batch.time_ns - earliest) << 16 | batch.channel, kind="stable")


class PendingBatch(NamedTuple):
    """Messages whose times are known, and whose batch is built only when the first is due."""

    time_ns: Array
    pool_bytes: int
    build: Callable[[], Batch]

    @classmethod
    def of(cls, batch: Batch) -> "PendingBatch":
        return cls(batch.time_ns, batch.pool.nbytes, lambda: batch)


class _HeldBatch:
    """A batch as it arrived, and which of its rows are still held."""

    def __init__(self, arrival: Batch | PendingBatch) -> None:
        self._pending = PendingBatch.of(arrival) if isinstance(arrival, Batch) else arrival
        self.size = self.count = len(arrival.time_ns)  # all its rows, and those still held
        self.earliest = int(arrival.time_ns.min())
        self.age = 0  # in releases
        self._is_held = np.ones(self.size, bool)
        self._bytes_per_row = ROW_BYTES + self._pending.pool_bytes // self.size

    def _built(self) -> Batch:
        batch = self._pending.build()
        self._pending = PendingBatch.of(batch)
        return batch

    @property
    def bytes(self) -> int:
        return self.count * self._bytes_per_row

    @property
    def time_ns(self) -> Array:
        held: Array = self._pending.time_ns[self._is_held]
        return held

    def take(self, until: int) -> tuple[Batch, Array]:
        """Remove the rows up to this time. Returns a batch that has them, and a mask of which they are.

        If they are most of it, that is the whole batch: copying it takes less time than picking them out.
        """
        batch = self._built()
        due = self._is_held & (batch.time_ns <= until)
        count = int(np.count_nonzero(due))
        self._is_held ^= due
        self.count -= count
        if self.count:
            self.earliest = int(self.time_ns.min())
        if 2 * count > len(due):
            return batch, due
        return batch[due], np.ones(count, bool)

    def rest(self) -> Batch:
        """The rows that are still held, in a buffer of their own."""
        return self._built()[self._is_held].compacted()


class Reorderer:
    """Holds the batches that are added, and releases their messages in time order up to a given time.

    It sorts about a `chunk` of the input at a time. A merge makes that small, since it has a window for each input.
    """

    def __init__(self, chunk: int = CHUNK) -> None:
        self._saves_memory = chunk < CHUNK
        self._rows_per_step = chunk // _CHUNK_BYTES_PER_ROW
        self.stragglers = 0  # messages that came after later ones had been released
        self._parts: list[_HeldBatch] = []
        self._released: int | None = None

    def add(self, batch: Batch | PendingBatch) -> None:
        if len(batch.time_ns):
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
        for step in self._steps(until):
            yield from self._take(step)
        self._tidy()

    def _steps(self, until: int) -> list[int]:
        """Times up to this one, such that each brings only a few more parts into the sort."""
        steps, rows = [], 0
        for earliest, count in sorted((part.earliest, part.count) for part in self._parts):
            if earliest <= until and rows > self._rows_per_step:
                steps.append(earliest - 1)
                rows = 0
            rows += count
        return [*steps, until]

    def _take(self, until: int) -> list[Batch]:
        """Remove the messages up to this time, and return them in order."""
        due = [part.take(until) for part in self._parts if part.earliest <= until]
        if not due:
            return []
        self._parts = [part for part in self._parts if part.count]
        batch = Batch.concat([part for part, _ in due])
        order = time_order(batch)
        order = order[np.concatenate([is_due for _, is_due in due])[order]]
        latest = int(batch.time_ns[order[-1]])
        self._released = latest if self._released is None else max(latest, self._released)
        pieces = [
            batch[order[begin : begin + _ROWS_PER_BATCH]] for begin in range(0, len(order), _ROWS_PER_BATCH)
        ]
        return [piece.compacted() for piece in pieces] if self._saves_memory else pieces

    def _tidy(self) -> None:
        """Copy out the rows that are held for long, so that a few wild stamps do not keep whole buffers alive."""
        for index, part in enumerate(self._parts):
            part.age += 1
            if part.age > 2 and 4 * part.count < part.size:
                self._parts[index] = _HeldBatch(part.rest())
        if len(self._parts) > _MOST_PARTS:
            oldest = self._parts[: _MOST_PARTS // 2]
            self._parts[: len(oldest)] = [_HeldBatch(Batch.concat([part.rest() for part in oldest]))]
