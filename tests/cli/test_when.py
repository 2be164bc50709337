"""Finding a message again: its packet number, its time, and the command that opens it."""

import csv
import io
import json
import pickle
import shlex
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from tests.helpers import tshark
from tests.helpers.chapter10 import SECOND, bus, time
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.flights import flight

# RT 5 answers once, and then misses seven commands, 100 ms apart, on day 343.
NO_YEAR = time(0, "00 12 47 16 43 03", csdw=0) + bus(2, 0)
NO_YEAR += bus(2, *range(SECOND // 10, 8 * SECOND // 10, SECOND // 10), words=[0x2C61], sequence=1)


@pytest.fixture
def no_year(tmp_path):
    path = tmp_path / "it's $HOME; a flight.c10"
    path.write_bytes(NO_YEAR)
    return path


def test_a_finding_says_when(no_year):
    (finding,) = json.loads(run("check", no_year, "--json", "--year", 2018, status=1).out)["findings"]
    assert finding["packets"] == [2, 3, 4, 5, 6]
    assert finding["times"] == [f"2018-12-09T16:47:12.{tenth}00000000Z" for tenth in range(1, 6)]
    assert (finding["first_time"], finding["last_time"]) == (
        finding["times"][0],
        "2018-12-09T16:47:12.700000000Z",
    )
    assert shlex.split(finding["open"]) == [
        "mil1553",
        "open",
        str(no_year),
        "--year",
        "2018",
        "--packet",
        "2",
    ]
    assert json.loads(run("check", "-", "--json", input=NO_YEAR, status=1).out)["findings"][0]["open"] is None


def test_the_last_occurrence_is_kept_across_batches(tmp_path):
    silent = [Message(n * 10**6, [0x2C02], errors=["no_response"]) for n in range(60_000)]
    mil1553.write(tmp_path / "a.pcapng", silent)
    (finding,) = json.loads(run("check", tmp_path / "a.pcapng", "--json", status=1).out)["findings"]
    assert (finding["first_time"][11:], finding["last_time"][11:]) == (
        "00:00:00.000000000Z",
        "00:00:59.999000000Z",
    )


def test_the_command_of_a_finding_opens_its_packet(no_year, tmp_path):
    finding, command = run("check", no_year, status=1).out.splitlines()[2:4]
    assert "343:16:47:12.100000 to 16:47:12.700000  packets 2, 3, 4" in finding
    arguments = command.partition("$ mil1553 ")[2]
    opened = run(*shlex.split(arguments), env=tshark.environment(tmp_path))
    assert "going to packet 2, at 343:16:47:12.100000000" in opened.err


def test_a_recording_with_no_year_is_listed_by_day(no_year):
    assert run("show", no_year).out.split()[1] == "343:16:47:12.000000000"
    assert "343:16:47:12.700000000" in run("info", no_year).out
    assert "343:16:47:12.000000000" in run("plot", no_year, "-o", "-").out
    page = run("report", no_year, "-o", "-").out.partition("<script")[0]
    assert "from 343:16:47:12." in page and "343:16:47:12.100000 to 16:47:12.700000" in page
    assert "--packet 2</code>" in page and "1971-" not in page
    assert run("show", no_year, "--year", 2018).out.split()[1] == "2018-12-09"


def test_every_table_ends_with_the_number_in_the_unfiltered_input(tmp_path):
    capture, numbers = tmp_path / "a.c10", [3, 500, 1000]
    capture.write_bytes(flight(1))
    chosen = "data.2 in {2, 499, 999}"
    assert [list(record.items())[-1] for record in records("filter", chosen, capture)] == [
        ("number", number) for number in numbers
    ]
    rows = csv.reader(io.StringIO(run("filter", chosen, capture, "--to", "csv").out))
    assert [row[-1] for row in rows] == ["number", *map(str, numbers)]
    run("filter", chosen, capture, "-o", tmp_path / "a.parquet")
    for table in (pq.read_table(tmp_path / "a.parquet"), mil1553.read(capture, where=chosen).to_arrow()):
        assert (table.column_names[-1], table["number"].to_pylist()) == ("number", numbers)


@pytest.mark.parametrize("extension", ["csv", "jsonl", "parquet"])
def test_the_number_is_derived(tmp_path, extension):
    (message,) = mil1553.read(SAMPLES / "flight.c10", where="frame.number == 7")
    assert (
        message.number == pickle.loads(pickle.dumps(message)).number == replace(message, bus="B").number == 7
    )
    assert Message(0, []).number is None
    mil1553.write(tmp_path / f"a.{extension}", [message])
    capture = mil1553.read(tmp_path / f"a.{extension}")
    (again,) = capture
    assert (again, again.number, capture.notices) == (message, 1, [])


def test_what_was_never_read_is_numbered_as_written():
    written = io.BytesIO()
    mil1553.write(written, [Message(0, []), Message(1, [])], format="jsonl")
    assert [json.loads(line)["number"] for line in written.getvalue().splitlines()] == [1, 2]
    simulated = records("simulate", SAMPLES / "handbook.yaml")
    assert [record["number"] for record in simulated] == list(range(1, len(simulated) + 1))
