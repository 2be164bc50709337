"""A batch and its workers, stopped in every way."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from mil1553.archive.task_list import planned
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output
from tests.helpers.command import SAMPLES, run
from tests.helpers.folders import alone, batch, counts, fill, outputs, started, until, writer_among


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_second_run_finishes_what_kill_9_left(slow, tmp_path):
    folder, expected = slow
    arguments = folder, "-d", tmp_path, "--to", "jsonl"
    with started(*arguments, "-j", 1) as process:
        until((tmp_path / "a.jsonl").exists)
        worker = writer_among(psutil.Process(process.pid).children)
        worker.suspend()
        try:
            assert "another batch is writing" in run("convert", *arguments, status=2).err
            process.kill()
            process.wait()
            assert list(tmp_path.rglob("*.part"))
        finally:
            worker.resume()
    until(lambda: is_gone(worker))
    assert list(outputs(tmp_path)) == ["a.jsonl"]
    assert batch(*arguments) == (2, 1, 0, 0)
    assert outputs(tmp_path) == expected
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.parametrize("renames", [1, 2, 3])  # of the draft, the record and the output
def test_death_after_any_rename(tmp_path, monkeypatch, renames):
    def convert():
        with planned([str(tmp_path / "in")], str(tmp_path / "out"), Input(), Output()) as plan:
            return plan.tasks[0].run(lambda _: None).state

    def replace(path, target):
        done.append(real(path, target))
        if len(done) == renames:
            raise SystemExit

    fill(tmp_path / "in", {"a.c10": "errors.pcapng"})
    convert()
    fill(tmp_path / "in", {"a.c10": "flight.c10"})
    done, real = [], Path.replace
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", replace)
        convert()
    assert convert() == ("skipped" if renames == 3 else "converted")
    assert outputs(tmp_path / "out") == {"a.pcapng": alone(SAMPLES / "flight.c10")}


def test_a_file_whose_worker_dies_is_tried_twice_and_fails_alone(slow, tmp_path):
    folder, expected = slow
    with started(folder / "[ab].c10", "-d", tmp_path, "--to", "jsonl", "-j", 1) as process:
        workers = psutil.Process(process.pid).children
        first = writer_among(workers)
        first.kill()
        until((tmp_path / "b.jsonl").exists)
        writer_among(workers).kill()
        errors = process.communicate()[1]
    assert (process.returncode, counts(errors)) == (1, (1, 0, 1, 0))
    assert "a.c10: its process died twice" in errors
    assert outputs(tmp_path) == {"b.jsonl": expected["b.jsonl"]}
    assert not list(tmp_path.rglob("*.part"))


def test_a_worker_that_dies_as_it_starts_costs_nothing(slow, tmp_path):
    folder, expected = slow
    with started(folder, "-d", tmp_path, "--to", "jsonl", "-j", 1) as process:
        children = psutil.Process(process.pid).children
        until(lambda: [child for child in children() if "spawn_main" in str(child.cmdline())])[0].kill()
        errors = process.communicate()[1]
    assert (process.returncode, counts(errors)) == (0, (3, 0, 0, 0))
    assert outputs(tmp_path) == expected


@pytest.mark.parametrize("moment", ["starting", "writing"])
@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_ctrl_c_and_sigterm(slow, tmp_path, moment, send, number):
    with started(slow[0], "-d", tmp_path, "--to", "jsonl", "-j", 2) as process:
        workers = psutil.Process(process.pid).children
        until(lambda: len(workers()) == 3)  # with Python's resource tracker
        children = workers()
        if moment == "writing":
            writer_among(workers)
        send(process.pid, number)
        errors = process.communicate()[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors and "Warning" not in errors
    assert "3 files not done" in errors
    assert not outputs(tmp_path)
    assert not list(tmp_path.rglob("*.part"))
    until(lambda: all(map(is_gone, children)))
