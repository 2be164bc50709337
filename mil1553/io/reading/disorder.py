"""The notice for an input whose time runs backwards, and that is not sorted."""

from collections.abc import Iterator

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS
from mil1553.model.start_time import SLACK_NS
from mil1553.util.ragged import Array


class TimeOrder:
    """Follows the time of an input, leaving out doubtful stamps."""

    def __init__(self) -> None:
        self.latest_ns = 0
        self.falls = 0  # that no mark explains
        self.first_fall = 0  # its packet number
        self.deepest_step_ns = 0  # backwards, where the clock is marked as stepping
        self._peak_ns = 0  # since the last batch with a drop

    def add(self, batch: Batch) -> None:
        rows = np.flatnonzero(~batch.is_time_doubtful)
        if not len(rows):
            return
        time_ns = batch.time_ns[rows]
        drops = np.concatenate(([self.latest_ns], time_ns[:-1])) - time_ns
        self.latest_ns = int(time_ns[-1])
        if drops.max() <= SLACK_NS:
            self._look_for_slide(batch, rows)
            return
        self._peak_ns = self.latest_ns
        fallen, drops = rows[drops > SLACK_NS], drops[drops > SLACK_NS]
        is_step = batch.header["marks"][fallen] & MARKS["clock_step"].mask > 0
        self.deepest_step_ns = int(drops[is_step].max(initial=self.deepest_step_ns))
        fallen = fallen[~is_step]
        if len(fallen) and not self.falls and batch.number is not None:
            self.first_fall = int(batch.number[fallen[0]])
        self.falls += len(fallen)

    def _look_for_slide(self, batch: Batch, rows: Array) -> None:
        """Count one fall if time sinks in small drops, as on a busy bus whose messages are reversed."""
        time_ns = batch.time_ns[rows]
        peaks_ns = np.maximum(np.maximum.accumulate(time_ns), self._peak_ns)
        self._peak_ns = int(peaks_ns[-1])
        sunk = rows[peaks_ns - time_ns > SLACK_NS]
        if len(sunk) and not self.falls and batch.number is not None:
            self.falls, self.first_fall = 1, int(batch.number[sunk[0]])

    def note(self, source: Source) -> None:
        """Report how often time ran backwards, if it did."""
        if self.falls:
            source.note(
                f"its time runs backwards in {counted(self.falls, 'place')}, first at packet {self.first_fall:,}, "
                "so the result may be wrong; sort a table by `time`, or a pcapng file with reordercap"
            )


def noting_disorder(source: Source, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Pass the batches on, and at their end report how often time ran backwards."""
    order = TimeOrder()
    for batch in batches:
        order.add(batch)
        yield batch
    order.note(source)
