"""`decode --rate`. Expected values come from pandas' `merge_asof`, or are worked by hand."""

import io
import json
import math
import random
from dataclasses import replace
from fractions import Fraction

import pandas as pd
import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from mil1553.analysis.decode.parquet import GroupedFile
from mil1553.analysis.decode.ticks import sampler
from mil1553.io.base.sink import Sink
from mil1553.io.reading import given
from tests.helpers.command import SAMPLES, run

MS, SECOND = 10**6, 10**9
START = 1_717_243_200 * SECOND  # 2024-06-01T12:00:00Z
ICD = """
bit_numbering: lsb0
messages:
  nav:
    {rt: 5, sa: 3, direction: transmit, rate: 10Hz,
     signals: {a: {word: 1, unit: ft}, b: {word: 2, scale: 0.5}, digits: {word: 3, type: bcd}}}
  store:
    {rt: 6, sa: 1, direction: transmit,
     signals: {armed: {word: 1, bit: 0, type: boolean}, state: {word: 1, bits: 2..1, values: {0: "=off", 1: on}}}}
"""


@pytest.fixture
def icd(tmp_path):
    (path := tmp_path / "icd.yaml").write_text(ICD)
    return path


def nav(ms, *data, **settings):
    return Message(START + round(ms * MS), (0x2C60 + len(data), 0x2800, *data), **settings)


def store(ms, word, **settings):
    return Message(START + round(ms * MS), (0x3421, 0x3000, word), **settings)


def other(ms, **settings):
    return Message(START + round(ms * MS), (0x3821, 0, 0x3800), **settings)


def held(messages, icd, signal="nav.a", rate=10, **options):
    return mil1553.decode(messages, icd, rate=rate, **options)[signal].to_pylist()


def notices(messages, icd, **options):
    found = []
    mil1553.decode(messages, icd, on_notice=found.append, **{"rate": 10} | options)
    return "\n".join(notice.text for notice in found)


def in_batches_of(size, monkeypatch):
    def batched(messages):
        messages = list(messages)
        return (messages[start : start + size] for start in range(0, len(messages), size))

    monkeypatch.setattr(given, "batched", batched)


def random_traffic(rng, count):
    ms, messages = 0, [other(0)]
    for _ in range(count):
        ms += rng.choice([0, 1, 10, 50, 100, rng.random() * 400])
        errors = ["invalid_word"] * (rng.random() < 0.1)
        data = [rng.randrange(16) for _ in range(rng.choice([1, 2, 3, 3]))]
        messages.append(rng.choice([nav(ms, *data, errors=errors), store(ms, data[0] & 3), other(ms)]))
    return messages


@pytest.mark.parametrize("rate", [1 / 3, 3, 10, 12.5, 1000])
def test_every_signal_is_as_pandas_merges_it(icd, rate):
    rng = random.Random(rate)
    messages = random_traffic(rng, 400)
    late = sorted(messages[1:], key=lambda message: message.time_ns + message.time_ns**2 % 399_999_959)
    table = mil1553.decode([messages[0], *late], icd, rate=rate).to_pandas()

    period = SECOND / Fraction(rate).limit_denominator(10)
    count = (messages[-1].time_ns - START) // period + 1
    ticks = pd.DataFrame({"ns": [START + math.floor(k * period) for k in range(count)]})
    assert table["time"].astype("int64").tolist() == ticks["ns"].tolist()
    assert table["seconds"].tolist() == [(ns - START) / SECOND for ns in ticks["ns"]]
    plain = mil1553.decode(messages, icd).to_pandas()
    plain["ns"] = plain["time"].astype("int64")
    for name in table.columns[2:]:
        age = 300 * MS if name.startswith("nav") else 2 * SECOND
        expected = pd.merge_asof(ticks, plain[["ns", name]].dropna(), on="ns", tolerance=age)[name]
        assert table[name].isna().tolist() == expected.isna().tolist()
        assert table[name].dropna().tolist() == expected.dropna().tolist()


@pytest.mark.parametrize("seed", range(4))
def test_the_table_does_not_depend_on_where_batches_end(icd, seed, monkeypatch):
    rng, shift, messages = random.Random(seed), 0, []
    for message in random_traffic(rng, 120):
        shift += rng.choice([-5000, -700, 70_000, *[0] * 40]) * MS
        wild = rng.choice([-(10**15), 10**15, *[0] * 30])
        marks = rng.choice([["clock_step"], ["time_doubtful"], ["data_lost"], *[[]] * 40])
        messages.append(replace(message, time_ns=message.time_ns + shift + wild, marks=marks))
    whole, said = mil1553.decode(messages, icd, rate=3), notices(messages, icd, rate=3)
    assert whole["seconds"].to_pandas().is_monotonic_increasing
    in_batches_of([1, 2, 7, 30][seed], monkeypatch)
    monkeypatch.setattr(sampler, "_MOST_TICKS", 25)
    assert mil1553.decode(messages, icd, rate=3).equals(whole)
    assert notices(messages, icd, rate=3) == said


