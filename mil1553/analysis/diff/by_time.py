"""Pairs messages that have the same command and are each other's nearest in time."""

import numpy as np

from mil1553.analysis.diff.fingerprints import Fingerprints, Pairs, hashed
from mil1553.util.ragged import Array
from mil1553.util.times import MILLISECOND

REACH_NS = 100 * MILLISECOND  # messages further apart than this are no pair


def median(values: Array) -> int:
    """The median, without going through a float."""
    return int(np.sort(values)[len(values) // 2])


def nearest(key_a: Array, time_a: Array, key_b: Array, time_b: Array, reach_ns: int) -> Pairs:
    """The pairs that have the same key, are each other's nearest in time, and are within reach."""
    key = np.concatenate([_numbered(key_a, time_a), _numbered(key_b, time_b)])
    time_ns = np.concatenate([time_a, time_b])
    # In order of key and then time, only neighbours can be a pair.
    order = np.lexsort((time_ns, key))
    key = key[order]
    is_in_b = order >= len(key_a)
    apart_ns = np.diff(time_ns[order]).view(np.uint64)
    is_possible = (key[1:] == key[:-1]) & (is_in_b[1:] != is_in_b[:-1]) & (apart_ns <= reach_ns)
    # The lowest bit of the cost breaks the tie when B lies just halfway between two of A.
    never = np.array([2**64 - 1], np.uint64)
    cost = np.concatenate(
        [never, np.where(is_possible, apart_ns * np.uint64(2) + is_in_b[:-1], never), never]
    )
    chosen = np.flatnonzero((cost[1:-1] < cost[:-2]) & (cost[1:-1] < cost[2:]))
    one, other = order[chosen], order[chosen + 1]
    return np.minimum(one, other), np.maximum(one, other) - len(key_a)


def _numbered(key: Array, time_ns: Array) -> Array:
    """The keys, with 1, 2, ... added to the repeats of a message that a coarse clock gave one time."""
    key_and_time = key + hashed(time_ns)
    order = np.argsort(key_and_time, kind="stable")
    is_repeat = np.zeros(len(key), bool)
    is_repeat[1:] = key_and_time[order[1:]] == key_and_time[order[:-1]]
    rank = np.arange(len(key))
    rank_of_original = np.maximum.accumulate(rank * ~is_repeat)
    numbered = key.copy()
    numbered[order] += (rank - rank_of_original).astype(np.uint64)
    return numbered


class ByTime:
    """The usual way of pairing. It remembers how late B ran in the last window."""

    def __init__(self, tolerance_ns: int) -> None:
        self._reach_ns = max(REACH_NS, tolerance_ns)
        self._lag_ns = 0

    def pair(self, a: Fingerprints, b: Fingerprints) -> Pairs:
        """Follows a B that runs late or drifts, but only where that makes clearly more messages agree."""
        lags_ns = [0, self._lag_ns]
        first_lag_ns = int(b.time_ns[0]) - int(a.time_ns[0])
        if abs(first_lag_ns) <= self._reach_ns:
            lags_ns.append(first_lag_ns)
        best = (np.arange(0), np.arange(0))
        needed = 0.0
        for lag_ns in dict.fromkeys(lags_ns):
            i, j = self._pair(a, b.moved(-lag_ns))
            agreeing = np.count_nonzero(a.content[i] == b.content[j])
            if agreeing >= needed:
                best = (i, j)
                needed = 1.1 * agreeing + 2  # clearly more: a tenth, and two messages
        i, j = best
        if len(i):
            self._lag_ns = median(b.time_ns[j] - a.time_ns[i])
        return best

    def _pair(self, a: Fingerprints, b: Fingerprints) -> Pairs:
        """Pair the messages that agree in everything, and then the rest by their commands."""
        i, j = nearest(a.content, a.time_ns, b.content, b.time_ns, 0)
        rest_a, rest_b = np.delete(np.arange(len(a.time_ns)), i), np.delete(np.arange(len(b.time_ns)), j)
        a, b = a.take(rest_a), b.take(rest_b)
        more_i, more_j = nearest(a.command, a.time_ns, b.command, b.time_ns, self._reach_ns)
        return np.concatenate([i, rest_a[more_i]]), np.concatenate([j, rest_b[more_j]])

    def a_is_behind(self, a: Fingerprints, b: Fingerprints, pairs: Pairs) -> bool:
        """Whether A's window ends earlier than B's. Medians keep a wild stamp from deciding that."""
        last_quarter = slice(-len(a.time_ns) // 4, None)
        return median(a.time_ns[last_quarter]) + self._lag_ns <= median(b.time_ns[last_quarter])
