import io

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mil1553
from mil1553 import Message
from tests.helpers.strategies import messages

NOON = 1_534_440_383_000_123_401
# RT 1 answers; RT 5 does not answer mode code 2; RT 3 sends one word from subaddress 7 to RT 5.
SOME = [
    Message(NOON, [0x0C82, 0x0800, 0x1E10, None], gaps_ns=(6200, None)),
    Message(NOON + 1, [0x2C02], errors=["no_response"]),
    Message(NOON + 2, [0x2841, 0x1CE1, 0x1800, 9, 0x2800], rt_rt=True),
]


def captured(some):
    file = io.BytesIO()
    mil1553.write(file, some)
    return mil1553.read(io.BytesIO(file.getvalue()))


def test_the_columns_of_three_worked_messages():
    table = captured(SOME).to_arrow()
    assert table["time"].type == pa.timestamp("ns", "UTC")
    assert table["words"].type == pa.list_(pa.uint16())
    assert table["time"].cast(pa.int64()).to_pylist() == [NOON, NOON + 1, NOON + 2]
    expected = {
        "format": ["rt_bc", "mode", "rt_rt"],
        "rt": [1, 5, 5],
        "tr": [1, 1, 0],
        "sa": [4, 0, 2],
        "wc": [2, None, 1],
        "mode": [None, 2, None],
        "tx_rt": [None, None, 3],
        "tx_sa": [None, None, 7],
        "silent_rt": [None, 5, None],
        "statuses": [[0x0800], [], [0x1800, 0x2800]],
        "data": [[0x1E10, None], [], [9]],
        "gaps_ns": [[6200, None], [None, None], [None, None]],
        "errors": [[], ["no_response"], []],
        "file": [None] * 3,
    }
    assert table.select(list(expected)).to_pydict() == expected


@given(st.lists(messages(), max_size=5))
def test_columns_agree_with_messages(some):
    table = captured(some).to_arrow()
    table.validate(full=True)
    for name in ("format", "rt", "sa", "silent_rt", "counter_ns", "bus", "rt_rt", "stamp"):
        assert table[name].to_pylist() == [getattr(message, name) for message in some]
    for name in ("words", "commands", "statuses", "data", "marks", "errors", "gaps_ns"):
        assert table[name].to_pylist() == [list(getattr(message, name)) for message in some]


def test_pandas():
    frame = captured(SOME).to_arrow().to_pandas()
    assert frame["time"][0] == pd.Timestamp("2018-08-16T17:26:23.000123401Z")
    assert list(frame["rt"]) == [1, 5, 5]


def test_polars():
    frame = pl.DataFrame(captured(SOME))
    assert frame.filter(pl.col("silent_rt") == 5)["time"].dt.epoch("ns").to_list() == [NOON + 1]


@pytest.mark.parametrize("streamed", [lambda capture: capture, lambda capture: capture.record_batches()])
def test_duckdb(streamed):
    flight = streamed(captured(SOME))  # noqa: F841 (DuckDB finds it by name)
    assert duckdb.sql("select rt, count(*) from flight group by rt order by rt").fetchall() == [
        (1, 1),
        (5, 2),
    ]


def test_the_table_holds_what_has_not_been_read():
    capture = captured(SOME)
    next(capture)
    capture.record_batches()  # one that is never read takes nothing
    assert capture.to_arrow()["format"].to_pylist() == ["mode", "rt_rt"]
    assert capture.to_arrow().shape == (0, 38)


def test_unreadable_input_raises_our_own_error():
    with pytest.raises(mil1553.ReadError, match="line 1"):
        mil1553.read(io.BytesIO(b"x"), format="jsonl").to_arrow()
