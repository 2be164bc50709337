"""Looks for the opening of one capture anywhere in the other, by the messages that come only once."""

from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.by_time import middle
from mil1553.analysis.diff.fingerprints import Rows, mixed
from mil1553.analysis.grouping import previous_rows
from mil1553.util.ragged import Array
from mil1553.util.times import MILLISECOND

ENOUGH = 8  # landmarks that agree on an offset, for it not to be chance
_AGREE_WITHIN_NS = MILLISECOND


class Vote(NamedTuple):
    offset_ns: int
    landmarks: int


class Landmarks:
    """Those of a window's first `opening` rows that have no like in the window."""

    def __init__(self, window: Rows, opening: int) -> None:
        self._with_intervals = False
        self._choose(window, opening)
        if len(self) < ENOUGH:  # the data never changes, or is ignored, but the jitter may tell
            self._with_intervals = True
            self._choose(window, opening)

    def __len__(self) -> int:
        return len(self._prints)

    def _choose(self, window: Rows, opening: int) -> None:
        prints, rows, counts = np.unique(self._prints_of(window), return_index=True, return_counts=True)
        chosen = (counts == 1) & (rows < opening)
        if self._with_intervals:
            chosen &= previous_rows(window.channel)[rows] >= 0
        self._prints, self._time_ns = prints[chosen], window.time_ns[rows[chosen]]

    def _prints_of(self, rows: Rows) -> Array:
        if not self._with_intervals:
            return rows.content
        prints: Array = rows.content + mixed(rows.time_ns - rows.time_ns[previous_rows(rows.channel)])
        return prints

    def _offsets(self, other: Rows) -> Array:
        """For each row of `other` that is like a landmark, how much later it is; sorted."""
        if not len(self):
            return np.zeros(0, np.int64)
        prints = self._prints_of(other)
        nearest = np.minimum(self._prints.searchsorted(prints), len(self) - 1)
        return np.sort((other.time_ns - self._time_ns[nearest])[self._prints[nearest] == prints])

    def votes_for(self, other: Rows, offset_ns: int) -> int:
        """How many landmarks are in `other`, that much later."""
        return int(np.count_nonzero(np.abs(self._offsets(other) - offset_ns) <= _AGREE_WITHIN_NS))

    def favourite(self, other: Rows) -> Vote:
        """The offset at which most landmarks are in `other`."""
        offsets = self._offsets(other)
        if not len(offsets):
            return Vote(0, 0)
        counts = offsets.searchsorted(offsets + _AGREE_WITHIN_NS, "right") - np.arange(len(offsets))
        first = int(counts.argmax())
        return Vote(middle(offsets[first : first + counts[first]]), int(counts[first]))
