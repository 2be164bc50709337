"""Looks for the first messages of one capture anywhere in the other, by those that come only once."""

from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.by_time import median
from mil1553.analysis.diff.fingerprints import Fingerprints, hashed
from mil1553.util.grouping import NO_ROW, previous_rows
from mil1553.util.ragged import Array
from mil1553.util.times import MILLISECOND

ENOUGH_LANDMARKS = 8  # that agree on an offset, for it not to be chance
_AGREE_WITHIN_NS = MILLISECOND


class Vote(NamedTuple):
    """An offset, and how many landmarks agree on it."""

    offset_ns: int
    landmarks: int


class Landmarks:
    """The messages among a window's first `head` rows that are unique in the window."""

    def __init__(self, window: Fingerprints, head: int) -> None:
        self._with_intervals = False
        self._choose(window, head)
        if len(self) < ENOUGH_LANDMARKS:  # the data never changes, or is ignored, but the jitter may tell
            self._with_intervals = True
            self._choose(window, head)

    def __len__(self) -> int:
        return len(self._prints)

    def _choose(self, window: Fingerprints, head: int) -> None:
        prints, rows, counts = np.unique(self._prints_of(window), return_index=True, return_counts=True)
        chosen = (counts == 1) & (rows < head)
        if self._with_intervals:
            chosen &= previous_rows(window.channel)[rows] != NO_ROW
        self._prints, self._time_ns = prints[chosen], window.time_ns[rows[chosen]]

    def _prints_of(self, rows: Fingerprints) -> Array:
        if not self._with_intervals:
            return rows.content
        interval_ns = rows.time_ns - rows.time_ns[previous_rows(rows.channel)]
        prints: Array = rows.content + hashed(interval_ns)
        return prints

    def _offsets(self, other: Fingerprints) -> Array:
        """For each row of `other` that is like a landmark, how much later it is; sorted."""
        if not len(self):
            return np.zeros(0, np.int64)
        prints = self._prints_of(other)
        nearest = np.minimum(self._prints.searchsorted(prints), len(self) - 1)
        return np.sort((other.time_ns - self._time_ns[nearest])[self._prints[nearest] == prints])

    def votes_for(self, other: Fingerprints, offset_ns: int) -> int:
        """How many landmarks are in `other`, that much later."""
        return int(np.count_nonzero(np.abs(self._offsets(other) - offset_ns) <= _AGREE_WITHIN_NS))

    def best_vote(self, other: Fingerprints) -> Vote:
        """The offset at which most landmarks are in `other`."""
        offsets = self._offsets(other)
        if not len(offsets):
            return Vote(0, 0)
        counts = offsets.searchsorted(offsets + _AGREE_WITHIN_NS, "right") - np.arange(len(offsets))
        first = int(counts.argmax())
        return Vote(median(offsets[first : first + counts[first]]), int(counts[first]))
