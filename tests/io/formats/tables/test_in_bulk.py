"""Tables are written by column. Here `json` and `csv` spell the same messages one at a time."""

import csv
import gc
import json
import tracemalloc
from dataclasses import asdict

import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import WordDetail
from mil1553.util import times
from tests.helpers.vectors import varied_messages

MESSAGES = varied_messages(5000)
ALWAYS = "source channel bus rt_rt words gaps_ns errors marks stamp time_basis precision_ns gap_precision_ns counter_ns"
PLAIN = asdict(WordDetail())


def unusual(message):
    """The values that JSON Lines has only where there are any."""
    return {
        "reserved_flags": message.reserved_flags,
        "details": [{k: v for k, v in asdict(each).items() if v != PLAIN[k]} for each in message.details],
        "tags": [{"type": kind, "value": value.hex()} for kind, value in message.tags],
        "comments": message.comments,
    }


def written(path):
    mil1553.write(path, MESSAGES)
    return path


def test_json_lines(tmp_path):
    lines = written(tmp_path / "a.jsonl").read_text().splitlines()
    for number, (line, message) in enumerate(zip(lines, MESSAGES, strict=True), 1):
        record = {"time": times.to_iso(message.time_ns)} | {
            key: getattr(message, key) for key in ALWAYS.split()
        }
        record |= {key: value for key, value in unusual(message).items() if value}
        record |= {
            key: getattr(message, key) for key in ("format", "commands", "statuses", "data", "silent_rt")
        }
        # test_history.py has the keys between these.
        assert line.startswith(json.dumps(record).removesuffix("}") + ', "message": ')
        assert line.endswith(f', "number": {number}}}')


@pytest.mark.parametrize("key", ["details", "tags", "comments"])
def test_json_cells_of_csv(tmp_path, key):
    with written(tmp_path / "a.csv").open(newline="") as file:
        cells = [row[key] for row in csv.DictReader(file)]
    values = [unusual(message)[key] for message in MESSAGES]
    assert any(values)
    assert cells == [json.dumps(value).replace(";", r"\u003b") if value else "" for value in values]


def test_details_in_parquet(tmp_path):
    stored = pq.read_table(written(tmp_path / "a.parquet"), columns=["details"])["details"].to_pylist()
    assert stored == [[asdict(each) | {"faults": list(each.faults)} for each in m.details] for m in MESSAGES]


def test_a_table_that_was_read_gives_back_its_text_without_the_garbage_collector(tmp_path):
    mil1553.write(tmp_path / "a.csv", [mil1553.Message(0, [0x2C60, 0x2800, *range(32)])] * 2500)
    list(mil1553.read(tmp_path / "a.csv"))  # which fills the caches
    gc.disable()
    tracemalloc.start()
    try:
        assert sum(1 for _ in mil1553.read(tmp_path / "a.csv")) == 2500
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < (tmp_path / "a.csv").stat().st_size / 2
