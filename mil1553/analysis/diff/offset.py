"""Puts two captures that were made at different times on one time scale."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.align import Queue
from mil1553.analysis.diff.by_time import REACH_NS, middle, nearest
from mil1553.analysis.diff.fingerprints import Rows
from mil1553.analysis.diff.landmarks import ENOUGH, Landmarks
from mil1553.model.batch import Batch
from mil1553.util.times import MICROSECOND

OPENING = 2048  # messages at the start of each capture, which are looked for in the other
_PROBES, _PARTNERS = 4, 12
_IN_STEP_NS = 10 * MICROSECOND


def start_of(batch: Batch) -> int:
    sound = batch.time_ns[~batch.is_time_doubtful]
    return int((sound if len(sound) else batch.time_ns)[0])


def reaches(batches: Iterable[Batch], time_ns: int) -> bool:
    """Does this capture go on until about then? One wild stamp does not count."""
    return any((batch.time_ns[~batch.is_time_doubtful] >= time_ns - REACH_NS).any() for batch in batches)


class _Fit(NamedTuple):
    offset_ns: int  # to add to B's times
    score: int  # a point for each pair that is in step, and for each that is alike


def best_offset(windows: list[Batch], wholes: list[Iterable[Batch]], ignore_data: bool) -> int:
    """What to add to B's times so that most messages agree. Either capture may lack any number of its first messages.

    `windows` are the starts of A and B. `wholes` give each from its start, and are read only as far as needed.
    """
    starts = [Rows.of(window, ignore_data) for window in windows]
    openings = [start.some(slice(OPENING)) for start in starts]
    best = _fit_of_openings(*openings)
    # Each side's opening is looked for in the other side. A's, found later in B, means a negative offset.
    landmarks, signs = [Landmarks(start, OPENING) for start in starts], (-1, 1)
    votes = [landmarks[side].votes_for(starts[1 - side], signs[side] * best.offset_ns) for side in (0, 1)]
    stretches = [_stretches(starts[side], wholes[side], ignore_data) for side in (1, 0)]
    for others in zip_longest(*stretches):
        # Only twice the votes overturn an offset, so one that has over half of them stands.
        if any(2 * votes[side] > len(landmarks[side]) for side in (0, 1)) or not any(landmarks):
            break
        for side, other in enumerate(others):
            if other is None:
                continue
            vote = landmarks[side].favourite(other)
            if vote.landmarks <= max(2 * max(votes), min(ENOUGH - 1, len(landmarks[side]) // 2)):
                continue
            a, b = (other, openings[1]) if side else (openings[0], other)
            offset_ns = signs[side] * vote.offset_ns
            if (score := _fit(a, b, offset_ns).score) > best.score:
                best, votes[side] = _Fit(offset_ns, score), vote.landmarks
    return best.offset_ns


def _stretches(start: Rows, whole: Iterable[Batch], ignore_data: bool) -> Iterator[Rows]:
    """Windows along a capture, which overlap so that one of them holds all of the other's opening."""
    yield start
    queue = Queue(whole)
    window = queue.window()
    while (passed := len(window) - OPENING) > 0:
        queue.remove(np.arange(passed))
        window = queue.window()
        yield Rows.of(window, ignore_data)


def _fit(a: Rows, b: Rows, offset_ns: int) -> _Fit:
    """How well the rows agree at about this offset, which the pairs then make exact."""
    i, j = nearest(a.command, a.time_ns, b.command, b.time_ns + offset_ns, REACH_NS)
    apart = a.time_ns[i] - b.time_ns[j]
    in_step = np.abs(apart - offset_ns) <= _IN_STEP_NS
    score = int(in_step.sum() + (a.content[i] == b.content[j]).sum())
    return _Fit(middle(apart) if len(apart) else offset_ns, score)


def _fit_of_openings(a: Rows, b: Rows) -> _Fit:
    """The best fit of captures that start within a few frames of each other. It needs no data to be alike."""
    heads_ns = int(a.time_ns[0]) - int(b.time_ns[0])
    candidates = {heads_ns}
    for one, other, sign in ((a, b, 1), (b, a, -1)):
        for row in range(min(_PROBES, len(one.time_ns))):
            for alike in (other.command == one.command[row], other.content == one.content[row]):
                candidates.update((sign * (one.time_ns[row] - other.time_ns[alike][:_PARTNERS])).tolist())
    nearest_first = sorted(candidates, key=lambda ns: (abs(ns - heads_ns), ns))
    return max((_fit(a, b, offset_ns) for offset_ns in nearest_first), key=lambda fit: fit.score)
