"""The layout of pcapng's blocks and options."""

import struct
from collections.abc import Iterable, Iterator

# The types of block
SECTION, INTERFACE, OLD_PACKET, SIMPLE_PACKET, PACKET = 0x0A0D0D0A, 1, 2, 3, 6
NAME_RESOLUTION = 4
SECTION_BYTES = SECTION.to_bytes(4, "big")  # the same in either byte order
BYTE_ORDER_MAGIC = 0x1A2B3C4D
# The codes of options
COMMENT, NAME, APPLICATION, RESOLUTION, TIME_OFFSET = 1, 2, 4, 9, 14
PACKET_ID = 5  # an option of a packet block
LAST_INTERFACE_OPTION = 18
MAX_OPTION = 0xFFFF  # bytes

SECTION_BODY = "IHHq"  # byte-order magic, version 1.0, section length
INTERFACE_BODY = "HHI"  # link type, reserved, snapshot length
PACKET_FIELDS = ("type", "length", "interface", "time_high", "time_low", "captured", "original")
PACKET_HEAD = 4 * len(PACKET_FIELDS)
FRAME = 12  # type and length before the body, and the length again after it


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def options(items: Iterable[tuple[int, bytes]]) -> bytes:
    """The bytes of these codes and values, with the end of options."""
    return b"".join(struct.pack("<HH", code, len(value)) + padded(value) for code, value in items) + bytes(4)


def block(kind: int, body: bytes) -> bytes:
    length = struct.pack("<I", len(body) + FRAME)
    return struct.pack("<I", kind) + length + body + length


def read_options(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The code and value of each option, up to the first that is cut short."""
    position = 0
    while position + 4 <= len(data):
        code, size = struct.unpack_from(order + "HH", data, position)
        if not code or position + 4 + size > len(data):
            return
        yield code, data[position + 4 : position + 4 + size]
        position += 4 + size + -size % 4


def options_add_up(data: bytes, order: str) -> bool:
    """Whether the data are exactly a list of options."""
    size = sum(4 + len(padded(value)) for _, value in read_options(data, order))
    return data[size:] in (b"", bytes(4))


def text_of(value: bytes) -> str:
    return value.decode("utf-8", "replace")


def pieces(text: str, most: int = MAX_OPTION) -> list[bytes]:
    """The text in UTF-8, cut between characters into parts that fit an option."""
    data, begin = text.encode("utf-8", "replace"), 0
    parts: list[bytes] = []
    while begin < len(data) or not parts:
        end = begin + most
        while end < len(data) and data[end] & 0xC0 == 0x80:
            end -= 1
        parts.append(data[begin:end])
        begin = end
    return parts
