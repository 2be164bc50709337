"""Small files that stand for something huge are refused, or cost only their own part."""

import gzip
import io
import resource
import struct
import tracemalloc
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553.io.base import seekable, text
from mil1553.io.formats.chapter10.udp.frames import Datagrams
from mil1553.io.formats.chapter10.udp.reassembly import Reassembler
from mil1553.io.formats.waveforms import sigrok
from mil1553.io.formats.waveforms.vcd import header
from tests.helpers.command import run
from tests.helpers.vendors import read
from tests.helpers.waveform_files import LOGIC, PROBES, session

LINE = b'{"time": "2020-01-01", "words": [1]}\n'


def refused(data, why, format=None, **options):
    with pytest.raises(mil1553.ReadError, match=why):
        read(data, format, **options)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_an_endless_line_costs_only_itself():
    data = gzip.compress(LINE) + gzip.compress(bytes(2**22)) * 32 + gzip.compress(b"\n" + LINE + b"?")
    assert peak_bytes(lambda: read(data, "jsonl")) < 5 * text.MAX_LINE
    messages, notices = read(data, "jsonl")
    assert len(messages) == 2
    assert notices[0] == "skipped line 2: it is longer than the limit of 8,388,608 characters"
    assert notices[1].startswith("skipped line 4")
    refused(gzip.compress(b"a" * 2**22) * 3, "line 1 is longer than the limit", "csv")


def test_gzip_inside_gzip():
    refused(gzip.compress(gzip.compress(LINE)), "gzip inside gzip")


def test_a_damaged_gzip_stream_gives_what_came_before():
    packed = io.BytesIO()
    with gzip.open(packed, "wb") as file:
        file.write(LINE * 2000)
        file.flush()
        whole = packed.getvalue()
    messages, notices = read(whole + b"\xff" * 9)
    assert len(messages) >= 2000 - 2**14 // len(LINE) - 1
    assert "gzip stream is damaged" in notices[0]


@pytest.mark.parametrize(("format", "magic"), [("parquet", b"PAR1"), ("sigrok", b"PK")])
def test_gzip_is_not_copied_without_end(monkeypatch, format, magic):
    monkeypatch.setattr(seekable, "ALWAYS_COPIED", 2**20)
    refused(gzip.compress(magic + bytes(2**22)), "limit of 100 times its size", format)


@pytest.mark.parametrize("depth", [33, 900, 1400, 100_000])
def test_nested_json(depth):
    nested = "[" * (depth - 1) + "]" * (depth - 1)
    refused(
        LINE.replace(b"{", f'{{"bus": {nested}, '.encode()), "nested too deeply: the limit is 32", "jsonl"
    )
    assert read(LINE.replace(b"{", b'{"other": ' + b"[" * 31 + b"]" * 31 + b", "))[0]


def test_half_a_character_in_json_can_be_written():
    messages, _ = read(LINE.replace(b"{", rb'{"comments": ["a\ud800"], '))
    assert messages[0].comments == ("a?",)


@pytest.mark.parametrize("format", ["csv", "export"])
def test_a_million_columns(format):
    refused(b"time,words" + b",x" * 10**6 + b"\n", "16,384 columns", format)


def test_a_huge_row_of_an_export():
    messages, notices = read(b"Time (s),Cmd,Data\n1,0x0821,0x1\n1,0x0821," + b"1 " * 40_000 + b"\n")
    assert len(messages) == 1
    assert "skipped line 3: it is longer than the limit of 65,536 characters" in notices


@pytest.mark.parametrize("format", ["vcd", "scope"])
def test_a_waveform_of_centuries(format):
    with pytest.raises(mil1553.WriteError, match="limit of 100 years"):
        mil1553.write(io.BytesIO(), [mil1553.Message(time, [1]) for time in (0, 2**63 - 1)], format=format)


