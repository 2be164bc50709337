"""Puts messages on a time line that begins at zero, and runs on where the recorder's clock steps."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS
from mil1553.model.stopwatch import Stopwatch
from mil1553.util import times
from mil1553.util.ragged import Array

DISORDER_NS = times.SECOND  # a message may come this late. A greater fall is a restart of the clock


class Placed(NamedTuple):
    """Some messages, whose `time_ns` is their place on the time line."""

    batch: Batch  # only those that may give values
    reached_ns: Array  # how far the capture had got before the messages, and then with each of them


class _Stamped(NamedTuple):
    """Messages whose times are not marked as doubtful."""

    batch: Batch
    is_selected: Array
    steps: Array  # how many marks of a clock step there have been, up to and with each row

    def take(self, rows: Array | slice) -> "_Stamped":
        return _Stamped(self.batch[rows], self.is_selected[rows], self.steps[rows])

    def followed_by(self, later: "_Stamped") -> "_Stamped":
        return _Stamped(
            Batch.concat([self.batch, later.batch]),
            np.append(self.is_selected, later.is_selected),
            np.append(self.steps, later.steps),
        )


class Timeline:
    """The time line of one capture. It is made of runs: each step of the clock ends one, and begins the next."""

    def __init__(self) -> None:
        self.origin_ns = 0  # the first message's stamp, from which --start and --until count
        self.reached_ns = -1
        self.steps = 0
        self.left_out = 0  # messages that have no place
        self._stopwatch = Stopwatch()
        self._last: _Stamped | None = None  # the last message that was placed
        self._run_starts_ns: list[int] = []
        self._run_offsets_ns: list[int] = []  # from the time line to the recorder's clock

    def place(self, tested: Iterable[tuple[Batch, Array]]) -> Iterator[Placed]:
        """Place every message. Each batch comes with a mask of the rows that the user selected."""
        for stamped in self._without_wild(self._without_doubtful(tested)):
            if len(stamped.batch):
                yield self._placed(stamped)

    def runs_at(self, elapsed_ns: Array) -> tuple[Array, Array]:
        """For each of some rising times: when its run began, and the time by the recorder's clock."""
        past = bisect_right(self._run_starts_ns, elapsed_ns[0]) - 1
        del self._run_starts_ns[:past], self._run_offsets_ns[:past]  # no earlier time will be asked about
        count = bisect_right(self._run_starts_ns, elapsed_ns[-1])
        starts_ns, offsets_ns = np.array(
            [self._run_starts_ns[:count], self._run_offsets_ns[:count]], np.int64
        )
        runs = starts_ns.searchsorted(elapsed_ns, "right") - 1
        return starts_ns.take(runs), elapsed_ns + offsets_ns.take(runs)

    def _without_doubtful(self, tested: Iterable[tuple[Batch, Array]]) -> Iterator[_Stamped]:
        marks_so_far = 0
        for index, (batch, is_selected) in enumerate(tested):
            if index == 0:
                self.origin_ns = int(batch.time_ns[0])
            steps = marks_so_far + np.cumsum(batch.column("marks") & MARKS["clock_step"].mask > 0)
            marks_so_far = int(steps[-1])
            yield self._less(
                _Stamped(replace(batch, history=None), is_selected, steps), batch.is_time_doubtful
            )

    def _without_wild(self, stream: Iterable[_Stamped]) -> Iterator[_Stamped]:
        """Leave out each stamp that is far from two neighbours that agree. So one message waits for the next."""
        waiting: _Stamped | None = None
        before_ns: int | None = None  # the stamp before that of the waiting message
        for arrived in stream:
            rows = waiting.followed_by(arrived) if waiting else arrived
            time_ns = rows.batch.time_ns
            if len(time_ns) < (3 if before_ns is None else 2):
                waiting = rows
                continue
            if before_ns is None:  # the first stamp is wild only if it is far ahead of the next two
                before_ns = int(min(time_ns[0], time_ns[1:3].max()))
            is_wild = _is_wild(np.append(before_ns, time_ns[:-2]), time_ns[:-1], time_ns[1:])
            yield self._less(rows.take(slice(-1)), is_wild & (np.diff(rows.steps) == 0))
            before_ns, waiting = int(time_ns[-2]), rows.take(slice(-1, None))
        if waiting:
            yield waiting

    def _less(self, stamped: _Stamped, is_left_out: Array) -> _Stamped:
        self.left_out += int(np.count_nonzero(is_left_out & stamped.is_selected))
        return stamped.take(~is_left_out) if is_left_out.any() else stamped

    def _placed(self, stamped: _Stamped) -> Placed:
        last = self._last or stamped.take(slice(1))
        time_ns = stamped.batch.time_ns
        intervals_ns = np.diff(time_ns, prepend=last.batch.time_ns)
        begins_run = (np.diff(stamped.steps, prepend=last.steps) > 0) | (intervals_ns < -DISORDER_NS)
        self.steps += int(np.count_nonzero(begins_run))
        # The time across a step is not known. It counts as the least that keeps the two runs apart.
        elapsed_ns = self._stopwatch.advance(np.where(begins_run, 1, intervals_ns))
        reached_ns = np.maximum.accumulate(np.append(self.reached_ns, elapsed_ns))
        begins_run[0] |= self._last is None
        self._run_starts_ns += (reached_ns[:-1][begins_run] + 1).tolist()
        self._run_offsets_ns += (time_ns - elapsed_ns)[begins_run].tolist()
        if self._last is None:
            self._run_starts_ns[0] = -times.LATEST  # a late message may be from before the first
        self._last = stamped.take(slice(-1, None))
        self.reached_ns = int(reached_ns[-1])

        is_too_late = elapsed_ns < reached_ns[1:] - DISORDER_NS
        in_time = self._less(stamped._replace(batch=replace(stamped.batch, time_ns=elapsed_ns)), is_too_late)
        batch = in_time.batch if in_time.is_selected.all() else in_time.batch[in_time.is_selected]
        return Placed(batch, reached_ns)


def _is_wild(before_ns: Array, time_ns: Array, after_ns: Array) -> Array:
    """Whether each time is far ahead of both its neighbours, or far behind both, while they are in order."""
    is_ahead = time_ns - np.maximum(before_ns, after_ns) > DISORDER_NS
    is_behind = np.minimum(before_ns, after_ns) - time_ns > DISORDER_NS
    found: Array = (is_ahead | is_behind) & (before_ns - after_ns <= DISORDER_NS)
    return found
