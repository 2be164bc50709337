"""Our own tables, after someone has sorted them, edited a cell or deleted a column."""

import json

import pandas as pd
import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from tests.helpers.command import run

MS = 1_000_000
# RT 1 sends two words from subaddress 4. RT 3 is to send one to RT 5, but is silent.
ANSWERED = [0x0C82, 0x0800, 0x1E10, 0x0012]
BROKEN_OFF = Message(0, [0x2841, 0x1CE1], rt_rt=True, errors=["message", "no_response"])


def notices(path, **options):
    capture = mil1553.read(path, on_notice=lambda _: None, **options)
    list(capture)
    return [notice.text for notice in capture.notices]


def saved(path, *messages):
    mil1553.write(path, messages)
    return path


def resave(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def test_a_marked_or_tiny_fall_gets_no_notice(tmp_path):
    stamps = [
        (50, ()),
        (49, ()),
        (1, ("time_doubtful",)),
        (999, ("time_doubtful",)),
        (51, ()),
        (5, ("clock_step",)),
    ]
    table = saved(tmp_path / "a.csv", *(Message(n * MS, ANSWERED, marks=marks) for n, marks in stamps))
    assert run("stats", table).err == ""


@pytest.mark.parametrize(
    ("key", "cell"),
    [("rt", "9"), ("wc", "3"), ("format", "bc_rt"), ("data", "0x1E10 0x0013"), ("statuses", "0x0808")],
)
def test_an_edit_of_a_derived_cell_gets_a_notice(key, cell, tmp_path):
    table = saved(tmp_path / "a.csv", *[Message(0, ANSWERED)] * 3)
    resave(table, lambda frame: frame.assign(**{key: [frame[key][0], cell, cell]}))
    [notice] = notices(table)
    assert notice.startswith(f"line 3 is the first where `{key}` does not follow")
    assert list(mil1553.read(table)) == [Message(0, ANSWERED)] * 3


def test_so_does_one_in_json_lines(tmp_path):
    path = saved(tmp_path / "a.jsonl", Message(0, ANSWERED))
    assert notices(path) == []
    path.write_text(json.dumps(json.loads(path.read_text()) | {"data": [1, 2]}))
    assert notices(path)[0].startswith("line 1 is the first where `data`")


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl"])
def test_a_real_recording_gets_none(name, recordings, tmp_path):
    mil1553.write(tmp_path / name, mil1553.read(recordings / "errors-8ch.c10", edition_a="5"))
    assert notices(tmp_path / name, edition_a="5") == []


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_a_lost_rt_rt_column_gets_a_notice_if_it_was_needed(name, tmp_path):
    whole = Message(0, [0x2841, 0x1CE1, 0x1800, 7, 0x2800], rt_rt=True)
    mimic = Message(0, [0x2841, 0x1CE1, 0x2800])  # one data word, to RT 5
    for messages, count in ([whole, mimic], 0), ([whole, BROKEN_OFF, mimic], 1):
        path, kept = saved(tmp_path / f"{count}{name}", *messages), ["time", "words", "errors"]
        if name == "a.csv":
            resave(path, lambda frame, kept=kept: frame[kept])
        else:
            pq.write_table(pq.read_table(path, columns=kept), path)
        found = notices(path)
        assert len(found) == count
        assert all("no column 'rt_rt'" in text and text.endswith("concern 1 message") for text in found)


def test_a_table_without_its_words_is_not_taken_for_an_export(tmp_path):
    table = saved(tmp_path / "a.csv", Message(0, ANSWERED))
    resave(table, lambda frame: frame.drop(columns="words"))
    assert "line 1: the column 'words' is missing" in run("info", table, status=2).err