def test_too_many_traces():
    opposed = "".join(f"{n}e-8" + (",1,-1", ",-1,1")[n // 30 % 2] * 8 + "\n" for n in range(99))
    refused(opposed.encode(), "say which of its traces", "scope")
    refused(b"1e-9" + b",1" * 257 + b"\n", "at most 256 traces", "scope")
    refused(session("".join(f"analog{n}=A{n}\n" for n in range(257)), {}), "limit of 256 traces")


def parquet(*tables, **options):
    with pq.ParquetWriter(file := io.BytesIO(), tables[0].schema, compression="zstd", **options) as writer:
        for table in tables:
            writer.write_table(table)
    return file.getvalue()


def table(words, **more):
    return pa.table({"time": pa.array([0] * len(words), pa.timestamp("ns")), "words": words, **more})


def zeros(count):
    return pa.ListArray.from_arrays([0, count], np.zeros(count, np.int64))


def test_a_row_group_too_large_for_the_memory_costs_only_itself(tmp_path):
    many = pa.ListArray.from_arrays([0, 10**8], np.zeros(10**8, np.int8))
    (path := tmp_path / "a.parquet").write_bytes(parquet(table(many), table(pa.array([[7]], many.type))))
    limit = lambda: resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))  # noqa: E731
    done = run("convert", path, "-o", "-", preexec_fn=limit)
    assert "skipped rows 1 to 1: too large for the memory" in done.err
    assert [message.words for message in read(done.stdout)[0]] == [(7,)]


def test_a_page_that_lies_about_its_size():
    data = parquet(table([[1]]), use_dictionary=False)
    # The first PageHeader: its type, then its unpacked size, which is made 2 ** 31 - 1.
    assert data[4:7:2] == b"\x15\x15"
    refused(data[:7] + b"\xfe\xff\xff\xff\x0f" + data[8:], "rows 1 to 1: damaged")


def test_a_huge_row_costs_only_itself():
    messages, [notice] = read(parquet(pa.concat_tables([table([[7]]), table(zeros(2**21)), table([[8]])])))
    assert [message.words for message in messages] == [(7,), (8,)]
    assert notice == "skipped row 2: larger than the limit of 16,777,216 bytes"


def test_a_long_text_that_is_repeated_is_not_spelt_out():
    texts = pa.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["x" * 500_000])
    data = parquet(
        table([[1]], comments=pa.ListArray.from_arrays([0, len(texts)], texts)), store_schema=False
    )
    refused(data, "row 1: larger than the limit")


def test_a_huge_footer():
    refused(b"PAR1" + struct.pack("<I", 2**32 - 1) + b"PAR1", "damaged at its end")


def test_a_footer_that_claims_millions_of_columns():
    # FileMetaData in Thrift: version 1, then `schema`, a list of 2 ** 27 structs.
    footer = b"\x15\x02\x19\xfc\x80\x80\x80\x40"
    refused(b"PAR1" + footer + struct.pack("<I", len(footer)) + b"PAR1", "damaged at its end")


def test_sigrok_archives(monkeypatch):
    data = session(PROBES, {"logic-1": LOGIC})
    entry = data.rindex(b"PK\x01\x02")
    refused(data[: entry + 24] + b"\xff\xff\xff\x7f" + data[entry + 28 :], "1,032 times its size")
    refused(
        data[: entry + 10] + bytes([zipfile.ZIP_BZIP2]) + data[entry + 11 :], "not compressed with deflate"
    )
    refused(session("#" * 70_000, {}), "metadata is larger than the limit")
    refused(
        session("samplerate=" + "1" * 60_000 + "x\n" + PROBES, {}), "^stream: '1{40}' is not a sample rate"
    )
    monkeypatch.setattr(sigrok, "MAX_INDEX", 1000)
    refused(session(PROBES, {f"logic-1-{n}": LOGIC for n in range(1, 30)}), "index is larger than the limit")


@pytest.mark.parametrize("limit", ["MAX_VARIABLES", "MAX_NAMES"])
def test_a_huge_vcd_header(monkeypatch, limit):
    monkeypatch.setattr(header, limit, 100)
    refused(b"$timescale 1ns $end " + b"$var wire 1 ! a $end " * 101, "dump only the bus")


def test_fragments_that_overlap_are_not_hoarded():
    def work():
        datagrams = Datagrams()
        for offset in range(1, 500):
            head = struct.pack(">BxHHHxB10x", 0x45, 60_020, 1, 0x2000 | offset, 17)
            assert datagrams.take(101, head + bytes(60_000)) is None

    assert peak_bytes(work) < 2**20


def test_segments_that_never_join_are_not_hoarded():
    transfer = Reassembler(1)

    def work():
        for n in range(1000):
            head = struct.pack("<IHBxI", n << 8 | 0x11, n % 60, 0, 4 + 4 * n)
            assert not list(transfer.take(head + bytes(60_000)))

    assert peak_bytes(work) < 20 * 2**20
    assert transfer.incomplete