def test_a_value_is_seen_from_its_stamp_until_its_greatest_age(icd):
    messages = [other(0), nav(100, 1), nav(600.000001, 2), other(1099)]
    assert held(messages, icd) == [None, 1, 1, 1, 1, None, None, 2, 2, 2, None]
    assert held(messages, icd, max_age_ns=100 * MS - 1) == [None, 1, *[None] * 5, 2, *[None] * 3]
    assert held(messages, icd, max_age_ns=math.inf) == [None, *[1] * 6, *[2] * 4]


def test_with_no_stated_rate_a_value_is_held_for_two_seconds(icd):
    messages = [store(0, 1), other(3000)]
    assert held(messages, icd, "store.armed", rate=1) == [True, True, True, None]
    assert "held for 2 s, which left gaps in store;" in notices(messages, icd)
    assert "gaps" not in notices(messages, icd, max_age_ns=SECOND)


def test_ticks_do_not_drift_in_a_century(icd):
    years = 100 * 365 * 86_400
    table = mil1553.decode([other(0), nav(years * 1000, 1), other(years * 1000 + 700)], icd, rate=3)
    last = [time - START - years * SECOND for time in table["time"].cast("int64").to_pylist()[-3:]]
    assert last == [0, 333_333_333, 666_666_666]
    assert len(table) == 1 + 181 + 3


def test_words_that_came_and_give_no_value_leave_the_last_one(icd):
    messages = [nav(0, 1, 2, 0x12), nav(100, 1), nav(150, 1, 2, 0x1F), other(300)]
    assert held(messages, icd, "nav.digits") == [12, 12, 12, 12]


def test_invalid_messages_give_values_only_on_request(icd):
    messages = [nav(0, 1), nav(100, 2, errors=["invalid_word"]), nav(200, 3)]
    assert held(messages, icd) == [1, 1, 3]
    assert held(messages, icd, include_invalid=True) == [1, 2, 3]
    assert held(messages, icd, "valid", include_invalid=True) == [True, False, True]
    assert held(messages, icd, "valid", include_invalid=True, long=True) == [True, False, True]


def test_a_message_on_several_channels_gets_a_notice_and_a_filter_chooses(icd):
    messages = [nav(0, 1, channel=2), nav(50, 2, channel=3), other(100)]
    assert held(messages, icd) == [1, 2]
    assert "nav comes on several channels (channel 2, channel 3)" in notices(messages, icd)
    assert held(messages, icd, where="channel == 3") == [None, 2]
    assert "several" not in notices(messages, icd, where="channel == 3")


@pytest.mark.parametrize(("step_ms", "marks"), [(3_600_000, ["clock_step"]), (-5000, [])])
def test_seconds_run_on_across_a_step_of_the_clock_and_values_do_not(icd, step_ms, marks):
    after = [other(step_ms + 150, marks=marks), nav(step_ms + 250, 2), other(step_ms + 300)]
    messages = [nav(0, 1), nav(150, 1), *after]
    table = mil1553.decode(messages, icd, rate=10)
    assert table["seconds"].to_pylist() == [0, 0.1, 0.2, 0.3]
    assert table["nav.a"].to_pylist() == [1, 1, None, 2]
    assert table["time"][2].value == pytest.approx(START + (step_ms + 200) * MS, abs=1, rel=0)
    assert "the clock stepped 1 time" in notices(messages, icd)


def test_lost_data_is_only_a_silence(icd):
    assert held([nav(0, 1), other(50, marks=["data_lost"]), other(100)], icd) == [1, 1]


@pytest.mark.parametrize("wild", [nav(10**10, 9), nav(-(10**10), 9), nav(60, 9, marks=["time_doubtful"])])
def test_a_wild_stamp_gives_no_value_and_moves_no_tick(icd, wild):
    messages = [nav(0, 1), wild, nav(150, 2), other(200)]
    assert held(messages, icd) == [1, 1, 2]
    assert "left out 1 message with a doubtful time" in notices(messages, icd)


def test_a_wild_first_stamp_is_not_the_start(icd):
    assert mil1553.decode([nav(10**10, 9), nav(0, 1), other(50)], icd, rate=10)["time"][0].value == START


def test_a_silence_has_rows_for_a_minute_or_for_as_long_as_values_are_held(icd):
    messages = [nav(0, 1), nav(500_000, 2)]
    assert held(messages, icd, "seconds", rate=1) == [*range(62), 500]
    assert "after the first 61 s of 1 silence" in notices(messages, icd, rate=1)
    assert held(messages, icd, rate=1, max_age_ns=600 * SECOND) == [1] * 500 + [2]


