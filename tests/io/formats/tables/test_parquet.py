import gzip
import io
import json
import subprocess
import sys
from dataclasses import replace

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mil1553
from mil1553 import Message, WordDetail
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.formats.tables.parquet import backlog, writer
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from tests.helpers.command import records, run
from tests.helpers.strategies import messages

SOME = [
    Message(1_000, [0x0C82, 0x0800, 1, 2], channel=2, gaps_ns=(6200, None), counter_ns=5, stamp="start"),
    Message(2_000, [0x2841, None], bus="B", errors=["no_response"], comments=["é"], tags=[(9, b"\0")]),
    Message(3_000, [5], details=[WordDetail(sync="data", faults=["parity"])], marks=["data_lost"]),
    Message(4_000, [], rt_rt=True, precision_ns=100),
]


def written(*batches, metadata=None):
    file = io.BytesIO()
    stream = Stream((Batch.from_messages(some) for some in batches if some), metadata or Metadata())
    Output("parquet").write(file, stream, print)
    return file.getvalue()


def read(data):
    capture = mil1553.read(io.BytesIO(data), format="parquet")
    return list(capture), [notice.text for notice in capture.notices]


def saved(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


@given(
    st.lists(messages() | messages().map(lambda m: replace(m, details=(), tags=(), comments=())), max_size=6)
)
def test_nothing_is_lost(some):
    assert read(written(some))[0] == some


def test_the_file_has_the_types_of_the_arrow_table():
    data = written(SOME)
    assert pq.read_table(io.BytesIO(data)).equals(mil1553.read(io.BytesIO(data)).to_arrow())


def test_the_footer_keeps_what_the_capture_says_of_itself():
    data = written(SOME, metadata=Metadata({(1, 2): "Nav"}, {1: ["G\\106:07;"]}, {1: "a.c10"}, ["Flight 12"]))
    assert json.loads(pq.read_metadata(io.BytesIO(data)).metadata[b"mil1553"]) == {
        "version": 1,
        "sources": [{"source": 1, "name": "a.c10"}],
        "channels": [{"source": 1, "channel": 2, "name": "Nav"}],
        "tmats": [{"source": 1, "text": "G\\106:07;"}],
        "comments": ["Flight 12"],
    }
    again = io.BytesIO()
    mil1553.write(again, mil1553.read(io.BytesIO(data)), format="parquet")
    assert again.getvalue() == data
    with pytest.raises(mil1553.ReadError, match="version 2"):
        read(data.replace(b'"version": 1', b'"version": 2'))
    assert "footer" in read(data.replace(b'"sources"', b'"sourcez"'))[1][0]


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_in_a_delta_encoding(encoding):
    table = pq.read_table(io.BytesIO(written(SOME)))
    pq.write_table(table, file := io.BytesIO(), use_dictionary=False, column_encoding={"bus": encoding})
    assert read(file.getvalue()) == (SOME, [])


def test_the_bytes_depend_neither_on_batches_nor_on_memory(monkeypatch):
    monkeypatch.setattr(writer, "GROUP_ROWS", 5)
    whole = written(SOME * 3)
    groups = pq.read_metadata(io.BytesIO(whole))
    assert [groups.row_group(index).num_rows for index in range(groups.num_row_groups)] == [5, 5, 2]
    monkeypatch.setattr(backlog, "ALLOWANCE", 3000)
    assert written(*([message] for message in SOME * 3)) == whole


@pytest.mark.parametrize(
    "resave",
    [
        lambda old, new: pd.read_parquet(old).set_axis([7, 3, 1, 9]).to_parquet(new),
        lambda old, new: pd.read_parquet(old).astype({"bus": "category", "channel": "int64"}).to_parquet(new),
        lambda old, new: pl.read_parquet(old).write_parquet(new),
        lambda old, new: duckdb.read_parquet(old).write_parquet(new),
    ],
    ids=["pandas", "pandas with other types", "polars", "duckdb"],
)
def test_as_other_programs_save_it(tmp_path, resave):
    (tmp_path / "old").write_bytes(written(SOME))
    resave(str(tmp_path / "old"), str(tmp_path / "new"))
    capture = mil1553.read(tmp_path / "new")
    assert list(capture) == SOME
    assert capture.notices == []


def test_bad_rows_are_named_and_the_others_are_kept():
    found, notices = read(
        saved(
            Time=pa.array([1, 2, -3, 4, 5, None, 7, 8], pa.timestamp("ms")),
            words=[[1], [70_000], [1], [1], [1], [1], [1], [8]],
            bus=["A", "A", "A", "C", "b", "A", "A", None],
            counter_ns=[1.0, 1, 1, 1, float("nan"), 1, 2.0**60, None],
        )
    )
    assert found == [
        Message(10**6, [1], counter_ns=1),
        Message(5 * 10**6, [1], bus="B"),
        Message(8 * 10**6, [8]),
    ]
    starts = ["2: a word", "3: time", "4: bus", '6: "time" is missing', "7: counter_ns"]
    assert all(
        text.startswith(f"skipped row {start}") for text, start in zip(notices[1:], starts, strict=True)
    )


def test_a_damaged_row_group_costs_only_its_own_rows(monkeypatch):
    monkeypatch.setattr(writer, "GROUP_ROWS", 2)
    data = bytearray(written(SOME))
    column = pq.read_metadata(io.BytesIO(data)).row_group(0).column(0)
    data[column.data_page_offset + column.total_compressed_size - 1] ^= 1
    found, [notice] = read(bytes(data))
    assert found == SOME[2:]
    assert notice.startswith("skipped rows 1 to 2: damaged")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lambda: written(SOME)[:-20], "cut short"),
        (lambda: b"time,words", "not a Parquet file"),
        (lambda: saved(time=[1]), "no column 'words'"),
        (lambda: saved(time=[1], words=[[1]]), 'row 1: "time" must be'),
        (lambda: saved(time=["2018-08-16"], words=["0x1"]), 'row 1: "words" must be a list'),
    ],
)
def test_what_cannot_be_read_gets_one_line(data, cause):
    with pytest.raises(mil1553.ReadError, match=cause) as caught:
        read(data())
    assert "\n" not in str(caught.value)


