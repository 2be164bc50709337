"""Reading: dates the messages of one run, by tying its counter to absolute time.

`runs` has unwrapped the counter, and `stamps` has read the time packets; `clock` does the reverse for the writer.

Before a batch is dated, its `time_ns` is the unwrapped counter in nanoseconds, here called its *clock*. A
*reference* is a clock value whose absolute time is known, usually from a time packet. Each message takes its
time from the latest reference before it. Where two references disagree by more than drift explains, the
recorder's time has *stepped*, and the next message is marked. With no reference at all, time counts from 0.
"""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from mil1553.io.formats.chapter10.stamps import Time
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

# The ranks of references, best first. Only the references of the best rank met are used.
TIME_PACKET, SECONDARY_HEADER, SOURCELESS_TIME_PACKET, DAMAGED_TIME_PACKET = range(4)
# Between two time packets, a counter that is off by more than this has not merely drifted.
DRIFT_NS = 100 * times.MICROSECOND
DRIFT_RATIO = 10_000  # plus one part in this many of the interval
KEPT_REFERENCES = 4096  # old ones, for messages that come late
MOST_REFERENCES = 2**17  # waiting for messages to date
MOST_ELAPSED_S = 2**32  # a later run starts here, so that no sum of runs overflows
_DOUBTFUL = lt.MARKS["time_doubtful"].mask


def is_step(slip_ns: Array, interval_ns: Array) -> Array:
    """Whether time and counter came further apart in this interval than drift explains."""
    stepped: Array = np.abs(slip_ns) > DRIFT_NS + interval_ns // DRIFT_RATIO
    return stepped


