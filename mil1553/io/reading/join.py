"""The time of a joined recording: notices where it jumps, and the year of files that follow New Year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.io import registry
from mil1553.io.base.joined_source import LONGEST_SILENCE_NS
from mil1553.io.base.source import Source
from mil1553.io.reading.disorder import SLACK_NS
from mil1553.model import linktype
from mil1553.model.batch import Batch
from mil1553.util import times

_NEW_YEAR_NS = 300 * times.DAY  # a time with no year falls by more than this
_ASSUMED = linktype.timing("unknown", "year_assumed")


def noting_jumps(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Asks about the files at the first place where time goes back, or leaps ahead."""
    previous_ns = None
    for batch in batches:
        rows = np.flatnonzero(~batch.is_time_doubtful)
        if len(rows) and batch.number is not None:
            time_ns = batch.time_ns[rows]
            steps = np.diff(time_ns, prepend=time_ns[0] if previous_ns is None else previous_ns)
            previous_ns = int(time_ns[-1])
            if len(jumps := np.flatnonzero((steps < -SLACK_NS) | (steps > LONGEST_SILENCE_NS))):
                step_ns, packet = int(steps[jumps[0]]), batch.number[rows[jumps[0]]]
                way, question = ("back", "are they in order") if step_ns < 0 else ("on", "is one missing")
                length = times.duration_text(abs(step_ns))
                source.note(
                    f"the joined files' time jumps {way} by {length} at packet {packet:,}; {question}?"
                )
                yield batch
                yield from batches
                return
        yield batch


def over_new_year(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Files with no year of their own each begin in the same one. This moves those after New Year to the next."""
    # The formats that we write say which messages have no year. The others' readers take --year for their own.
    file_format = registry.FILE_FORMATS.get(source.format)
    is_dated_by_option = bool(source.year and file_format and not file_format.writable)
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
    """What to add from a jump on, given what was added before it. A jump back to December undoes a New Year."""
    old, new = times.date_of(before_ns + shift_ns), times.date_of(time_ns)
    if (old.month, new.month) == (12, 1) and time_ns < before_ns and old.year < times.YEARS[-1]:
        return times.midnight(old.year + 1) - times.midnight(new.year)
    return 0
