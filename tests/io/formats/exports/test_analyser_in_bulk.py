"""Reading many rows at once must give what reading each alone does."""

import io
from random import Random

import numpy as np
import pytest

from mil1553.errors import Error
from mil1553.io.base import source as source_module
from mil1553.io.base.source import Source
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import evidence, reader
from mil1553.io.formats.exports.analyser.bulk import TableReader
from mil1553.io.formats.exports.analyser.evidence import Evidence
from mil1553.io.formats.exports.analyser.rows import RowReader
from mil1553.util import csv_table
from tests.helpers.exports import random_export


def outcome(text, chunk=None, year=None, **options):
    """The messages or the error, and the notices."""
    notices = []
    source = Source(io.BytesIO(text.encode()), lambda notice: notices.append(notice.text), year, chunk)
    source.options = options
    try:
        return [message for batch in reader.read(source) for message in batch], notices
    except Error as error:
        return str(error), notices


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(name) or function(*arguments))
    return calls


@pytest.fixture
def outcome_row_by_row(monkeypatch):
    monkeypatch.setattr(source_module, "_MOST_NOTICES", 1000)
    batch = TableReader.batch

    def read(text, **options):
        with monkeypatch.context() as patch:
            patch.setattr(
                TableReader, "batch", lambda self, table, is_alone: batch(self, table, is_alone | True)
            )
            return outcome(text, **options)

    return read


@pytest.mark.parametrize("seeds", [range(40), range(40, 80)], ids=str)
def test_damaged_exports_are_read_as_row_by_row(seeds, outcome_row_by_row):
    for seed in seeds:
        text, options = random_export(Random(seed), 60)
        assert outcome(text, chunk=4000, **options) == outcome_row_by_row(text, **options), seed


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("D1,D2,D3", ["A,0,0", "A,0,7", "A,7,0", ",A,0", "A,,0"]),  # padding, or too many words
        ("D1,D2,D3", ["A", "A,,", "A,-,-"]),  # a short row, or too few words
        (
            "Data",
            [
                "00A10010",
                "000000A1",
                "00000010",
                "0000 0010",
                "00120010",
                "0x00000010",
                "001200100000",
                "00A200100000",
            ],
        ),
    ],
)
def test_rows_that_differ_only_in_their_data_may_be_of_different_kinds(headings, cells, outcome_row_by_row):
    rows = [f"1,{command},{cell}\n" for command in ("0x0821", "0x0822") for cell in cells]
    text = f"Time (s),Cmd,{headings}\n" + "".join(rows)
    assert outcome(text) == outcome_row_by_row(text)


@pytest.mark.parametrize(
    "times",
    [
        ["10:00:00", "10:60:00", "10:00:60", "10:00:61", "10:00:00.123 456", "10:00:00.1234567899"],
        ["2024-03-25 10:00:00.123", "2024-03-25 10:00:00.123 456", "2024-03-25 10:00:01+01:00"],
        ["25-Mar-24:15:06", "25-Mar-24:15:07", "25-Mar-24:25:07"],
        ["1970-01-01 00:45:00+00:30", "1970-01-01 00:15:00+00:30", "1970-01-01 00:46:00+00:30"],
        ["2262-04-11 23:47:16", "2262-04-11 23:47:17", "2262-04-11 23:47:15"],
        ["22:00:00", "22:59:00", "10:30:00"],  # the last is on the next day only if the second is seen
    ],
)
def test_times_that_look_alike_may_be_read_differently(times, outcome_row_by_row):
    text = "Time,Cmd\n" + "".join(f"{time},0x0821\n" for time in times)
    assert outcome(text) == outcome_row_by_row(text)


