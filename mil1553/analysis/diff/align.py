"""Slides a window along both captures, and settles which messages are partners."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.by_order import ByOrder
from mil1553.analysis.diff.by_time import ByTime
from mil1553.analysis.diff.fingerprints import Rows
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

WINDOW = 16_384  # messages; a fixed number, so that the result does not depend on how batches were cut


class Queue:
    """The messages of one capture that are not settled yet."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._batches = iter(batches)
        self._unread = self._window = Batch.concat([])

    def window(self) -> Batch:
        """Shorter than WINDOW only if it holds all that is left."""
        parts, room = [self._window], WINDOW - len(self._window)
        while room:
            if not len(self._unread):
                if (batch := next(self._batches, None)) is None:
                    break
                self._unread = batch
            parts.append(self._unread[:room])
            self._unread, room = self._unread[room:], room - len(parts[-1])
        self._window = Batch.concat([part for part in parts if len(part)])
        return self._window

    def remove(self, *rows: Array) -> None:
        self._window = self._window[np.delete(np.arange(len(self._window)), np.concatenate(rows))]


class Settled(NamedTuple):
    a: Batch  # row by row, the partners of `b`
    b: Batch
    alike: Array  # for each pair: do they differ in times at most?
    only_a: Batch
    only_b: Batch


def aligned(
    queue_a: Queue, queue_b: Queue, method: ByTime | ByOrder, offset_ns: int, ignore_data: bool
) -> Iterator[Settled]:
    while True:
        a, b = queue_a.window(), queue_b.window()
        if not len(a) and not len(b):
            return
        rows_a, rows_b = Rows.of(a, ignore_data), Rows.of(b, ignore_data).moved(offset_ns)
        if not len(a) or not len(b):
            i = j = np.arange(0)
            end_a, end_b = len(a), len(b)
        elif np.array_equal(rows_a.content, rows_b.content) and np.array_equal(a.time_ns, rows_b.time_ns):
            i = j = np.arange(len(a))
            end_a = end_b = len(a)
        else:
            i, j = method.pair(rows_a, rows_b)
            if len(a) < WINDOW and len(b) < WINDOW:
                end_a, end_b = len(a), len(b)
            elif len(b) < WINDOW or (len(a) == WINDOW and method.a_is_behind(rows_a, rows_b, (i, j))):
                i, j, end_a, end_b = _certain(i, j)
            else:
                j, i, end_b, end_a = _certain(j, i)
        only_a, only_b = (
            np.delete(np.arange(end), rows[rows < end]) for end, rows in ((end_a, i), (end_b, j))
        )
        yield Settled(a[i], b[j], rows_a.content[i] == rows_b.content[j], a[only_a], b[only_b])
        queue_a.remove(i, only_a)
        queue_b.remove(j, only_b)


def _certain(behind: Array, ahead: Array) -> tuple[Array, Array, int, int]:
    """The pairs that later messages will not change, and how far each side has no other partners to expect."""
    end = WINDOW * 3 // 4
    certain = behind < end
    passed = min(ahead[certain].max(initial=0), ahead[~certain].min(initial=end))
    return behind[certain], ahead[certain], end, int(passed)
