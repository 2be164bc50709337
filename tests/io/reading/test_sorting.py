"""Tables out of time order. The expected result is always that of the same messages in their true order."""

import io
import json
import os
import random
import resource
import sys
import tempfile
import threading
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from mil1553.io.reading.sorting import external, shelf, table
from mil1553.model.message import WordDetail
from mil1553.sim import replay
from tests.helpers.command import SAMPLES, run

US, MS, SECOND = 1000, 1_000_000, 1_000_000_000
ANSWERED = [0x0C82, 0x0800, 0x1E10, 0x0012]
SORTED = "was out of time order, so it was sorted; packet numbers still count its rows"


def saved(path, *messages):
    mil1553.write(path, messages, force=True, on_notice=lambda _: None)
    return path


def shuffled(messages, seed=0):
    return random.Random(seed).sample(messages, len(messages))


def in_order(*locations, order=Order.TIME):
    """The messages as a command that needs order gets them, and the notices."""
    notices = []
    stream = Input(order=order).open(locations, notices.append)
    return [message for batch in stream for message in batch], [notice.text for notice in notices]


def recording(count, step_ns=100 * US):
    """Messages that can be told apart, with a counter."""
    return [
        Message(9 * SECOND + n * step_ns, [0x0C81, 0x0800, n], counter_ns=n * step_ns) for n in range(count)
    ]


UNCOUNTED = [replace(message, counter_ns=None) for message in recording(200)]


def stepped(messages, row, by_ns, marks=("clock_step",)):
    later = [replace(message, time_ns=message.time_ns + by_ns) for message in messages[row:]]
    return [*messages[:row], replace(later[0], marks=marks), *later[1:]]


