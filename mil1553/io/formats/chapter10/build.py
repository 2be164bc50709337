"""Chapter 10 packets, many at once, as real recorders write them."""

import struct

import numpy as np

from mil1553.io.formats.chapter10 import stamps, structure
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.util import times
from mil1553.util.ragged import Array, scatter, starts_of

VERSION = 3  # 106-07
_CHECKSUM_SIZE = 4
FLAGS = structure.CHECKSUM_SIZES.index(_CHECKSUM_SIZE)
TIME_STEP_NS = 10 * times.MILLISECOND  # of Time Format 1


class Packets:
    """Packets end to end. Put each body into `data` at its place in `bodies`, then call `sealed`."""

    def __init__(self, channel: Array, data_type: Array, sequence: Array, rtc: Array, sizes: Array) -> None:
        lengths = structure.HEADER_SIZE + (sizes + 3 & ~3) + _CHECKSUM_SIZE
        heads = np.zeros(len(sizes), structure.HEADER)
        heads["sync"] = int.from_bytes(structure.SYNC, "little")
        heads["version"], heads["flags"] = VERSION, FLAGS
        heads["channel"], heads["data_type"], heads["sequence"] = channel, data_type, sequence & 0xFF
        heads["length"], heads["data_length"] = lengths, sizes
        heads["rtc_low"], heads["rtc_high"] = rtc & 0xFFFFFFFF, rtc >> 32 & 0xFFFF
        heads["checksum"] = heads.view("<u2").reshape(len(heads), -1).sum(axis=1, dtype=np.uint16)
        starts = starts_of(lengths)
        self.data = np.zeros(int(lengths.sum()), np.uint8)
        self.bodies = starts + structure.HEADER_SIZE
        self._checksums = starts + lengths - _CHECKSUM_SIZE
        scatter(self.data, starts, heads)

    def sealed(self) -> Array:
        numbers = self.data.view("<u4")
        bounds = np.column_stack([self.bodies, self._checksums]).ravel() // _CHECKSUM_SIZE
        numbers[bounds[1::2]] = np.add.reduceat(numbers, bounds, dtype=np.uint32)[::2]
        return self.data


def packet(channel: int, data_type: int, sequence: int, rtc: int, body: bytes | bytearray) -> bytes:
    """A single one, for which numpy would cost ten times as much."""
    filled = bytes(body) + bytes(-len(body) % 4)
    length = structure.HEADER_SIZE + len(filled) + 4
    header = structure.SYNC + struct.pack(
        "<HIIBBBB", channel, length, len(body), VERSION, sequence % 256, FLAGS, data_type
    )
    header += (rtc % structure.RTC_MODULUS).to_bytes(6, "little")
    checksums = structure.data_checksum(header, 2), structure.data_checksum(filled, 4)
    return header + struct.pack("<H", checksums[0]) + filled + struct.pack("<I", checksums[1])


def year_and_day(time_ns: Array) -> tuple[Array, Array]:
    """Day 1 is 1 January."""
    days = (time_ns // times.DAY).astype("M8[D]")
    years = days.astype("M8[Y]")
    return years.astype(np.int64) + 1970, (days - years).astype(np.int64) + 1


def time_bodies(time_ns: Array, code: TimeCode) -> Array:
    """Time Format 1, one record for each whole hundredth of a second."""
    seconds, hundredths = np.divmod(time_ns % times.DAY // TIME_STEP_NS, 100)
    year, day = year_and_day(time_ns)
    pairs = [hundredths, seconds % 60, seconds // 60 % 60, seconds // 3600]
    if code.has_date:
        days = (time_ns // times.DAY).astype("M8[D]")
        months = days.astype("M8[M]")
        pairs += [(days - months).astype(int) + 1, months.astype(int) % 12 + 1, year % 100, year // 100]
    else:
        pairs += [day % 100, day // 100]
    bodies = np.zeros(len(time_ns), [("csdw", "<u4"), ("digits", "u1", len(pairs))])
    is_leap = (year % 4 == 0) & ((year % 100 > 0) | (year % 400 == 0))
    bodies["csdw"] = code.csdw | stamps.LEAP_YEAR * is_leap
    tens, units = np.divmod(np.column_stack(pairs), 10)
    bodies["digits"] = tens << 4 | units
    return bodies
