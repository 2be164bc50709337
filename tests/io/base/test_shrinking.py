"""An input that becomes shorter while it is read is damaged, however cleanly it then ends."""

import gzip
import io
import os
import subprocess

import numpy as np
import pytest

import mil1553
from mil1553.io.base import source
from tests.helpers.command import MIL1553
from tests.helpers.flights import flight, held


def stored(path, seconds=8):
    mil1553.write(path, mil1553.read(io.BytesIO(flight(seconds))), on_notice=lambda _: None)
    return path


def shrinkings(capture):
    return [notice.file for notice in capture.notices if notice.damage and "shrank from" in notice.text]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 2**13)


@pytest.mark.parametrize("share", [0, 0.9])
@pytest.mark.parametrize("extension", ["c10", "pcapng", "pcap", "csv", "jsonl", "pcapng.gz"])
def test_a_file_that_is_cut_under_its_reader(tmp_path, extension, share):
    path = stored(tmp_path / f"a.{extension}")
    capture = mil1553.read(path, on_notice=lambda _: None)
    os.truncate(path, int(share * path.stat().st_size))
    found = list(map(held, capture))
    assert found == list(range(len(found))) and 8000 * share * 0.8 < len(found) < 8000
    assert shrinkings(capture) == [str(path)]


def test_parquet_that_is_cut_after_its_index_was_read(tmp_path):
    path = stored(tmp_path / "a.parquet", 70)
    capture = mil1553.read(path, on_notice=lambda _: None)
    next(capture)
    os.truncate(path, 0)
    assert sum(1 for _ in capture) < 69_999 and shrinkings(capture) == [str(path)]


def test_samples_that_are_cut(tmp_path):
    path = tmp_path / "a.f32"
    np.zeros(100_000, "<f4").tofile(path)
    capture = mil1553.read(path, sample_rate="20M", on_notice=lambda _: None)
    os.truncate(path, 200_000)
    assert list(capture) == [] and shrinkings(capture) == [str(path)]


def test_a_file_that_grows_is_not_damaged(tmp_path):
    path, data = tmp_path / "a.c10", flight(3)
    path.write_bytes(data[:30_000])
    capture = mil1553.read(path)
    with path.open("ab") as file:
        file.write(data[30_000:])
    assert len(list(capture)) == 3000 and capture.notices == []


@pytest.mark.parametrize("options", [{"join": True}, {"offsets_ns": [n * 10**11 for n in range(6)]}])
@pytest.mark.parametrize("size", [0, 1000])
def test_a_file_that_is_cut_while_it_waits_its_turn(tmp_path, options, size):
    paths = [stored(tmp_path / f"{n}.pcapng", 1) for n in range(6)]
    capture = mil1553.read(paths, on_notice=lambda _: None, **options)
    os.truncate(paths[4], size)
    assert 5000 <= len(list(capture)) < 5020
    changed = [
        notice.file for notice in capture.notices if notice.text.startswith(("shrank", "changed after"))
    ]
    assert changed == [str(paths[4])]


@pytest.mark.parametrize("zipped", [bytes, lambda data: gzip.compress(data, 0)], ids=["plain", "gzip"])
def test_strict_conversion_fails(tmp_path, zipped):
    path = tmp_path / "a.c10"
    path.write_bytes(zipped(flight(400, padding=50_000)))
    command = [MIL1553, "convert", "--strict", path, "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        program.stdout.read(1)  # it now waits for the pipe
        os.truncate(path, 0)
        said = program.communicate()[1].decode()
    assert (
        program.returncode == 1 and "to 0 bytes while it was being read" in said and "Traceback" not in said
    )
