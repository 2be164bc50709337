"""The ways in which Chapter 10 writes a time."""

import calendar
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times
from mil1553.util.ragged import Array

ASSUMED_YEAR, ASSUMED_LEAP_YEAR = 1971, 1972
# The CSDW of Time Format 1
LEAP_YEAR, HAS_DATE, CLOCK_FORMAT, CLOCK_SOURCE = 0x100, 0x200, 0xF0, 0x0F
IRIG_B, IRIG_A, IRIG_G, REAL_TIME_CLOCK, UTC_FROM_GPS, GPS_TIME, NO_TIME = (
    0,
    0x10,
    0x20,
    0x30,
    0x40,
    0x50,
    0xF0,
)
INTERNAL, EXTERNAL, FROM_MEMORY, NO_SOURCE = 0, 1, 2, 0x0F
NTP_EPOCH = -2_208_988_800
BCD_MASKS = (0xFF, 0x7F, 0x7F, 0x3F, 0xFF)
NEW_YEAR_DAYS = 300  # the day of the year falls by more than this


class Time(NamedTuple):
    time_ns: int
    basis: str


def _bcd(byte: int) -> int:
    if byte & 0x0F > 9 or byte >> 4 > 9:
        raise ValueError(f"0x{byte:02X} is not two decimal digits")
    return (byte >> 4) * 10 + (byte & 0x0F)


def is_marked_invalid(packet: Packet) -> bool:
    csdw = int.from_bytes(packet.body[:1], "little")
    return csdw & CLOCK_FORMAT == NO_TIME if packet.data_type == structure.TIME_1 else not csdw & 0x0F


def has_no_source(packet: Packet) -> bool:
    """Whether a time packet gives a time, but says that no clock stands behind it (11.2.3.2)."""
    csdw = int.from_bytes(packet.body[:1], "little")
    return (
        packet.data_type == structure.TIME_1
        and csdw & CLOCK_SOURCE == NO_SOURCE
        and not is_marked_invalid(packet)
    )


