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

_ROWS, _CELLS = 2**16, 2**20  # at a time
_PAUSE = 100e-6  # in seconds. A longer step starts a segment
_MOST_SEGMENTS = 100_000
_RESAMPLED = 20e-9
_UNEVEN = 2.5  # a step this far from the mean is more than rounding or a lost row


class _Table:
    def __init__(self, spool: Spool, width: int, parts: Iterable[Array]) -> None:
        self._spool, self._width, self._rows = spool, width, min(_ROWS, _CELLS // width)
        self.count = repeats = still = 0
        self.breaks: list[int] = []
        self.shortest = np.inf
        is_logic, last = True, np.zeros((0, width))
        for part in parts:
            spool.write(part.tobytes())
            changes = np.diff(np.concatenate([last, part]), axis=0)
            steps = changes[:, 0]
            if len(self.breaks) <= _MOST_SEGMENTS:
                self.breaks += (
                    np.flatnonzero((steps < 0) | (steps > _PAUSE)) + self.count + 1 - len(last)
                ).tolist()
            self.shortest = steps[steps >= 0].min(initial=self.shortest)
            repeats += int((steps == 0).sum())
            is_logic = is_logic and bool(np.isin(part[:, 1:], (0, 1)).all())
            still += int((~changes[:, 1:].any(axis=1)).sum()) if is_logic else 0
            self.count, last = self.count + len(part), part[-1:]
        self.is_rounded = repeats > self.count / 100
        self.is_changes = is_logic and still < self.count / 4 and not self.is_rounded

    def rows(self, begin: int, end: int, overlap: int = 0) -> Iterator[Array]:
        for at in range(begin, end - overlap, self._rows):
            data = self._spool.read(
                at * self._width * 8, min(self._rows + overlap, end - at) * self._width * 8
            )
            yield np.frombuffer(data).reshape(-1, self._width)

    def time(self, row: int) -> float:
        return float(next(self.rows(row, row + 1))[0, 0])

    def samples(self, begin: int, end: int) -> Iterator[Array]:
        return (rows[:, 1:] for rows in self.rows(begin, end))

    def changes(self) -> Iterator[Array]:
        first = self.time(0)
        for rows in self.rows(0, self.count):
            yield np.column_stack([(rows[:, 0] - first) * SECOND, rows[:, 1:]])

    def is_even(self, begin: int, end: int, step: float) -> bool:
        steps = (np.diff(rows[:, 0]) for rows in self.rows(begin, end, 1))
        return self.is_rounded or all(step / _UNEVEN < s.min() and s.max() < step * _UNEVEN for s in steps)

    def resampled(self, begin: int, end: int) -> Iterator[Array]:
        first, done = self.time(begin), 0
        for rows in self.rows(begin, end, 1):
            until = int((rows[-1, 0] - first) / _RESAMPLED) + 1
            for at in range(done, until, self._rows):
                grid = first + np.arange(at, min(at + self._rows, until)) * _RESAMPLED
                yield np.column_stack([np.interp(grid, rows[:, 0], trace) for trace in rows.T[1:]])
            done = until


def read(source: Source) -> Iterator[Batch]:
    beginning = text.beginning(source.peek(HEAD), HEAD)
    preamble = find_preamble(beginning.replace("\r\n", "\n").replace("\r", "\n").split("\n"))
    if not preamble:
        raise source.error(f"has no rows of samples, of at most {MAX_TRACES} traces, near its start")
    rate = source.options.get("sample_rate")
    step = 1 / parse_rate(rate) if rate else preamble.step if preamble.time is None else None
    if preamble.time is None and not step:
        raise source.error("has no time column; give the rate, as in --sample-rate 100M")
    with closing(Spool(source.error)) as spool:
        table = _Table(spool, 1 + len(preamble.columns), tables(source, preamble))
        if table.count < 2:
            raise source.error("has fewer than two rows of samples")
        if step:
            segments = [Segment(0, step * SECOND, partial(table.samples, 0, table.count))]
        elif not max(abs(table.time(row)) for row in (0, table.count - 1)) * SECOND < LATEST / 2:
            raise source.error("its times are too large to be seconds; name their unit, as in 'time (ns)'")
        elif table.is_changes:
            check_rate(table.shortest * SECOND / 4, source)
            if any(table.time(row) < table.time(row - 1) for row in table.breaks):
                raise source.error("its times go backwards")
            segments = [Segment(round(max(table.time(0), 0) * SECOND), None, table.changes)]
        else:
            segments = list(_segments(table, preamble, source))
        yield from read_segments(source, preamble.names, segments)


def _segments(table: _Table, preamble: Preamble, source: Source) -> Iterator[Segment]:
    check_rate(
        table.shortest * SECOND, source, " (if its times are not seconds, name their unit: 'time (us)')"
    )
    if len(table.breaks) > _MOST_SEGMENTS:
        raise source.error(f"has more than the limit of {_MOST_SEGMENTS:,} segments")
    origin = shift = max(-table.time(0), 0)
    reached, guessed = 0.0, 0
    is_dated = len(preamble.segment_starts) == len(table.breaks) + 1
    for index, (begin, end) in enumerate(pairwise([0, *table.breaks, table.count])):
        first, last = table.time(begin), table.time(end - 1)
        if index and is_dated and first < table.time(begin - 1):
            shift = origin + preamble.segment_starts[index]
        if not reached <= first + shift < LATEST / SECOND / 2:
            shift, guessed = reached + _PAUSE - first, guessed + 1
        reached = last + shift
        step = (last - first) / max(end - begin - 1, 1)
        if table.is_rounded and preamble.step:
            step = preamble.step
        start_ns = round((first + shift) * SECOND)
        if step and table.is_even(begin, end, step):
            yield Segment(start_ns, step * SECOND, partial(table.samples, begin, end))
        elif step:
            yield Segment(start_ns, _RESAMPLED * SECOND, partial(table.resampled, begin, end))
    if guessed:
        source.note(
            f"its time starts again in {counted(guessed, 'place')}; each such segment is put 100 us after the last"
        )
