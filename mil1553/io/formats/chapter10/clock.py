"""Gives messages a counter that never runs backwards, and the time packets that date it exactly."""

import numpy as np

from mil1553.io.formats.chapter10 import build, stamps, structure
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

NO_TIME_PACKET = -1
# All in ticks.
_SECOND = times.SECOND // structure.TICK_NS
_HUNDREDTH = build.TIME_STEP_NS // structure.TICK_NS
_LONGEST_SILENCE = structure.RTC_MODULUS // 8  # well short of what a reader would take for a wrap
# In shuffled input the jumps forward would add up to centuries, so they become steps as well.
_SHUFFLED_AFTER, _LONGEST_IF_SHUFFLED = 64, 10 * _SECOND
_STEP = 2 * _HUNDREDTH  # room for a time packet between two messages
_NO_COUNTER = -1
_BASES = list(lt.TIME_BASES)


def in_ticks(time_ns: Array) -> Array:
    """Rounded to the nearest."""
    ticks, rest = np.divmod(time_ns, structure.TICK_NS)
    rounded: Array = ticks.astype(np.int64) + (rest >= structure.TICK_NS // 2)
    return rounded


class Clock:
    """Each message is placed from the one before it alone, so it does not matter where batches are cut.

    The counter advances as the recorder's did wherever a time packet can reconcile that with the
    message's time, and otherwise as the time does. Where time goes back, it runs on and the time steps.
    """

    def __init__(self) -> None:
        self.changed_counter = False
        self.bases: set[int] = set()
        self._last: tuple[int, int, int] | None = None  # time, recorded counter and source
        self._rtc = self._steps_back = 0
        self._counts_from_zero = self._needs_no_year = True

    @property
    def basis(self) -> str:
        """How the time packets are to be written: as all messages had it, if that gives the same times."""
        if not self.bases:
            return "elapsed"
        possible = {"gps": True, "elapsed": self._counts_from_zero, "year_assumed": self._needs_no_year}
        return next((n for n, fits in possible.items() if fits and self.bases == {_BASES.index(n)}), "dated")

    @property
    def changed_basis(self) -> bool:
        return bool(self.bases - {_BASES.index(self.basis)})

    def place(self, batch: Batch, time: Array) -> tuple[Array, Array]:
        """Each message's counter, and by how much a time packet is to precede it, or NO_TIME_PACKET."""
        recorded, source = batch.column("counter_ns"), batch.column("source")
        has_counter = recorded != lt.NO_COUNTER
        counter = np.where(has_counter, in_ticks(recorded) % structure.RTC_MODULUS, _NO_COUNTER)
        is_first = self._last is None
        last = self._last or (int(time[0]), int(counter[0]), int(source[0]))
        self._last = int(time[-1]), int(counter[-1]), int(source[-1])
        time_before, counter_before, source_before = (
            np.append(value, column[:-1]) for value, column in zip(last, (time, counter, source), strict=True)
        )

        passed = time - time_before
        steps_back = self._steps_back + np.cumsum(passed < 0, dtype=np.int64)
        self._steps_back = int(steps_back[-1])
        longest = np.where(steps_back > _SHUFFLED_AFTER, _LONGEST_IF_SHUFFLED, _LONGEST_SILENCE)
        advance = np.where((passed >= 0) & (passed <= longest), passed, _STEP)
        counted = (counter - counter_before) & (structure.RTC_MODULUS - 1)
        rows = np.flatnonzero(
            (counted != passed) & has_counter & (counter_before != _NO_COUNTER) & (source == source_before)
        )
        rows = rows[_reconcilable(time[rows], passed[rows], counted[rows]) & (counted[rows] <= longest[rows])]
        advance[rows] = counted[rows]

        lead = np.full(len(time), NO_TIME_PACKET)
        rows = np.flatnonzero((advance != passed) | (time // _SECOND != time_before // _SECOND))
        lead[rows] = _lead(time[rows], np.minimum(advance[rows], np.maximum(passed[rows], 0)))
        if is_first:
            # Other readers do not expect the counter to wrap between the first time packet and the data.
            usable = counter[0] >= time[0] % _HUNDREDTH
            self._rtc = int(counter[0] if usable else _SECOND + time[0] % _SECOND)
            lead[:1] = _lead(time[:1], self._rtc + 1)
        rtc = (self._rtc + np.cumsum(advance)) & (structure.RTC_MODULUS - 1)
        self._rtc = int(rtc[-1])

        self.changed_counter |= bool((has_counter & (recorded != (rtc * structure.TICK_NS).view("u8"))).any())
        self.bases.update(np.flatnonzero(np.bincount(batch.time_basis)).tolist())
        self._counts_from_zero &= not (is_first and time[0]) and bool((advance == passed).all())
        self._check_years(time_before[rows], time[rows], int(time[0]) if is_first else None)
        return rtc, lead

    def _check_years(self, before: Array, after: Array, first: int | None) -> None:
        """A reader must be able to tell each year from the leap year bit and the days alone."""
        if first is not None:
            year = times.date_of(first * structure.TICK_NS).year
            self._needs_no_year &= year in (stamps.ASSUMED_YEAR, stamps.ASSUMED_LEAP_YEAR)
        (year_before, day_before), (years, days) = (
            build.year_and_day(ticks * structure.TICK_NS) for ticks in (before, after)
        )
        turns = np.abs(days - day_before) > stamps.NEW_YEAR_DAYS
        self._needs_no_year &= bool(
            np.where(turns, (years == year_before + 1) & (days < day_before), years == year_before).all()
        )


def _reconcilable(time: Array, passed: Array, counted: Array) -> Array:
    """Is there a whole hundredth between the two messages, on the counter and in time, for a time packet?"""
    lead = time % _HUNDREDTH
    # Where time goes back by less than drift could explain, a reader holds it still instead.
    plainly_steps = np.abs(passed - counted) > _HUNDREDTH + counted // 1000
    fits: Array = (lead < counted) & ((lead <= passed) | plainly_steps)
    return fits


def _lead(time: Array, room: Array | int) -> Array:
    """A time packet names the whole second if there is room for that, or else the whole hundredth."""
    return np.where(time % _SECOND < room, time % _SECOND, time % _HUNDREDTH)
