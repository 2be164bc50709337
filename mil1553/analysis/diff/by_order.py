"""Pairs the messages of each channel by their order alone.

Both sides are walked in step while they agree. At a difference, a few places to resume are tried, and the one
after which most agrees is taken.
"""

from bisect import bisect
from collections import defaultdict
from itertools import compress
from math import log2
from operator import eq

import numpy as np

from mil1553.analysis.diff.fingerprints import Fingerprints, Pairs

_LOOK_AHEAD = 32
# What agreement is worth at a place and after it. It fades, since the next difference may come soon.
_WEIGHTS = [1, *(2 * 0.9**ahead for ahead in range(1, _LOOK_AHEAD))]
_UNIQUE_MATCH_BONUS = 2 * sum(_WEIGHTS)  # as much as full agreement in commands and contents
_SKIP_COST = 3  # for each doubling of the number of messages skipped


class _Side:
    """One channel's messages in one capture, as lists, with an index by fingerprint."""

    def __init__(self, prints: Fingerprints) -> None:
        self.commands: list[int] = prints.command.tolist()
        self.contents: list[int] = prints.content.tolist()
        self._rows = defaultdict(list)  # by the fingerprint of a command or of a content
        for values in (self.commands, self.contents):
            for row, value in enumerate(values):
                self._rows[value].append(row)

    def is_unique(self, row: int) -> bool:
        """Whether there is such a row, and no other has its content."""
        return row < len(self.contents) and len(self._rows[self.contents[row]]) == 1

    def following(self, row: int, values: list[int]) -> list[int]:
        """The next row after this one with each of these commands or contents, where there is one."""
        found = (self._rows.get(value, []) for value in values)
        return [rows[bisect(rows, row)] for rows in found if rows and rows[-1] > row]


def _candidates(a: _Side, b: _Side, i: int, j: int) -> list[tuple[int, int]]:
    """The places at which to try resuming, when rows i and j differ. (i, j) itself pairs them, as changed."""
    if a.commands[i] == b.commands[j]:
        return [
            (i, j),
            *((row, j) for row in a.following(i, [b.contents[j]])),
            *((i, row) for row in b.following(j, [a.contents[i]])),
        ]
    return [
        (i + 1, j + 1),
        *((row, j) for row in a.following(i, [b.contents[j], b.commands[j]])),
        *((i, row) for row in b.following(j, [a.contents[i], a.commands[i]])),
        (i + 1, j),
        (i, j + 1),
    ]


def _resume(a: _Side, b: _Side, i: int, j: int) -> tuple[int, int]:
    """Where to go on after a difference: the place after which most agrees, at a price for what is skipped."""

    def merit(place: tuple[int, int]) -> float:
        row_a, row_b = place
        in_a, in_b = slice(row_a, row_a + _LOOK_AHEAD), slice(row_b, row_b + _LOOK_AHEAD)
        agreeing: float = sum(compress(_WEIGHTS, map(eq, a.commands[in_a], b.commands[in_b])))
        agreeing += sum(compress(_WEIGHTS, map(eq, a.contents[in_a], b.contents[in_b])))
        skipped = (row_a - i) + (row_b - j)
        both_unique = skipped <= _LOOK_AHEAD and a.is_unique(row_a) and b.is_unique(row_b)
        if both_unique and a.contents[row_a] == b.contents[row_b]:
            agreeing += _UNIQUE_MATCH_BONUS
        return agreeing - _SKIP_COST * log2(1 + skipped)

    places = _candidates(a, b, i, j)
    return max(places, key=merit) if len(places) > 1 else places[0]


def _walk(a: _Side, b: _Side) -> Pairs:
    pairs = []
    i = j = 0
    while i < len(a.contents) and j < len(b.contents):
        place = (i, j) if a.contents[i] == b.contents[j] else _resume(a, b, i, j)
        if place == (i, j):
            pairs.append(place)
            place = (i + 1, j + 1)
        i, j = place
    rows_a, rows_b = np.array(pairs, int).reshape(-1, 2).T
    return rows_a, rows_b


class ByOrder:
    """The way of pairing when times are ignored."""

    def pair(self, a: Fingerprints, b: Fingerprints) -> Pairs:
        found = [(np.arange(0), np.arange(0))]
        for channel in np.intersect1d(a.channel, b.channel):
            in_a, in_b = np.flatnonzero(a.channel == channel), np.flatnonzero(b.channel == channel)
            # numpy pairs the messages before the first difference, and only the rest are walked.
            shorter = min(len(in_a), len(in_b))
            differences = np.flatnonzero(a.content[in_a[:shorter]] != b.content[in_b[:shorter]])
            same = int(differences[0]) if len(differences) else shorter
            found.append((in_a[:same], in_b[:same]))
            if same < shorter:
                in_a, in_b = in_a[same:], in_b[same:]
                i, j = _walk(_Side(a.take(in_a)), _Side(b.take(in_b)))
                found.append((in_a[i], in_b[j]))
        return np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found])

    def a_is_behind(self, a: Fingerprints, b: Fingerprints, pairs: Pairs) -> bool:
        """Whether A's window ends earlier than B's, as shown by partners that lie further into it."""
        i, j = pairs
        return bool(i.sum() >= j.sum())
