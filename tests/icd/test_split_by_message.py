"""`decode --split message`."""

import gzip
import resource

import pyarrow.parquet as pq
import pytest

from mil1553.analysis.decode import parquet
from mil1553.analysis.decode.decoder import Decoder
from mil1553.analysis.decode.files import write_tables
from mil1553.icd import load_icd
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.formats.tables.parquet import backlog
from mil1553.model.batch import Batch
from tests.helpers.command import SAMPLES, run
from tests.helpers.large_icds import icd_of, transfer

FLIGHT = ("decode", SAMPLES / "flight.c10", "--icd", SAMPLES / "flight.icd.yaml")
SPLIT = ("--split", "message", "-o")
FIRST_WORD = {"s": {"word": 1}}


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    ("extension", "options"),
    [("csv", []), ("jsonl", ["--long"]), ("parquet", ["--include-invalid"]), ("parquet", ["--long"])],
)
def test_each_file_is_the_table_of_one_message(out, tmp_path, extension, options):
    run(*FLIGHT, *options, *SPLIT, out / f"a.{extension}")
    assert names_in(out) == [f"a-{name}.{extension}" for name in ("display", "nav", "stores", "sync")]
    for name in ("display", "stores"):
        part, alone = out / f"a-{name}.{extension}", tmp_path / f"{name}.{extension}"
        run(*FLIGHT, *options, "--signal", f"{name}.*", "-o", alone)
        assert part.read_bytes() == alone.read_bytes()


@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_a_message_with_no_value_has_no_file(saved, out, extension):
    icd = saved(icd_of({"here": FIRST_WORD, "short": {"s": {"word": 2}}, "absent": FIRST_WORD}))
    capture = saved([transfer(0, [7]), transfer(1, [8]), transfer(0, [9])])
    said = run("decode", capture, "--icd", icd, *SPLIT, out / f"a.{extension}").err
    assert names_in(out) == [f"a-here.{extension}"]
    assert (
        "wrote 2 rows to 1 file" in said and "left out 1 value" in said and "never occurred: absent" in said
    )


def test_names_become_safe_and_distinct(saved, out):
    labels = {
        "../up": "up",
        "a/b": "a_b_2",
        "a\\b": "a_b_3",
        "a_b": "a_b",
        "NAV": "NAV",
        "nav": "nav_2",
        "CON": "CON",
        "c:x.gz": "c_x_gz",
        "..": "unnamed",
        "*?": "unnamed_2",
        "Höhe": "Höhe",
        "高" * 200: "高" * 26,
        "高" * 199: "高" * 26 + "_2",
    }
    icd = saved(icd_of(dict.fromkeys(labels, FIRST_WORD)))
    capture = saved([transfer(number, [number]) for number in range(len(labels))])
    run("decode", capture, "--icd", icd, "--to", "csv", *SPLIT, out / "t")
    assert len(names_in(out)) == len(labels)
    for number, label in enumerate(labels.values()):
        assert (out / f"t-{label}").read_bytes().endswith(b",%d\r\n" % number)
    run("decode", capture, "--icd", icd, "--signal", "a\\b", *SPLIT, out / "one.csv")
    assert (out / "one-a_b_3.csv").exists()


@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_the_files_appear_together_or_not_at_all(out, extension):
    (out / f"a-stores.{extension}").write_bytes(b"precious")
    assert "already exists" in run(*FLIGHT, *SPLIT, out / f"a.{extension}", status=2).err
    assert names_in(out) == [f"a-stores.{extension}"]
    (out / f"a-old.{extension}").touch()
    said = run(*FLIGHT, "--force", *SPLIT, out / f"a.{extension}").err
    assert f"a-old.{extension}: is not part of this split" in said
    assert (out / f"a-stores.{extension}").read_bytes() != b"precious"


def test_an_input_is_not_overwritten(saved, tmp_path):
    icd = saved("Message,RT,SA,T/R,Signal,Word\nnav,5,3,T,s,1\n", "a-nav.csv")
    command = ("decode", SAMPLES / "flight.c10", "--icd", icd, "--force", *SPLIT, tmp_path / "a.csv")
    assert "is also an input" in run(*command, status=2).err


@pytest.mark.parametrize("output", ["-", "."])
def test_it_needs_the_name_of_a_file(out, output):
    assert "to name the parts after" in run(*FLIGHT, "--to", "csv", *SPLIT, output, status=2, cwd=out).err


@pytest.mark.parametrize("extension", ["csv.gz", "parquet"])
def test_more_files_than_may_be_open(saved, out, extension):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))

    icd = saved(icd_of({f"m{number}": FIRST_WORD for number in range(200)}))
    capture = saved([transfer(number % 200, [number]) for number in range(600)])
    run("decode", capture, "--icd", icd, *SPLIT, out / f"a.{extension}", preexec_fn=limit)
    last = out / f"a-m199.{extension}"
    if extension == "parquet":
        values = pq.read_table(last)["m199.s"].to_pylist()
    else:
        values = [int(line.split(b",")[-1]) for line in gzip.decompress(last.read_bytes()).splitlines()[1:]]
    assert values == [199, 399, 599]


def test_row_groups_do_not_depend_on_batches_or_on_memory(saved, out, monkeypatch):
    monkeypatch.setattr(parquet, "GROUP_ROWS", 100)
    icd = load_icd(saved(icd_of({"a": FIRST_WORD, "b": FIRST_WORD})))
    batch = Batch.from_messages([transfer(number % 2, [number]) for number in range(500)])
    for size, allowance in ((500, backlog.ALLOWANCE), (33, 0)):
        monkeypatch.setattr(backlog, "ALLOWANCE", allowance)
        stream = Stream((batch[start : start + size] for start in range(0, 500, size)), Metadata())
        write_tables(str(out / f"{size}.parquet"), "parquet", False, Decoder(icd), stream, print)
    assert (out / "33-b.parquet").read_bytes() == (out / "500-b.parquet").read_bytes()
    assert pq.read_metadata(out / "33-b.parquet").num_row_groups == 3
    assert pq.read_table(out / "33-b.parquet")["b.s"].to_pylist() == list(range(1, 500, 2))


def large(messages, signals):
    return icd_of({f"m{m}": {f"s{s}": {"word": 1} for s in range(signals)} for m in range(messages)})


@pytest.mark.parametrize(
    ("messages", "options", "notices"),
    [
        (20, ["-o", "a.csv"], 1),
        (20, ["-o", "a.parquet"], 1),
        (20, ["-o", "a.jsonl"], 0),
        (20, ["-o", "a.csv", "--long"], 0),
        (20, [*SPLIT, "a.csv"], 0),
        (2, ["-o", "a.csv"], 0),
    ],
)
def test_it_is_suggested_for_a_table_of_empty_cells(saved, out, messages, options, notices):
    icd = saved(large(messages, 400 // messages))
    said = run("decode", saved([transfer(0, [1])]), "--icd", icd, *options, cwd=out).err
    assert said.count("--split message") == notices


def test_it_is_a_way_round_the_limit_on_columns(saved, out):
    command = ("decode", saved([transfer(0, [1])]), "--icd", saved(large(100, 82)))
    [error] = run(*command, "-o", out / "a.parquet", status=2).err.splitlines()
    assert "8,192 columns in Parquet; use --split message" in error
    run(*command, *SPLIT, out / "a.parquet")
    assert pq.read_table(out / "a-m0.parquet").shape == (1, 5 + 82)
