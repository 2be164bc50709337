"""The bulk path must read exactly what the careful path reads, with the same notices, and take the usual rows."""

import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache
from random import Random

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from mil1553.io import registry
from mil1553.io.base.source import Source
from mil1553.protocol.editions import Terminals
from tests.helpers.tables import read_both_ways, rows_read_carefully, with_changed_lines
from tests.helpers.texts import written
from tests.helpers.vectors import EDITION_A, varied_messages

SEEDS = range(int(os.environ.get("MIL1553_TABLE_SEEDS", "12")))
TEXTS = ("csv", "jsonl")


@cache
def messages():
    """Without what always goes down the careful path, in Parquet at least."""
    return [replace(message, tags=(), comments=()) for message in varied_messages(120)]


@cache
def text_of(format):
    return written(format, messages()).decode()


def resaved_csv(change=list, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(map(change, csv.reader(io.StringIO(text_of("csv")))))
    return file.getvalue()


def resaved_json(change=dict, **options):
    return "".join(
        json.dumps(change(json.loads(line)), **options) + "\n" for line in text_of("jsonl").splitlines()
    )


def through_pandas():
    frame = pd.read_csv(io.StringIO(text_of("csv")))
    return frame.assign(time=frame.time.str.replace("T", " ").str.replace("Z", "+00:00")).to_csv()


def as_floats(record):
    return record | {
        "gaps_ns": [gap and float(gap) for gap in record["gaps_ns"]],
        "channel": float(record["channel"]),
    }


RESAVED = {
    "ours": ("csv", lambda: text_of("csv")),
    "semicolons": ("csv", lambda: resaved_csv(delimiter=";", lineterminator="\n")),
    "tabs": ("csv", lambda: resaved_csv(delimiter="\t")),
    "bars": ("csv", lambda: resaved_csv(delimiter="|")),
    "all quoted": ("csv", lambda: resaved_csv(quoting=csv.QUOTE_ALL)),
    "empty lines": ("csv", lambda: resaved_csv(lineterminator="\r\r\n")),
    "reversed": ("csv", lambda: resaved_csv(lambda row: row[::-1])),
    "padded": ("csv", lambda: resaved_csv(lambda row: [*row, "", ""])),
    "longer rows": ("csv", lambda: text_of("csv").replace("\r\n", ",\r\n").replace(",\r\n", "\r\n", 1)),
    "spaced cells": ("csv", lambda: resaved_csv(lambda row: [f" {cell} " for cell in row])),
    "two columns": ("csv", lambda: resaved_csv(lambda row: [row[0], row[19]])),
    "pandas": ("csv", through_pandas),
    "our JSON": ("jsonl", lambda: text_of("jsonl")),
    "compact": ("jsonl", lambda: resaved_json(separators=(",", ":"))),
    "sorted keys": ("jsonl", lambda: resaved_json(sort_keys=True)),
    "floats": ("jsonl", lambda: resaved_json(as_floats)),
    "capitals": ("jsonl", lambda: resaved_json(lambda record: {key.title(): record[key] for key in record})),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", RESAVED)
def test_a_table_as_people_save_it_is_read_in_bulk(name, encoding):
    format, make = RESAVED[name]
    data = make().encode(encoding)
    found, _ = read_both_ways(data, format)
    assert [time_ns for time_ns, _, _ in found] == [message.time_ns for message in messages()]
    assert rows_read_carefully(data, format) == 0


@pytest.mark.parametrize("format", [*TEXTS, "parquet"])
def test_details_and_unknown_words_are_read_in_bulk(format):
    data = written(format, messages())
    assert any(message.details for message in messages())
    assert any(None in message.words for message in messages())
    assert list(mil1553.read(io.BytesIO(data), on_notice=print)) == messages()
    assert rows_read_carefully(data, format) == 0


@pytest.mark.parametrize("name", RESAVED)
def test_changed_lines_are_read_as_the_careful_path_reads_them(name):
    format, make = RESAVED[name]
    for seed in SEEDS[:: 1 if name in ("ours", "our JSON") else 6]:
        random = Random(f"{name} {seed}")
        data = with_changed_lines(make(), random, share=random.choice((0.02, 0.3, 0.9)))
        edition_a = Terminals.parse(random.choice(((), (), (), EDITION_A)))
        read_both_ways(data, format, chunk=random.choice((None, 9000)), edition_a=edition_a)


@pytest.mark.parametrize("format", TEXTS)
def test_comments_and_tags_stay_with_their_messages(format):
    some = varied_messages(100)
    assert list(mil1553.read(io.BytesIO(written(format, some)), on_notice=print)) == some


@pytest.mark.parametrize(
    ("format", "bad"),
    [
        ("csv", 'a "stray" quote,"'),
        ("csv", "x" * 100_000),
        ("jsonl", '{"time": "2023-02-29T00:00:00Z", "words": []}'),
        ("jsonl", '{"time": "2024-02-29T00:00:00Z", "words": []} {}'),
        ("jsonl", '{"time": "2024-02-29T00:00:00Z", "words": [], "x": ' + "[" * 32 + "]" * 32 + "}"),
    ],
    ids=["quote", "long", "date", "two objects", "deep"],
)
def test_a_bad_line_leaves_the_others_in_bulk(format, bad):
    lines = text_of(format).splitlines()
    data = "\n".join([*lines[:60], bad, *lines[60:], ""]).encode()
    found, notices = read_both_ways(data, format)
    assert len(found) == len(messages())
    assert [notice.partition(":")[0] for notice in notices] == ["skipped line 61"]
    assert rows_read_carefully(data, format) <= 2


@pytest.mark.parametrize(
    ("format", "old", "new", "key"),
    [
        ("csv", ",0x1234,", ",0x1235,", "data"),
        ("csv", ",0x1234,", ",0x????,", "data"),
        ("csv", ",0x1234,", ",0x12,", "data"),
        ("csv", ",0x2800,", ",0x2800 0x2800,", "statuses"),
        ("csv", ",rt_bc,5,", ",rt_bc,6,", "rt"),
        ("csv", ",rt_bc,", ",bc_rt,", "format"),
        ("jsonl", "[4660]", "[4661]", "data"),
        ("jsonl", "[4660]", "[]", "data"),
        ("jsonl", "[11361]", '"11361"', "commands"),
        ("jsonl", '"silent_rt": null', '"silent_rt": 5', "silent_rt"),
    ],
)
def test_only_the_first_of_many_edited_rows_is_read_carefully(format, old, new, key):
    lines = written(format, [Message(0, [0x2C61, 0x2800, 0x1234])] * 100).decode().splitlines(keepends=True)
    data = "".join(lines[:9] + [line.replace(old, new) for line in lines[9:]]).encode()
    _, (notice,) = read_both_ways(data, format)
    assert notice.text.startswith(f"line 10 is the first where `{key}` does not follow")
    assert rows_read_carefully(data, format) == 1


def test_an_unknown_key_on_every_line_costs_one_line():
    data = resaved_json(lambda record: record | {"remark": [record["number"] / 3]}).encode()
    _, (notice,) = read_both_ways(data, "jsonl")
    assert notice.text == "ignored the keys 'remark'"
    assert rows_read_carefully(data, "jsonl") == 1


def test_a_quoted_cell_may_take_lines_that_look_like_rows():
    row = "2024-06-01T00:00:00Z,0x2C61,"
    data = "\n".join(["time,words,comments", *[row, '2024-06-01T00:00:01Z,0x0001,"one', "", 'two"'] * 40, ""])
    for chunk in (None, 50, 333):
        found, notices = read_both_ways(data.encode(), "csv", chunk=chunk)
        assert ([comments for _, _, comments in found], notices) == ([(), ("one\n\ntwo",)] * 40, [])


@pytest.mark.parametrize("bad_lines", [999, 1000])
def test_the_bad_lines_before_the_first_good_one_are_counted_in_order(bad_lines):
    found, _ = read_both_ways(("{}\n" * bad_lines + text_of("jsonl")).encode(), "jsonl")
    assert (found == 'stream: line 1: "time" is missing') == (bad_lines == 1000)


@pytest.mark.parametrize(
    ("field", "kind", "values"),
    [
        ("sync", pa.string(), [None, "data", "Data", ""]),
        ("sync", pa.int8(), [None, 1]),
        ("bus", pa.large_string(), [None, "B", "b"]),
        ("faults", pa.list_(pa.string()), [None, [], ["gap", "gap"], ["gap", "x"], [None]]),
        ("faults", pa.string(), [None, "", "gap"]),
        ("manchester_bit", pa.int64(), [None, 0, 255, 256, -1]),
        ("manchester_bit", pa.bool_(), [None, False, True]),
        ("extra_bits", pa.float32(), [None, -128.0, -129.0, 127.0, 0.5, float("nan")]),
        ("extra_bits", pa.uint8(), [None, 127, 128]),
        ("gap_ns", pa.float64(), [None, 0.0, 2.0**32 - 2, 2.0**32 - 1, float("nan")]),
        ("other", pa.int8(), [None, 0]),
    ],
)
def test_details_in_parquet_are_read_as_the_careful_path_reads_them(field, kind, values):
    details = [None, [], [None, None], [None], *([{field: value}, None] for value in values)] * 2
    table = pa.table(
        {
            "time": pa.array(range(len(details)), pa.timestamp("ns")),
            "words": [[1, 2], [None, 2]] * (len(details) // 2),
            "details": pa.array(details, pa.list_(pa.struct({field: kind}))),
        }
    )
    pq.write_table(table, file := io.BytesIO())
    read_both_ways(file.getvalue(), "parquet")


@pytest.mark.parametrize("format", [*TEXTS, "parquet"])
def test_a_packet_that_its_details_make_too_large_is_skipped(format):
    # 40 bytes of header and 6 of tag leave room for 26,209 words of 2 + 8 bytes.
    records = [
        {"time": "2024-06-01T00:00:00Z", "words": [None] + [0] * (count - 1)} for count in (26_209, 26_210)
    ]
    if format == "jsonl":
        data = "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records).encode()
    elif format == "csv":
        rows = (f"{record['time']},0x????{' 0x0000' * (len(record['words']) - 1)}\n" for record in records)
        data = ("time,words\n" + "".join(rows)).encode()
    else:
        columns = {"time": pa.array([0, 0], pa.timestamp("ns")), "words": [each["words"] for each in records]}
        pq.write_table(pa.table(columns), file := io.BytesIO())
        data = file.getvalue()
    found, (notice,) = read_both_ways(data, format)
    assert len(found) == 1
    assert "the size of the packet" in notice


@pytest.mark.parametrize("format", TEXTS)
def test_lines_from_a_pipe_are_delivered_before_it_is_read_again(format):
    class Pipe:
        pieces = iter([text_of(format).encode()[:4], text_of(format).encode()[4:]])

        def read(self, _size):
            return next(self.pieces)  # which raises, where a pipe would wait

    batches = registry.by_name(format).read(Source(Pipe(), print))
    assert len(next(batches)) == len(messages())


def test_reading_imports_no_pandas_and_a_few_lines_need_no_pyarrow(tmp_path):
    for format in (*TEXTS, "parquet"):
        (tmp_path / f"many.{format}").write_bytes(written(format, messages()))
        (tmp_path / f"few.{format}").write_bytes(written(format, messages()[:5]))
    script = """
import sys, mil1553
for names, library in (("few.csv few.jsonl", "pyarrow"), ("many.csv many.jsonl many.parquet", "pandas")):
    for name in names.split():
        list(mil1553.read(name, on_notice=print))
    assert library not in sys.modules, library
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems cannot widen a pipe")
def test_a_pipe_holds_many_lines_for_a_busy_reader():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    os.write(writing, b"time,words\n")
    source = Source(f"/dev/fd/{reading}", print)
    assert os.write(writing, bytes(500_000)) == 500_000
    source.close()
    os.close(reading)
    os.close(writing)
