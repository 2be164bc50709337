"""Builds Chapter 10 packets for the writer: headers, filler, checksums, and the bodies of time packets."""

import struct

import numpy as np

from mil1553.io.formats.chapter10 import stamps, structure
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.util import times
from mil1553.util.ragged import Array, scatter, starts_of

VERSION = 3  # 106-07
_CHECKSUM_SIZE = 4
FLAGS = structure.CHECKSUM_SIZES.index(_CHECKSUM_SIZE)  # a 32-bit checksum, and no secondary header
TIME_STEP_NS = 10 * times.MILLISECOND  # of Time Format 1


class PacketBuffer:
    """Many packets, end to end. Put each body into `data` at its offset in `bodies`, then call `sealed`."""

    def __init__(self, channel: Array, data_type: Array, sequence: Array, rtc: Array, sizes: Array) -> None:
        """Write the headers. Each array has a row for each packet; `sizes` are those of the bodies."""
        lengths = structure.HEADER_SIZE + structure.aligned(sizes) + _CHECKSUM_SIZE
        headers = np.zeros(len(sizes), structure.HEADER)
        headers["sync"] = int.from_bytes(structure.SYNC, "little")
        headers["channel"] = channel
        headers["length"] = lengths
        headers["data_length"] = sizes
        headers["version"] = VERSION
        headers["sequence"] = sequence % structure.SEQUENCE_MODULUS
        headers["flags"] = FLAGS
        headers["data_type"] = data_type
        headers["rtc_low"] = rtc & 0xFFFFFFFF
        headers["rtc_high"] = rtc >> 32 & 0xFFFF
        headers["checksum"] = headers.view("<u2").reshape(len(headers), -1).sum(axis=1, dtype=np.uint16)
        starts = starts_of(lengths)
        self.data = np.zeros(int(lengths.sum()), np.uint8)
        self.bodies = starts + structure.HEADER_SIZE
        self._checksums = starts + lengths - _CHECKSUM_SIZE
        scatter(self.data, starts, headers)

    def sealed(self) -> Array:
        """Fill in each packet's data checksum, and return the bytes of them all."""
        numbers = self.data.view("<u4")
        bounds = np.column_stack([self.bodies, self._checksums]).ravel() // _CHECKSUM_SIZE
        # Every second sum is of what lies between two bodies.
        numbers[bounds[1::2]] = np.add.reduceat(numbers, bounds, dtype=np.uint32)[::2]
        return self.data


def packet(channel: int, data_type: int, sequence: int, rtc: int, body: bytes | bytearray) -> bytes:
    """Build a single packet, for which a `PacketBuffer` would cost ten times as much."""
    filled = bytes(body).ljust(structure.aligned(len(body)), b"\0")
    length = structure.HEADER_SIZE + len(filled) + _CHECKSUM_SIZE
    sequence %= structure.SEQUENCE_MODULUS
    header = structure.SYNC
    header += struct.pack("<HIIBBBB", channel, length, len(body), VERSION, sequence, FLAGS, data_type)
    header += (rtc % structure.RTC_MODULUS).to_bytes(6, "little")
    header += struct.pack("<H", structure.data_checksum(header, 2))
    return header + filled + struct.pack("<I", structure.data_checksum(filled, _CHECKSUM_SIZE))


def year_and_day(time_ns: Array) -> tuple[Array, Array]:
    """The year of each time, and its day of that year, with 1 January as day 1."""
    days = (time_ns // times.DAY).astype("M8[D]")
    years = days.astype("M8[Y]")
    return years.astype(np.int64) + 1970, (days - years).astype(np.int64) + 1


def time_bodies(time_ns: Array, code: TimeCode) -> Array:
    """The body of a Time Format 1 packet for each time, which must be a whole hundredth of a second."""
    seconds, hundredths = np.divmod(time_ns % times.DAY // TIME_STEP_NS, 100)
    year, day = year_and_day(time_ns)
    # Each byte holds a pair of decimal digits.
    pairs = [hundredths, seconds % 60, seconds // 60 % 60, seconds // 3600]
    if code.has_date:
        days = (time_ns // times.DAY).astype("M8[D]")
        months = days.astype("M8[M]")
        day_of_month = (days - months).astype(int) + 1
        month = months.astype(int) % 12 + 1
        pairs += [day_of_month, month, year % 100, year // 100]
    else:
        pairs += [day % 100, day // 100]
    bodies = np.zeros(len(time_ns), [("csdw", "<u4"), ("digits", "u1", len(pairs))])
    is_leap = (year % 4 == 0) & ((year % 100 > 0) | (year % 400 == 0))
    bodies["csdw"] = code.csdw | stamps.LEAP_YEAR * is_leap
    tens, units = np.divmod(np.column_stack(pairs), 10)
    bodies["digits"] = tens << 4 | units
    return bodies
