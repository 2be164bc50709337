"""Ties the counter of one run to absolute time."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from mil1553.io.formats.chapter10.stamps import Time
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

# What may tie the counter to a time, best first. Only the best kind met is used.
TIME_PACKET, SECONDARY_HEADER, SOURCELESS_TIME_PACKET, DAMAGED_TIME_PACKET = range(4)
# Between two time packets, a counter that is off by more than this has not merely drifted.
DRIFT_NS, DRIFT_RATIO = 100 * times.MICROSECOND, 10_000
KEPT_REFERENCES = 4096  # for stragglers
MOST_REFERENCES = 2**17  # waiting for messages to date
MOST_ELAPSED_S = 2**32  # a later run starts here, so that no sum of runs overflows
_DOUBTFUL = lt.MARKS["time_doubtful"].mask


def is_step(slip_ns: Array, interval_ns: Array) -> Array:
    """Whether time and counter came further apart in this interval than drift explains."""
    stepped: Array = np.abs(slip_ns) > DRIFT_NS + interval_ns // DRIFT_RATIO
    return stepped


class Timeline:
    """Before dating, a batch's `time_ns` is the unwrapped counter in nanoseconds: its "clock"."""

    def __init__(self, previous: "Timeline | None" = None) -> None:
        self.steps = 0
        self.elapsed = 0  # messages that no time packet could date
        self.mixed = False  # whether both kinds of stamp were met
        self.rank: int | None = None
        self._clocks: list[int] = []
        self._times: list[Time] = []
        self._follows_loss: list[bool] = []
        self._origin: int | None = None
        self._elapsed_until: int = (
            min(previous._elapsed_until, MOST_ELAPSED_S * times.SECOND) if previous else 0
        )
        self._absolute_to_clock: int | None = None
        self._step_pending = previous is not None
        self._dated_until: int | None = None

    @property
    def can_date(self) -> bool:
        """False while it is worth waiting for a first time packet."""
        return (
            self.rank == TIME_PACKET or self._dated_until is not None or self._absolute_to_clock is not None
        )

    @property
    def is_full(self) -> bool:
        return len(self._clocks) >= MOST_REFERENCES

    def forget(self, until: int | None = None) -> None:
        """Drops the references well before the one of this index, or the last."""
        for column in (self._clocks, self._times, self._follows_loss):
            del column[: (until or len(column)) - KEPT_REFERENCES]

    def wants(self, rank: int, clock: int) -> bool:
        if self.rank is None or rank < self.rank:
            return True
        spacing = times.SECOND if rank == SECONDARY_HEADER else 1
        return rank == self.rank and clock >= self._clocks[-1] + spacing

    def tie(self, rank: int, clock: int, time: Time, follows_loss: bool = False) -> None:
        if rank != self.rank:
            self._step_pending |= self._dated_until is not None and self._absolute_to_clock is None
            self.rank, self._clocks, self._times, self._follows_loss = rank, [], [], []
        self._clocks.append(clock)
        self._times.append(time)
        self._follows_loss.append(follows_loss)

    def clock_of(self, time_ns: Array, packet_clocks: Array) -> Array:
        """Places stamps that are absolute already among those of the counter, for ordering only."""
        if self._absolute_to_clock is None:
            self._absolute_to_clock = int(np.sort(packet_clocks - time_ns)[len(time_ns) // 2])
        return time_ns + self._absolute_to_clock

    def date(self, batch: Batch) -> Batch:
        """The batch must be in clock order. Its headers are changed in place."""
        clock, timing = batch.time_ns, batch.header["timing"]
        absolute = None if self._absolute_to_clock is None else batch.header["counter_ns"] == lt.NO_COUNTER
        if absolute is not None and absolute.all():
            time_ns = clock - self._absolute_to_clock
        else:
            time_ns, bases = self._by_references(batch) if self._clocks else self._as_elapsed(clock)
            if absolute is not None:
                time_ns[absolute] = clock[absolute] - self._absolute_to_clock
                bases = bases * ~absolute
                self.mixed = True
            timing |= bases
        if self._step_pending:
            self._mark_step(batch, 0)
            self._step_pending = False
        self._dated_until = max(int(clock[-1]), self._dated_until or int(clock[-1]))
        if time_ns.min() < 0:  # before 1970, or past the end of int64
            batch.header["marks"][time_ns < 0] |= _DOUBTFUL
            np.maximum(time_ns, 0, out=time_ns)
        return replace(batch, time_ns=time_ns)

    def _as_elapsed(self, clock: Array) -> tuple[Array, Array]:
        if self._origin is None:
            self._origin = int(clock[0]) - self._elapsed_until
        self.elapsed += len(clock)
        self._elapsed_until = max(self._elapsed_until, int(clock[-1]) - self._origin)
        return clock - self._origin, np.full(len(clock), lt.timing("unknown", "elapsed"), np.uint8)

    def _by_references(self, batch: Batch) -> tuple[Array, Array]:
        """Each message refers to the latest reference before it, or else to the first."""
        clock = batch.time_ns
        first = max(bisect_right(self._clocks, min(int(clock[0]), self._dated_until or int(clock[0]))) - 1, 0)
        last = bisect_right(self._clocks, int(clock[-1])) + 1
        clocks, references = np.array(self._clocks[first:last], np.int64), self._times[first:last]
        starts = np.array([reference.time_ns for reference in references], np.int64)
        offsets = starts - clocks
        stepped = is_step(np.diff(offsets), np.diff(clocks))
        boundaries = clock.searchsorted(clocks[1:])
        counts = np.diff(boundaries, prepend=0, append=len(clock))
        # A fast counter would overshoot the next time packet by a microsecond, and time would run backwards.
        ceilings = np.append(np.where(stepped, times.LATEST, starts[1:]), times.LATEST)
        time_ns = np.minimum(clock + np.repeat(offsets, counts), np.repeat(ceilings, counts))

        unmet = boundaries < len(clock)
        unmet &= boundaries > 0 if self._dated_until is None else clocks[1:] > self._dated_until
        for row in np.unique(boundaries[stepped & unmet]).tolist():
            self._mark_step(batch, row)
        if self.rank == DAMAGED_TIME_PACKET:
            batch.header["marks"] |= _DOUBTFUL
        elif (unsure := stepped & np.array(self._follows_loss[first + 1 : last], bool)).any():
            # The step may have come with the time packet that was lost.
            rows = np.repeat(np.append(unsure, False), counts) & (clock >= clocks[0])
            batch.header["marks"][rows] |= _DOUBTFUL
        if first > 2 * KEPT_REFERENCES:
            self.forget(first)
        bases = np.array([lt.timing("unknown", reference.basis) for reference in references], np.uint8)
        return time_ns, np.repeat(bases, counts)

    def _mark_step(self, batch: Batch, row: int) -> None:
        batch.header["marks"][row] |= lt.MARKS["clock_step"].mask
        self.steps += 1