def test_a_span_is_a_slice_of_the_whole_table(icd, monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_TICKS", 7)
    messages = random_traffic(random.Random(1), 100)
    whole = mil1553.decode(messages, icd, rate=10)
    assert mil1553.decode(messages, icd, rate=10, start=2, until="12:00:04").equals(whole[20:40])


@pytest.mark.parametrize("long", [False, True])
def test_a_capture_with_none_of_the_messages(icd, long):
    assert len(mil1553.decode([other(0), other(100)], icd, rate=10, long=long)) == (0 if long else 2)
    assert len(mil1553.decode([], icd, rate=10, long=long)) == 0


@pytest.mark.parametrize("rate", [0, -1, 1e9, 10**400, math.nan, math.inf, True, "fast", "1/0", "0", "", [1]])
def test_an_absurd_rate_is_refused(icd, rate):
    with pytest.raises(mil1553.Error, match=r"the rate must be from 0\.000001 to 50,000 Hz"):
        mil1553.decode([], icd, rate=rate)


@pytest.mark.parametrize("rate", ["1/3", "3s", "0.3333333333Hz", Fraction(1, 3)])
def test_ways_to_write_a_rate(icd, rate):
    assert held([other(0), other(9000)], icd, "seconds", rate=rate) == [0, 3, 6, 9]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--max-age", "1s"], "needs --rate"),
        (["--rate", "1", "--max-age", "5"], "is not a duration"),
        (["--rate", "1", "--max-age", "-1s"], "above 0"),
        (["--rate", "1", "-Y", "rt == 5", "-C", "1"], "no meaning with a rate"),
    ],
)
def test_options_that_do_not_go_together(icd, options, text):
    result = run("decode", SAMPLES / "flight.c10", "--icd", icd, *options, status=2)
    assert text in result.err


@pytest.fixture
def command(icd, tmp_path):
    messages = [other(0), nav(50, 1, 3), store(150, 1), nav(200, 2, errors=["invalid_word"]), other(200)]
    mil1553.write(path := tmp_path / "in.pcapng", messages)
    return lambda *options: run("decode", path, "--icd", icd, "--rate", "10", *options)


def test_the_text_of_csv(command):
    assert command().out.splitlines() == [
        "time,seconds,nav.a [ft],nav.b,nav.digits,store.armed,store.state",
        "2024-06-01T12:00:00.000000000Z,0.000000000,,,,,",
        "2024-06-01T12:00:00.100000000Z,0.100000000,1,1.5,,,",
        "2024-06-01T12:00:00.200000000Z,0.200000000,1,1.5,,true,'=off",
    ]
    assert command("--long", "--signal", "a", "--include-invalid").out.splitlines() == [
        "time,seconds,valid,message,signal,value,text,unit",
        "2024-06-01T12:00:00.100000000Z,0.100000000,true,nav,a,1,,ft",
        "2024-06-01T12:00:00.200000000Z,0.200000000,false,nav,a,2,,ft",
    ]


@pytest.mark.parametrize("options", [["--include-invalid"], ["--long"]])
def test_json_lines_and_parquet_hold_the_same(command, tmp_path, options):
    command("-o", tmp_path / "out.parquet", *options)
    stored = pq.read_table(tmp_path / "out.parquet").drop_columns("time").to_pylist()
    lines = list(map(json.loads, io.StringIO(command("--to", "jsonl", *options).out)))
    assert [line.pop("time") for line in lines][-1] == "2024-06-01T12:00:00.200000000Z"
    assert lines == stored


def test_parquet_does_not_depend_on_how_many_rows_come_at_a_time(icd, tmp_path, monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_TICKS", 2)
    table = mil1553.decode(random_traffic(random.Random(2), 200), icd, rate=10)
    with Sink(tmp_path / "out.parquet", False, []) as sink:
        file = GroupedFile(sink, table.schema, 75)
        for batch in table.to_batches():
            file.add(batch)
        file.finish()
    stored = pq.ParquetFile(tmp_path / "out.parquet")
    assert stored.read().equals(table) and stored.metadata.row_group(0).num_rows == 75


@pytest.mark.parametrize("extension", ["csv", "parquet"])
@pytest.mark.parametrize("options", [["--include-invalid"], ["--long"]])
def test_each_file_of_a_split_is_the_table_of_its_message(command, tmp_path, extension, options):
    command("--split", "message", "-o", tmp_path / f"out.{extension}", *options)
    command("--signal", "store", "-o", alone := tmp_path / f"alone.{extension}", *options)
    assert (tmp_path / f"out-store.{extension}").read_bytes() == alone.read_bytes()
    assert (tmp_path / f"out-nav.{extension}").exists()
