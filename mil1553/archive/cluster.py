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
    """The scheduler hands the task of a worker that dies to another one."""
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
    # In two steps, to keep hold of a client that fails to start: collecting it would wait, and then complain.
    client = dask.Client.__new__(dask.Client)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about versions of other packages
            client.__init__(address, timeout=seconds, set_as_default=False)
    except (OSError, TimeoutError):
        raise Error(f"{address}: no Dask scheduler answers there") from None
    except Exception as error:  # Dask has no error type of its own for a bad address
        client.status = "closed"
        raise Error(f"{address}: cannot use it as a Dask scheduler's address: {error}") from None
    return client


def _check_workers(client: Any, tasks: Sequence[Task]) -> None:
    """Sends only functions of the standard library, which a worker without mil1553 can run too."""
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
    """What a worker must see. An input that is missing here too fails in the ordinary way."""
    return [(task.scratch, str(task.directory)), *([(Path(task.input), task.input)] if task.size else [])]


def _cannot_see(path: str) -> str:
    return f"cannot see {path}; inputs and outputs need the same path on every machine"


def _events(client: Any, tasks: Sequence[Task]) -> Generator[Event, None, None]:
    news: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    topic = f"mil1553-{tasks[0].scratch.name}"
    client.subscribe_topic(topic, lambda event: news.put(tuple(event[1])))
    futures = {}
    for index, task in enumerate(tasks):
        key = f"mil1553-{task.scratch.name}-{index}"
        futures[index] = client.submit(_work, task, index, topic, key=key, priority=-index)
        futures[index].add_done_callback(lambda _, index=index: news.put((index, None)))
    checked = staffed = time.monotonic()
    while futures:
        with suppress(queue.Empty):
            index, position = news.get(timeout=PULSE_SECONDS)
            if index in futures:
                yield index, _outcome(futures.pop(index), tasks[index]) if position is None else position
        if time.monotonic() > checked + _CHECK_SECONDS:
            checked = time.monotonic()
            if client.status != "running":
                raise ConnectionError
            staffed = checked if client.nthreads() else staffed
            if checked > staffed + _WITHOUT_WORKERS_SECONDS:
                raise Error(f"the Dask cluster has had no worker for {_WITHOUT_WORKERS_SECONDS} s")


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
    worker = _dask().get_worker()
    key = worker.get_current_task()
    for path, label in _needs(task):
        if not path.exists():
            return task.failure(f"the Dask worker {worker.address} {_cannot_see(label)}")

    def pulse(position: int) -> None:
        # Dask cannot stop a running task. It only marks it, as when the command that sent it is killed.
        if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
            raise Error("the batch was stopped")
        worker.log_event(topic, (index, position))

    return task.run(pulse)
