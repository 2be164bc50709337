"""Where a channel's record is broken, so that no time can be measured across the place.

A message's position is its count from 0 in the whole input.
"""

import numpy as np

from mil1553.model.linktype import HEADER, MARKS
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

NEVER = -1  # as a position
_SOURCES = 2 ** (8 * HEADER["source"].itemsize)


class Breaks:
    """Lost data breaks one channel, and a step of the clock all the channels of its recorder."""

    def __init__(self) -> None:
        self._lost = np.full(MAX_MESSAGES, NEVER)  # by the channel's number
        self._stepped = np.full(_SOURCES, NEVER)

    def last(self, facts: Facts, channels: Array, positions: Array) -> Array:
        """For each row, the position of the last message that followed a break, which may be its own; or NEVER."""
        sources = facts.batch.header["source"].astype(np.int64)
        lost = _last_marked(facts.marks & MARKS["data_lost"].mask > 0, channels, positions, self._lost)
        stepped = _last_marked(facts.marks & MARKS["clock_step"].mask > 0, sources, positions, self._stepped)
        found: Array = np.maximum(lost, stepped)
        return found


def _last_marked(is_marked: Array, numbers: Array, positions: Array, memory: Array) -> Array:
    if not is_marked.any():
        return memory.take(numbers)
    runs = Runs(numbers)
    return runs.by_row(runs.latest(positions[runs.rows], is_marked[runs.rows], memory), len(numbers), NEVER)
