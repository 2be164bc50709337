"""The columns on a message's history and status bits, which are those of the unfiltered input."""

import csv
import json
import random
from itertools import islice

import numpy as np
import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from mil1553.io.formats.tables import records
from mil1553.io.formats.tables.parquet import backlog
from mil1553.util.text_columns import durations, joined
from tests.helpers.command import SAMPLES, run

NAMES = ["message", "interval", "changed", "unchanged_for", "retry", "status_flags"]
FORMATS = ["csv", "jsonl", "parquet"]
FLIGHT = SAMPLES / "flight.c10"
TRUTHS = {"true": True, "false": False}
CELL_READERS = {"message": str, "interval": float, "unchanged_for": float, "number": int}
CELL_READERS |= {"changed": TRUTHS.__getitem__, "retry": TRUTHS.__getitem__}


def by_number(rows):
    return {row["number"]: tuple(row[name] for name in NAMES) for row in rows}


def rows_of(path):
    if path.suffix == ".parquet":
        return pq.read_table(path, columns=[*NAMES, "number"]).to_pylist()
    lines = path.read_text(encoding="utf-8").splitlines()
    if path.suffix == ".jsonl":
        return list(map(json.loads, lines))
    return [
        {name: read(row[name]) if row[name] else None for name, read in CELL_READERS.items()}
        | {"status_flags": row["status_flags"].split()}
        for row in csv.DictReader(lines)
    ]


@pytest.fixture(scope="module")
def whole():
    return by_number(mil1553.read(FLIGHT).to_arrow().to_pylist())


@pytest.mark.parametrize("format", FORMATS)
def test_a_worked_example(tmp_path, format):
    def at(time_us, *words, **others):
        return Message(time_us * 1000, words, channel=4, stamp="start", **others)

    messages = [
        at(0, 0x4C41, 0x4800, 1),
        at(20_000, 0x4C41, 0x4901, 2),
        at(40_001, 0x4C41, 0x4800, 2),
        at(60_000, 0x4C41, errors=("message", "no_response")),
        at(60_050, 0x4C41, 0x4800, 3, bus="B"),
        at(70_000, 0x3821, 0x2C61, 0x2804, 1, 0x3848, rt_rt=True),
        at(80_000, 0x2C02, None),
    ]
    path = tmp_path / f"a.{format}"
    mil1553.write(path, messages)
    assert list(by_number(rows_of(path)).values()) == [
        ("4:09 T 02 01", None, None, None, False, []),
        ("4:09 T 02 01", 0.02, True, 0.0, False, ["service_request", "terminal_flag"]),
        ("4:09 T 02 01", 0.020001, False, 0.020001, False, []),
        ("4:09 T 02 01", 0.019999, None, None, False, []),
        ("4:09 T 02 01", None, True, 0.0, True, []),
        ("4:07 R 01 01 / 05 T 03 01", None, None, None, False, ["reserved", "busy", "subsystem_flag"]),
        ("4:05 T 00 02", None, None, None, False, []),
    ]


def test_the_columns_stand_before_the_number():
    assert mil1553.read(FLIGHT).to_arrow().column_names[-8:] == ["time_basis", *NAMES, "number"]


@pytest.mark.parametrize("format", FORMATS)
def test_the_values_are_those_that_filters_see(tmp_path, recordings, format):
    messages = list(islice(mil1553.read(recordings / "errors-8ch.c10"), 3000))
    mil1553.write(tmp_path / f"a.{format}", messages)
    rows = rows_of(tmp_path / f"a.{format}")
    tests = {name: lambda row, name=name: row[name] is True for name in ("changed", "retry")}
    for name in ("message", "interval", "unchanged_for"):
        tests[name] = lambda row, name=name: row[name] is not None
        value = [row[name] for row in rows if row[name]][-1]
        tests[f"{name} == {json.dumps(value)}"] = lambda row, name=name, value=value: row[name] == value
    tests["status.message_error == 1"] = lambda row: "message_error" in row["status_flags"]
    for where, test in tests.items():
        selected = [message.number for message in mil1553.read(messages, where=where)]
        assert [row["number"] for row in rows if test(row)] == selected, where


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("csv", ["-Y", 'bus == "B"', "-C", "1"]),
        ("jsonl", ["--start", "1s", "--until", "1.5s"]),
        ("csv", ["-Y", "interval > 30ms"]),
        ("parquet", ["-Y", 'bus == "B"', "--split", "500ms"]),
        ("jsonl", ["--split", "terminal"]),
    ],
)
def test_no_selection_or_split_changes_them(tmp_path, whole, format, options):
    run("convert", FLIGHT, "-o", tmp_path / f"a.{format}", *options)
    found = by_number(row for path in tmp_path.iterdir() for row in rows_of(path))
    assert found and found.items() == {number: whole[number] for number in found}.items()


