"""Runs tasks in a pool of processes on this machine.

The pool is pebble's: when a worker is killed, one of the standard library's hangs and the other fails every task.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from mil1553.errors import Error, cause
from mil1553.util.system import POLL_SECONDS, stop_signals

if TYPE_CHECKING:  # a worker imports this module before `prepare` has run, and numpy must come after
    from pebble import ProcessPool

    from mil1553.archive.task import Event, Outcome, Task

_positions: Any = None  # in a worker: the shared array of the bytes that each task has read


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(tasks: Sequence["Task"], jobs: int, prepare: Callable[[], None]) -> Generator["Event", None, None]:
    """Start the tasks in their order. A task whose process dies is tried once more, after the others."""
    died = yield from _attempt(tasks, range(len(tasks)), jobs, prepare)
    if died:
        died = yield from _attempt(tasks, died, jobs, prepare)
    for index, ending in died.items():
        yield index, tasks[index].failure(f"its process died twice ({ending})")


def _attempt(
    tasks: Sequence["Task"], indexes: Iterable[int], jobs: int, prepare: Callable[[], None]
) -> Generator["Event", None, dict[int, str]]:
    """Run each of these tasks once. Returns, by index, how the process ended for each that has no outcome."""
    from pebble import ProcessExpired

    waiting = deque(indexes)
    running: dict[Future[Outcome], int] = {}
    died: dict[int, str] = {}
    with _pool(min(jobs, len(waiting)), len(tasks), prepare) as (pool, positions):
        while (waiting or running) and pool.active:
            while waiting and len(running) < jobs:
                index = waiting.popleft()
                running[pool.schedule(_work, [pickle.dumps(tasks[index]), index])] = index
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                try:
                    yield running[future], future.result()
                except ProcessExpired as error:
                    died[running[future]] = _ending(error.exitcode)
                except BrokenExecutor:
                    continue
                del running[future]
            for index in running.values():
                yield index, positions[index]
    # pebble gives up the pool if a worker dies while no task is running.
    return died | dict.fromkeys([*running.values(), *waiting], "before it could start")


def _ending(exit_code: int) -> str:
    if exit_code >= 0:
        return f"exit status {exit_code}"
    return f"signal {-exit_code}, perhaps for lack of memory"


@contextmanager
def _pool(workers: int, tasks: int, prepare: Callable[[], None]) -> Iterator[tuple["ProcessPool", Any]]:
    """A running pool, and the array in which its tasks show their progress. Leaving ends the workers at once."""
    from pebble import ProcessPool

    context: Any = multiprocessing.get_context("spawn")  # the only way on Windows, and so the way everywhere
    others = set(multiprocessing.active_children())
    pool = None
    try:
        with _stops_put_off(), _children_shielded():
            try:
                positions = context.RawArray("q", tasks)
                pool = ProcessPool(
                    workers, initializer=_start_worker, initargs=[positions, prepare], context=context
                )
                _ = pool.active  # asking starts the workers
            except OSError as error:
                raise Error(f"cannot start the worker processes: {cause(error)}") from None
        yield pool, positions
    finally:
        if pool:
            with _stops_put_off():
                pool.stop()  # type: ignore[no-untyped-call]
                # Joining removes the pool's locks first, and a worker that is still starting would print a traceback.
                for worker in set(multiprocessing.active_children()) - others:
                    worker.terminate()
                pool.join()


@contextmanager
def _stops_put_off() -> Iterator[None]:
    """Put off Ctrl-C and the other signals to stop until the block ends, so that no worker is left half started.

    A mask would not do: another thread, such as the progress bar's, would take the signal.
    """
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, *stop_signals())
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _children_shielded() -> Iterator[None]:
    """Threads and processes started in the block are deaf to a terminal's signals, from their first instant."""
    if sys.platform == "win32":
        yield
    else:
        from multiprocessing import resource_tracker

        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
        try:
            resource_tracker.ensure_running()  # which unblocks SIGINT, so that comes after
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(positions: Any, prepare: Callable[[], None]) -> None:
    global _positions
    _positions = positions
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # pebble's handler would wait for numpy to return
    threading.Thread(target=_die_with_parent, daemon=True).start()
    prepare()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(pickled_task: bytes, index: int) -> "Outcome":
    """Run a task. Unpickling it imports numpy, which pebble would do while it holds the lock on its queue."""
    task: Task = pickle.loads(pickled_task)
    return task.run(partial(_positions.__setitem__, index))
