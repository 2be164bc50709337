import gzip
import json
from collections import Counter
from operator import itemgetter

import pytest
from chapter10 import C10

import mil1553
from tests.helpers.command import records, run


def time_of_day_ns(text):
    hour, minute, second = text[11:19].split(":")
    return ((int(hour) * 60 + int(minute)) * 60 + int(second)) * 10**9 + int(text[20:29])


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("clean-dated", "2018-08-16"),
        ("errors-8ch", "1971-"),
        ("mixed-no-year", "1971-12-09"),
        ("damaged", "1971-12-09"),
    ],
)
def test_every_message_equals_the_expected_one(recordings, name, day):
    ours = records("convert", recordings / f"{name}.c10")
    assert [record["time"] for record in ours] == sorted(record["time"] for record in ours)
    with gzip.open(recordings / "expected" / f"{name}.jsonl.gz") as lines:
        expected = sorted(map(json.loads, lines), key=itemgetter("channel"))
    for got, want in zip(sorted(ours, key=itemgetter("channel")), expected, strict=True):
        same = itemgetter("channel", "bus", "rt_rt", "words", "errors")
        assert same(got) == same(want)
        assert got["gaps_ns"] == [gap or None for gap in want["gaps_ns"]]
        assert got["time"].startswith(day)
        assert abs(time_of_day_ns(got["time"]) - want["time_of_day_ns"]) <= 5_000


def test_words_equal_pychapter10s(recordings):
    with (recordings / "clean-dated.c10").open("rb") as file:
        theirs = Counter((p.channel_id, bytes(m.data)) for p in C10(file) if p.data_type == 0x19 for m in p)
    messages = mil1553.read(recordings / "clean-dated.c10")
    assert (
        Counter((m.channel, b"".join(w.to_bytes(2, "little") for w in m.words)) for m in messages) == theirs
    )


def test_a_recording_without_1553_says_what_it_holds(recordings, tmp_path):
    done = run("convert", recordings / "no-1553.c10", "-o", tmp_path / "out.pcapng")
    assert "holds no 1553 messages, only 61 time packets, 18 index packets, 2 discrete packets" in done.err
    assert list(mil1553.read(tmp_path / "out.pcapng")) == []


def test_the_dead_terminals_are_the_silent_ones(recordings):
    silent = Counter((m.channel, m.silent_rt) for m in mil1553.read(recordings / "errors-8ch.c10"))
    assert sum(silent[channel, 12] for channel in (2, 3, 4)) == 3252
    assert sum(silent[6, rt] for rt in (8, 20, 27, 29)) == 24
    assert not any(rt == 25 for _, rt in silent)


def test_rt_to_rt_is_recognised_where_its_flag_was_cleared(recordings):
    found = [m for m in mil1553.read(recordings / "damaged.c10") if m.format == "rt_rt"]
    assert [m.rt_rt for m in found] == [False] * 11


def test_info_counts_what_the_recordings_notes_give(recordings):
    found = json.loads(run("info", recordings / "errors-8ch.c10", "--json").out)
    assert found["messages"] == 21_849
    assert found["error_flags"] == {
        "message": 4585,
        "no_response": 3408,
        "invalid_word": 806,
        "format": 280,
        "word_count": 176,
    }
    seventh = next(channel for channel in found["channels"] if channel["channel"] == 7)
    assert (seventh["messages"], seventh["buses"]["B"]["messages"], seventh["errors"]) == (
        4516 + 140,
        140,
        121 + 7,
    )
    assert any("TMATS" in notice and "checksum" in notice for notice in found["notices"])
