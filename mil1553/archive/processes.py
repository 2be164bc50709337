"""Runs tasks in processes of this machine.

The standard library's pools do not serve: when a worker is killed, one hangs and the other fails every task.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any

from mil1553.util.system import POLL_SECONDS

if TYPE_CHECKING:  # a worker imports this module before `prepare` has run, and numpy must come after
    from mil1553.archive.task import Event, Task

_MOST_ON_WINDOWS = 60  # it cannot wait for more pipes at once


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(tasks: Sequence["Task"], jobs: int, prepare: Callable[[], None]) -> Generator["Event", None, None]:
    """Starts the tasks in their order. One whose process dies is tried once more, after the others."""
    context = multiprocessing.get_context("spawn")  # the only way on Windows, and so the way everywhere
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    waiting, retried = deque(range(len(tasks))), set[int]()
    workers: dict[Any, Any] = {}  # by the pipe to each
    busy: dict[Any, int] = {}

    def assign(pipe: Any) -> None:
        busy[pipe] = waiting.popleft()
        with suppress(OSError):  # a dead worker shows when its pipe is read
            pipe.send(tasks[busy[pipe]])

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe, far_end = context.Pipe()
                worker = context.Process(target=_serve, args=(far_end, prepare), daemon=True)
                with _interrupts_held():
                    worker.start()
                    workers[pipe] = worker
                far_end.close()
                assign(pipe)
            for ready in wait(list(busy), POLL_SECONDS):
                pipe, index = ready, busy[ready]  # type: ignore[assignment]
                try:
                    news = pipe.recv()
                except (EOFError, OSError):
                    del busy[pipe]
                    ending = _end(pipe, workers.pop(pipe))
                    if index in retried:
                        yield index, tasks[index].failure(f"its process died twice ({ending})")
                    else:
                        retried.add(index)
                        waiting.append(index)
                    continue
                if not isinstance(news, int):
                    del busy[pipe]
                    if waiting:
                        assign(pipe)
                    else:
                        _end(pipe, workers.pop(pipe))
                yield index, news
    finally:
        with _interrupts_held():
            for pipe, worker in workers.items():
                _end(pipe, worker)


def _end(pipe: Any, worker: Any) -> str:
    worker.kill()
    worker.join()
    pipe.close()
    code = worker.exitcode
    return f"exit status {code}" if code >= 0 else f"signal {-code}, perhaps for lack of memory"


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits this, so that Ctrl-C cannot catch it while Python starts."""
    if sys.platform == "win32":
        yield
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # its own start would undo the mask
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, prepare: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_die_with_parent, daemon=True).start()
    prepare()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(pipe.recv().run(pipe.send))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
