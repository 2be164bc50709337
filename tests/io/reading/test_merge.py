import csv
import io
import random
import resource
import shutil
from pathlib import Path

import pytest

import mil1553
from mil1553 import Message
from mil1553.io.base import source
from mil1553.io.reading import merge
from mil1553.io.reading.open import Input
from tests.helpers.command import SAMPLES, records, run


def written(folder, inputs):
    paths = [folder / f"{number:03}.pcapng" for number in range(len(inputs))]
    for path, messages in zip(paths, inputs, strict=True):
        mil1553.write(path, messages)
    return paths


@pytest.mark.parametrize("count", [2, 9])
@pytest.mark.parametrize(("chunk", "rows"), [(200, 512), (2**21, 512), (2**21, 3)])
def test_a_merge_is_a_stable_sort_by_time_and_source(tmp_path, monkeypatch, count, chunk, rows):
    monkeypatch.setattr(merge, "_ROWS_PER_ROUND", rows)
    monkeypatch.setattr(merge, "_FEWEST_ROWS", rows)
    monkeypatch.setattr(source, "CHUNK", chunk)
    monkeypatch.setattr(merge, "_LEAST_CHUNK", 100)
    rng = random.Random(count)
    inputs = []
    for _ in range(count):
        begin = rng.randrange(60)
        times = sorted(begin + rng.randrange(rng.choice([1, 40])) for _ in range(rng.choice([0, 1, 50, 50])))
        inputs.append([Message(time, [n]) for n, time in enumerate(times)])
    offsets = [rng.randrange(5) for _ in inputs]
    expected = sorted((m.time_ns + offsets[n], n, m.words) for n, some in enumerate(inputs) for m in some)
    found = mil1553.read(written(tmp_path, inputs), offsets_ns=offsets)
    assert [(m.time_ns, m.source, m.words) for m in found] == expected


def test_a_round_takes_only_its_share_of_each_input(tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "_ROWS_PER_ROUND", 30)
    monkeypatch.setattr(merge, "_FEWEST_ROWS", 1)
    paths = written(tmp_path, [[Message(3 * row + n, [row]) for row in range(100)] for n in range(3)])
    sizes = list(map(len, Input().open(paths, print)))
    assert sum(sizes) == 300
    assert max(sizes) <= 30


def test_tables_beyond_a_crowd_are_not_left_open(tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "_CROWD", 2)
    paths = [tmp_path / f"{n}.parquet" for n in range(6)]
    for n, path in enumerate(paths):
        mil1553.write(path, [Message(6 * row + n, [row]) for row in range(20)])
    stream = Input().open(paths, print)
    assert [message.time_ns for batch in stream for message in batch] == list(range(120))
    assert [bool(each.shelved) for each in stream.sources] == [False] * 2 + [True] * 4


def test_each_input_keeps_its_own_order_and_a_wild_stamp_holds_nothing_back(tmp_path):
    first = [Message(1, []), Message(10**18, [], marks=["time_doubtful"]), Message(5, []), Message(2, [])]
    found = mil1553.read(written(tmp_path, [first, [Message(3, []), Message(9, [])]]))
    assert [m.time_ns for m in found] == [1, 10**18, 3, 5, 2, 9]


def test_500_inputs_need_few_open_files(tmp_path):
    written(tmp_path, [[Message(1000 * (499 - n) + k, [n]) for k in range(3)] for n in range(500)])
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))  # noqa: E731
    found = records("convert", *sorted(tmp_path.iterdir()), preexec_fn=limit)
    assert [(r["source"], r["words"]) for r in found] == [
        (n, [n]) for n in reversed(range(500)) for _ in range(3)
    ]


def test_sources_stay_apart_and_keep_their_names_when_a_merge_is_merged(recordings, tmp_path):
    run("convert", SAMPLES / "formats.pcapng", SAMPLES / "flight.c10", "-o", tmp_path / "two.pcapng")
    capture = mil1553.read([tmp_path / "two.pcapng", recordings / "clean-dated.c10"])
    output = io.BytesIO()
    mil1553.write(output, capture)
    sources = [m.source for m in mil1553.read(io.BytesIO(output.getvalue()))]
    assert [sources.count(n) for n in range(3)] == [10, 858, 554]
    assert capture.channel_names[2, 3] == "Stores"
    assert all(text in output.getvalue() for text in (b"Source 0: formats.pcapng", b"Source 2: flight.c10"))


