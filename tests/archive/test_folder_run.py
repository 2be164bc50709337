import os
import shutil

import pytest

from tests.helpers.command import SAMPLES, run
from tests.helpers.folders import alone, batch, counts, fill, outputs

FLIGHT, ERRORS, MODES = "flight.c10", "errors.pcapng", "mode-codes.pcapng"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def converted():
    return {name: alone(SAMPLES / name) for name in (FLIGHT, ERRORS, MODES)}


def test_the_tree_is_kept_and_a_bad_file_fails_alone(tmp_path, converted):
    fill(
        tmp_path / "in", {"a.c10": FLIGHT, "x/y/b.pcapng": ERRORS, "x/bad.ch10": b"oops" * 99, "n.txt": b"hi"}
    )
    done = run("convert", "in", "missing.c10", "-d", "in/out", status=1)
    assert counts(done.err) == (2, 0, 2, 1)
    assert "error: in/x/bad.ch10: holds no Chapter 10 packet" in done.err
    assert "error: missing.c10: cannot read: no such file" in done.err
    assert outputs(tmp_path / "in/out") == {"a.pcapng": converted[FLIGHT], "x/y/b.pcapng": converted[ERRORS]}
    assert batch("in", "-d", "in/out", status=1) == (0, 2, 1, 1)


def test_rivals_get_names_of_their_own_and_keep_them(tmp_path, converted):
    files = {"p/a.c10": FLIGHT, "p/a.ch10": ERRORS, "p/b.c10": FLIGHT, "q/b.c10": MODES}
    fill(tmp_path, files | {"p/c.c10": FLIGHT, "p/C.c10": ERRORS, "p/d.c10": FLIGHT})
    assert batch("p", "q", "p/d.c10", "-d", "out") == (7, 0, 0, 0)
    first = outputs(tmp_path / "out")
    assert len({name.lower() for name in first}) == 7
    names = ["a.c10.pcapng", "a.ch10.pcapng", "b-p.pcapng", "b-q.pcapng"]
    assert [first[name] for name in names] == [converted[sample] for sample in files.values()]
    fill(tmp_path, {"q/d.c10": MODES})
    assert batch("q", "-d", "out") == (1, 1, 0, 0)
    assert batch("q", "p", "-d", "out") == (0, 8, 0, 0)
    assert outputs(tmp_path / "out") == first | {"d.c10.pcapng": converted[MODES]}


def test_converting_in_place_spares_the_inputs_and_does_not_feed_on_itself(tmp_path):
    before = outputs(fill(tmp_path, {"a.c10": FLIGHT, "a.pcapng": ERRORS, "b.c10": FLIGHT}))
    assert batch(".", "-d", ".", "--force") == (3, 0, 0, 0)
    assert batch(".", "-d", ".", "--force") == (0, 3, 0, 3)
    after = outputs(tmp_path)
    assert len(after) == 6
    assert before.items() <= after.items()
    fill(tmp_path, {"b.pcapng": MODES})  # no longer an output
    assert batch(".", "-d", ".", "--force") == (2, 2, 0, 2)
    assert (tmp_path / "b.pcapng").read_bytes() == (SAMPLES / MODES).read_bytes()


def test_what_changed_is_done_again(tmp_path, converted):
    fill(tmp_path / "in", dict.fromkeys(["same.c10", "new.c10", "gone.c10", "copied.c10"], FLIGHT))
    batch("in", "-d", "out")
    fill(tmp_path / "in", {"new.c10": ERRORS})
    (tmp_path / "out/gone.pcapng").unlink()
    os.utime("out/copied.pcapng", (1, 1))
    assert batch("in", "-d", "out") == (3, 1, 0, 0)
    assert outputs(tmp_path / "out")["new.pcapng"] == converted[ERRORS]
    shutil.move("in", "moved")
    assert batch("moved/same.c10", "-d", "out", "--link-type", "USER1") == (1, 0, 0, 0)
    assert outputs(tmp_path / "out")["same.pcapng"] == alone(SAMPLES / FLIGHT, "--link-type", "USER1")


def test_the_work_of_others_is_replaced_only_by_force(tmp_path, converted):
    fill(tmp_path / "in", dict.fromkeys(["a.c10", "b.c10", "c.c10"], FLIGHT))
    batch("in/[ab].c10", "-d", "out")
    theirs = {"a.pcapng": b"edited", "b.pcapng": converted[FLIGHT][::-1], "c.pcapng": b"mine"}
    fill(tmp_path / "out", theirs)
    done = run("convert", "in", "-d", "out", status=1)
    assert done.err.count("was changed after an earlier run wrote it") == 2
    assert "out/c.pcapng already exists; use --force" in done.err
    assert outputs(tmp_path / "out") == theirs
    assert batch("in", "-d", "out", "--force") == (3, 0, 0, 0)
    assert outputs(tmp_path / "out") == dict.fromkeys(theirs, converted[FLIGHT])


def test_damage_counts_for_strict_also_when_its_file_is_skipped(tmp_path):
    fill(tmp_path / "in", {"cut.c10": (SAMPLES / FLIGHT).read_bytes()[:-30]})
    for expected in (1, 0, 0, 0), (0, 1, 0, 0):
        done = run("convert", "in", "-d", "out", "--strict", status=1)
        assert counts(done.err) == expected
        assert "mil1553: in/cut.c10: " in done.err


def test_a_filter_applies_to_each_file(tmp_path):
    fill(tmp_path / "in", {"a.pcapng": ERRORS})
    for expression in "error", "not error":
        assert counts(run("filter", expression, "in", "-d", "out", "--to", "csv").err) == (1, 0, 0, 0)
        assert outputs(tmp_path / "out") == {"a.csv": alone("in/a.pcapng", "-Y", expression, "--to", "csv")}


@pytest.mark.parametrize("bad", [["-"], ["--to", "xls"], ["--from", "xls"], ["--year", "3"], ["*.nothing"]])
def test_bad_usage_writes_nothing(tmp_path, bad):
    run("convert", SAMPLES / FLIGHT, *bad, "-d", "out", status=2)
    assert not (tmp_path / "out").exists()


def test_a_remark_comes_once_and_failures_last(tmp_path):
    fill(tmp_path / "in", {f"{n}.c10": FLIGHT for n in range(3)} | {"big.c10": b"oops" * 99_999})
    *remarks, failure, _ = run("convert", "in", "-d", "out", "--to", "pcap", status=1).err.splitlines()
    assert len(remarks) == 2
    assert remarks[1].startswith("mil1553: 2 more files: this format cannot hold")
    assert failure.startswith("mil1553: error: in/big.c10")


def test_replacing_what_other_options_made_is_said(tmp_path):
    fill(tmp_path / "in", {"a.c10": FLIGHT})
    assert "replaced" not in run("convert", "in", "-d", "out").err
    assert "a.pcapng: replaced what an earlier run made" in run("filter", "error", "in", "-d", "out").err
