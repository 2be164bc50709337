"""The fields and constants of a Chapter 10 packet (Chapter 11 from edition 106-17).

A packet is a header, an optional secondary header, a body, filler, and an optional checksum, all little-endian.
Its time is a reading of the recorder's relative time counter (RTC, or "the counter"), which has 48 bits and
ticks at 10 MHz. Time packets say what the date and time were at one such reading.
"""

from typing import NamedTuple

import numpy as np

from mil1553.protocol.bits import Bits
from mil1553.util import times

SYNC = b"\x25\xeb"
HEADER = np.dtype(
    [
        ("sync", "<u2"),
        ("channel", "<u2"),
        ("length", "<u4"),
        ("data_length", "<u4"),
        ("version", "u1"),
        ("sequence", "u1"),
        ("flags", "u1"),
        ("data_type", "u1"),
        ("rtc_low", "<u4"),
        ("rtc_high", "<u2"),
        ("checksum", "<u2"),
    ]
)
HEADER_SIZE = HEADER.itemsize
SECONDARY_SIZE = 12
CSDW_SIZE = 4  # the channel-specific data word, which opens every body
ALIGNMENT = 4  # filler makes a packet's length a multiple of this
CHANNEL_IDS = 2**16
SEQUENCE_MODULUS = 256  # each channel numbers its own packets
MAX_PACKET = 524_288
MAX_TMATS_PACKET = 134_217_728

# Packet flags
HAS_SECONDARY = 0x80
SECONDARY_STAMPS = (
    0x40  # the messages are stamped in the secondary header's time format, not with the counter
)
RTC_SYNC_ERROR = 0x20
OVERFLOW = 0x10  # the recorder lost data before this packet
TIME_FORMAT = 0x0C  # of the secondary header: one of the three below
CHAPTER_4_TIME, IEEE_1588_TIME, EXTENDED_RTC = 0x00, 0x04, 0x08
CHECKSUM = 0x03  # an index into the sizes below
CHECKSUM_SIZES = (0, 1, 2, 4)

# The relative time counter
TICK_NS = 100
TICKS_PER_SECOND = times.SECOND // TICK_NS
PACKET_SPAN_NS = 100_000_000  # the most that one packet may cover
RTC_MODULUS = 2**48

# 1553 Format 1: the CSDW, and what stands before each message's words
MESSAGE_COUNT = 0xFFFFFF
TIME_TAG_SHIFT = 30
TIME_TAGS = ("end", "start", "first_word_end", "unknown")  # which instant of a message its stamp marks
MESSAGE_HEADER = np.dtype(
    [("stamp", "<u8"), ("flags", "<u2"), ("gap1", "u1"), ("gap2", "u1"), ("size", "<u2")]
)
GAP_NS = 100  # the unit of gap1 and gap2, the response times

# Data types

TMATS, TIME_1, TIME_2, MIL_STD_1553 = 0x01, 0x11, 0x12, 0x19
TIME_TYPES = (TIME_1, TIME_2)
PAUSE = -1  # not a real data type: it tells the reader that a live stream has nothing more for now
_CONTENTS = {
    "user-defined": (0x00,),
    "TMATS": (TMATS,),
    "event": (0x02,),
    "index": (0x03,),
    "streaming configuration": (0x04,),
    "PCM": (0x08, 0x09),
    "time": (TIME_1, TIME_2),
    "1553": (MIL_STD_1553,),
    "16PP194 (1553 Format 2)": (0x1A,),
    "analog": (0x21,),
    "discrete": (0x29,),
    "generic message": (0x30,),
    "ARINC 429": (0x38,),
    "video": range(0x40, 0x45),
    "image": range(0x48, 0x4B),
    "UART": (0x50,),
    "IEEE 1394": (0x58, 0x59),
    "parallel": (0x60,),
    "Ethernet": (0x68,),
    "ARINC 664": (0x69,),
    "TSPI": range(0x70, 0x73),
    "CAN": (0x78,),
    "Fibre Channel": (0x79, 0x7A),
}


def content_name(data_type: int) -> str:
    """The name of a data type, for notices."""
    for name, types in _CONTENTS.items():
        if data_type in types:
            return name
    return f"type 0x{data_type:02X}"


def aligned(size: Bits) -> Bits:
    """A size in bytes, rounded up to include the filler."""
    with_filler: Bits = size + (-size % ALIGNMENT)
    return with_filler


def rtc_difference(later: Bits, earlier: Bits | int) -> Bits:
    """The ticks from one counter reading to another, taken the short way round the counter's wrap."""
    half = RTC_MODULUS // 2
    difference: Bits = ((later - earlier + half) & (RTC_MODULUS - 1)) - half
    return difference


def body_offset(flags: Bits) -> Bits:
    """Where the body starts in a packet with these flags."""
    offset: Bits = HEADER_SIZE + (flags & HAS_SECONDARY > 0) * SECONDARY_SIZE
    return offset


def data_checksum(data: bytes, size: int) -> int:
    """The sum of body and filler, read as numbers of the checksum's own size."""
    return int(np.frombuffer(data, f"<u{size}", len(data) // size).sum(dtype=f"u{size}"))


class Packet(NamedTuple):
    """A packet as it was found in the input: the fields of its header, and its bytes."""

    offset: int  # in the file
    channel: int
    length: int
    data_length: int
    sequence: int
    flags: int
    data_type: int
    rtc: int
    data: bytes  # from the sync on; shorter than `length` where the packet is cut
    ending: int  # CONFIRMED, CUT or DOUBTFUL

    @property
    def body(self) -> bytes:
        return self.data[body_offset(self.flags) :][: self.data_length]

    @property
    def checksum_holds(self) -> bool | None:
        """Whether the data checksum is right, or None if there is none to check."""
        size = CHECKSUM_SIZES[self.flags & CHECKSUM]
        if not size or len(self.data) < self.length:
            return None
        stored = int.from_bytes(self.data[-size:], "little")
        return data_checksum(self.data[body_offset(self.flags) : -size], size) == stored

    def __str__(self) -> str:
        return f"the {content_name(self.data_type)} packet at byte {self.offset:,} (channel {self.channel})"


# A packet's `ending` is what follows it, which shows whether the length in its header is right.
CONFIRMED = 0  # the next packet, or the end of the file
CUT = 1  # the file ends inside it
DOUBTFUL = 2  # damage, so its last bytes may belong to something else
