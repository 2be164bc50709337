"""Builds Chapter 10 bytes from the format notes, with none of the package's code."""

import io
import struct

import mil1553

SECOND = 10_000_000  # ticks
NOON = "00 00 00 12 16 08 18 20"  # 2018-08-16 12:00:00.00
NOON_S = 1_534_420_800
NOON_NS = NOON_S * 10**9
ONE_PM = "00 00 00 13 16 08 18 20"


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


def stamped(stamp, flags, rtc=0):
    return bus(2, stamp, stamp + 2**32, rtc=rtc, flags=flags, secondary=struct.pack("<Q", stamp))


def network_time(rtc, csdw, seconds, fraction):
    return packet(1, 0x12, rtc, struct.pack("<III", csdw, seconds, fraction))


def days(*digits, csdw=0):
    return [time(n * SECOND, text, csdw) + bus(2, n * SECOND + 1) for n, text in enumerate(digits)]


def spoilt(data):
    return data[:-1] + bytes([data[-1] ^ 1])


# Each is one run. They are joined, which also tries resets.
RUNS = [
    days("00 59 59 23 65 03", "00 00 00 00 01 00", "00 01 00 00 65 03", "00 00 00 00 67 03"),
    [bus(2, 0), bus(2, 3 * SECOND), time(5 * SECOND, csdw=0x250), time(5 * SECOND + 1, ONE_PM, channel=9)],
    [time(0), bus(2, SECOND + 12), time(SECOND + 16, "00 01 00 12 16 08 18 20"), bus(3, SECOND + 17)],
    [time(0), bus(3, 10, 30), bus(2, 30, words=[1]), bus(2, 30, words=[]), time(40, ONE_PM), bus(4, 5, 41)],
    [time(0, "00 00 7a 12 16 08 18 20"), time(1, "00"), time(2, csdw=0x2F0), bus(2, 7 * SECOND)],
    days("00 00 00 00 29 02 00 21", "00 00 00 00 29 02 00 20", "99 60 59 23 31 12 00 00", csdw=0x200),
    [
        network_time(0, 0x01, NOON_S + 2_208_988_800, 2**32 - 5),
        bus(2, 1),
        network_time(9, 1, 5, 7),
        bus(2, 10),
    ],
    [network_time(0, 0x21, NOON_S, 250_000_001), bus(2, 1), stamped(NOON_S << 32 | 123, 0x47, 77)],
    [time(0), stamped(1_965_600_034 << 32 | 9999 << 16, 0x43), stamped(200_042, 0x4B), stamped(5, 0x4F, 9)],
    [bus(2, 1), time(5), bus(2, 9), time(2 * SECOND, ONE_PM, sequence=2), bus(2, 2 * SECOND)],
    [spoilt(time(0)), bus(2, 5, 2000 * SECOND), bus(2, 9, sequence=2), bus(3, 11, flags=0x33)],
    [time(0), *(spoilt(bus(2, n, flags=n, filler=8)) for n in range(4)), bus(2, *range(9, 40))[:115]],
    [
        time(0),
        spoilt(bus(2, 1, SECOND // 2, 3, 4, SECOND // 3, filler=8)),
        spoilt(bus(3, 5, SECOND // 2, SECOND // 2)),
    ],
    [time(0), packet(2, 0x19, 5, struct.pack("<I", 9) + message(5, [1], 0xFFFF, 0xFF01) + message(6, [2]))],
    [time(0, ONE_PM, 0x20F), bus(2, 1), time(SECOND, ONE_PM, 0x20F, channel=9), bus(2, SECOND)],
    [time(9, ONE_PM, 0x20F), bus(2, 1), time(5, channel=9), time(SECOND, ONE_PM, 0x20F), bus(2, SECOND)],
    [time(0), time(SECOND, csdw=0x20F, sequence=1), bus(2, SECOND), time(2 * SECOND, ONE_PM, sequence=2)],
    [time(0, "00 00 00 12 28 02", 0x51), bus(2, 1), stamped(1_965_600_034 << 32, 0x43)],
]
JOINED = b"".join(tmats() + b"".join(run) for run in RUNS)