@pytest.fixture
def little_memory(monkeypatch):
    """A few hundred rows then make many runs, of many blocks, in a temporary file."""
    monkeypatch.setattr(shelf, "IN_MEMORY", 5000)
    monkeypatch.setattr(external, "RUN_BYTES", 10_000)
    monkeypatch.setattr(external, "LEAST_BLOCK_BYTES", 500)
    monkeypatch.setattr(table, "CHUNK", 2000)
    monkeypatch.setattr("mil1553.io.base.source.CHUNK", 2000)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A recording with findings, as a table in order and as a shuffled one; and the true number of each row of that."""
    messages = list(mil1553.read(SAMPLES / "flight.c10", year=2024))[:1500]
    for row in range(5, len(messages), 40):
        messages[row] = replace(
            messages[row], words=messages[row].words[:1], errors=("message", "no_response")
        )
    rows = shuffled(messages)
    ordered = saved(tmp_path_factory.mktemp("ordered") / "a.csv", *messages)
    return ordered, saved(tmp_path_factory.mktemp("shuffled") / "a.csv", *rows), [row.number for row in rows]


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.parquet"])
@pytest.mark.parametrize(
    "rearranged",
    [shuffled, lambda rows: rows[::-1], lambda rows: sorted(rows, key=lambda row: row.words[2] % 7)],
)
def test_a_table_is_sorted_and_keeps_its_row_numbers(name, rearranged, tmp_path, little_memory):
    messages = recording(900)  # each within the slack of its neighbour
    messages[3] = replace(messages[3], comments=("look",), details=(WordDetail(sync="command"),) * 3)
    rows = rearranged(messages)
    found, notices = in_order(saved(tmp_path / name, *rows))
    assert (found, notices) == (messages, [SORTED])
    assert [rows[message.number - 1] for message in found] == messages


@pytest.mark.parametrize("seed", range(4))
def test_ties_go_by_source_channel_and_row(seed, tmp_path, little_memory):
    choose = random.Random(seed).randrange
    rows = [
        Message(choose(2 + seed**4) * SECOND, [n], source=choose(2), channel=choose(3)) for n in range(700)
    ]
    found, _ = in_order(saved(tmp_path / "a.jsonl", *rows))
    assert found == sorted(rows, key=lambda row: (row.time_ns, row.source, row.channel))


def test_a_reversed_export_with_coarse_stamps_is_turned_round(tmp_path):
    rows = [f"{n // 3 * 10},{2 - n % 2},A,0x0C81,0x0800,0x{n:04X}\n" for n in range(30)]
    path = tmp_path / "a.csv"
    path.write_text("Time (ms),Channel,Bus,Command,Status,Data\n" + "".join(rows[::-1]))
    assert [message.words[2] for message in in_order(path)[0]] == list(range(30))


@pytest.mark.parametrize(
    "messages",
    [
        stepped(UNCOUNTED, 120, -SECOND),
        stepped(UNCOUNTED, 120, -SECOND, ("clock_step", "time_doubtful")),
        stepped(stepped(UNCOUNTED, 50, SECOND, ("time_doubtful",)), 51, -SECOND, ()),
        stepped(recording(200), 120, -SECOND, ()),  # a filter has removed the mark
        stepped(recording(20, step_ns=100 * SECOND), 12, -101 * SECOND, ()),
        [replace(row, time_ns=row.time_ns - n // 10 * 5 * MS) for n, row in enumerate(recording(200))],
        [
            row if n % 2 else replace(row, source=1, counter_ns=10**15 + n)
            for n, row in enumerate(stepped(recording(200), 121, -SECOND, ()))
            if n % 2 or n < 121
        ],
    ],
)
def test_the_order_of_a_recording_is_kept(messages, tmp_path, little_memory):
    found, notices = in_order(saved(tmp_path / "a.jsonl", *messages))
    assert found == messages
    assert not any(SORTED in notice for notice in notices)


def test_a_table_grouped_by_source_is_sorted_though_each_counter_runs_on(tmp_path):
    rows = [replace(row, source=n % 2) for n, row in enumerate(recording(200))]
    assert in_order(saved(tmp_path / "a.csv", *rows[::2], *rows[1::2])) == (rows, [SORTED])


def test_a_lone_fall_with_no_counter_is_sorted_with_a_doubt(tmp_path):
    _, [notice] = in_order(saved(tmp_path / "a.csv", *stepped(UNCOUNTED, 120, -5 * MS, ())))
    assert notice == f"{SORTED}; if instead its clock stepped back at packet 121, the order is now wrong"


def test_a_busy_bus_in_reverse_gets_the_notice_where_it_is_not_sorted(tmp_path):
    _, [notice] = in_order(saved(tmp_path / "a.pcapng", *recording(200)[::-1]))
    assert "runs backwards in 1 place, first at packet 12," in notice


def test_joined_tables_in_the_wrong_order_are_sorted_and_said_to_be(tmp_path):
    files = saved(tmp_path / "b.csv", *recording(200)[100:]), saved(tmp_path / "a.csv", *recording(100))
    assert "are they in order?" in run("stats", "--join", *files).err


def test_the_counter_restores_the_order_across_a_step_back(tmp_path, little_memory):
    messages = stepped(recording(300), 200, -10 * MS)
    assert in_order(saved(tmp_path / "a.csv", *shuffled(messages))) == (messages, [SORTED])


def test_a_counter_that_restarts_is_not_sorted_by(tmp_path, little_memory):
    messages = stepped(recording(150) * 2, 150, SECOND)
    found, [notice] = in_order(saved(tmp_path / "a.csv", *shuffled(messages)))
    assert found == messages
    assert "the order may be wrong there" in notice


def test_many_falls_are_sorted_though_the_counter_runs_on(tmp_path):
    rows = [replace(row, time_ns=row.time_ns + n % 2 * SECOND) for n, row in enumerate(recording(40))]
    assert in_order(saved(tmp_path / "a.csv", *rows))[0] == rows[::2] + rows[1::2]


@pytest.mark.parametrize("count", [2, 7])
def test_a_merge_sorts_each_table_and_reads_it_once(count, tmp_path, little_memory, monkeypatch):
    messages = [replace(row, source=n % count) for n, row in enumerate(recording(700))]
    parts = [[replace(row, source=0) for row in messages[n::count]] for n in range(count)]
    paths = [
        saved(tmp_path / f"{n}.csv", *(shuffled(part) if n % 2 else part)) for n, part in enumerate(parts)
    ]
    rows = []
    look_at = table.HeldTable._look_at
    monkeypatch.setattr(
        table.HeldTable, "_look_at", lambda self, batch: (rows.extend(batch), look_at(self, batch))
    )
    assert in_order(*paths, order=Order.FILE) == (messages, [SORTED] * (count // 2))
    assert len(rows) == len(messages)


def test_an_ordered_parquet_file_is_not_held(tmp_path, monkeypatch):
    monkeypatch.delattr(table.HeldTable, "in_order")
    assert in_order(saved(tmp_path / "a.parquet", *recording(50))) == (recording(50), [])


def test_check_gives_the_same_findings_by_row_number(flight):
    ordered, mixed, numbers = flight
    wanted = json.loads(run("check", "-", "--json", input=ordered.read_bytes(), status=None).out)
    done = run("check", "-", "--json", input=mixed.read_bytes(), status=None)
    assert done.err.count(SORTED) == 1
    found = json.loads(done.out)
    assert any(len(finding["packets"]) > 1 for finding in found["findings"])
    for ours, theirs in zip(found["findings"], wanted["findings"], strict=True):
        ours["packets"] = [numbers[packet - 1] for packet in ours["packets"]]
        ours["filter"] = theirs["filter"]
    assert found == wanted


@pytest.mark.parametrize("command", [["stats", "--json"], ["replay", "--to", "csv", "-o", "-"]])
def test_commands_give_the_same_bytes(command, flight):
    ordered, mixed, _ = flight
    assert run(*command, "a.csv", cwd=mixed.parent).out == run(*command, "a.csv", cwd=ordered.parent).out


@pytest.mark.parametrize("options", [[], ["--ignore-time"]])
def test_diff_lists_the_earliest_differences(options, flight, tmp_path):
    ordered, mixed, numbers = flight
    other = saved(tmp_path / "b.csv", *(row for row in mil1553.read(ordered) if row.number % 50))
    found = json.loads(run("diff", mixed, other, "--json", "--limit", 3, *options, status=1).out)
    assert [numbers[entry["a"]["packet"] - 1] for entry in found["differences"]] == [50, 100, 150]


def test_convert_keeps_a_table_as_it_stands_unless_asked_to_sort(tmp_path):
    messages = recording(20, SECOND)
    path = saved(tmp_path / "a.csv", *messages[::-1])
    assert "is read as it stands" in run("convert", path, "-o", tmp_path / "kept.pcapng").err
    assert list(mil1553.read(tmp_path / "kept.pcapng")) == messages[::-1]
    assert SORTED in run("convert", path, "--sort", "-o", tmp_path / "b.csv").err
    assert run("show", tmp_path / "b.csv").err == ""
    run("convert", path, "--sort", "-d", tmp_path / "out", "--to", "pcapng", "-j", "1")
    assert list(mil1553.read(tmp_path / "b.csv")) == list(mil1553.read(tmp_path / "out/a.pcapng")) == messages


def test_only_a_split_by_duration_sorts_one_table(tmp_path):
    messages = recording(20, SECOND)
    path = saved(tmp_path / "a.csv", *messages[::-1])
    assert run("convert", path, "-o", tmp_path / "b.csv", "--split", "channel").err.count(SORTED) == 0
    assert list(mil1553.read(tmp_path / "b-ch0.csv")) == messages[::-1]
    run("convert", path, "-o", tmp_path / "c.csv", "--split", "10s")
    assert list(mil1553.read(tmp_path / "c-0001.csv")) == messages[10:]


def test_replay_in_python_sorts_too(tmp_path):
    messages = [Message(n * 2 * MS, ANSWERED, gaps_ns=(6000, None), stamp="start") for n in range(9)]
    replayed = replay(saved(tmp_path / "a.csv", *messages[::-1]), on_notice=lambda _: None)
    assert [message.time_ns for message in replayed] == [message.time_ns for message in messages]


@pytest.mark.parametrize("has_folder", [True, False])
def test_only_a_table_out_of_order_needs_temporary_space(has_folder, tmp_path, little_memory, monkeypatch):
    messages = recording(900)
    ordered = saved(tmp_path / "a.jsonl", *messages)
    mixed = saved(tmp_path / "b.jsonl", *shuffled(messages))
    late = saved(tmp_path / "c.jsonl", *messages[1:], messages[0])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_folder else tmp_path / "missing"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # the limit would cut it short
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, hard))
    try:
        assert in_order(ordered) == (messages, [])
        for path in (mixed, late):
            with pytest.raises(mil1553.Error, match=r"jsonl: .* cannot be sorted: .* the variable TMPDIR"):
                in_order(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_live_feed_is_passed_on_unless_it_is_out_of_order(is_reversed, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "LIVE_AFTER_SECONDS", 0.05)
    messages = recording(30)
    text = saved(tmp_path / "a.jsonl", *(messages[::-1] if is_reversed else messages)).read_bytes()
    reading_end, writing_end = os.pipe()
    with io.FileIO(reading_end) as pipe, io.FileIO(writing_end, "w") as feed:
        feed.write(text)
        ending = threading.Timer(0.6 if is_reversed else 30, feed.close)
        ending.start()
        batches = Input("jsonl", order=Order.PROMPT).open([pipe], lambda _: None).batches
        assert list(next(batches)) == messages
        assert feed.closed == is_reversed
        ending.cancel()
        feed.close()
        assert not list(batches)


@pytest.mark.parametrize("command", ["check", "stats", "report", "diff", "replay", "convert"])
def test_a_pcapng_file_whose_time_runs_backwards_gets_only_a_notice_where_it_matters(command, tmp_path):
    capture = saved(
        tmp_path / "a.pcapng", *(Message(n * MS, ANSWERED, gaps_ns=(6000, None)) for n in (0, 9, 5, 7, 2))
    )
    other = saved(tmp_path / "b.csv", Message(MS, ANSWERED, channel=2))
    more = {
        "report": ["-o", tmp_path / "a.html"],
        "diff": [capture],
        "replay": ["-o", tmp_path / "c.csv"],
        "convert": [other, "-o", tmp_path / "c.csv"],
    }
    done = run(command, capture, *more.get(command, []))  # so `check` sees no overlap there
    assert "a.pcapng: its time runs backwards in 2 places, first at packet 3," in done.err
    assert "b.csv" not in done.err
