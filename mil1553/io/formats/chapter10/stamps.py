"""The ways in which Chapter 10 writes a time: in time packets, in secondary headers and in messages' stamps."""

import struct
from collections.abc import Callable

import numpy as np

from mil1553.io.base.irig_time import ASSUMED_LEAP_YEAR as ASSUMED_LEAP_YEAR
from mil1553.io.base.irig_time import ASSUMED_YEAR as ASSUMED_YEAR
from mil1553.io.base.irig_time import LAST_DAY, IrigCalendar
from mil1553.io.base.irig_time import NEW_YEAR_DAYS as NEW_YEAR_DAYS
from mil1553.io.base.irig_time import Time as Time
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times
from mil1553.util.ragged import Array

# The channel-specific data word (CSDW) of Time Format 1: its fields, the clock's formats, and its sources
LEAP_YEAR = 0x100
HAS_DATE = 0x200
CLOCK_FORMAT = 0xF0
CLOCK_SOURCE = 0x0F
IRIG_B, IRIG_A, IRIG_G, REAL_TIME_CLOCK, UTC_FROM_GPS, GPS_TIME = range(0, 0x60, 0x10)
NO_TIME = 0xF0
INTERNAL, EXTERNAL, FROM_MEMORY = range(3)
NO_SOURCE = 0x0F
BCD_MASKS = (0xFF, 0x7F, 0x7F, 0x3F, 0xFF)  # of hundredths, seconds, minutes, hours and days
_MONTH_MASK, _HUNDREDS_OF_DAYS_MASK, _CENTURY_MASK = 0x1F, 0x03, 0x3F
# The CSDW of Time Format 2
_NETWORK_FORMAT = 0xF0  # 0 for NTP, else IEEE 1588
_TIME_STATUS = 0x0F  # 0 for not valid
NTP_EPOCH = -2_208_988_800  # 1900, in seconds from 1970


def _bcd(byte: int) -> int:
    if byte & 0x0F > 9 or byte >> 4 > 9:
        raise ValueError(f"0x{byte:02X} is not two decimal digits")
    return (byte >> 4) * 10 + (byte & 0x0F)


def is_marked_invalid(packet: Packet) -> bool:
    """Whether a time packet says itself that its time is not valid."""
    csdw = int.from_bytes(packet.body[:1], "little")
    if packet.data_type == structure.TIME_1:
        return csdw & CLOCK_FORMAT == NO_TIME
    return not csdw & _TIME_STATUS


def has_no_source(packet: Packet) -> bool:
    """Whether a time packet gives a time, but says that no clock stands behind it (11.2.3.2)."""
    csdw = int.from_bytes(packet.body[:1], "little")
    return (
        packet.data_type == structure.TIME_1
        and csdw & CLOCK_SOURCE == NO_SOURCE
        and not is_marked_invalid(packet)
    )


class Calendar:
    """Reads Chapter 10's times, and supplies a missing year. `note` takes its notices in place of the source."""

    def __init__(self, source: Source, note: Callable[[str], None] | None = None) -> None:
        self._given_year = source.year
        self._note = note or source.note
        self._irig = IrigCalendar(source.year, self._note)
        self._said_gps = False

    def time_packet(self, packet: Packet) -> Time:
        """The time that a time packet gives. Raises ValueError, with the reason, if it gives no usable one."""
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
        self._irig.latest = time
        return time

    def _format_1(self, body: bytes) -> Time:
        csdw, *digits = struct.unpack_from("<I6B", body)
        # The time format and the layout of the date are independent (11.2.3.2).
        dated = "gps" if csdw & CLOCK_FORMAT == GPS_TIME else "dated"
        masks = (*BCD_MASKS, _MONTH_MASK if csdw & HAS_DATE else _HUNDREDS_OF_DAYS_MASK)
        hundredths, second, minute, hour, day, high = (
            _bcd(byte & mask) for byte, mask in zip(digits, masks, strict=True)
        )
        time_of_day = times.time_of_day(hour, minute, second, f"{hundredths:02}")
        if csdw & HAS_DATE:
            year, century = struct.unpack_from("<10xBB", body)
            year = _bcd(century & _CENTURY_MASK) * 100 + _bcd(year)
            if year not in times.YEARS:
                year = self._given_year or year
            return self._irig.dated(times.midnight(year, high, day) + time_of_day, dated)
        day += 100 * high
        if day > LAST_DAY:
            raise ValueError(f"there is no day {day}")
        time_ns = self._irig.start_of_year(day, bool(csdw & LEAP_YEAR)) + (day - 1) * times.DAY + time_of_day
        if self._irig.basis != "year_assumed":
            return Time(time_ns, dated)
        if dated == "gps" and not self._said_gps:
            self._said_gps = True
            self._note(
                "its clock keeps GPS time, 18 s ahead of UTC since 2017; "
                "the time basis says so only if this recording is read with --year"
            )
        return Time(time_ns, self._irig.basis)

    def _format_2(self, body: bytes) -> Time:
        csdw, seconds, fraction = struct.unpack_from("<III", body)
        if csdw & _NETWORK_FORMAT:
            return self._irig.dated(seconds * times.SECOND + fraction, "tai")
        seconds += NTP_EPOCH if seconds >= -NTP_EPOCH else NTP_EPOCH + 2**32  # NTP wraps in 2036
        nanoseconds = (fraction * times.SECOND + 2**31) >> 32  # rounded
        return self._irig.dated(seconds * times.SECOND + nanoseconds, "dated")

    def absolute(self, stamps: Array, time_format: int) -> tuple[Array, str]:
        """The times and time basis of eight-byte stamps, in one of the secondary header's two absolute formats."""
        low, high = (stamps & 0xFFFFFFFF).astype(np.int64), (stamps >> 32).astype(np.int64)
        if time_format == structure.IEEE_1588_TIME:
            return high * times.SECOND + low, "tai"
        # Chapter 4 time: hundredths of a second since New Year, and microseconds
        return self._irig.with_years(high * 10 * times.MILLISECOND + (low >> 16) * times.MICROSECOND)

    def secondary_header(self, packet: Packet) -> Time | None:
        """The time of the packet's RTC, if its secondary header passes its checksum and gives one."""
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
