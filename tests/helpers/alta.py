"""Builds Alta's monitor files from their records."""

import struct

A, NONE, GOOD = 1 << 31, 0xFFFFFFFF, 1 << 15
RECORDS = [
    (1 << 27 | GOOD | 2, [A | 0x2822], [A | 42 << 16 | 0x2800], [A | 1, A | 2]),
    (1 << 28 | GOOD | 1, [0x2C21], [40 << 16 | 0x2800], [3]),
    (1 << 29 | GOOD | 1, [0x2821, 0x3421], [40 << 16 | 0x3000, 50 << 16 | 0x2800], [4]),
    (1 << 28 | 1 << 10, [0x2C21], [], []),
    (1 << 28 | 1 << 12 | 1, [0x2C21], [0x2800], [1 << 28 | 5]),
    (1 << 28 | 1 << 11 | 34, [0x2C20], [0x2800], range(32)),
    (1 << 26 | 2, [], [], [6, 7]),
    (1 << 31 | 1 << 27 | GOOD | 1, [0xF821], [], [8]),
]


def build(records):
    return b"".join(
        struct.pack("<4xI24xIII8x", number, flags, 1, number * 50_000)
        + struct.pack(
            "<36I", *[*commands, NONE, NONE][:2], *[*statuses, NONE, NONE][:2], *[*data, *[0xDEAD] * 32][:32]
        )
        for number, (flags, commands, statuses, data) in enumerate(records)
    )
