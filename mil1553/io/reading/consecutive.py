"""Finds the inputs of a merge that look like consecutive files of one recording."""

from typing import NamedTuple

import numpy as np

from mil1553.errors import Notice
from mil1553.io.base.stream import Notify
from mil1553.model.batch import Batch
from mil1553.model.linktype import NO_COUNTER
from mil1553.util import times

_ROWS = 4096  # looked at, at either end of an input
_LONGEST_PAUSE_NS = 10 * times.SECOND
_YEARS_NS = (0, 365 * times.DAY, 366 * times.DAY)  # files with no year all begin in the same one


class _Stamp(NamedTuple):
    time_ns: int
    counter_ns: int


_Edge = dict[int, _Stamp]  # the first or the last message of each channel


class Consecutive:
    """Compares each input with its neighbours in the order given, and gives at most one notice."""

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self._beginnings: dict[int, tuple[str, _Edge]] = {}
        self._has_notified = False

    def begins(self, index: int, name: str, batch: Batch) -> None:
        self._beginnings[index] = name, _edge(batch[:_ROWS])

    def ends(self, index: int, name: str, batch: Batch) -> None:
        """Compare an input's last batch with its neighbours' first. `begins` must have been called for all inputs."""
        end = _edge(batch[::-1][:_ROWS])
        for neighbour in (index + 1, index - 1):
            other, beginning = self._beginnings.get(neighbour, ("", {}))
            shared = end.keys() & beginning.keys()
            follows = shared and all(_follows(end[channel], beginning[channel]) for channel in shared)
            if follows and not self._has_notified:
                self._has_notified = True
                text = (
                    f"begins where {name} ends, but is merged with it as another recorder; "
                    "--join reads consecutive files as one recording"
                )
                self._notify(Notice(other, text))


def _edge(batch: Batch) -> _Edge:
    """The stamp of each channel's first row."""
    channels, rows = np.unique(batch.channel, return_index=True)
    stamps = map(_Stamp, batch.time_ns[rows].tolist(), batch.header["counter_ns"][rows].tolist())
    return dict(zip(channels.tolist(), stamps, strict=True))


def _follows(last: _Stamp, first: _Stamp) -> bool:
    """Whether `first` comes soon after `last`, by time or by the counter: a piece may have no time packet."""
    pauses = [first.time_ns + year_ns - last.time_ns for year_ns in _YEARS_NS]
    if NO_COUNTER not in (last.counter_ns, first.counter_ns):
        pauses.append(first.counter_ns - last.counter_ns)
    return any(0 < pause <= _LONGEST_PAUSE_NS for pause in pauses)
