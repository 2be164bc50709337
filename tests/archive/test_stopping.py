"""A batch and its workers, stopped in every way."""

import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

from mil1553.archive.task_list import planned
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output
from tests.helpers.command import SAMPLES, run
from tests.helpers.folders import alone, batch, counts, drafts, fill, outputs, started, until

STOPS = [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGHUP)]
# The command, signalled when a worker exists but has not been told what to run. The workers are slow to start: they
# get no further until the pool has removed a lock that they would need.
SIGNALLED_AS_A_WORKER_STARTS = """
import multiprocessing.synchronize, multiprocessing.util, os, signal, threading, time
from mil1553_cli.main import main

workers = []

def spawn_and_signal(path, arguments, descriptors, spawn=multiprocessing.util.spawnv_passfds):
    child = spawn(path, arguments, descriptors)
    if "--multiprocessing-fork" in arguments:
        workers.append(child)
        os.kill(child, signal.SIGSTOP)
        os.{send}(os.getpid(), {number})
        time.sleep(0.05)
    return child

def remove_and_resume(name, remove=multiprocessing.synchronize.sem_unlink):
    remove(name)
    while workers:
        os.kill(workers.pop(), signal.SIGCONT)
        time.sleep(0.5)

multiprocessing.util.spawnv_passfds = spawn_and_signal
multiprocessing.synchronize.sem_unlink = remove_and_resume
threading.Thread(target=threading.Event().wait, daemon=True).start()  # as the progress bar has
main()
"""


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_second_run_finishes_what_kill_9_left(held, tmp_path):
    arguments = held.folder, "-d", tmp_path, "--to", "jsonl"
    held.release("a")
    with started(*arguments, "-j", 1) as process:
        worker = held.next_reader("b")
        until(lambda: drafts(tmp_path))
        assert "another batch is writing" in run("convert", *arguments, status=2).err
        process.kill()
    until(lambda: is_gone(worker))
    assert drafts(tmp_path)
    assert list(outputs(tmp_path)) == ["a.jsonl"]
    held.release("b", "c")
    assert batch(*arguments) == (2, 1, 0, 0)
    assert outputs(tmp_path) == held.as_jsonl("a", "b", "c")
    assert not drafts(tmp_path)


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


def test_a_file_whose_worker_dies_is_tried_twice_and_fails_alone(held, tmp_path):
    held.release("b")
    with started(held.folder / "[ab].held", "-d", tmp_path, "--to", "jsonl", "-j", 1) as process:
        for _ in range(2):
            held.next_reader("a").kill()
        errors = process.communicate(timeout=90)[1]
    assert (process.returncode, counts(errors)) == (1, (1, 0, 1, 0))
    assert "a.held: its process died twice" in errors
    assert outputs(tmp_path) == held.as_jsonl("b")
    assert not drafts(tmp_path)


def test_a_worker_that_dies_as_it_starts_costs_nothing(held, tmp_path):
    with started(held.folder, "-d", tmp_path, "--to", "jsonl", "-j", 1) as process:
        children = psutil.Process(process.pid).children
        until(lambda: [child for child in children() if "spawn_main" in str(child.cmdline())])[0].kill()
        held.release("a", "b", "c")
        errors = process.communicate(timeout=90)[1]
    assert (process.returncode, counts(errors)) == (0, (3, 0, 0, 0))
    assert outputs(tmp_path) == held.as_jsonl("a", "b", "c")


@pytest.mark.parametrize("moment", ["starting", "writing"])
@pytest.mark.parametrize(("send", "number"), STOPS)
def test_ctrl_c_sigterm_and_a_hang_up(held, tmp_path, moment, send, number):
    with started(held.folder, "-d", tmp_path, "--to", "jsonl", "-j", 2) as process:
        workers = psutil.Process(process.pid).children
        until(lambda: len(workers()) == 3)  # with Python's resource tracker
        children = workers()
        if moment == "writing":
            until(lambda: len(drafts(tmp_path)) == 2)
        send(process.pid, number)
        errors = process.communicate(timeout=90)[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors and "Warning" not in errors
    assert "3 files not done" in errors
    assert not outputs(tmp_path)
    assert not drafts(tmp_path)
    until(lambda: all(map(is_gone, children)))


@pytest.mark.parametrize(("send", "number"), STOPS)
def test_a_stop_in_the_instant_that_a_worker_is_started(held, tmp_path, send, number):
    code = SIGNALLED_AS_A_WORKER_STARTS.format(send=send.__name__, number=number.value)
    with started(held.folder, "-d", tmp_path, program=[sys.executable, "-c", code]) as process:
        errors = process.communicate(timeout=90)[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors and "Warning" not in errors
    assert "3 files not done" in errors


@pytest.mark.parametrize(("send", "number"), STOPS)
def test_a_file_that_is_finished_as_the_run_stops_is_counted(held, tmp_path, send, number):
    with started(held.folder, "-d", tmp_path, "--to", "jsonl", "-j", 2) as process:
        held.next_reader("a")
        command = psutil.Process(process.pid)
        command.suspend()  # so that it meets the signal before the worker's report
        until(lambda: command.status() == psutil.STATUS_STOPPED)
        held.release("a")
        until((tmp_path / "a.jsonl").exists)
        send(process.pid, number)
        command.resume()
        errors = process.communicate(timeout=90)[1]
    assert (process.returncode, counts(errors)) == (128 + number, (1, 0, 0, 0))
    assert "wrote 100 messages" in errors and "2 files not done" in errors
    assert outputs(tmp_path) == held.as_jsonl("a")
