"""Single Chapter 10 packets, as real recorders write them."""

import calendar
import struct

from mil1553 import times
from mil1553.io.chapter10 import layout, stamps

VERSION = 3  # 106-07
FLAGS = layout.CHECKSUM_SIZES.index(4)


def packet(channel: int, data_type: int, sequence: int, rtc: int, body: bytes | bytearray) -> bytes:
    filled = bytes(body) + bytes(-len(body) % 4)
    length = layout.HEADER_SIZE + len(filled) + 4
    header = layout.SYNC + struct.pack(
        "<HIIBBBB", channel, length, len(body), VERSION, sequence % 256, FLAGS, data_type
    )
    header += (rtc % layout.RTC_MODULUS).to_bytes(6, "little")
    checksums = layout.data_checksum(header, 2), layout.data_checksum(filled, 4)
    return header + struct.pack("<H", checksums[0]) + filled + struct.pack("<I", checksums[1])


def time_body(time_ns: int, dated: bool) -> bytes:
    """Time Format 1, for a whole hundredth of a second: with the date, or with the day of the year alone."""
    date = times.date_of(time_ns)
    seconds, hundredths = divmod(time_ns % times.DAY // (10 * times.MILLISECOND), 100)
    pairs = [hundredths, seconds % 60, seconds // 60 % 60, seconds // 3600]
    if dated:
        pairs += [date.day, date.month, date.year % 100, date.year // 100]
    else:
        pairs += reversed(divmod(date.timetuple().tm_yday, 100))
    csdw = stamps.REAL_TIME_CLOCK | stamps.LEAP_YEAR * calendar.isleap(date.year) | stamps.HAS_DATE * dated
    return struct.pack("<I", csdw) + bytes.fromhex("".join(f"{pair:02}" for pair in pairs))
