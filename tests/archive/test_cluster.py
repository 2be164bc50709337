"""A real Dask scheduler and two worker processes, all on the loopback interface."""

import os
import socket
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest
from distributed import Client, LocalCluster

from mil1553.archive import cluster
from mil1553.archive.task_list import planned
from mil1553.errors import Error
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output
from tests.helpers.command import SAMPLES, run
from tests.helpers.folders import batch, counts, drafts, fill, outputs, started, until

FLIGHT = SAMPLES / "flight.c10"


@pytest.fixture(scope="module")
def dask(tmp_path_factory, path_with_held_format):
    """The scheduler's address, and the workers that are alive."""
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0", **settings) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        elsewhere = tmp_path_factory.mktemp("workers")
        environment = os.environ | {"PYTHONPATH": path_with_held_format}
        workers = [
            psutil.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            until(lambda: len(local.scheduler.workers) == 2)
            yield local.scheduler_address, lambda: [worker for worker in workers if worker.poll() is None]
        finally:
            for worker in workers:
                if worker.poll() is None:
                    worker.kill()
                worker.wait()


def test_a_worker_is_killed_in_mid_run(dask, held, tmp_path, monkeypatch):
    address, workers = dask
    monkeypatch.chdir(fill(tmp_path, {"bad.c10": b"oops"}))
    arguments = held.folder, "bad.c10", "-d", "out", "--to", "jsonl"
    with started(*arguments, "--scheduler", address) as process:
        held.next_reader("a").kill()
        held.release("a", "b", "c")
        errors = process.communicate(timeout=90)[1]
    assert (process.returncode, counts(errors)) == (1, (3, 0, 1, 0))
    assert "error: bad.c10: holds no Chapter 10 packet" in errors
    assert len(workers()) == 1
    assert outputs(tmp_path / "out") == held.as_jsonl("a", "b", "c")
    assert not drafts(tmp_path)
    assert batch(*arguments, status=1) == (0, 3, 1, 0)


def test_workers_stop_when_the_command_is_killed(dask, held, tmp_path):
    held.write("a", messages=10**12)  # so that the task can only end by being stopped
    arguments = held.folder / "a.held", "-d", tmp_path, "-Y", "rt == 6"
    with started(*arguments, "--scheduler", dask[0]) as process:
        until(lambda: drafts(tmp_path))
        process.kill()
    held.release("a")
    until(lambda: not drafts(tmp_path))
    assert not outputs(tmp_path)


def test_workers_that_cannot_see_the_files(dask, tmp_path):
    with planned([str(FLIGHT)], str(tmp_path), Input(), Output()) as plan:
        unshared = replace(plan.tasks[0], input=str(tmp_path / "elsewhere.c10"))
        with pytest.raises(
            Error, match=r"cannot see .*elsewhere\.c10; inputs and outputs need the same path"
        ):
            list(cluster.run([unshared], dask[0]))


def test_a_scheduler_that_does_not_answer(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        hurried = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "0.3s"}
        done = run("convert", FLIGHT, "-d", tmp_path, "--scheduler", address, status=2, env=hurried)
    assert f"{address}: no Dask scheduler answers" in done.err


def test_the_scheduler_is_killed_in_mid_run(tmp_path):
    """With no worker, the tasks are still waiting when it dies."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            address = next(line.split()[-1] for line in scheduler.stderr if "Scheduler at" in line)
            with started(FLIGHT, "-d", tmp_path, "--scheduler", address) as process:
                with Client(address, set_as_default=False) as watcher:
                    until(lambda: watcher.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
                scheduler.kill()
                errors = process.communicate(timeout=90)[1]
        finally:
            scheduler.kill()
    assert process.returncode == 2
    assert errors.endswith("lost the Dask scheduler; the same command will go on from here\n")


@pytest.mark.parametrize("scheme", ["htp", "tls"])  # TLS, with no certificates
def test_an_address_that_cannot_be_used(tmp_path, scheme):
    done = run("convert", FLIGHT, "-d", tmp_path, "--scheduler", f"{scheme}://127.0.0.1:0", status=2)
    assert "cannot use it as a Dask scheduler's address" in done.err


def test_the_extra_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(Error, match=r"needs Dask.*\[dask\]"):
        list(cluster.run([], "unused"))
