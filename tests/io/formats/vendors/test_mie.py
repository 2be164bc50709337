import csv
import struct

import pytest

from mil1553.errors import ReadError
from mil1553.io.formats.vendors import mie
from mil1553.util import times
from tests.helpers.monitors import mie_record
from tests.helpers.vendors import claims_nothing_foreign, finds_nothing_in_noise, read


@pytest.fixture
def fixture(shared):
    return lambda name: (shared / "captures" / "ddc" / f"{name}.mie").read_bytes()


def test_against_the_other_decoder(shared):
    paths = sorted((shared / "captures" / "ddc").glob("*.mie"))
    assert len(paths) == 15
    for path in paths:
        rows = list(csv.DictReader(path.with_suffix(".csv").read_text().splitlines()))
        assert mie.recognise(path.read_bytes()) == bool(rows), path
        messages, notices = read(path.read_bytes(), "mie", tick="1us", year=1970)
        assert not any("skipped" in text for text in notices), path
        for message, row in zip(messages, rows, strict=True):
            if row["TIME_STAMP"].startswith("0x"):
                assert message.time_ns == int(row["TIME_STAMP"], 16) * 1000
            else:
                day = message.time_ns // times.DAY + 1
                assert f"{day}:{times.clock_text(message.time_ns)[:-3]}" == row["TIME_STAMP"]
            data = [row[f"WD{n:02}"] for n in range(1, 33)]
            order = [row["STAT"], *data] if row["MSG"].endswith("T") else [*data, row["STAT"]]
            expected = tuple(int(word, 16) for word in (row["CMD"], *order) if word)
            assert message.words[message.rt_rt :][: len(expected) if message.rt_rt else None] == expected
            assert (message.bus, bool(message.errors), message.marks) == (row["BUS"], bool(row["ERROR"]), ())


def test_rt_to_rt_is_put_in_bus_order(fixture):
    data = fixture("rt-to-rt")
    for stored in (data, data[:8] + data[10:12] + data[8:10] + data[12:]):
        messages, notices = read(stored)
        assert (messages[0].format, messages[0].words) == ("rt_rt", (0x2943, 0x7EC3, 0x7800, 1, 2, 3, 0x2800))
    assert "experimental" in notices[0]
    assert any("192, is doubtful" in text for text in notices)


def test_errors_and_spurious_words(fixture):
    (broken, spurious, _), _ = read(fixture("errors-inline"))
    assert (broken.errors, spurious.format) == (("message", "invalid_word"), "invalid")
    for words, error in (([0x2822, 1], "word_count"), ([0x2822, 1, 2], "no_response")):
        record = struct.pack(
            f"<{len(words) + 5}H", 0x4502 + (len(words) << 8), 0x180F, 0xDB26, 1, *words, 0x120
        )
        assert read(record, "mie")[0][0].errors == ("message", error)


def test_the_counter_needs_its_step_and_wraps(fixture):
    for options in ({}, {"tick": "0"}, {"tick": "fast"}):
        with pytest.raises(ReadError, match="--tick"):
            read(fixture("standard-timestamps"), **options)
    data = b"".join(struct.pack("<6H", 0x0602, high, 5, 0x2821, 1, 0x2800) for high in (0xFFFF, 0))
    assert [m.time_ns for m in read(data, tick="2us")[0]] == [0xFFFF0005 * 2000, 0x100000005 * 2000]


def test_damage_and_a_cut_end(fixture):
    data = fixture("basic-multi-record")
    messages, notices = read(data + b"\xff" * 5 + data[:-3], "mie")
    assert [m.marks for m in messages] == [(), (), ("salvaged",), (), ()]
    assert "skipped 5 bytes at byte 178" in notices[-2]
    assert "cut short" in notices[-1]


def test_foreign_files():
    claims_nothing_foreign(mie.recognise)


def test_a_long_damaged_stretch(fixture):
    finds_nothing_in_noise(fixture("bus-b"), fixture("rt-to-rt"), "mie")


def test_a_1553a_terminal_has_no_broadcast():
    data = mie_record(0x02, (0x180F, 0xDB26, 1), 0xF821, 4, 0xF800)
    assert [m.words for m in read(data, "mie", edition_a=31)[0]] == [(0xF821, 4, 0xF800)]


def test_a_wild_count_is_not_taken_for_a_wrap():
    data = b"".join(mie_record(0x02, (high, 5), 0x2821, 1, 0x2800) for high in (0, 0xF000, 1))
    assert [m.time_ns for m in read(data, "mie", tick="1ns")[0]] == [5, 0xF0000005, 0x10005]