class Timeline:
    """The references of one run. Give it each with `tie`, and then the messages, in order, with `date`."""

    def __init__(self, previous: "Timeline | None" = None) -> None:
        self.steps = 0
        self.elapsed = 0  # messages that no time packet could date
        self.mixed = False  # whether both counter stamps and absolute stamps were met
        self.rank: int | None = None  # of the references
        # These three have an item for each reference.
        self._clocks: list[int] = []
        self._times: list[Time] = []
        self._follows_loss: list[bool] = []  # whether the time packet before it was lost
        # With no reference: the clock at time 0, and the latest time given, from which the next run goes on.
        self._origin: int | None = None
        self._elapsed_until: int = 0
        if previous:
            self._elapsed_until = min(previous._elapsed_until, MOST_ELAPSED_S * times.SECOND)
        self._absolute_to_clock: int | None = None  # what `clock_of` adds to an absolute stamp
        self._step_pending = previous is not None  # whether the next message is to be marked as a step
        self._dated_until: int | None = None  # the latest clock dated so far

    @property
    def can_date(self) -> bool:
        """Whether to date messages without waiting any longer for a first time packet."""
        return (
            self.rank == TIME_PACKET or self._dated_until is not None or self._absolute_to_clock is not None
        )

    @property
    def is_full(self) -> bool:
        return len(self._clocks) >= MOST_REFERENCES

    def forget(self, until: int | None = None) -> None:
        """Drop the references that are well before the one at index `until`, or well before the last."""
        for column in (self._clocks, self._times, self._follows_loss):
            del column[: (until or len(column)) - KEPT_REFERENCES]

    def wants(self, rank: int, clock: int) -> bool:
        """Whether a reference of this rank, at this clock, would be used."""
        if self.rank is None or rank < self.rank:
            return True
        # Every packet may have a secondary header, and one a second is enough.
        spacing = times.SECOND if rank == SECONDARY_HEADER else 1
        return rank == self.rank and clock >= self._clocks[-1] + spacing

    def tie(self, rank: int, clock: int, time: Time, follows_loss: bool = False) -> None:
        """Add a reference that the timeline `wants`. One of a better rank replaces all the earlier ones."""
        if rank != self.rank:
            self._step_pending |= self._dated_until is not None and self._absolute_to_clock is None
            self.rank = rank
            self._clocks, self._times, self._follows_loss = [], [], []
        self._clocks.append(clock)
        self._times.append(time)
        self._follows_loss.append(follows_loss)

    def clock_of(self, time_ns: Array, packet_clocks: Array) -> Array:
        """Give clock values to absolute stamps, so that they sort among the others. `date` takes them back."""
        if self._absolute_to_clock is None:
            median = np.sort(packet_clocks - time_ns)[len(time_ns) // 2]
            self._absolute_to_clock = int(median)
        return time_ns + self._absolute_to_clock

    def date(self, batch: Batch) -> Batch:
        """Return the batch with absolute times. It must be in clock order; its headers are changed in place."""
        if self._absolute_to_clock is None:
            time_ns, bases = self._from_counter(batch)
            batch.header["timing"] |= bases
        else:
            time_ns = self._with_absolute_stamps(batch, self._absolute_to_clock)
        if self._step_pending:
            self._mark_step(batch, 0)
            self._step_pending = False
        last_clock = int(batch.time_ns[-1])
        self._dated_until = max(last_clock, self._dated_until or last_clock)
        if time_ns.min() < 0:  # before 1970, or past the end of int64
            batch.header["marks"][time_ns < 0] |= _DOUBTFUL
            np.maximum(time_ns, 0, out=time_ns)
        return replace(batch, time_ns=time_ns)

    def _with_absolute_stamps(self, batch: Batch, absolute_to_clock: int) -> Array:
        """The times of a batch in which some or all of the stamps were absolute to begin with."""
        is_absolute = batch.header["counter_ns"] == lt.NO_COUNTER
        stamped_ns = batch.time_ns - absolute_to_clock
        if is_absolute.all():
            return stamped_ns
        self.mixed = True
        time_ns, bases = self._from_counter(batch)
        batch.header["timing"] |= bases * ~is_absolute
        return np.where(is_absolute, stamped_ns, time_ns)

    def _from_counter(self, batch: Batch) -> tuple[Array, Array]:
        """Return each message's time, and its time basis as bits of the header's `timing`."""
        if self._clocks:
            return self._by_references(batch)
        return self._as_elapsed(batch.time_ns)

    def _as_elapsed(self, clock: Array) -> tuple[Array, Array]:
        """Count time from the run's first message, going on from where the run before ended."""
        if self._origin is None:
            self._origin = int(clock[0]) - self._elapsed_until
        self.elapsed += len(clock)
        self._elapsed_until = max(self._elapsed_until, int(clock[-1]) - self._origin)
        return clock - self._origin, np.full(len(clock), lt.timing("unknown", "elapsed"), np.uint8)

    def _by_references(self, batch: Batch) -> tuple[Array, Array]:
        """Date each message by the latest reference before it, or else by the first."""
        clock = batch.time_ns
        # Start where the last batch ended, so that a step between the two is seen.
        since = min(int(clock[0]), self._dated_until or int(clock[0]))
        first = max(bisect_right(self._clocks, since) - 1, 0)
        last = bisect_right(self._clocks, int(clock[-1])) + 1
        references = self._times[first:last]
        reference_clocks = np.array(self._clocks[first:last], np.int64)
        reference_times = np.array([reference.time_ns for reference in references], np.int64)
        offsets = reference_times - reference_clocks

        # `stepped` and `first_rows` describe each reference but the first.
        stepped = is_step(offsets[1:] - offsets[:-1], reference_clocks[1:] - reference_clocks[:-1])
        first_rows = clock.searchsorted(reference_clocks[1:])
        bounds = np.concatenate(([0], first_rows, [len(clock)]))
        counts = bounds[1:] - bounds[:-1]
        # A fast counter would overshoot the next time packet by a microsecond, and time would run backwards.
        ceilings = np.append(np.where(stepped, times.LATEST, reference_times[1:]), times.LATEST)
        time_ns = np.minimum(clock + np.repeat(offsets, counts), np.repeat(ceilings, counts))

        # Mark each step once, and only if there are messages on both sides of it.
        is_new = first_rows > 0 if self._dated_until is None else reference_clocks[1:] > self._dated_until
        for row in set(first_rows[stepped & is_new & (first_rows < len(clock))].tolist()):
            self._mark_step(batch, row)

        stepped_after_loss = stepped & np.array(self._follows_loss[first + 1 : last], bool)
        if self.rank == DAMAGED_TIME_PACKET:
            batch.header["marks"] |= _DOUBTFUL
        elif stepped_after_loss.any():
            # The step may have come earlier, with the time packet that was lost.
            is_before_step = np.repeat(np.append(stepped_after_loss, False), counts)
            batch.header["marks"][is_before_step & (clock >= reference_clocks[0])] |= _DOUBTFUL

        if first > 2 * KEPT_REFERENCES:
            self.forget(first)
        bases = np.array([lt.timing("unknown", reference.basis) for reference in references], np.uint8)
        return time_ns, np.repeat(bases, counts)

    def _mark_step(self, batch: Batch, row: int) -> None:
        batch.header["marks"][row] |= lt.MARKS["clock_step"].mask
        self.steps += 1
