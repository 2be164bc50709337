"""Hands messages on at the pace of their time stamps."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile
from numbers import Real

import numpy as np

from mil1553.errors import Error
from mil1553.model.batch import Batch
from mil1553.model.stopwatch import Stopwatch
from mil1553.util import times

_LEAST_SLEEP_S = 0.005
_MOST_SLEEP_S = 0.2  # Windows notices Ctrl-C only between sleeps


def pacer(
    speed: float | None,
    clock: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Callable[[Iterator[Batch]], Iterator[Batch]]:
    """A stage that runs at `speed` times real time; None is as fast as possible.

    Every message is due at a time reckoned from the first, so delays do not add up. The stage ends early,
    and without error, once `is_stopped`.
    """
    if speed is None:
        return partial(takewhile, lambda _: not is_stopped())
    if not (isinstance(speed, Real) and 0 < speed < float("inf")):
        raise Error(f"the speed must be above 0, not {speed!r:.40}")

    def paced(batches: Iterator[Batch]) -> Iterator[Batch]:
        began_s: float | None = None
        stopwatch = Stopwatch()
        for batch in batches:
            if began_s is None:
                began_s = clock()
            due_s = np.maximum.accumulate(stopwatch.read(batch)) / times.SECOND / speed
            done = 0
            while done < len(batch):
                if is_stopped():
                    return
                now_s = clock() - began_s
                ready = int(due_s.searchsorted(now_s, "right"))
                if ready > done:
                    yield batch[done:ready]
                    done = ready
                else:
                    sleep(min(max(due_s[done] - now_s, _LEAST_SLEEP_S), _MOST_SLEEP_S))

    return paced
