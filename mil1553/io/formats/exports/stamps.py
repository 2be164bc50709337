"""Time stamps as text exports spell them."""

import calendar
import re
from fractions import Fraction

from mil1553.io.base.irig_time import ASSUMED_YEAR, assumed_year
from mil1553.util import times

NUMBER = re.compile(r"\+?(?:\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20})(?:[eE][+-]?\d\d?)?", re.ASCII)
_POWER = re.compile(r"\d+(?:[.,](\d*))?[eE]\+?(\d\d?)")
THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})[ T,]{1,9}(.*)", re.ASCII)
_CLOCK = re.compile(
    r"(\d\d?):(\d\d?):(\d\d?)(?:[.,](\d+(?:[. ]\d{3})*))? ?([AP]M)?", re.IGNORECASE | re.ASCII
)
_DAY_OF_YEAR = re.compile(r"(?:(\d{4})[-:/ ](?=\d{3}))?(\d{1,3})[-:/ T] *(\d\d?:\d\d?:\d.*)", re.ASCII)
COUNTER = re.compile(r"0x[0-9a-f]{1,16}", re.IGNORECASE)
NEEDS_TICK = "a hexadecimal counter whose rate is not stored; give its step, as in --tick 1us"
NO_DATE = "has times of day but no date, so its first day is shown as 1970-01-01"
FROM_DAY_ZERO = "its clock counts from day 000, so its times are elapsed, and that day is shown as 1970-01-01"
_LONGEST_SILENCE = 7  # days; after a longer jump, a clock that began at day 000 has been set

# calendar.month_name would follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_PARTS = {
    "weekday": r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[., ]{1,3})?",
    "day": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "month": r"(?P<month>[a-z]{3,9})",
    "year": r"(?P<year>\d{4})",
    "short_year": r"(?P<year>\d\d)",
    "clock": r"(?P<clock>\d\d?:\d\d.{0,40})",
    "_": r"[-/., ]{0,3}",
    "at": r"(?:[T:,_ -]{1,9}| at )",
}
_WITH_MONTH_NAME = [
    re.compile(("{weekday}" + layout).format_map(_PARTS), re.IGNORECASE | re.ASCII)
    for layout in (
        "{month}{_}{day}[-/., ]+{year}{at}{clock}",
        "{day}{_}{month}{_}{year}{at}{clock}",
        "{year}{_}{month}{_}{day}{at}{clock}",
        "{day}{_}{month}{_}{short_year}{at}{clock}",  # Excel's 25-Mar-24
        "{month}{_}{day} {clock} {year}",  # C's asctime
    )
]
_NAME = re.compile("[a-z]{3}", re.IGNORECASE)
_DATE_AND_TWELVE_HOURS = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?)[T ]+(.*[AP]M)", re.IGNORECASE | re.ASCII)


def without_month_name(cell: str) -> str:
    """'Mar 25 2024 15:06:01' as '2024-03-25 15:06:01'. Any other cell is left as it is."""
    for layout in _WITH_MONTH_NAME if _NAME.search(cell) else ():
        found = layout.fullmatch(" ".join(cell.split()))
        if found and (month := _MONTH_NUMBERS.get(found["month"].lower())):
            year = int(found["year"])
            if year < 100:
                year += 1900 if year >= 70 else 2000
            return f"{year}-{month:02}-{int(found['day']):02} {found['clock'].replace('GMT', 'UTC')}"
    return cell


def duration(cell: str, unit: str | None, decimal_comma: bool) -> int:
    """A duration in nanoseconds. A bare number is in `unit`. Raises ValueError where the cell is ambiguous."""
    if THOUSANDS.match(cell) and not decimal_comma:
        raise ValueError(f"the comma in {cell[:40]!r} could mark decimals or thousands")
    if (power := _POWER.fullmatch(cell)) and int(power[2]) > len(power[1] or ""):
        raise ValueError(f"{cell[:40]!r} may have been rounded by a spreadsheet; write all its digits")
    if NUMBER.fullmatch(cell) and unit:
        return round(Fraction(cell.replace(",", ".")) * times.parse_duration(f"1{unit}"))
    return times.parse_duration(cell.replace(",", "."))


def _time_of_day(cell: str) -> int:
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise ValueError(f"{cell[:40]!r} is not a time of day such as 15:54:50.456225")
    hour = int(match[1])
    if match[5]:
        hour = hour % 12 + (12 if match[5].upper() == "PM" else 0)
    return times.time_of_day(hour, int(match[2]), int(match[3]), re.sub(r"\D", "", match[4] or ""))


