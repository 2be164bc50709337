"""Puts two captures that were made at different times on one time scale."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mil1553.analysis.diff.align import Unsettled
from mil1553.analysis.diff.by_time import REACH_NS, median, nearest
from mil1553.analysis.diff.fingerprints import Fingerprints
from mil1553.analysis.diff.landmarks import ENOUGH_LANDMARKS, Landmarks
from mil1553.model.batch import Batch
from mil1553.util.times import MICROSECOND

HEAD_MESSAGES = 2048  # messages at the start of each capture, which are looked for in the other
_ROWS_TRIED = 4  # at the start of each capture
_PARTNERS_TRIED = 12  # for each of those, in the other capture
_IN_STEP_NS = 10 * MICROSECOND


def start_of(batch: Batch) -> int:
    """The first time that is not doubtful, if there is one."""
    certain_ns = batch.time_ns[~batch.is_time_doubtful]
    return int(certain_ns[0] if len(certain_ns) else batch.time_ns[0])


def reaches(batches: Iterable[Batch], time_ns: int) -> bool:
    """Whether this capture goes on until about that time. A doubtful stamp does not count."""
    return any((batch.time_ns[~batch.is_time_doubtful] >= time_ns - REACH_NS).any() for batch in batches)


class _Fit(NamedTuple):
    offset_ns: int  # to add to B's times
    score: int  # a point for each pair that is in step, and for each that is alike


class _Search:
    """The search for the first messages of one capture, its head, in the other capture."""

    def __init__(self, start: Fingerprints, is_a: bool) -> None:
        self.head = start.take(slice(HEAD_MESSAGES))
        self.landmarks = Landmarks(start, HEAD_MESSAGES)
        self.sign = -1 if is_a else 1  # A's head, found later in B, means a negative offset
        self.votes = 0  # the landmarks that agree on the best offset that they have led to
        self._is_a = is_a

    @property
    def has_majority(self) -> bool:
        return 2 * self.votes > len(self.landmarks)

    def fit(self, other: Fingerprints, offset_ns: int) -> _Fit:
        return _fit(self.head, other, offset_ns) if self._is_a else _fit(other, self.head, offset_ns)


def best_offset(windows: list[Batch], wholes: list[Iterable[Batch]], ignore_data: bool) -> int:
    """What to add to B's times so that most messages agree. Either capture may lack any number of its first messages.

    `windows` are the starts of A and B. `wholes` give each from its start, and are read only as far as needed.
    """
    start_a, start_b = (Fingerprints.of(window, ignore_data) for window in windows)
    whole_a, whole_b = wholes
    for_a, for_b = searches = _Search(start_a, is_a=True), _Search(start_b, is_a=False)
    best = _fit_of_heads(for_a.head, for_b.head)
    for search, start_of_other in ((for_a, start_b), (for_b, start_a)):
        search.votes = search.landmarks.votes_for(start_of_other, search.sign * best.offset_ns)

    for stretches in zip_longest(
        _stretches(start_b, whole_b, ignore_data), _stretches(start_a, whole_a, ignore_data)
    ):
        # Only twice the votes overturn an offset, so one that has over half of them stands.
        if for_a.has_majority or for_b.has_majority or not (for_a.landmarks or for_b.landmarks):
            break
        for search, stretch in zip(searches, stretches, strict=True):
            if stretch is None:
                continue
            vote = search.landmarks.best_vote(stretch)
            by_chance = min(ENOUGH_LANDMARKS - 1, len(search.landmarks) // 2)
            if vote.landmarks <= max(2 * for_a.votes, 2 * for_b.votes, by_chance):
                continue
            offset_ns = search.sign * vote.offset_ns
            score = search.fit(stretch, offset_ns).score
            if score > best.score:
                best = _Fit(offset_ns, score)
                search.votes = vote.landmarks
    return best.offset_ns


def _stretches(start: Fingerprints, whole: Iterable[Batch], ignore_data: bool) -> Iterator[Fingerprints]:
    """Windows along a capture, which overlap so that one of them holds all of the other's head."""
    yield start
    rest = Unsettled(whole)
    window = rest.window()
    while len(window) > HEAD_MESSAGES:
        rest.remove(np.arange(len(window) - HEAD_MESSAGES))
        window = rest.window()
        yield Fingerprints.of(window, ignore_data)


def _fit(a: Fingerprints, b: Fingerprints, offset_ns: int) -> _Fit:
    """How well the rows agree at about this offset, which the pairs then make exact."""
    i, j = nearest(a.command, a.time_ns, b.command, b.time_ns + offset_ns, REACH_NS)
    apart = a.time_ns[i] - b.time_ns[j]
    in_step = np.abs(apart - offset_ns) <= _IN_STEP_NS
    score = int(in_step.sum() + (a.content[i] == b.content[j]).sum())
    return _Fit(median(apart) if len(apart) else offset_ns, score)


def _fit_of_heads(a: Fingerprints, b: Fingerprints) -> _Fit:
    """The best fit of captures that start within a few frames of each other. It needs no data to be alike."""
    firsts_apart_ns = int(a.time_ns[0]) - int(b.time_ns[0])
    candidates = {firsts_apart_ns}
    for one, other, sign in ((a, b, 1), (b, a, -1)):
        for row in range(min(_ROWS_TRIED, len(one.time_ns))):
            for alike in (other.command == one.command[row], other.content == one.content[row]):
                candidates.update(
                    (sign * (one.time_ns[row] - other.time_ns[alike][:_PARTNERS_TRIED])).tolist()
                )
    nearest_first = sorted(candidates, key=lambda ns: (abs(ns - firsts_apart_ns), ns))
    return max((_fit(a, b, offset_ns) for offset_ns in nearest_first), key=lambda fit: fit.score)
