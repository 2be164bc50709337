"""Compares two captures, and gathers the counts and the first differences."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mil1553.analysis.channels import ChannelLimit
from mil1553.analysis.diff import changes, offset
from mil1553.analysis.diff.align import Queue, Settled, aligned
from mil1553.analysis.diff.by_order import ByOrder
from mil1553.analysis.diff.by_time import ByTime
from mil1553.analysis.diff.changes import ASPECTS, Rules
from mil1553.model.batch import Batch
from mil1553.protocol.words import RT
from mil1553.util.ragged import Array

KINDS = ("changed", "only_in_a", "only_in_b")
_NO_RT = 32
Reread = Callable[[int], Iterable[Batch]]  # capture 0 or 1 from its start again; nothing if it is a pipe


def compare(
    a: Iterable[Batch],
    b: Iterable[Batch],
    rules: Rules,
    *,
    offset_ns: int | None = None,
    align: bool = False,
    limit: int = 20,
    reread: Reread = lambda _: (),
) -> dict[str, Any]:
    """The result as docs/diff.md gives it. With no offset, captures that do not overlap in time are aligned."""
    queues = Queue(a), Queue(b)
    windows = [queue.window() for queue in queues]
    automatic = offset_ns is None and not rules.ignore_time and all(map(len, windows))
    if automatic := automatic and (align or not _overlap(windows, reread)):
        offset_ns = offset.best_offset(windows, [reread(0), reread(1)], rules.ignore_data)
    tally = _Tally(rules, offset_ns or 0, limit)
    method = ByOrder() if rules.ignore_time else ByTime(rules.tolerance_ns)
    for settled in aligned(*queues, method, tally.offset_ns, rules.ignore_data):
        tally.add(settled)
    totals = {kind: sum(counts[kind] for counts in tally.terminals.values()) for kind in KINDS}
    same = tally.pairs - totals["changed"]
    shorter = tally.pairs + min(totals["only_in_a"], totals["only_in_b"])
    return {
        "differ": any(totals.values()),
        "messages_a": tally.pairs + totals["only_in_a"],
        "messages_b": tally.pairs + totals["only_in_b"],
        "same": same,
        **totals,
        "offset_ns": tally.offset_ns,
        "aligned": automatic,
        "poor_fit": automatic and (2 * same < tally.pairs or 4 * same < shorter),
        **vars(rules),
        "terminals": [
            _terminal(key)
            | {kind: counts[kind] for kind in KINDS}
            | {"changes": {name: counts[name] for name in ASPECTS if counts[name]}}
            for key, counts in sorted(tally.terminals.items())
        ],
        "differences": [tally.first[place] for place in sorted(tally.first)],
    }


def _overlap(windows: list[Batch], reread: Reread) -> bool:
    starts = [offset.start_of(window) for window in windows]
    earlier = starts.index(min(starts))
    return offset.reaches([windows[earlier]], max(starts)) or offset.reaches(reread(earlier), max(starts))


def _terminal_keys(batch: Batch) -> Array:
    keys: Array = batch.channel_key << 6 | np.where(batch.word_count, RT.of(batch.word(0)), _NO_RT)
    return keys


def _terminal(key: int) -> dict[str, Any]:
    return {"source": key >> 22, "channel": key >> 6 & 0xFFFF, "rt": None if key & _NO_RT else key & 31}


def _numbers(batch: Batch) -> Array:
    return np.arange(0) if batch.number is None else batch.number


class _Tally:
    def __init__(self, rules: Rules, offset_ns: int, limit: int) -> None:
        self.offset_ns, self.pairs = offset_ns, 0
        self.terminals: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.first: dict[tuple[int, int], dict[str, Any]] = {}  # by place in A, then in B
        self._rules, self._limit, self._last_a = rules, limit, 0
        self._channels = ChannelLimit()

    def add(self, settled: Settled) -> None:
        a, b, alike, only_a, only_b = settled
        self.pairs += len(a)
        for batch in (a, only_a, only_b):
            self._channels.add(batch)
        aspects = changes.aspects(a, b, alike, self._rules, self.offset_ns)
        changed = np.flatnonzero(np.any(list(aspects.values()), axis=0))
        keys = _terminal_keys(a[changed])
        counted = {name: keys[rows[changed]] for name, rows in aspects.items()}
        counted |= {"changed": keys, "only_in_a": _terminal_keys(only_a), "only_in_b": _terminal_keys(only_b)}
        for name, some in counted.items():
            for key, count in zip(*np.unique(some, return_counts=True), strict=True):
                self.terminals[int(key)][name] += int(count)

        # What only B has is listed after the pair that precedes it there.
        order = np.argsort(_numbers(b), kind="stable")
        before = np.append(self._last_a, _numbers(a)[order])
        after = before[np.searchsorted(_numbers(b)[order], _numbers(only_b))]
        self._last_a = int(before[-1])
        for row, place in self._earliest(_numbers(a)[changed], np.zeros(len(changed), int)):
            pair = changed[row : row + 1]
            names = [name for name, rows in aspects.items() if rows[pair[0]]]
            found = changes.changes(a[pair], b[pair], names, self._rules, self.offset_ns)
            self._keep(place, "changed", a[pair], b[pair], found)
        for row, place in self._earliest(_numbers(only_a), np.zeros(len(only_a), int)):
            self._keep(place, "only_in_a", only_a[row : row + 1], None, [])
        for row, place in self._earliest(after, _numbers(only_b)):
            self._keep(place, "only_in_b", None, only_b[row : row + 1], [])
        self.first = {place: self.first[place] for place in sorted(self.first)[: self._limit]}

    def _earliest(self, in_a: Array, in_b: Array) -> list[tuple[int, tuple[int, int]]]:
        """The rows that may be among the first differences, with their places."""
        rows = np.lexsort((in_b, in_a))[: self._limit].tolist()
        last = max(self.first) if rows and len(self.first) >= self._limit else None
        places = ((row, (int(in_a[row]), int(in_b[row]))) for row in rows)
        return [(row, place) for row, place in places if last is None or place < last]

    def _keep(
        self, place: tuple[int, int], kind: str, a: Batch | None, b: Batch | None, found: list[dict[str, Any]]
    ) -> None:
        either = a or b
        assert either
        self.first[place] = {
            "kind": kind,
            **_terminal(int(_terminal_keys(either)[0])),
            "a": a and changes.described(a),
            "b": b and changes.described(b),
            "changes": found,
        }
