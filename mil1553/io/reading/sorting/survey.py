"""Decides whether a table is in the order of its recording, in which the clock may step back."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.reading.sorting.steps import UnmarkedSteps
from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS, NO_COUNTER
from mil1553.model.start_time import SLACK_NS
from mil1553.util.ragged import Array

_REVERSED_RATIO = 4  # falls of the time for each rise


class Survey:
    """Follows a table's time, leaving out doubtful stamps.

    A row is out of order if it is more than SLACK_NS behind any row since the clock last stepped. Its neighbour
    alone would not tell: on a busy bus, each row of a reversed table is within the slack of the one before.

    A step shows by its mark. A filter may have removed that row, so `UnmarkedSteps` finds others by the counter.
    """

    def __init__(self, allows_unmarked_steps: bool = True) -> None:
        self.rows = 0
        self.is_in_order = True
        self.has_steps = self.has_doubtful_times = False
        self.has_counters = True  # whether every row has a counter reading
        self.has_one_source = True
        self._unmarked_steps = UnmarkedSteps() if allows_unmarked_steps else None
        self._source: int | None = None
        self._last_ns: int | None = None  # of the last row whose time is certain
        self._is_step_pending = False  # whether a doubtful row since then has the mark
        self._peak_ns = 0  # since the last step
        self._rises = self._falls = 0

    @property
    def is_reversed(self) -> bool:
        return self._falls > _REVERSED_RATIO * self._rises

    def add(self, batch: Batch) -> None:
        self.rows += len(batch)
        sources, counters = batch.header["source"], batch.header["counter_ns"]
        if self._source is None:
            self._source = int(sources[0])
        self.has_counters &= bool((counters != NO_COUNTER).all())
        self.has_one_source &= bool((sources == self._source).all())
        marked = np.flatnonzero(batch.header["marks"] & MARKS["clock_step"].mask)
        self.has_steps |= len(marked) > 0

        rows = np.flatnonzero(~batch.is_time_doubtful)
        self.has_doubtful_times |= len(rows) < len(batch)
        # The mark of a doubtful row passes to the next certain one.
        is_step = np.zeros(len(rows) + 1, bool)
        is_step[rows.searchsorted(marked)] = True
        is_step[0] |= self._is_step_pending
        self._is_step_pending = bool(is_step[-1])
        if len(rows):
            self._follow(batch if len(rows) == len(batch) else batch[rows], is_step[:-1])

    def _follow(self, batch: Batch, is_step: Array) -> None:
        """Take rows whose times are certain."""
        changes_ns = np.diff(
            batch.time_ns, prepend=batch.time_ns[0] if self._last_ns is None else self._last_ns
        )
        self._last_ns = int(batch.time_ns[-1])
        self._rises += int(np.count_nonzero(changes_ns > 0))
        self._falls += int(np.count_nonzero(changes_ns < 0))
        if not self.is_in_order:
            return
        if self._unmarked_steps:
            is_step = is_step | self._unmarked_steps.find(batch, is_step)
        for begin, end in pairwise([0, *(np.flatnonzero(is_step[1:]) + 1).tolist(), len(batch)]):
            time_ns = batch.time_ns[begin:end]
            peaks_ns = np.maximum(np.maximum.accumulate(time_ns), 0 if is_step[begin] else self._peak_ns)
            self._peak_ns = int(peaks_ns[-1])
            if (peaks_ns - time_ns > SLACK_NS).any():
                self.is_in_order = False
                return


def noting_unsorted(source: Source, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Pass a table's batches on as they are, with a notice as soon as they prove to be out of order."""
    survey = Survey()
    for batch in batches:
        if survey.is_in_order:
            survey.add(batch)
            if not survey.is_in_order:
                source.note(
                    "is out of time order, and is read as it stands; `convert --sort` puts it in order"
                )
        yield batch
