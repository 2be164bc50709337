import gzip
import os
import tarfile

import pytest

from mil1553.archive.inputs import captures_among
from mil1553.errors import Error
from tests.helpers.command import SAMPLES, run
from tests.helpers.folders import fill

FLIGHT = "flight.c10"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def among(*paths, format=None, output=None):
    return captures_among(paths, format, lambda _: None, output)


def test_a_folder_gives_what_is_or_should_be_a_capture(tmp_path):
    captures = {
        "a/BROKEN.CH10": b"no recording",
        "a/file0001": FLIGHT,
        "a/log.txt": b'{"time": "2020-01-01T00:00:00Z", "words": [1]}\n',
        "b.dat.gz": gzip.compress((SAMPLES / FLIGHT).read_bytes()),
    }
    others = {"notes.txt": b"calm", "fuel.csv": b"kg,time\n1,2\n", "app.jsonl": b'{"a": 1}\n', "empty": b""}
    fill(tmp_path, captures | others | {"._a.c10": b"\0\5", ".x.pcapng.1234abcd.part": "errors.pcapng"})
    with tarfile.open("all.tar", "w") as tar:
        tar.add("a/file0001")
    os.mkfifo("pipe.c10")
    notices = []
    assert captures_among(["."], None, notices.append) == list(captures)
    assert "passed over 8 files: " in notices[0].text


def test_named_files_stay_as_given(tmp_path):
    fill(tmp_path, {"a[1].c10": FLIGHT, "a1.c10": FLIGHT, "notes.txt": b""})
    named = ["notes.txt", "-", "./a[1].c10", "missing.c10", "notes.txt"]
    assert among(*named) == named


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.c10", ["a.c10"]),
        ("**/*.c10", ["a.c10", "x[1]/b.c10", "x[1]/y/c.c10"]),
        ("x[1]/*.c10", ["x[1]/b.c10"]),
        ("x[1]/**", ["x[1]/b.c10", "x[1]/y/c.c10"]),
        ("x*/y", ["x[1]/y/c.c10"]),
        (".", ["a.c10", "x[1]/b.c10", "x[1]/y/c.c10"]),
    ],
)
def test_wildcards_among_loops_of_links(tmp_path, pattern, expected):
    fill(tmp_path, dict.fromkeys(["a.c10", "x[1]/b.c10", "x[1]/y/c.c10", ".trash/d.c10"], FLIGHT))
    (tmp_path / "x[1]/y/up").symlink_to(tmp_path)
    (tmp_path / "x[1]/again").symlink_to(tmp_path / "x[1]")
    assert among(pattern) == expected


def test_the_output_other_formats_and_overlaps_are_left_out(tmp_path):
    fill(tmp_path, {"a.c10": FLIGHT, "all.pcapng": "errors.pcapng"})
    assert among(".", output="all.pcapng") == among(".", format="ch10") == ["a.c10"]
    assert among(".", "*.c10") == ["a.c10", "all.pcapng"]


@pytest.mark.parametrize(("path", "why"), [("*.c10", "no file matches"), (".", "only 1 other file")])
def test_nothing_found(tmp_path, path, why):
    fill(tmp_path, {"notes.txt": b"calm"})
    with pytest.raises(Error, match=why):
        among(path)


def test_a_numbered_part_keeps_its_number_in_a_batch(tmp_path):
    (tmp_path / "flight.001").write_bytes((SAMPLES / "flight.c10").read_bytes())
    run("convert", tmp_path / "flight.001", "-d", tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").glob("*.pcapng")] == ["flight.001.pcapng"]
