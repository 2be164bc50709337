from mil1553.io.formats.vendors import aim
from mil1553.util.times import to_iso
from tests.helpers.aim import HIGH, MESSAGES, MORE, build, low, word
from tests.helpers.vendors import claims_nothing_foreign, finds_nothing_in_noise, read


def test_entries():
    messages, (notice,) = read(build(*MESSAGES) + bytes(40), year=2020)
    assert "experimental" in notice
    assert [(m.bus, m.words, m.gaps_ns, m.errors) for m in messages] == [
        ("A", (0x2821, 1, 0x2800), (6250, None), ()),
        ("B", (0x2821, 0x3421, 0x3000, 2, 0x2800), (6000, 7000), ()),
        ("A", (0x2821, 3), (None, None), ("message", "no_response", "invalid_word")),
        ("A", (0x2C21, 0x2808), (None, None), ()),
        ("A", (0xF821, 4), (None, None), ()),
    ]
    assert to_iso(messages[0].time_ns) == "2020-02-01T13:14:15.000100000Z"
    assert messages[2].details[1].faults == ("parity",)


def test_damage_and_a_cut_end():
    messages, notices = read(build(MESSAGES[0]) + b"\x55" * 7 + build(*MESSAGES[1:])[:-4], "aim")
    assert [m.time_ns % 10**6 // 1000 for m in messages] == [100, 200, 300, 400]
    assert messages[0].time_basis == "year_assumed"
    assert "skipped 7 bytes at byte 20" in notices[-2]
    assert "cut short" in notices[-1]


def test_older_entries_after_the_end_are_not_read():
    messages, notices = read(build(*MESSAGES[2:], [0], *MESSAGES[:2]))
    assert len(messages) == 3
    assert "skipped 52 bytes" in notices[-1]


def test_foreign_files():
    claims_nothing_foreign(aim.recognise)


def test_a_long_damaged_stretch():
    finds_nothing_in_noise(build(*MESSAGES[:2]), build(*MESSAGES[2:]), "aim")


def test_a_1553a_terminal_has_no_mode_data_and_no_broadcast():
    data = build(
        [word(8, 0x2811) | MORE, HIGH | MORE, low(1), word(11, 0x2800)], [*MESSAGES[4], word(11, 0xF800)]
    )
    assert [m.words for m in read(data, "aim", edition_a="5, 31")[0]] == [
        (0x2811, 0x2800),
        (0xF821, 4, 0xF800),
    ]