def test_nor_does_a_folder_run(tmp_path, whole):
    run("convert", FLIGHT, "-d", tmp_path, "--to", "csv", "--start", "1s", "-j", "1")
    found = by_number(rows_of(tmp_path / "flight.csv"))
    assert 0 < len(found) < len(whole) and found == {number: whole[number] for number in found}


@pytest.mark.parametrize("taken", [0, 30])
@pytest.mark.parametrize("options", [{}, {"start": 0.5}, {"where": 'bus == "B"', "context": 1}])
def test_nor_does_reading_part_of_a_capture(tmp_path, whole, options, taken, monkeypatch):
    def rest():
        capture = mil1553.read(FLIGHT, **options)
        list(islice(capture, taken))
        return capture

    monkeypatch.setattr(backlog, "ALLOWANCE", 0)  # so that the rows pass through a spool
    mil1553.write(tmp_path / "a.parquet", rest())
    expected = {message.number: whole[message.number] for message in rest()}
    assert by_number(rows_of(tmp_path / "a.parquet")) == expected
    assert by_number(rest().to_arrow().to_pylist()) == expected
    assert by_number(mil1553.read(rest()).to_arrow().to_pylist()) == expected


def test_context_keeps_the_history_across_batches():
    messages = [Message(number * 10**6, [0x2C61, 0x2800, number % 1000]) for number in range(20_000)]
    table = mil1553.read(messages, where="data.1 == 200", context=150).to_arrow()
    assert set(table["interval"].to_pylist()) == {0.001}


def test_a_merge_of_captures_is_followed_as_one_of_files():
    started = mil1553.read(FLIGHT)
    next(started)
    rest = list(mil1553.read(FLIGHT))[1:]
    assert mil1553.read([started, FLIGHT]).to_arrow().select(NAMES) == (
        mil1553.read([rest, FLIGHT]).to_arrow().select(NAMES)
    )


def test_durations_read_back_as_the_same_double():
    rng = random.Random(0)
    values_ns = [0, 1, 10**9, 2**53, 2**53 + 1, 2**63 - 1]
    values_ns += [rng.getrandbits(bits) for bits in range(1, 64) for _ in range(200)]
    values_ns = np.array(values_ns)
    texts = joined([durations(values_ns, values_ns >= 0), b" "]).text.tobytes().decode().split()
    assert texts[:3] == ["0.000000000", "0.000000001", "1.000000000"]
    assert list(map(float, texts)) == (values_ns / 10**9).tolist()


@pytest.mark.parametrize("format", FORMATS)
def test_they_are_ignored_on_input_and_every_row_is_read_in_bulk(tmp_path, format, monkeypatch):
    path = tmp_path / f"a.{format}"
    mil1553.write(path, mil1553.read(FLIGHT))
    monkeypatch.delattr(records.Collector, "add")  # which takes each row that is read on its own
    capture = mil1553.read(path)
    assert list(capture) == list(mil1553.read(FLIGHT))
    assert capture.notices == []


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([0x2C60], (1, 32, None, None, None)),
        ([0x2811, 1, 0x2800], (0, None, 17, None, None)),
        ([0x3821, 0x2C61, 0x2800, 1, 0x3800], (0, 1, None, 5, 3)),
        ([], (None,) * 5),
    ],
)
def test_a_message_has_the_addressing_of_a_table(words, expected):
    message, names = Message(0, words), ("tr", "wc", "mode", "tx_rt", "tx_sa")
    (row,) = mil1553.read(message).to_arrow().select(names).to_pylist()
    assert tuple(getattr(message, name) for name in names) == tuple(row.values()) == expected
