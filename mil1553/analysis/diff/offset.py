"""Puts two captures that were made at different times on one time scale."""

from collections.abc import Iterable

import numpy as np

from mil1553.analysis.diff.by_time import REACH_NS, middle, nearest
from mil1553.analysis.diff.prints import Rows
from mil1553.batch import Batch
from mil1553.ragged import Array
from mil1553.times import MICROSECOND

OPENING = 2048  # messages of each capture that the offset is found from
_PROBES, _PARTNERS = 4, 12
_IN_STEP_NS = 10 * MICROSECOND


def start_of(batch: Batch) -> int:
    sound = batch.time_ns[~batch.is_time_doubtful]
    return int((sound if len(sound) else batch.time_ns)[0])


def reaches(batches: Iterable[Batch], time_ns: int) -> bool:
    """Does this capture go on until about then? One wild stamp does not count."""
    return any((batch.time_ns[~batch.is_time_doubtful] >= time_ns - REACH_NS).any() for batch in batches)


def best_offset(a: Rows, b: Rows) -> int:
    """What to add to B's times so that most messages agree. Either capture may lack its first messages."""
    heads_ns = int(a.time_ns[0]) - int(b.time_ns[0])
    candidates = {heads_ns}
    for one, other, sign in ((a, b, 1), (b, a, -1)):
        for row in range(min(_PROBES, len(one.time_ns))):
            for alike in (other.command == one.command[row], other.content == one.content[row]):
                candidates.update((sign * (one.time_ns[row] - other.time_ns[alike][:_PARTNERS])).tolist())

    def outcome(offset_ns: int) -> tuple[int, Array]:
        i, j = nearest(a.command, a.time_ns, b.command, b.time_ns + offset_ns, REACH_NS)
        apart = a.time_ns[i] - b.time_ns[j]
        in_step = np.abs(apart - offset_ns) <= _IN_STEP_NS
        return int(in_step.sum() + (a.content[i] == b.content[j]).sum()), apart

    _, apart = max(
        map(outcome, sorted(candidates, key=lambda ns: (abs(ns - heads_ns), ns))), key=lambda o: o[0]
    )
    return middle(apart) if len(apart) else heads_ns
