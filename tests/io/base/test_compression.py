"""Inputs packed by the real `lz4` and `zstd`, as Wireshark reads them."""

import io
import subprocess

import pytest

import mil1553
from tests.helpers.command import SAMPLES, run
from tests.helpers.flights import flight, held

PACKERS = {"lz4": ["lz4", "-B4"], "zst": ["zstd"]}
pytestmark = pytest.mark.parametrize("suffix", PACKERS)


def packed(suffix, data):
    return subprocess.run([*PACKERS[suffix], "-c"], input=data, capture_output=True, check=True).stdout


def read(data):
    capture = mil1553.read(io.BytesIO(data), on_notice=lambda _: None)
    return list(map(held, capture)), " ".join(notice.text for notice in capture.notices if notice.damage)


@pytest.mark.parametrize("extension", ["pcapng", "c10", "csv", "parquet"])
def test_a_packed_file_reads_as_the_plain_one(tmp_path, suffix, extension):
    plain, folder = tmp_path / f"a.{extension}", tmp_path / "packed"
    run("convert", SAMPLES / "flight.c10", "-o", plain)
    folder.mkdir()
    (folder / f"a.{extension}.{suffix}").write_bytes(packed(suffix, plain.read_bytes()))
    run("convert", folder, "-d", tmp_path / "out")
    assert list(mil1553.read(tmp_path / "out" / "a.pcapng")) == list(mil1553.read(plain))


def test_several_frames_are_one_stream(suffix):
    data = flight(2)
    assert read(packed(suffix, data[:999]) + packed(suffix, data[999:])) == (list(range(2000)), "")


def test_a_stream_that_is_cut_or_damaged_gives_what_came_before(suffix):
    data = packed(suffix, flight(60))
    found, said = read(data[: len(data) * 2 // 3])
    assert found == list(range(len(found))) and len(found) > 25_000 and "stream is cut short" in said
    found, said = read(data + b"this is no frame")
    assert len(found) > 59_000 and "stream is damaged" in said


def test_packing_twice_is_refused(suffix):
    with pytest.raises(mil1553.ReadError, match="unpack it once first"):
        read(packed(suffix, packed("lz4", flight(1))))


def test_it_is_not_written(tmp_path, suffix):
    said = run("convert", SAMPLES / "flight.c10", "-o", tmp_path / f"a.pcapng.{suffix}", status=2).err
    assert "its extension names no format" in said