@pytest.mark.parametrize("days", [(11, 13), (13, 11)])
def test_any_date_may_settle_the_order(days):
    messages, _ = outcome("Time,Cmd\n" + "".join(f"{day:02}/02/1970 00:00:00,0x0821\n" for day in days))
    assert [message.time_ns // (86_400 * 10**9) for message in messages] == [30 + day for day in days]


def test_evidence_is_that_of_each_row_and_digit(monkeypatch):
    add, gathered = Evidence.add, []

    def add_both_ways(self, table):
        if not gathered:
            gathered.extend((self, Evidence([""] * 50, self._places, {})))
        add(self, table)
        with monkeypatch.context() as patch:
            patch.setattr(evidence, "_LIKE_DIGITS", None)
            for row in np.arange(len(table))[:, None]:
                add(gathered[1], table[row])

    monkeypatch.setattr(Evidence, "add", add_both_ways)
    for seed in range(30):
        text, options = random_export(Random(seed), 15)
        outcome(text, **options)
        if gathered:
            together, singly = (vars(each) | {"_given": None} for each in gathered)
            assert together == singly, seed
        gathered.clear()


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("Time,Cmd,Status,Data", "192:15:54:50.{n:06},2C62,2800,A{n:03} 0010", {}),
        ("Time,Cmd,Status,Data", "15:54:50.{n:06},2C62,2800,A{n:03}0010", {}),
        ("Time,Cmd,Resp (us),Data", '"2024-03-25T15:54:50.{n}Z","0x2C62","6.{digit}","0x{n}, 0x10"', {}),
        ("Time (s);RT;T/R;SA;WC;Error;D1;D2;D3", "{n},25;5;T;3;2;Parity;4{n:04};16", {}),
        ("Date\tTime\tNo\tWords", "31/12/2024\t3:54:50.{n} PM\t{n}\t2C62 2800 A{n:03} 0010", {}),
        ("Time,Cmd1,Cmd2,Status1,Status2,Data", "0x{n:08X},2841,1CE1,2800,1800,A{n:03}", {"tick": "1us"}),
    ],
)
def test_the_rules_run_once_for_a_kind_of_row(heading, row, options, monkeypatch):
    steps = [
        (RowReader, "content"),
        (stamps.Clock, "read"),
        (csv_table, "split_row"),
        (Evidence, "_look_at_time"),
    ]
    calls = [count_calls(monkeypatch, owner, name) for owner, name in steps]
    rows = [row.format(n=n, digit=n % 10) for n in range(1000)]
    messages, _ = outcome("\n".join([heading, *rows, ""]), **options)
    assert len({message.words for message in messages}) == 1000
    assert max(map(len, calls)) <= 25  # the first 20 rows are split alone, to see whether they look like 1553


@pytest.mark.parametrize(
    ("cell", "time_ns"),
    [("0.0000000005", 0), ("0.0000000015", 2), ("0.00000000251", 3), ("9223372036.854775807", 2**63 - 1)],
)
def test_an_elapsed_time_is_rounded_half_to_even(cell, time_ns):
    messages, _ = outcome(f"Time (s),Cmd\n1,0x0821\n{cell},0x0821\n")
    assert [message.time_ns for message in messages] == [10**9, time_ns]


def test_notices_keep_the_order_of_their_lines():
    good = "1,0x0821,0x12,\n" * 1000
    _, notices = outcome(f"Time (s),Cmd,Data,Note\n{good}1,x,,\nTotal,2\n1,0x0821,0x12,Parity\n1,0x0821\n")
    assert [notice.split("line ")[1][:5] for notice in notices[-4:]] == ["1,002", "1,003", "1,004", "1,005"]


def test_a_full_batch_does_not_wait_for_more_input():
    text = b"Time (s),Cmd,Data\n\n" + b"1,0x0821,0x12\n" * 8192
    stream = io.BytesIO(text + b"2,0x0821,0x12\n" * 200)
    batches = reader.read(Source(stream, lambda _: None, chunk=2000))
    assert len(next(batches)) == 8192
    assert stream.tell() < len(stream.getvalue())
    assert [len(batch) for batch in batches] == [200]
