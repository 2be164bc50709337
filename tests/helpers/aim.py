"""Builds AIM's monitor files from their entries."""

import struct

MORE = 1 << 27
HIGH = 3 << 28 | 32 << 11 | 13 << 6 | 14


def word(kind, value, gap=8):
    return kind << 28 | gap << 16 | value


def low(microsecond):
    return 2 << 28 | 15 << 20 | microsecond


def build(*messages):
    return b"".join(struct.pack(f"<{len(entries)}I", *entries) for entries in messages)


MESSAGES = [
    [word(8, 0x2821) | MORE, HIGH | MORE, low(100), word(10, 1), word(11, 0x2800, 25)],
    [
        low(200) | MORE,
        HIGH | MORE,
        word(12, 0x2821),
        word(13, 0x3421),
        word(15, 0x3000, 24),
        word(14, 2),
        word(15, 0x2800, 28),
    ],
    [word(8, 0x2821) | MORE, low(300) | MORE, HIGH, word(10, 3) | MORE, 1 << 28 | 0x8011],
    [word(8, 0x2C21) | MORE, low(400) | MORE, HIGH, word(11, 0x2808, 0) | MORE, 1 << 28 | 0x8800],
    [word(8, 0xF821) | MORE, low(500) | MORE, HIGH, word(10, 4)],
]