def test_through_pipes_and_gzip(recordings, tmp_path):
    piped = run("convert", recordings / "errors-8ch.c10", "--to", "parquet", "-o", "-").stdout
    assert pq.read_metadata(io.BytesIO(piped)).num_rows == 21_849
    (tmp_path / "a.parquet.gz").write_bytes(gzip.compress(written(SOME)))
    assert list(mil1553.read(tmp_path / "a.parquet.gz")) == SOME
    assert [record["words"] for record in records("convert", "-", input=written(SOME))] == [
        list(message.words) for message in SOME
    ]


def test_heavy_libraries_are_imported_only_when_needed(recordings, tmp_path):
    script = (
        "import sys, mil1553; capture = mil1553.read(sys.argv[1]); print('pyarrow' in sys.modules);"
        "mil1553.write(sys.argv[2], capture); print('pandas' in sys.modules)"
    )
    arguments = [sys.executable, "-c", script, recordings / "errors-8ch.c10", tmp_path / "a.parquet"]
    assert subprocess.run(arguments, capture_output=True, check=True).stdout.split() == [b"False", b"False"]


def test_no_damage_to_the_index_ends_the_process():
    data = saved(time=["2020-01-01"], words=[[1]])
    # The schema makes the words required, so their levels in the index no longer fit it.
    with pytest.raises(mil1553.ReadError, match="rows 1 to 1: damaged"):
        read(data.replace(b"\x25\x02\x18\x07element", b"\x25\x00\x18\x07element"))


def test_texts_in_any_encoding():
    table = pa.table({"time": ["2020-01-01"] * 2, "words": [[1], [2]], "bus": ["B", None]})
    for encoding in ("PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"):
        pq.write_table(table, file := io.BytesIO(), use_dictionary=False, column_encoding={"bus": encoding})
        assert [message.bus for message in mil1553.read(io.BytesIO(file.getvalue()))] == ["B", "A"]