@pytest.mark.parametrize("name", ["errors.pcapng", "1", str(SAMPLES / "errors.pcapng")])
def test_an_offset_is_given_by_name_or_number(name):
    found = records(
        "convert", SAMPLES / "formats.pcapng", SAMPLES / "errors.pcapng", "--offset", f"{name}=-1.5s"
    )
    assert (found[0]["source"], found[0]["time"]) == (1, "2024-06-01T11:59:58.500000000Z")


@pytest.mark.parametrize(
    ("offset", "cause"), [("0=5", "not a duration"), ("x=1s", "names 0"), ("0=-999999h", "1970")]
)
def test_a_bad_offset(offset, cause):
    assert cause in run("convert", SAMPLES / "flight.c10", "--to", "jsonl", "--offset", offset, status=2).err


def test_mixing_an_assumed_year_with_a_real_one_is_pointed_out(recordings):
    done = run("convert", recordings / "clean-dated.c10", recordings / "damaged.c10", "--to", "pcap")
    assert "its time basis is year_assumed" in done.err


def test_notices_of_a_merged_input_come_once(recordings):
    done = run("convert", recordings / "damaged.c10", *[SAMPLES / "formats.pcapng"] * 5, "--to", "pcapng")
    assert done.err.count("bytes are missing") == 1


def test_every_flight_of_an_untidy_folder(tmp_path):
    for flight in ("1", "2"):
        (tmp_path / flight).mkdir()
        (tmp_path / flight / "rec.c10").write_bytes((SAMPLES / "flight.c10").read_bytes())
    run("convert", tmp_path, "-d", tmp_path / "converted")
    (tmp_path / "1" / "junk.c10").write_text("junk")
    done = run("filter", "silent_rt == 12", tmp_path, "--to", "csv", status=1)
    files = [row["file"] for row in csv.DictReader(done.out.splitlines())]
    assert (files.count("1/rec.c10"), files.count("2/rec.c10"), len(files)) == (100, 100, 200)
    assert all(text in done.err for text in ("junk.c10: holds no Chapter 10 packet", "or a copy?"))
    assert done.err.splitlines()[-1].startswith("mil1553: error: left out ")
    run("filter", "error", tmp_path / "1" / "junk.c10", tmp_path / "2", status=2)


@pytest.mark.parametrize("chunk", [200, 2**21])
@pytest.mark.parametrize("earlier", ["a.csv", "a.c10", "z.pcapng", "z.parquet"])
def test_an_earlier_output_among_the_inputs_is_pointed_out(tmp_path, monkeypatch, earlier, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    shutil.copy(SAMPLES / "flight.c10", tmp_path)
    mil1553.write(tmp_path / earlier, mil1553.read(SAMPLES / "flight.c10", where="silent_rt == 12"))
    capture = mil1553.read(sorted(tmp_path.iterdir()))
    assert len(list(capture)) == 554 + 100
    [notice] = [notice for notice in capture.notices if "count twice" in notice.text]
    assert Path(notice.file).name == earlier
    assert "flight.c10" in notice.text


def test_a_listing_numbers_packets_as_their_own_files_do():
    lines = run(
        "filter", "frame.number == 3", SAMPLES / "flight.c10", SAMPLES / "errors.pcapng"
    ).out.splitlines()
    assert sorted((line.split()[0], line.split()[4]) for line in lines) == [("3", "0"), ("3", "1")]


def test_python_takes_any_iterable_and_whole_offsets_only():
    assert len(list(mil1553.read(SAMPLES.glob("*.pcapng")))) == 10 + 32 + 17
    assert next(mil1553.read(SAMPLES / "flight.c10", offsets_ns=[1e9])).time_ns == 1_717_243_201 * 10**9
    with pytest.raises(mil1553.Error, match="whole numbers"):
        mil1553.read(SAMPLES / "flight.c10", offsets_ns=[0.5])


def test_the_sources_within_inputs_count_toward_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "MAX_SOURCES", 3)
    mil1553.write(tmp_path / "a.pcapng", [Message(n, [], source=n) for n in range(2)])
    with pytest.raises(mil1553.Error, match="a merge cannot have more than"):
        list(mil1553.read([tmp_path / "a.pcapng"] * 2))
