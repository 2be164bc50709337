"""Pairs the messages of each channel by their order alone."""

from bisect import bisect
from collections import defaultdict
from itertools import compress
from math import log2
from operator import eq

import numpy as np

from mil1553.analysis.diff.fingerprints import Pairs, Rows

_LOOK_AHEAD = 32
# What agreement is worth at a place and after it. It fades, since the next difference may come soon.
_WEIGHTS = [1, *(2 * 0.9**ahead for ahead in range(1, _LOOK_AHEAD))]
_UNMISTAKABLE = 2 * sum(_WEIGHTS)


class _Side:
    def __init__(self, rows: Rows) -> None:
        self.commands: list[int] = rows.command.tolist()
        self.contents: list[int] = rows.content.tolist()
        self._places = defaultdict(list)
        for prints in (self.commands, self.contents):
            for row, value in enumerate(prints):
                self._places[value].append(row)

    def once(self, contents: list[int]) -> bool:
        return any(len(self._places[content]) == 1 for content in contents)

    def following(self, row: int, *prints: int) -> list[int]:
        """The next row with each of these commands or contents."""
        found = (self._places.get(value, []) for value in prints)
        return [rows[bisect(rows, row)] for rows in found if rows and rows[-1] > row]


def _resume(a: _Side, b: _Side, i: int, j: int) -> tuple[int, int]:
    """Where to go on after a difference: the place after which most agrees, at a price for what is skipped."""

    def merit(place: tuple[int, int]) -> float:
        in_a, in_b = (slice(row, row + _LOOK_AHEAD) for row in place)
        agreeing: float = sum(compress(_WEIGHTS, map(eq, a.commands[in_a], b.commands[in_b])))
        agreeing += sum(compress(_WEIGHTS, map(eq, a.contents[in_a], b.contents[in_b])))
        skipped, head = sum(place) - i - j, a.contents[in_a][:1]
        if skipped <= _LOOK_AHEAD and head == b.contents[in_b][:1] and a.once(head) and b.once(head):
            agreeing += _UNMISTAKABLE
        return agreeing - 3 * log2(1 + skipped)

    alike = a.commands[i] == b.commands[j]
    places = [(i, j) if alike else (i + 1, j + 1)]
    places += [(row, j) for row in a.following(i, b.contents[j], *([] if alike else [b.commands[j]]))]
    places += [(i, row) for row in b.following(j, a.contents[i], *([] if alike else [a.commands[i]]))]
    if not alike:
        places += [(i + 1, j), (i, j + 1)]
    return max(places, key=merit) if len(places) > 1 else places[0]


def _walk(a: _Side, b: _Side) -> list[tuple[int, int]]:
    pairs, i, j = [], 0, 0
    while i < len(a.contents) and j < len(b.contents):
        place = (i, j) if a.contents[i] == b.contents[j] else _resume(a, b, i, j)
        if place == (i, j):
            pairs.append(place)
            place = (i + 1, j + 1)
        i, j = place
    return pairs


class ByOrder:
    def pair(self, a: Rows, b: Rows) -> Pairs:
        found = [(np.arange(0), np.arange(0))]
        for channel in np.intersect1d(a.channel, b.channel):
            in_a, in_b = np.flatnonzero(a.channel == channel), np.flatnonzero(b.channel == channel)
            shared = min(len(in_a), len(in_b))
            same = int(np.append(a.content[in_a[:shared]] == b.content[in_b[:shared]], False).argmin())
            found.append((in_a[:same], in_b[:same]))
            if same < shared:
                in_a, in_b = in_a[same:], in_b[same:]
                i, j = np.array(_walk(_Side(a.some(in_a)), _Side(b.some(in_b))), int).reshape(-1, 2).T
                found.append((in_a[i], in_b[j]))
        return np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found])

    def a_is_behind(self, a: Rows, b: Rows, pairs: Pairs) -> bool:
        return bool(pairs[0].sum() >= pairs[1].sum())