class Clock:
    """Reads a column of time stamps, in any spelling, and follows them over midnight and New Year."""

    def __init__(
        self, year: int | None, settings: dict[str, str], decimal_comma: bool = False, tick_ns: int = 0
    ) -> None:
        self.tick_ns = tick_ns
        self.count: int | None = None  # the counter's last value
        self.counter_fell = False
        self.is_undated = False
        self.decimal_comma = decimal_comma
        self._year, self._settings = year, settings
        self._basis = "dated" if year else "year_assumed"
        self._day = 0
        self.elapsed_day: int | None = None  # the latest, of a clock that began at day 000
        self._latest: int | None = None

    def read(self, cell: str) -> tuple[int, str]:
        """A cell's time and time basis. Raises ValueError, with the reason."""
        if _CLOCK.fullmatch(cell):
            time_ns, basis = self._undated(_time_of_day(cell)), "elapsed"
        elif match := _DAY_OF_YEAR.fullmatch(cell):
            time_ns, basis = self._on_day(match[1], int(match[2]), _time_of_day(match[3]))
        elif match := _DATE_AND_TWELVE_HOURS.fullmatch(cell):
            time_ns, basis = times.from_iso(match[1]) + _time_of_day(match[2]), "dated"
        elif match := DAY_AND_MONTH.fullmatch(cell):
            time_ns, basis = self._date(match) + _time_of_day(match[4]), "dated"
        elif COUNTER.fullmatch(cell):
            time_ns, basis = self._counted(int(cell, 16)), "elapsed"
        elif ":" in cell:
            time_ns, basis = times.from_iso(cell), "dated"
        else:
            time_ns, basis = self.elapsed(cell), "elapsed"
        if not 0 <= time_ns <= times.LATEST:
            raise ValueError(f"the time {cell[:40]!r} is out of range")
        return time_ns, basis

    def elapsed(self, cell: str) -> int:
        """A time that is written as a duration. Raises ValueError, with the reason."""
        try:
            return duration(cell, self._settings.get("time_unit"), self.decimal_comma)
        except ValueError as error:
            raise ValueError(f"the time cannot be read: {error}") from None

    def start_before_midnight(self) -> None:
        """Take a first time of day in the morning to be on the second day."""
        self._latest = times.DAY - 1

    def _date(self, match: re.Match[str]) -> int:
        """Midnight of a date that begins with its day and month, in either order."""
        day, month, year = match.group(1, 2, 3)
        if "date_order" not in self._settings and int(day) != int(month):
            raise ValueError(
                f"{match[0][:40]!r} could have the day or the month first; give date_order in a mapping"
            )
        if self._settings.get("date_order") == "mdy":
            day, month = month, day
        return times.from_iso(f"{year}-{month}-{day}")

    def _counted(self, count: int) -> int:
        if not self.tick_ns:
            raise ValueError(f"the time is {NEEDS_TICK}")
        self.counter_fell |= count < (self.count or 0)
        self.count = count
        return count * self.tick_ns

    def _undated(self, time_ns: int) -> int:
        """A time of day, on the day that puts it nearest to the time before."""
        self.is_undated = True
        if self._latest is not None:
            time_ns += max(0, (self._latest - time_ns + times.DAY // 2) // times.DAY) * times.DAY
        self._latest = time_ns
        return time_ns

    def _on_day(self, year: str | None, day: int, time_ns: int) -> tuple[int, str]:
        """The time and basis on a day of the year. IRIG's days start at 001; a clock that was never set, at 000."""
        reach = 0 if self.elapsed_day is None else self.elapsed_day + _LONGEST_SILENCE
        if year or self._day or day > reach:
            return self._in_year(year, day, time_ns)
        self.elapsed_day = max(day, self.elapsed_day or 0)
        return day * times.DAY + time_ns, "elapsed"

    def _in_year(self, written: str | None, day: int, time_ns: int) -> tuple[int, str]:
        """The time and basis on a day from 001, in the year `written` with it or else in the current one."""
        year = int(written or 0) or self._year or assumed_year(day)
        if not written and self._day >= 365 and day == 1:
            year += 1
        elif not written and self._day == 1 and day >= 365 and year > ASSUMED_YEAR:
            year -= 1  # a late row from before New Year
        # An assumed year may prove to be a leap year, and then runs on into the next.
        may_be_leap = calendar.isleap(year) or not (written or self._basis == "dated")
        if not 1 <= day <= (366 if may_be_leap else 365):
            raise ValueError(f"there is no day {day} in {year}")
        time_ns += times.midnight(year) + (day - 1) * times.DAY
        if self._day == 366 and day == 1 and not written and not calendar.isleap(year - 1):
            time_ns += times.DAY
        elif not written:
            self._year, self._day = year, day
        return time_ns, "dated" if written else self._basis
