"""Slides a window along both captures, and settles which messages are partners."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.by_order import ByOrder
from mil1553.analysis.diff.by_time import ByTime
from mil1553.analysis.diff.fingerprints import Fingerprints
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

WINDOW = 16_384  # messages; a fixed number, so that the result does not depend on how batches were cut


class Unsettled:
    """The messages of one capture that are not settled yet."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._batches = iter(batches)
        self._unread = self._window = Batch.concat([])

    def window(self) -> Batch:
        """The next WINDOW messages, or all that are left."""
        parts = [self._window]
        room = WINDOW - len(self._window)
        while room:
            if not len(self._unread):
                batch = next(self._batches, None)
                if batch is None:
                    break
                self._unread = batch
            parts.append(self._unread[:room])
            self._unread = self._unread[room:]
            room -= len(parts[-1])
        self._window = Batch.concat([part for part in parts if len(part)])
        return self._window

    def remove(self, *rows: Array) -> None:
        """Take these rows of the window out."""
        self._window = self._window[np.delete(np.arange(len(self._window)), np.concatenate(rows))]


class Settled(NamedTuple):
    """The pairs of one window, and its messages that are known to have no partner."""

    a: Batch  # row by row, the partners of `b`
    b: Batch
    alike: Array  # for each pair: do they differ in times at most?
    only_a: Batch
    only_b: Batch


def aligned(
    unsettled_a: Unsettled,
    unsettled_b: Unsettled,
    method: ByTime | ByOrder,
    offset_ns: int,
    ignore_data: bool,
) -> Iterator[Settled]:
    """Settle both captures to their ends, a window at a time."""
    while True:
        a, b = unsettled_a.window(), unsettled_b.window()
        if not len(a) and not len(b):
            return
        prints_a = Fingerprints.of(a, ignore_data)
        prints_b = Fingerprints.of(b, ignore_data).moved(offset_ns)
        i, j, end_a, end_b = _pair_windows(prints_a, prints_b, method)
        only_a, only_b = _without_partner(i, end_a), _without_partner(j, end_b)
        yield Settled(a[i], b[j], prints_a.content[i] == prints_b.content[j], a[only_a], b[only_b])
        unsettled_a.remove(i, only_a)
        unsettled_b.remove(j, only_b)


def _pair_windows(
    a: Fingerprints, b: Fingerprints, method: ByTime | ByOrder
) -> tuple[Array, Array, int, int]:
    """The pairs that are final, and the row of A and of B before which no other message will get a partner."""
    length_a, length_b = len(a.time_ns), len(b.time_ns)
    if not length_a or not length_b:
        return np.arange(0), np.arange(0), length_a, length_b
    if np.array_equal(a.content, b.content) and np.array_equal(a.time_ns, b.time_ns):
        return np.arange(length_a), np.arange(length_b), length_a, length_b
    i, j = method.pair(a, b)
    a_has_ended, b_has_ended = length_a < WINDOW, length_b < WINDOW
    if a_has_ended and b_has_ended:
        return i, j, length_a, length_b
    if b_has_ended or (not a_has_ended and method.a_is_behind(a, b, (i, j))):
        return _final_pairs(i, j)
    j, i, end_b, end_a = _final_pairs(j, i)
    return i, j, end_a, end_b


def _final_pairs(behind: Array, ahead: Array) -> tuple[Array, Array, int, int]:
    """The pairs that later messages will not change, and how far each side has no other partners to expect.

    `behind` are the rows in the window that ends earlier. Its last quarter waits for the next window.
    """
    end_behind = WINDOW * 3 // 4
    is_final = behind < end_behind
    end_ahead = min(ahead[is_final].max(initial=0), ahead[~is_final].min(initial=end_behind))
    return behind[is_final], ahead[is_final], end_behind, int(end_ahead)


def _without_partner(paired: Array, end: int) -> Array:
    """The rows before `end` that are not among these."""
    return np.delete(np.arange(end), paired[paired < end])
