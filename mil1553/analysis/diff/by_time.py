"""Pairs messages that have the same command and are each other's nearest in time."""

import numpy as np

from mil1553.analysis.diff.fingerprints import Pairs, Rows, mixed
from mil1553.util.ragged import Array
from mil1553.util.times import MILLISECOND

REACH_NS = 100 * MILLISECOND


def middle(values: Array) -> int:
    """The median, without going through a float."""
    return int(np.sort(values)[len(values) // 2])


def nearest(key_a: Array, time_a: Array, key_b: Array, time_b: Array, reach_ns: int) -> Pairs:
    key = np.concatenate([_ranked(key_a, time_a), _ranked(key_b, time_b)])
    time_ns = np.concatenate([time_a, time_b])
    order = np.lexsort((time_ns, key))
    key, in_b, gaps = key[order], order >= len(key_a), np.diff(time_ns[order]).view(np.uint64)
    possible = (key[1:] == key[:-1]) & (in_b[1:] != in_b[:-1]) & (gaps <= reach_ns)
    # The lowest bit breaks the tie when B lies just halfway between two of A.
    never = np.array([2**64 - 1], np.uint64)
    cost = np.concatenate([never, np.where(possible, gaps * np.uint64(2) + in_b[:-1], never), never])
    chosen = np.flatnonzero((cost[1:-1] < cost[:-2]) & (cost[1:-1] < cost[2:]))
    one, other = order[chosen], order[chosen + 1]
    return np.minimum(one, other), np.maximum(one, other) - len(key_a)


def _ranked(key: Array, time_ns: Array) -> Array:
    """Tells apart the repeats of a message that a coarse clock gave one time."""
    both = key + mixed(time_ns)
    order, places = np.argsort(both, kind="stable"), np.arange(len(key))
    repeats = np.zeros(len(key), bool)
    repeats[1:] = both[order[1:]] == both[order[:-1]]
    ranked = key.copy()
    ranked[order] += (places - np.maximum.accumulate(places * ~repeats)).astype(np.uint64)
    return ranked


class ByTime:
    def __init__(self, tolerance_ns: int) -> None:
        self._reach_ns, self._lag_ns = max(REACH_NS, tolerance_ns), 0

    def pair(self, a: Rows, b: Rows) -> Pairs:
        """Follows a B that runs late or drifts, but only where that makes clearly more messages agree."""
        head_ns = int(b.time_ns[0]) - int(a.time_ns[0])
        lags = [0, self._lag_ns, head_ns if abs(head_ns) <= self._reach_ns else 0]
        best, needed = (np.arange(0), np.arange(0)), 0.0
        for lag_ns in dict.fromkeys(lags):
            i, j = self._pair(a, b.moved(-lag_ns))
            if (agreeing := np.count_nonzero(a.content[i] == b.content[j])) >= needed:
                best, needed = (i, j), 1.1 * agreeing + 2
        i, j = best
        if len(i):
            self._lag_ns = middle(b.time_ns[j] - a.time_ns[i])
        return best

    def _pair(self, a: Rows, b: Rows) -> Pairs:
        i, j = nearest(a.content, a.time_ns, b.content, b.time_ns, 0)
        rest_a, rest_b = np.delete(np.arange(len(a.time_ns)), i), np.delete(np.arange(len(b.time_ns)), j)
        a, b = a.some(rest_a), b.some(rest_b)
        more_i, more_j = nearest(a.command, a.time_ns, b.command, b.time_ns, self._reach_ns)
        return np.concatenate([i, rest_a[more_i]]), np.concatenate([j, rest_b[more_j]])

    def a_is_behind(self, a: Rows, b: Rows, pairs: Pairs) -> bool:
        last = slice(-len(a.time_ns) // 4, None)
        return middle(a.time_ns[last]) + self._lag_ns <= middle(b.time_ns[last])
