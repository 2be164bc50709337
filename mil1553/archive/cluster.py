"""Runs tasks on a Dask cluster whose workers share a file system with this machine."""

import os
import queue
import time
import warnings
from collections.abc import Generator, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mil1553.archive.task import PULSE_SECONDS, Event, Outcome, Task
from mil1553.errors import Error

_CONNECT_SECONDS = 10
_WITHOUT_WORKERS_SECONDS = 120  # an adaptive cluster starts its workers only once there are tasks
_CHECK_SECONDS = 2


def run(tasks: Sequence[Task], address: str) -> Generator[Event, None, None]:
    """Run the tasks on the cluster at `address`. Its scheduler hands the task of a worker that dies to another one."""
    client = _connect(address)
    try:
        _check_workers(client, tasks)
        yield from _events(client, tasks)
    except OSError:
        raise Error("lost the Dask scheduler; the same command will go on from here") from None
    finally:
        with suppress(OSError, TimeoutError):
            client.close(timeout=_CONNECT_SECONDS)


def _dask() -> Any:
    try:
        return import_module("distributed")
    except ImportError:
        raise Error(
            "--scheduler needs Dask: install mil1553 with its extra, as in pip install '.[dask]'"
        ) from None


def _connect(address: str) -> Any:
    dask = _dask()
    config = import_module("dask.config")
    patience = config.get("distributed.comm.timeouts.connect")
    seconds = min(_CONNECT_SECONDS, import_module("dask.utils").parse_timedelta(patience))

    class Client(dask.Client):  # type: ignore[name-defined,misc]
        def __del__(self) -> None:
            """Do not close: a client that failed to start would wait, and then print a traceback."""

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about versions of other packages
            return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, TimeoutError):
        raise Error(f"{address}: no Dask scheduler answers there") from None
    except Exception as error:  # Dask has no error type of its own for a bad address
        raise Error(f"{address}: cannot use it as a Dask scheduler's address: {error}") from None


def _check_workers(client: Any, tasks: Sequence[Task]) -> None:
    """Refuse a cluster whose workers lack this version of mil1553, or cannot see the files.

    Only functions of the standard library are sent, which a worker without mil1553 can run too.
    """
    ours = version("mil1553")
    for worker, theirs in client.run(version, "mil1553", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            has = f"has mil1553 {theirs}" if isinstance(theirs, str) else "lacks mil1553"
            raise Error(f"the Dask worker {worker} {has}; every worker needs version {ours}")
    for path, label in _needs(tasks[0]):
        for worker, seen in client.run(os.path.exists, str(path), on_error="return").items():
            if seen is False:
                raise Error(f"the Dask worker {worker} {_cannot_see(label)}")


def _needs(task: Task) -> list[tuple[Path, str]]:
    """The paths that a worker must see, each with its name for an error."""
    needs = [(task.scratch, str(task.directory))]
    if task.size:  # an input that is missing here too fails in the ordinary way
        needs.append((Path(task.input), task.input))
    return needs


def _cannot_see(path: str) -> str:
    return f"cannot see {path}; inputs and outputs need the same path on every machine"


def _events(client: Any, tasks: Sequence[Task]) -> Generator[Event, None, None]:
    """Submit the tasks, and pass on their progress and outcomes as the workers report them."""
    news: queue.SimpleQueue[tuple[int, int | None]] = queue.SimpleQueue()  # None when a task has ended
    topic = f"mil1553-{tasks[0].scratch.name}"
    client.subscribe_topic(topic, lambda event: news.put(tuple(event[1])))
    futures = {}
    for index, task in enumerate(tasks):
        futures[index] = client.submit(_work, task, index, topic, key=_key(topic, index), priority=-index)
        futures[index].add_done_callback(lambda _, index=index: news.put((index, None)))
    last_check = last_seen_worker = time.monotonic()
    while futures:
        with suppress(queue.Empty):
            index, position = news.get(timeout=PULSE_SECONDS)
            if index in futures and position is None:
                yield index, _outcome(futures.pop(index), tasks[index])
            elif index in futures and position is not None:
                yield index, position
        if time.monotonic() > last_check + _CHECK_SECONDS:
            last_check = time.monotonic()
            if _has_workers(client):
                last_seen_worker = last_check
            elif last_check > last_seen_worker + _WITHOUT_WORKERS_SECONDS:
                raise Error(f"the Dask cluster has had no worker for {_WITHOUT_WORKERS_SECONDS} s")


def _key(topic: str, index: int) -> str:
    """The scheduler's name for a task."""
    return f"{topic}-{index}"


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except Exception as error:  # its type depends on how far the client has got with closing itself
        raise ConnectionError from error


def _outcome(future: Any, task: Task) -> Outcome:
    if future.cancelled():
        raise ConnectionError
    try:
        return Outcome(*future.result())
    except _dask().KilledWorker:
        return task.failure("every Dask worker that tried it died, perhaps for lack of memory")
    except Exception as error:
        return task.failure(f"Dask could not run it: {error!r}")


def _work(task: Task, index: int, topic: str) -> Outcome:
    """Run a task on a worker, which reports its progress as events under `topic`."""
    dask = _dask()
    worker = dask.get_worker()
    for path, label in _needs(task):
        if not path.exists():
            return task.failure(f"the Dask worker {worker.address} {_cannot_see(label)}")

    def pulse(position: int) -> None:
        # Dask cannot stop a running task. The scheduler only forgets it, as when the command is killed.
        assigned = dask.get_client().processing([worker.address])
        if _key(topic, index) not in assigned.get(worker.address, ()):
            raise Error("the folder run was stopped")
        worker.log_event(topic, (index, position))

    return task.run(pulse)
