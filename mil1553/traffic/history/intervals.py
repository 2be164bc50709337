"""The time from each arrival of a message to its next. A retry is no arrival."""

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN
from mil1553.traffic.artefacts import SentCommands
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.breaks import NEVER
from mil1553.traffic.history.missed import MissedCommands
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

# An interval has room for a missed message if it is this many times the message's shortest.
ROOM_FOR_MISSED = 1.5
LONGEST_COMPARED_NS = 2**46  # 19 hours, so that it fits in 64 bits with a message's number


def trusted_positions(batch: Batch, positions: Array) -> Array:
    """The positions of the rows, with NEVER for those whose time is doubtful."""
    return np.where(batch.is_time_doubtful, NEVER, positions)


def time_between(
    earlier_ns: Array, earlier_position: Array, time_ns: Array, position: Array, last_break: Array
) -> Array:
    """The time from an earlier row to each of these, or UNKNOWN. The positions are `trusted_positions`."""
    is_known = (earlier_position != NEVER) & (position != NEVER) & (earlier_position >= last_break)
    return np.where(is_known & (time_ns >= earlier_ns), time_ns - earlier_ns, UNKNOWN)


def shortest_before(arrivals: Runs, unseen_ns: Array, memory: Array) -> Array:
    """For each arrival, the shortest earlier interval of its message; LONGEST_COMPARED_NS if there is none."""
    compared_ns = np.where(
        unseen_ns == UNKNOWN, LONGEST_COMPARED_NS, np.minimum(unseen_ns, LONGEST_COMPARED_NS)
    )
    return arrivals.least_before(compared_ns, memory, LONGEST_COMPARED_NS)


class Intervals:
    """Remembers each message's last arrival, and its shortest interval."""

    def __init__(self) -> None:
        self._time_ns = np.zeros(MAX_MESSAGES, np.int64)
        self._position = np.full(MAX_MESSAGES, NEVER)
        self._shortest_ns = np.full(MAX_MESSAGES, LONGEST_COMPARED_NS)
        self._missed = MissedCommands()

    def add(
        self,
        facts: Facts,
        artefacts: Array,
        sent: SentCommands,
        arrivals: Runs,
        positions: Array,
        last_break: Array,
    ) -> tuple[Array, Array, Array]:
        """The `unseen_ns`, `may_be_missed` and `interval_ns` of each row."""
        batch, rows = facts.batch, arrivals.rows
        time_ns, position = batch.time_ns[rows], trusted_positions(batch, positions)[rows]
        earlier_ns = arrivals.before(time_ns, self._time_ns)
        earlier_position = arrivals.before(position, self._position)
        unseen_ns = time_between(earlier_ns, earlier_position, time_ns, position, last_break[rows])

        is_known = unseen_ns != UNKNOWN
        shortest_ns = shortest_before(arrivals, unseen_ns, self._shortest_ns)
        has_room = (unseen_ns > ROOM_FOR_MISSED * shortest_ns) | (shortest_ns == LONGEST_COMPARED_NS)

        self._missed.add(facts, artefacts)
        may_be_missed = is_known & (self._missed.last_before(facts, sent, rows) > earlier_position)
        interval_ns = np.where(may_be_missed & has_room, UNKNOWN, unseen_ns)
        return (
            arrivals.by_row(unseen_ns, len(batch), UNKNOWN),
            arrivals.by_row(may_be_missed, len(batch), False),
            arrivals.by_row(interval_ns, len(batch), UNKNOWN),
        )