class Calendar:
    """Reads times, and supplies the year to those that have none. `note` takes its notices in place of the source."""

    def __init__(self, source: Source, note: Callable[[str], None] | None = None) -> None:
        self._source, self._note = source, note or source.note
        self._year = source.year
        self._basis = "dated"
        self._day = 0
        self._first_year: int | None = None
        self._latest: Time | None = None  # of a time packet
        self._said_year_unused = self._said_gps = False

    def time_packet(self, packet: Packet) -> Time:
        """Raises ValueError, with the reason, where the packet gives no usable time."""
        if not any(packet.body):  # zeros pass every checksum
            raise ValueError("its body is blank")
        try:
            time = (
                self._format_1(packet.body)
                if packet.data_type == structure.TIME_1
                else self._format_2(packet.body)
            )
        except struct.error:
            raise ValueError("its body is too short") from None
        if not 0 <= time.time_ns < times.midnight(times.YEARS.stop):
            raise ValueError(f"its date is not within {times.YEARS[0]} to {times.YEARS[-1]}")
        self._latest = time
        return time

    def _format_1(self, body: bytes) -> Time:
        csdw, *digits = struct.unpack_from("<I6B", body)
        # The time format and the layout of the date are independent (11.2.3.2).
        dated = "gps" if csdw & CLOCK_FORMAT == GPS_TIME else "dated"
        masks = (*BCD_MASKS, 0x1F if csdw & HAS_DATE else 0x03)
        hundredths, second, minute, hour, day, high = (
            _bcd(b & m) for b, m in zip(digits, masks, strict=True)
        )
        time_of_day = times.time_of_day(hour, minute, second, f"{hundredths:02}")
        if csdw & HAS_DATE:
            year, century = struct.unpack_from("<10xBB", body)
            year = _bcd(century & 0x3F) * 100 + _bcd(year)
            if year not in times.YEARS:
                year = self._source.year or year
            return self._dated(times.midnight(year, high, day) + time_of_day, dated)
        day += 100 * high
        if day > 366:
            raise ValueError(f"there is no day {day}")
        time_ns = self._new_year(day, bool(csdw & LEAP_YEAR)) + (day - 1) * times.DAY + time_of_day
        if self._basis != "year_assumed":
            return Time(time_ns, dated)
        if dated == "gps" and not self._said_gps:
            self._said_gps = True
            self._note(
                "its clock keeps GPS time, 18 s ahead of UTC since 2017; "
                "the time basis says so only if this recording is read with --year"
            )
        return Time(time_ns, self._basis)

    def _format_2(self, body: bytes) -> Time:
        csdw, seconds, fraction = struct.unpack_from("<III", body)
        if csdw & 0xF0:
            return self._dated(seconds * times.SECOND + fraction, "tai")
        seconds += NTP_EPOCH if seconds >= -NTP_EPOCH else NTP_EPOCH + 2**32  # NTP wraps in 2036
        return self._dated(seconds * times.SECOND + (fraction * times.SECOND + 2**31 >> 32), "dated")

    def _dated(self, time_ns: int, basis: str) -> Time:
        year = times.date_of(time_ns).year
        if self._source.year not in (None, year) and year in times.YEARS and not self._said_year_unused:
            self._said_year_unused = True
            self._note(f"the recording gives its own year, {year}, so {self._source.year} was not used")
        if self._year is None and year in times.YEARS:
            self._year = year
        return Time(time_ns, basis)

    def _new_year(self, day: int, leap: bool) -> int:
        """When the year of this day began."""
        if self._year is None:
            self._year = ASSUMED_LEAP_YEAR if leap or day == 366 else ASSUMED_YEAR
            self._basis = "year_assumed"
            self._note(
                f"the recording holds no year, so in files it is dated {self._year}; --year gives the right one"
            )
        elif day < self._day - NEW_YEAR_DAYS:
            self._year = min(self._year + 1, times.YEARS[-1])
        elif self._day and day > self._day + NEW_YEAR_DAYS and self._year > (self._first_year or self._year):
            self._year -= 1  # it was no new year, but a time code that dropped out
        elif not self._day and (leap or day == 366) and not calendar.isleap(self._year):
            self._note(f"the recording says that its year is a leap year, which {self._year} is not")
        self._day, self._first_year = day, self._first_year or self._year
        return times.midnight(self._year)

    def absolute(self, stamps: Array, time_format: int) -> tuple[Array, str]:
        """Eight-byte stamps in one of the secondary header's two absolute formats."""
        low, high = (stamps & 0xFFFFFFFF).astype(np.int64), (stamps >> 32).astype(np.int64)
        if time_format == structure.IEEE_1588_TIME:
            return high * times.SECOND + low, "tai"
        in_year = high * 10 * times.MILLISECOND + (low >> 16) * times.MICROSECOND
        days = np.minimum(in_year // times.DAY + 1, 366)
        year, day = self._date_near(days)
        years = (max(year - 1, times.YEARS[0]), year, min(year + 1, times.YEARS[-1]))
        new_years = np.array([times.midnight(each) for each in years], np.int64)
        which = 1 + (days < day - NEW_YEAR_DAYS) - (days > day + NEW_YEAR_DAYS)
        # These stamps name no time scale, so it is that of the recorder's time packets.
        return new_years[which] + in_year, self._latest.basis if self._latest else self._basis

    def _date_near(self, days: Array) -> tuple[int, int]:
        """A year and day near stamps of these days, which may lie on both sides of New Year."""
        if self._latest:
            year = times.date_of(self._latest.time_ns).year
            return year, (self._latest.time_ns - times.midnight(year)) // times.DAY + 1
        first, middle = int(days[0]), int(np.partition(days, len(days) // 2)[len(days) // 2])
        if not self._day and first >= 365 and middle < first - NEW_YEAR_DAYS:
            self._new_year(first, leap=False)  # the year given is that of the start
        return times.date_of(self._new_year(middle, leap=False)).year, middle

    def secondary_header(self, packet: Packet) -> Time | None:
        """The time of the packet's RTC, if its secondary header is sound and gives one."""
        header = packet.data[structure.HEADER_SIZE :][: structure.SECONDARY_SIZE]
        time_format = packet.flags & structure.TIME_FORMAT
        if (
            len(header) < structure.SECONDARY_SIZE
            or time_format > structure.IEEE_1588_TIME
            or not any(header)
        ):
            return None
        # Writers disagree on whether the checksum adds bytes or words.
        *halves, checksum = struct.unpack("<6H", header)
        if checksum not in (sum(header[:-2]), sum(halves) & 0xFFFF):
            return None
        time_ns, basis = self.absolute(np.frombuffer(header, "<u8", 1), time_format)
        return Time(int(time_ns[0]), basis)
