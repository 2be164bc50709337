import struct

from mil1553.io.formats.vendors import alta
from tests.helpers.vendors import claims_nothing_foreign, finds_nothing_in_noise, read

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


def test_records():
    messages, (notice,) = read(build(RECORDS))
    assert "experimental" in notice
    assert [m.words for m in messages] == [
        (0x2822, 1, 2, 0x2800),
        (0x2C21, 0x2800, 3),
        (0x2821, 0x3421, 0x3000, 4, 0x2800),
        (0x2C21,),
        (0x2C21, 0x2800, 5),
        (0x2C20, 0x2800, *range(32), None, None),
        (6, 7),
        (0xF821, 8),
    ]
    assert [(m.bus, m.gaps_ns) for m in messages[:3]] == [
        ("A", (6200, None)),
        ("B", (6000, None)),
        ("B", (6000, 7000)),
    ]
    assert messages[1].time_ns == 20 * 2**32 + 1_000_000
    assert messages[3].errors == ("message", "no_response")
    assert messages[4].details[2].faults == ("parity",)
    assert messages[6].format == "invalid"


def test_a_record_that_contradicts_itself_is_refused():
    wrong_count = (1 << 28 | GOOD | 2, [0x2C21], [0x2800], [3, 4])
    messages, notices = read(build([*RECORDS[:2], wrong_count, *RECORDS[2:]]), "alta")
    assert len(messages) == len(RECORDS)
    assert notices[1].startswith("skipped 196 bytes at byte 392")


def test_foreign_files():
    claims_nothing_foreign(alta.recognise)


def test_a_long_damaged_stretch():
    data = build(RECORDS)
    finds_nothing_in_noise(data[:392], data[392:], "alta")


def test_a_1553a_terminal_has_no_mode_data():
    data = build([(1 << 30 | GOOD, [0x2811], [0x2800], [])])
    assert [m.words for m in read(data, "alta", edition_a=5)[0]] == [(0x2811, 0x2800)]
