"""Small files of bus monitors, each as its header and its records."""

import struct

from tests.helpers import abaco, aim, alta


def _split(data, size, start=0):
    return bytes(data[:start]), [bytes(data[at : at + size]) for at in range(start, len(data), size)]


def mie_record(kind, time, *words):
    return struct.pack(
        f"<{1 + len(time) + len(words)}H", kind | 1 + len(time) + len(words) << 8, *time, *words
    )


def _mie(time):
    transfers = [
        (0x02, 0x2822, 1, 2, 0x2800),
        (0x84, 0x2C22, 0x2800, 3, 4),
        (0x08, 0x2821, 0x3421, 0x3000, 5, 0x2800),
        (0x01, 0x2C02, 0x2800),
        (0x10, 0xF821, 6),
        (0x4004, 0x2C22, 0x120),
        (0x4002, 0x2822, 7, 0x11E),
    ]
    return b"", [mie_record(kind, time(n), *words) for n, (kind, *words) in enumerate(transfers * 4, 1)]


def _aim():
    rounds = (
        [entry + 1000 * n * (entry >> 28 == 2) for entry in entries]
        for n in range(5)
        for entries in aim.MESSAGES
    )
    return b"", [aim.build(entries) for entries in rounds]


_ABACO = [case[0] for case in abaco.CASES] + [(0x05050042, [0x2822, 0x3422], [0x3000, 0], [1, 2], 0x42)]
# By file name: the options for reading it, its header and its records.
FILES = {
    "a.bmd": ({"format": "abaco"}, *_split(abaco.build(False, *_ABACO), 128)),
    "a.bmdx": ({"format": "abaco"}, *_split(abaco.build(True, *_ABACO), 162, 28)),
    "a.cdp": ({"format": "alta"}, *_split(alta.build(alta.RECORDS), 196)),
    "a.aim": ({"format": "aim"}, *_aim()),
    "irig.mie": ({"format": "mie"}, *_mie(lambda n: (0x180F, 0xDB26, 100 * n))),
    "counter.mie": ({"format": "mie", "tick": "1us"}, *_mie(lambda n: (1, 100 * n))),
}
