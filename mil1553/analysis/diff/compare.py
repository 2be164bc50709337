"""Compares two captures, and gathers the counts and the first differences."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mil1553.analysis.channels import ADDRESSES, ChannelLimit
from mil1553.analysis.diff import changes, offset
from mil1553.analysis.diff.align import Settled, Unsettled, aligned
from mil1553.analysis.diff.by_order import ByOrder
from mil1553.analysis.diff.by_time import ByTime
from mil1553.analysis.diff.changes import ASPECTS, Rules
from mil1553.model.batch import Batch, split_channel_key
from mil1553.protocol.words import RT
from mil1553.util.grouping import count_by
from mil1553.util.ragged import Array

KINDS = ("changed", "only_in_a", "only_in_b")
_NO_RT = ADDRESSES  # for a message with no words
Position = tuple[int, int]  # of a difference in the listing: a `Batch.sequence` in A, then one in B or 0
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
    """The result as `diff --json` prints it, with the first `limit` differences.

    If no offset is given, one is found for captures that do not overlap in time, or whenever `align` asks.
    """
    unsettled = Unsettled(a), Unsettled(b)
    windows = [side.window() for side in unsettled]
    may_align = offset_ns is None and not rules.ignore_time and all(map(len, windows))
    is_aligned = may_align and (align or not _overlap(windows, reread))
    if is_aligned:
        offset_ns = offset.best_offset(windows, [reread(0), reread(1)], rules.ignore_data)
    tally = _Differences(rules, offset_ns or 0, limit)
    method = ByOrder() if rules.ignore_time else ByTime(rules.tolerance_ns)
    for settled in aligned(*unsettled, method, tally.offset_ns, rules.ignore_data):
        tally.add(settled)

    totals = {kind: sum(counts[kind] for counts in tally.terminals.values()) for kind in KINDS}
    same = tally.pairs - totals["changed"]
    shorter = tally.pairs + min(totals["only_in_a"], totals["only_in_b"])
    fits_poorly = same < tally.pairs / 2 or same < shorter / 4
    return {
        "differ": any(totals.values()),
        "messages_a": tally.pairs + totals["only_in_a"],
        "messages_b": tally.pairs + totals["only_in_b"],
        "same": same,
        **totals,
        "offset_ns": tally.offset_ns,
        "aligned": is_aligned,
        "poor_fit": is_aligned and fits_poorly,
        **vars(rules),
        "terminals": [
            _terminal(key)
            | {kind: counts[kind] for kind in KINDS}
            | {"changes": {name: counts[name] for name in ASPECTS if counts[name]}}
            for key, counts in sorted(tally.terminals.items())
        ],
        "differences": [tally.first[position] for position in sorted(tally.first)],
    }


def _overlap(windows: list[Batch], reread: Reread) -> bool:
    """Whether the capture that starts first goes on until the other starts."""
    starts = [offset.start_of(window) for window in windows]
    earlier = starts.index(min(starts))
    return offset.reaches([windows[earlier]], max(starts)) or offset.reaches(reread(earlier), max(starts))


def _terminal_keys(batch: Batch) -> Array:
    """Each row's channel and the address in its first word, as one number."""
    rt = np.where(batch.word_count > 0, RT.of(batch.word(0)), _NO_RT)
    keys: Array = batch.channel_key * (_NO_RT + 1) + rt
    return keys


def _terminal(key: int) -> dict[str, Any]:
    """How the result names the terminal with one of those keys."""
    channel_key, rt = divmod(key, _NO_RT + 1)
    source, channel = split_channel_key(channel_key)
    return {"source": source, "channel": channel, "rt": None if rt == _NO_RT else rt}


def _sequence(batch: Batch) -> Array:
    """The rows' `sequence`, which only an empty batch lacks."""
    return np.arange(0) if batch.sequence is None else batch.sequence


class _Differences:
    """Counts the differences by terminal, and keeps the first `limit` of them."""

    def __init__(self, rules: Rules, offset_ns: int, limit: int) -> None:
        self.offset_ns = offset_ns
        self.pairs = 0
        self.terminals: defaultdict[int, Counter[str]] = defaultdict(Counter)  # by one of KINDS or ASPECTS
        self.first: dict[Position, dict[str, Any]] = {}
        self._rules = rules
        self._limit = limit
        self._last_paired_in_a = 0  # its sequence
        self._channels = ChannelLimit()

    def add(self, settled: Settled) -> None:
        a, b, alike, only_a, only_b = settled
        self.pairs += len(a)
        for batch in (a, only_a, only_b):
            self._channels.add(batch)
        aspects = changes.aspects(a, b, alike, self._rules, self.offset_ns)
        changed = np.flatnonzero(np.any(list(aspects.values()), axis=0))

        keys = _terminal_keys(a[changed])
        for name, differs in aspects.items():
            self._count(name, keys[differs[changed]])
        self._count("changed", keys)
        self._count("only_in_a", _terminal_keys(only_a))
        self._count("only_in_b", _terminal_keys(only_b))

        self._keep_changed(a, b, changed, aspects)
        self._keep_unpaired(settled)
        self.first = {position: self.first[position] for position in sorted(self.first)[: self._limit]}

    def _count(self, name: str, terminal_keys: Array) -> None:
        for key, count in count_by(terminal_keys).items():
            self.terminals[key][name] += count

    def _keep_changed(self, a: Batch, b: Batch, changed: Array, aspects: dict[str, Array]) -> None:
        for index, position in self._earliest(_sequence(a)[changed], np.zeros(len(changed), int)):
            row = changed[index]
            one, other = a[row : row + 1], b[row : row + 1]
            names = [name for name, differs in aspects.items() if differs[row]]
            found = changes.changes(one, other, names, self._rules, self.offset_ns)
            self.first[position] = _difference("changed", one, other, found)

    def _keep_unpaired(self, settled: Settled) -> None:
        a, b, _, only_a, only_b = settled
        for row, position in self._earliest(_sequence(only_a), np.zeros(len(only_a), int)):
            self.first[position] = _difference("only_in_a", only_a[row : row + 1], None, [])

        # A message that only B has is listed after the pair that precedes it there.
        order = np.argsort(_sequence(b), kind="stable")
        paired_in_a = np.append(self._last_paired_in_a, _sequence(a)[order])
        self._last_paired_in_a = int(paired_in_a[-1])
        preceding_in_a = paired_in_a[np.searchsorted(_sequence(b)[order], _sequence(only_b))]
        for row, position in self._earliest(preceding_in_a, _sequence(only_b)):
            self.first[position] = _difference("only_in_b", None, only_b[row : row + 1], [])

    def _earliest(self, in_a: Array, in_b: Array) -> list[tuple[int, Position]]:
        """The indexes into these sequences that may be among the first differences, with their positions."""
        indexes = np.lexsort((in_b, in_a))[: self._limit].tolist()
        found = [(index, (int(in_a[index]), int(in_b[index]))) for index in indexes]
        if not found or len(self.first) < self._limit:
            return found
        last_kept = max(self.first)
        return [(index, position) for index, position in found if position < last_kept]


def _difference(kind: str, a: Batch | None, b: Batch | None, found: list[dict[str, Any]]) -> dict[str, Any]:
    """One difference as the result lists it. Each side is one message, or None."""
    either = b if a is None else a
    assert either is not None
    return {
        "kind": kind,
        **_terminal(int(_terminal_keys(either)[0])),
        "a": None if a is None else changes.described(a),
        "b": None if b is None else changes.described(b),
        "changes": found,
    }
