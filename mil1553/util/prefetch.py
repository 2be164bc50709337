"""Runs an iterator on a second core. numpy and file I/O let go of the interpreter lock, so the two overlap."""

import contextlib
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

from mil1553.util.system import POLL_SECONDS

Item = TypeVar("Item")


def prefetch(
    items: Iterator[Item], while_waiting: Callable[[], None] = lambda: None
) -> Generator[Item, None, None]:
    """`while_waiting` is called on the consumer's thread, after each POLL_SECONDS in which no item came."""
    with contextlib.closing(with_pauses(items)) as arrivals:
        for item in arrivals:
            if item is None:
                while_waiting()
            else:
                yield item


def with_pauses(items: Iterator[Item]) -> Generator[Item | None, None, None]:
    """The items, made on a second thread, with None after each POLL_SECONDS in which none came."""
    ready: queue.Queue[tuple[Item] | BaseException | None] = queue.Queue(maxsize=1)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                ready.put((item,))
                if abandoned.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    # A daemon, so that a read blocked on a pipe does not outlive Ctrl-C.
    threading.Thread(target=produce, daemon=True).start()
    try:
        while True:
            try:
                entry = ready.get(timeout=POLL_SECONDS)
            except queue.Empty:
                yield None
                continue
            if entry is None:
                return
            if isinstance(entry, BaseException):
                raise entry
            yield entry[0]
    finally:
        abandoned.set()
        with contextlib.suppress(queue.Empty):
            ready.get_nowait()
