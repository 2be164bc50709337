from mil1553.io.formats.vendors import alta
from tests.helpers.alta import GOOD, RECORDS, build
from tests.helpers.vendors import claims_nothing_foreign, finds_nothing_in_noise, read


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
