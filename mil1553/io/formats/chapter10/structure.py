"""The layout of a Chapter 10 packet (Chapter 11 from edition 106-17). All of it is little-endian."""

from typing import NamedTuple

import numpy as np

from mil1553.protocol.bits import Bits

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
MAX_PACKET = 524_288
MAX_TMATS_PACKET = 134_217_728

# Packet flags
HAS_SECONDARY, SECONDARY_STAMPS, RTC_SYNC_ERROR, OVERFLOW = 0x80, 0x40, 0x20, 0x10
TIME_FORMAT, CHECKSUM = 0x0C, 0x03
CHAPTER_4_TIME, IEEE_1588_TIME, EXTENDED_RTC = 0x00, 0x04, 0x08
CHECKSUM_SIZES = (0, 1, 2, 4)

# The relative time counter
TICK_NS = 100
PACKET_SPAN_NS = 100_000_000  # the most that one packet may cover
RTC_MODULUS = 2**48

# 1553 Format 1: the CSDW, and what stands before each message's words
MESSAGE_COUNT, TIME_TAG_SHIFT = 0xFFFFFF, 30
TIME_TAGS = ("end", "start", "first_word_end", "unknown")
MESSAGE_HEADER = np.dtype(
    [("stamp", "<u8"), ("flags", "<u2"), ("gap1", "u1"), ("gap2", "u1"), ("size", "<u2")]
)
GAP_NS = 100

TMATS, TIME_1, TIME_2, MIL_STD_1553 = 0x01, 0x11, 0x12, 0x19
PAUSE = -1  # no data type: it tells the reader that a live stream has nothing more for now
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
    return next((name for name, types in _CONTENTS.items() if data_type in types), f"type 0x{data_type:02X}")


def rtc_difference(later: Bits, earlier: Bits | int) -> Bits:
    """In ticks, the short way round the wrap."""
    half = RTC_MODULUS // 2
    difference: Bits = ((later - earlier + half) & (RTC_MODULUS - 1)) - half
    return difference


def body_offset(flags: Bits) -> Bits:
    offset: Bits = HEADER_SIZE + (flags & HAS_SECONDARY > 0) * SECONDARY_SIZE
    return offset


def data_checksum(data: bytes, size: int) -> int:
    """The sum of body and filler, read as numbers of the checksum's own size."""
    return int(np.frombuffer(data, f"<u{size}", len(data) // size).sum(dtype=f"u{size}"))


class Packet(NamedTuple):
    offset: int  # in the file
    channel: int
    length: int
    data_length: int
    sequence: int
    flags: int
    data_type: int
    rtc: int
    data: bytes  # from the sync on; shorter than `length` where the packet is cut
    ending: int  # one of those below

    @property
    def body(self) -> bytes:
        return self.data[body_offset(self.flags) :][: self.data_length]

    @property
    def checksum_holds(self) -> bool | None:
        """None where there is none to check."""
        size = CHECKSUM_SIZES[self.flags & CHECKSUM]
        if not size or len(self.data) < self.length:
            return None
        stored = int.from_bytes(self.data[-size:], "little")
        return data_checksum(self.data[body_offset(self.flags) : -size], size) == stored

    def __str__(self) -> str:
        return f"the {content_name(self.data_type)} packet at byte {self.offset:,} (channel {self.channel})"


# What follows a packet says how far its length can be trusted.
CONFIRMED = 0  # the next packet, or the end of the file
CUT = 1  # the file ends inside it
DOUBTFUL = 2  # damage, so its last bytes may belong to something else
