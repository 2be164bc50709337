"""IRIG time, which gives the day of the year and the time of day, but often no year."""

import calendar
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mil1553.errors import NO_YEAR
from mil1553.util import times
from mil1553.util.ragged import Array

ASSUMED_YEAR = 1971
ASSUMED_LEAP_YEAR = 1972
LAST_DAY = 366  # of a leap year
NEW_YEAR_DAYS = 300  # at New Year, the day of the year falls by more than this


class Time(NamedTuple):
    time_ns: int
    basis: str


def assumed_year(day: int, is_leap: bool = False) -> int:
    """The year for a recording that begins on this day of the year, and holds no year."""
    return ASSUMED_LEAP_YEAR if is_leap or day == LAST_DAY else ASSUMED_YEAR


class IrigCalendar:
    """Supplies the year to one recording's times, and follows them over New Year.

    The year is the user's, else the first that the recording states, else an assumed one.
    """

    def __init__(self, given_year: int | None, note: Callable[[str], None]) -> None:
        self.basis = "dated"  # until a year has to be assumed
        self.latest: Time | None = None  # the recorder's latest reference time, where the format has those
        self._given_year = self._year = given_year
        self._note = note
        self._day = 0  # of the latest time; 0 before the first
        self._first_year: int | None = None
        self._said_year_unused = False

    def dated(self, time_ns: int, basis: str) -> Time:
        """Take note of a time that states its own year, and return it."""
        year = times.date_of(time_ns).year
        if self._given_year not in (None, year) and year in times.YEARS and not self._said_year_unused:
            self._said_year_unused = True
            self._note(f"the recording gives its own year, {year}, so {self._given_year} was not used")
        if self._year is None and year in times.YEARS:
            self._year = year
        return Time(time_ns, basis)

    def start_of_year(self, day: int, is_leap: bool = False) -> int:
        """The time at which the year of this day began. `is_leap` is whether the recording says so."""
        if self._year is None:
            self._year = assumed_year(day, is_leap)
            self.basis = "year_assumed"
            self._note(f"{NO_YEAR}, so is dated {self._year}; --year sets it")
        elif day < self._day - NEW_YEAR_DAYS:
            self._year = min(self._year + 1, times.YEARS[-1])
        elif self._day and day > self._day + NEW_YEAR_DAYS and self._year > (self._first_year or self._year):
            self._year -= 1  # it was no new year, but a time code that dropped out
        elif not self._day and (is_leap or day == LAST_DAY) and not calendar.isleap(self._year):
            self._note(f"the recording says that its year is a leap year, which {self._year} is not")
        self._day = day
        self._first_year = self._first_year or self._year
        return times.midnight(self._year)

    def with_years(self, since_new_year_ns: Array) -> tuple[Array, str]:
        """The full times and the time basis of stamps, which may lie on both sides of New Year."""
        days = np.minimum(since_new_year_ns // times.DAY + 1, LAST_DAY)
        year, day = self._date_near(days)
        years = (max(year - 1, times.YEARS[0]), year, min(year + 1, times.YEARS[-1]))
        new_years = np.array([times.midnight(each) for each in years], np.int64)
        which = 1 + (days < day - NEW_YEAR_DAYS) - (days > day + NEW_YEAR_DAYS)
        # Such stamps name no time scale, so it is that of the recorder's reference times.
        return new_years[which] + since_new_year_ns, self.latest.basis if self.latest else self.basis

    def _date_near(self, days: Array) -> tuple[int, int]:
        """A year, and a day of it, near stamps of these days."""
        if self.latest:
            year = times.date_of(self.latest.time_ns).year
            return year, (self.latest.time_ns - times.midnight(year)) // times.DAY + 1
        first, median = int(days[0]), int(np.partition(days, len(days) // 2)[len(days) // 2])
        if not self._day and first >= LAST_DAY - 1 and median < first - NEW_YEAR_DAYS:
            self.start_of_year(first)  # the year given is that of the start
        return times.date_of(self.start_of_year(median)).year, median
