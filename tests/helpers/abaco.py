"""Builds Abaco's monitor files, and lists records with the messages that they hold."""

import struct

END, STALE = 0x10000, 0xDEAD


def build(new, *records):
    data = b"BMDX\0garbage 123" + struct.pack("<III", 1, 1, 0) if new else b""
    for number, (flags, commands, statuses, words, *faults) in enumerate(records, 1):
        record, shift = bytearray(162 if new else 128), 2 * new
        struct.pack_into("<IIQ", record, 0, number, flags | END, number * (1_000_000 if new else 1000))
        struct.pack_into("<H2xH", record, 14 + shift, *[*commands, STALE][:2])
        struct.pack_into("<BBH2xH", record, 22 + shift, 12, 15, *[*statuses, STALE, STALE][:2])
        struct.pack_into("<32H", record, 32 + shift, *[*words, *[STALE] * 32][:32])
        record[96 + shift] = sum(faults)
        data += record
    return data


RECEIVE = (0, [0x2822], [0x2800], [1, 2])
CASES = [
    (RECEIVE, (0x2822, 1, 2, 0x2800), (6000, None)),
    ((0x800, [0x2C22], [0x2800], [1, 2]), (0x2C22, 0x2800, 1, 2), (6000, None)),
    ((0x40000, [0x2821, 0x3421], [0x3000, 0x2800], [7]), (0x2821, 0x3421, 0x3000, 7, 0x2800), (6000, 7500)),
    ((0x200000, [0x2811], [0x2800], [9]), (0x2811, 9, 0x2800), (6000, None)),
    ((0x200000, [0x2FE2], [0x2800], []), (0x2FE2, 0x2800), (6000, None)),
    ((0x20000, [0xF821], [], [3]), (0xF821, 3), (None, None)),
    ((0x4000000, [0x2C22], [0x2800], []), (0x2C22,), (None, None)),
    ((0x4040000, [0x2821, 0x3421], [0x3000], []), (0x2821, 0x3421), (None, None)),
    ((0, [0x2C22], [0x2808], []), (0x2C22, 0x2808), (6000, None)),
    ((0x4000004, [0x2822], [], [1]), (0x2822,), (None, None)),
    ((0x1, [0x2821], [0x2800], [1]), (0x2821, 1, None, 0x2800), (6000, None)),
]
