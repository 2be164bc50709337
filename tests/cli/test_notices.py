"""A run says each notice once, and the notice of a missing year only where a date is shown, written or asked for."""

import json
import shutil

import pytest

import mil1553
from tests.helpers.command import run

TMATS = "TMATS at byte 0 fails its checksum; used anyway"
YEAR = "holds no year, so is dated 1971; --year sets it"


@pytest.fixture
def flights(recordings, tmp_path, monkeypatch):
    """Three copies of a real recording that has both notices."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name in "abc":
        shutil.copy(recordings / "errors-8ch.c10", f"in/{name}.c10")


def said(*arguments, status=0):
    lines = run(*arguments, status=status).err.replace("\\", "/").splitlines()
    return [line.removeprefix("mil1553: ") for line in lines if "TMATS at" in line or "no year" in line]


@pytest.mark.parametrize("command", [["show"], ["info"], ["stats"], ["check"], ["diff", "in/a.c10"]], ids=str)
def test_a_listing_has_no_date_to_explain(flights, command):
    assert said(*command, "in/a.c10", status=None) == [f"in/a.c10: {TMATS}"]


@pytest.mark.parametrize(
    "command",
    [
        ["info", "--json"],
        ["convert", "-o", "a.pcapng", "--split", "channel"],
        ["show", "--start", "2018-05-12"],
    ],
    ids=str,
)
def test_a_date_that_is_written_or_asked_for_is_explained(flights, command):
    assert said(*command, "in/a.c10") == [f"in/a.c10: {TMATS}", f"in/a.c10: {YEAR}"]


@pytest.mark.parametrize(
    "output", [["-o", "all.pcapng"], ["-d", "out", "-j", "1"]], ids=["merge", "folder run"]
)
def test_later_files_are_counted_and_damaged_ones_named(flights, output):
    assert said("convert", "in", *output, "--strict", status=1) == [
        f"in/a.c10: {TMATS}",
        f"in/a.c10: {YEAR}",
        f"2 more files (in/b.c10, in/c.c10): {TMATS}",
        f"2 more files: {YEAR}",
    ]


def test_joined_files(flights):
    assert said("convert", "in", "--join", "-o", "all.pcapng") == [
        f"in/a.c10: {TMATS}",
        f"in/a.c10: {YEAR}",
        f"2 more files (in/b.c10, in/c.c10): {TMATS}",
    ]


def test_a_writers_notice_is_given_once_for_a_split(flights):
    lines = run("convert", "in/a.c10", "-o", "a.pcap", "--split", "channel").err.splitlines()
    first, others = (line for line in lines if "cannot hold" in line)
    assert first.startswith("mil1553: a-ch") and others.startswith("mil1553: 7 more files: this format")


def test_programs_get_every_notice(flights):
    heard = []
    list(mil1553.read(["in/a.c10", "in/b.c10"], where="frame.number == 1", on_notice=heard.append))
    assert [(each.file, each.text) for each in heard if each.text in (TMATS, YEAR)] == [
        (file, text) for file in ("in/a.c10", "in/b.c10") for text in (TMATS, YEAR)
    ]
    assert json.loads(run("info", "in/a.c10", "--json").out)["notices"] == [TMATS, YEAR]
