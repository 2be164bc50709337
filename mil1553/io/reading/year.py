"""The year of messages that were recorded without one: applying --year, and joined files that cross New Year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.io import registry
from mil1553.io.base.irig_time import NEW_YEAR_DAYS
from mil1553.io.base.source import Source
from mil1553.model import linktype
from mil1553.model.batch import Batch
from mil1553.model.linktype import STAMP, TIME_BASIS
from mil1553.util import times

_NEW_YEAR_NS = NEW_YEAR_DAYS * times.DAY
_ASSUMED = linktype.timing("unknown", "year_assumed")


def with_year(batches: Iterator[Batch], year: int | None) -> Iterator[Batch]:
    """Move messages whose year an earlier conversion had to assume into this one, keeping the day of the year."""
    shifts: dict[int, int] = {}  # by source
    for batch in batches:
        if year is not None:
            timing = batch.header["timing"]
            assumed = TIME_BASIS.of(timing) == _ASSUMED
            for source in np.unique(batch.header["source"][assumed]).tolist():
                rows = assumed & (batch.header["source"] == source)
                first_year = times.date_of(int(batch.time_ns[rows][0])).year
                shift = shifts.setdefault(source, times.midnight(year) - times.midnight(first_year))
                batch.time_ns[rows] = np.maximum(batch.time_ns[rows] + shift, 0)
                timing[rows] &= STAMP.mask
        yield batch


def over_new_year(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Move the joined files that follow New Year into the next year. Without one, each begins in the same."""
    file_format = registry.of_source(source.format)
    is_dated_by_option = bool(source.year and file_format and file_format.applies_year)
    previous_ns = shift_ns = 0
    for batch in batches:
        yearless = ~batch.is_time_doubtful & (is_dated_by_option | (batch.time_basis == _ASSUMED))
        if len(rows := np.flatnonzero(yearless)):
            time_ns = batch.time_ns[rows]
            before = np.append(previous_ns or time_ns[0], time_ns[:-1])
            previous_ns = int(time_ns[-1])
            shifts = np.full(len(batch), shift_ns)
            for index in np.flatnonzero(np.abs(time_ns - before) > _NEW_YEAR_NS).tolist():
                shift_ns = _shift_after(int(before[index]), int(time_ns[index]), shift_ns)
                shifts[rows[index] :] = shift_ns
            batch = replace(batch, time_ns=batch.time_ns + shifts)
        yield batch


def _shift_after(before_ns: int, time_ns: int, shift_ns: int) -> int:
    """The shift from a jump on, given the shift before it. A jump back to December undoes a New Year."""
    old, new = times.date_of(before_ns + shift_ns), times.date_of(time_ns)
    if (old.month, new.month) == (12, 1) and time_ns < before_ns and old.year < times.YEARS[-1]:
        return times.midnight(old.year + 1) - times.midnight(new.year)
    return 0
