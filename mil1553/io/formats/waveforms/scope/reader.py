"""Puts the rows of a waveform's CSV file on a time axis. That is known only at the end, so they wait in a file."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np

from mil1553.errors import counted
from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.base.spool import Spool
from mil1553.io.formats.waveforms.sampled import Segment, check_rate, read_segments
from mil1553.io.formats.waveforms.scope.preamble import HEAD, Preamble, find_preamble
from mil1553.io.formats.waveforms.scope.rows import tables
from mil1553.io.formats.waveforms.traces import MAX_TRACES, parse_rate
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.times import LATEST, SECOND

_MOST_ROWS, _MOST_CELLS = 2**16, 2**20  # that are read at a time
_CELL_BYTES = 8
PAUSE = 100e-6  # in seconds. A longer step starts a segment
MOST_SEGMENTS = 100_000
_RESAMPLED = 20e-9  # the step, in seconds, to which uneven samples are brought
_UNEVEN = 2.5  # a step this far from the mean is more than rounding or a lost row


class _Table:
    """The rows of a file, kept in a spool, and what their times show. Each is a time in seconds, then volts."""

    def __init__(self, spool: Spool, width: int, parts: Iterable[Array]) -> None:
        self._spool = spool
        self._width = width
        self._rows_at_once = min(_MOST_ROWS, _MOST_CELLS // width)
        self.count = 0
        self.breaks: list[int] = []  # the rows that start a segment, except the first
        self.shortest_step = np.inf
        repeated_times = unchanged_rows = 0
        is_logic = True
        last_row = np.zeros((0, width))
        for part in parts:
            spool.write(part.tobytes())
            changes = np.diff(np.concatenate([last_row, part]), axis=0)
            steps = changes[:, 0]
            if len(self.breaks) <= MOST_SEGMENTS:
                first_stepped = self.count + 1 - len(last_row)
                self.breaks += (first_stepped + np.flatnonzero((steps < 0) | (steps > PAUSE))).tolist()
            self.shortest_step = steps[steps >= 0].min(initial=self.shortest_step)
            repeated_times += int((steps == 0).sum())
            is_logic = is_logic and bool(np.isin(part[:, 1:], (0, 1)).all())
            if is_logic:
                unchanged_rows += int((~changes[:, 1:].any(axis=1)).sum())
            self.count += len(part)
            last_row = part[-1:]
        self.has_rounded_times = repeated_times > self.count / 100
        # A logic analyser may write a row only when a level changes.
        self.lists_changes = is_logic and unchanged_rows < self.count / 4 and not self.has_rounded_times

    def rows(self, begin: int, end: int, overlap: int = 0) -> Iterator[Array]:
        """The rows from `begin` to `end`, in parts that each repeat the last `overlap` rows of the one before."""
        row_bytes = self._width * _CELL_BYTES
        for at in range(begin, end - overlap, self._rows_at_once):
            count = min(self._rows_at_once + overlap, end - at)
            yield np.frombuffer(self._spool.read(at * row_bytes, count * row_bytes)).reshape(-1, self._width)

    def time(self, row: int) -> float:
        return float(next(self.rows(row, row + 1))[0, 0])

    def samples(self, begin: int, end: int) -> Iterator[Array]:
        return (rows[:, 1:] for rows in self.rows(begin, end))

    def changes(self) -> Iterator[Array]:
        """All the rows, with their times in nanoseconds from the first."""
        first = self.time(0)
        for rows in self.rows(0, self.count):
            yield np.column_stack([(rows[:, 0] - first) * SECOND, rows[:, 1:]])

    def is_evenly_spaced(self, begin: int, end: int, step: float) -> bool:
        if self.has_rounded_times:
            return True
        parts = (np.diff(rows[:, 0]) for rows in self.rows(begin, end, overlap=1))
        return all(step / _UNEVEN < steps.min() and steps.max() < step * _UNEVEN for steps in parts)

    def resampled(self, begin: int, end: int) -> Iterator[Array]:
        """Evenly spaced samples, interpolated between these rows."""
        first = self.time(begin)
        done = 0
        for rows in self.rows(begin, end, overlap=1):
            until = int((rows[-1, 0] - first) / _RESAMPLED) + 1
            for at in range(done, until, self._rows_at_once):
                grid = first + np.arange(at, min(at + self._rows_at_once, until)) * _RESAMPLED
                yield np.column_stack([np.interp(grid, rows[:, 0], trace) for trace in rows.T[1:]])
            done = until


def read(source: Source) -> Iterator[Batch]:
    beginning = text.beginning(source.peek(HEAD), HEAD)
    preamble = find_preamble(beginning.replace("\r\n", "\n").replace("\r", "\n").split("\n"))
    if not preamble:
        raise source.error(f"has no rows of samples, of at most {MAX_TRACES} traces, near its start")
    step = _stated_step(source, preamble)
    rails: list[set[float]] = [set() for _ in preamble.columns]
    with closing(Spool(source.error)) as spool:
        table = _Table(spool, 1 + len(preamble.columns), tables(source, preamble, rails))
        if table.count < 2:
            raise source.error("has fewer than two rows of samples")
        if step:
            segments = [Segment(0, step * SECOND, partial(table.samples, 0, table.count))]
        elif not max(abs(table.time(row)) for row in (0, table.count - 1)) * SECOND < LATEST / 2:
            raise source.error("its times are too large to be seconds; name their unit, as in 'time (ns)'")
        elif table.lists_changes:
            check_rate(table.shortest_step * SECOND / 4, source)
            if any(table.time(row) < table.time(row - 1) for row in table.breaks):
                raise source.error("its times go backwards")
            segments = [Segment(round(max(table.time(0), 0) * SECOND), None, table.changes)]
        else:
            segments = list(_segments(table, preamble, source))
        yield from read_segments(source, preamble.names, segments, rails)


def _stated_step(source: Source, preamble: Preamble) -> float | None:
    """The seconds between samples, by --sample-rate or the header. None if the time column is to be followed."""
    if rate := source.options.get("sample_rate"):
        return 1 / parse_rate(rate)
    if preamble.time is not None:
        return None
    if not preamble.step:
        raise source.error("has no time column; give the rate, as in --sample-rate 100M")
    return preamble.step


def _segments(table: _Table, preamble: Preamble, source: Source) -> Iterator[Segment]:
    """The unbroken runs of samples, each shifted so that it starts after time 0 and after the one before."""
    advice = " (if its times are not seconds, name their unit: 'time (us)')"
    check_rate(table.shortest_step * SECOND, source, advice)
    if len(table.breaks) > MOST_SEGMENTS:
        raise source.error(f"has more than the limit of {MOST_SEGMENTS:,} segments")
    origin = shift = max(-table.time(0), 0)
    reached = 0.0
    guessed = 0
    header_gives_starts = len(preamble.segment_starts) == len(table.breaks) + 1
    for index, (begin, end) in enumerate(pairwise([0, *table.breaks, table.count])):
        first, last = table.time(begin), table.time(end - 1)
        if index and header_gives_starts and first < table.time(begin - 1):
            shift = origin + preamble.segment_starts[index]
        if not reached <= first + shift < LATEST / SECOND / 2:
            shift = reached + PAUSE - first
            guessed += 1
        reached = last + shift
        step = (last - first) / max(end - begin - 1, 1)
        if table.has_rounded_times and preamble.step:
            step = preamble.step
        start_ns = round((first + shift) * SECOND)
        if step and table.is_evenly_spaced(begin, end, step):
            yield Segment(start_ns, step * SECOND, partial(table.samples, begin, end))
        elif step:
            resampled = partial(table.resampled, begin, end)
            yield Segment(start_ns, _RESAMPLED * SECOND, resampled, table.shortest_step * SECOND)
    if guessed:
        source.note(
            f"its time starts again in {counted(guessed, 'place')}; each such segment is put 100 us after the last"
        )
