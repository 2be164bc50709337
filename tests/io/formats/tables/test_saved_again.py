"""Tables that pandas, polars or DuckDB has read and saved again."""

import duckdb
import pandas as pd
import polars
import pytest

import mil1553
from mil1553.io.formats.tables.parquet import rows
from tests.helpers.command import SAMPLES, run


def converted(name, path):
    mil1553.write(path, mil1553.read(SAMPLES / name))
    return path


def by_duckdb(path, copy):
    duckdb.sql(f"copy (from read_json('{path}')) to '{copy}' (format json)")


def by_polars(path, copy):
    polars.read_ndjson(path, infer_schema_length=None).write_ndjson(copy)


@pytest.mark.parametrize("save", [by_duckdb, by_polars])
def test_word_details_with_null_for_absent_keys(save, tmp_path):
    save(converted("errors.pcapng", tmp_path / "a.jsonl"), tmp_path / "b.jsonl")
    assert '"faults":null' in (tmp_path / "b.jsonl").read_text()
    details = [message.details for message in mil1553.read(tmp_path / "b.jsonl")]
    assert details == [message.details for message in mil1553.read(SAMPLES / "errors.pcapng")]


@pytest.mark.parametrize(("unit", "is_cut"), [("ms", True), ("ns", False)])
def test_times_cut_to_milliseconds_get_a_notice(unit, is_cut, tmp_path):
    frame = pd.read_parquet(converted("flight.c10", tmp_path / "a.parquet"))
    frame.to_json(tmp_path / "b.jsonl", orient="records", lines=True, date_format="iso", date_unit=unit)
    assert ("digits were lost" in run("info", tmp_path / "b.jsonl").err) == is_cut


def test_parquet_with_times_as_text_is_read_in_bulk(tmp_path, monkeypatch):
    frame = pd.read_json(converted("flight.c10", tmp_path / "a.jsonl"), lines=True)
    frame.loc[3, "time"] = None
    frame.loc[4, "time"] = "1970-01-01T00:00:00+01:00"
    frame.to_parquet(tmp_path / "b.parquet")
    alone = []
    from_record = rows.from_record
    monkeypatch.setattr(rows, "from_record", lambda record: alone.append(1) or from_record(record))
    expected = list(mil1553.read(SAMPLES / "flight.c10"))
    assert list(mil1553.read(tmp_path / "b.parquet")) == expected[:3] + expected[5:]
    assert len(alone) == 2


def test_lists_as_text_get_advice(tmp_path):
    pd.read_csv(converted("flight.c10", tmp_path / "a.csv")).to_parquet(tmp_path / "b.parquet")
    assert "use `mil1553 convert`" in run("show", tmp_path / "b.parquet", status=2).err
