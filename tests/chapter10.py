"""Builds Chapter 10 bytes from the format notes, with none of the package's code."""

import io
import struct

import mil1553

SECOND = 10_000_000  # ticks
NOON = "00 00 00 12 16 08 18 20"  # 2018-08-16 12:00:00.00
NOON_NS = 1_534_420_800 * 10**9


def packet(channel, kind, rtc, body, flags=3, sequence=0, secondary=None, length=None, filler=0):
    size = (0, 1, 2, 4)[flags & 3]
    padded = body + bytes(filler) + bytes(-(len(body) + size) % 4)
    extra = b""
    if secondary is not None:
        flags |= 0x80
        extra = secondary + bytes(2) + struct.pack("<H", sum(secondary))
    total = length or 24 + len(extra) + len(padded) + size
    head = struct.pack("<HHIIBBBB", 0xEB25, channel, total, len(body), 3, sequence % 256, flags, kind)
    head += (rtc % 2**48).to_bytes(6, "little")
    head += struct.pack("<H", sum(struct.unpack("<11H", head)) % 2**16)
    numbers = (int.from_bytes(padded[i : i + size], "little") for i in range(0, len(padded), size or 2**30))
    return head + extra + padded + (sum(numbers) % 256**size).to_bytes(size, "little")


def message(stamp, words, flags=0, gaps=0):
    return struct.pack(f"<QHHH{len(words)}H", stamp, flags, gaps, 2 * len(words), *words)


def bus(channel, *stamps, words=(0x2C61, 0x2800, 0x1234), rtc=None, **options):
    """A 1553 packet with the same words at each stamp."""
    body = struct.pack("<I", 1 << 30 | len(stamps)) + b"".join(message(stamp, words) for stamp in stamps)
    return packet(channel, 0x19, stamps[0] if rtc is None else rtc, body, **options)


def time(rtc, digits=NOON, csdw=0x200, channel=1, **options):
    return packet(channel, 0x11, rtc, struct.pack("<I", csdw) + bytes.fromhex(digits), **options)


def tmats(text="G\\106:07;\r\n"):
    return packet(0, 0x01, 0, b"\x07\0\0\0" + text.encode("latin-1"))


def read(*parts, **options):
    """The messages, and the notices as one text."""
    capture = mil1553.read(io.BytesIO(b"".join(parts)), on_notice=lambda _: None, **options)
    return list(capture), "\n".join(notice.text for notice in capture.notices)
