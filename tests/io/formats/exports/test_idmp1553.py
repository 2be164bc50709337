import gzip
import io
import json

import pytest

import mil1553
from mil1553.util.times import DAY


def read(text):
    notices = []
    return list(mil1553.read(io.BytesIO(text.encode()), on_notice=notices.append)), str(notices)


def test_the_real_dump_gives_the_recordings_values(shared, recordings):
    with gzip.open(recordings / "expected" / "mixed-no-year.jsonl.gz") as file:
        expected = sorted(map(json.loads, file), key=lambda each: (each["channel"], each["time_of_day_ns"]))
    found, notices = read((shared / "captures/text/mixed-no-year.idmp1553.txt").read_text())
    assert [each.time_ns for each in found] == sorted(each.time_ns for each in found)
    assert "no date" in notices
    assert "skipped" not in notices
    for message, want in zip(sorted(found, key=lambda each: each.channel), expected, strict=True):
        whole = mil1553.Message(0, want["words"], rt_rt=want["rt_rt"], errors=want["errors"])
        held = [
            word if index == 0 or role == "data" else None
            for index, (word, role) in enumerate(zip(whole.words, whole.roles, strict=True))
        ]
        assert list(message.words) == held
        assert (message.channel, message.bus, message.rt_rt) == (want["channel"], want["bus"], want["rt_rt"])
        assert set(message.errors) == set(want["errors"])
        assert message.silent_rt == whole.silent_rt
        assert abs(message.time_ns - want["time_of_day_ns"]) <= 5000
        assert message.precision_ns == 1000


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("16:47:12.348735 Ch 3-A 13 R 08 01 00 326c", None),
        ("16:47:12.348735 Ch 3-A 13 R 08 01 00 6800 326c", 0x6800),
        ("16:47:12.348735 Ch 3-A 13 R 08 01  0 12908", None),
        ("16:47:12.348735 Ch 3-A 13 R 08 01  0 26624 12908", 0x6800),
        ("61145232.348735;Ch;3-A;13;R;08;01;00;326c" + ";" * 31, None),
        ('"61145232.348735","Ch","3-A","13","R","08","01","00","326c","",""', None),
    ],
)
def test_each_option_is_told_from_the_lines(line, status):
    (message,), _ = read(line + "\n\nTotal Message 2\n")
    assert message.words == (0x6901, 0x326C, status)
    assert message.time_ns % DAY == 60_432_348_735_000


def test_midnight_and_a_cut_line():
    found, notices = read(
        "00:00:00.000001 Ch 3-A 13 R 08 01 00 0002\n23:59:59.999999 Ch 2-A 13 R 08 01 00 0001\n"
        "00:00:00.000101 Ch 3-A 13 R 08 01 00 00"
    )
    assert [each.time_ns for each in found] == [DAY - 1000, DAY + 1000]
    assert "line 3" in notices


def test_rt_to_rt_keeps_its_format_and_data_without_its_transmit_command(shared):
    dump = mil1553.read(shared / "captures" / "text" / "mixed-no-year.idmp1553.txt")
    first = next(message for message in dump if message.rt_rt)
    assert (str(first), first.data, first.silent_rt) == (
        "06 R 12 04 RT→RT",
        (0x2000, 0x0408, 0x008F, 0xFFCE),
        None,
    )


def test_what_a_dump_cannot_say_is_reported():
    found, notices = read(
        "16:47:12.348735 Ch 3-A 13 R 08 01 00 326c\n"
        "16:47:12.349735 Ch 3-A 13 R 08 01 40 326c\n"
        "16:47:12.350735 Ch 3-A 13 R 08 01 80 326c\n"
    )
    assert [message.rt_rt for message in found] == [False, True]
    assert "line 2: its flags 40 are not known" in notices and "neither the transmit command" in notices
