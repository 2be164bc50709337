"""Turns the changes of a real variable into evenly spaced samples for a probe, but only around the words."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mil1553.bus.waveform.probe import HeardWords, Probe
from mil1553.util.ragged import Array

_AROUND_NS = 100_000  # of the silence on each side of the words
_FINE_STEP_NS = 2.0  # for a variable that jumps from level to level
_SLOWEST_STEP_NS = 250  # changes further apart than this are such jumps, and no samples of a curve
_WORDS_AT_ONCE = 64


class Sampler:
    """Stands between a receiver and a probe. A long silence ends a segment."""

    def __init__(self, changes: Iterator[tuple[Array, Array]], end_ns: float, probe: Probe) -> None:
        self._changes, self._end_ns, self._probe = changes, end_ns, probe
        time_ns, self._levels = next(changes)
        self._time_ns = time_ns.astype(float)
        self._step_ns, self._origin_ns = _grid(self._time_ns)
        self._start_ns: float | None = None  # of the open segment
        self._count = 0  # of its samples so far
        self._last_word_ns = -math.inf

    def hear(self, words: HeardWords) -> None:
        follows_silence = np.diff(words.sync_ns, prepend=self._last_word_ns) > 3 * _AROUND_NS
        begins_part = follows_silence | (np.arange(len(follows_silence)) % _WORDS_AT_ONCE == 0)
        for begin, end in pairwise([*np.flatnonzero(begins_part).tolist(), len(begins_part)]):
            if follows_silence[begin]:
                self.end()
                self._begin(words.sync_ns[begin] - _AROUND_NS)
            self._pass_on(words, slice(begin, end))

    def end(self) -> None:
        if self._start_ns is not None:
            self._probe.end()
        self._start_ns = None

    def _begin(self, time_ns: float) -> None:
        steps = math.ceil((max(time_ns, 0) - self._origin_ns) / self._step_ns)
        self._start_ns, self._count = self._origin_ns + steps * self._step_ns, 0
        self._probe.begin(self._start_ns, self._step_ns, self._step_ns)

    def _pass_on(self, words: HeardWords, rows: slice) -> None:
        """Give the probe these words and their samples, with times from the start of the segment."""
        start_ns = self._start_ns or 0.0
        sync_ns, parity_ns = words.sync_ns[rows], words.parity_ns[rows]
        self._last_word_ns = float(sync_ns[-1])
        until_ns = min(self._last_word_ns + _AROUND_NS, self._end_ns)
        count = int((until_ns - start_ns) / self._step_ns) + 1
        if count > self._count:
            self._probe.add(self._at(start_ns + np.arange(self._count, count) * self._step_ns), None)
            self._count = count
        pulses = words.pulses
        near = slice(*pulses.start_ns.searchsorted([sync_ns[0] - _AROUND_NS, until_ns]))
        self._probe.hear(
            words._replace(
                sync_ns=sync_ns - start_ns,
                parity_ns=parity_ns - start_ns,
                opens=words.opens[rows],
                is_malformed=words.is_malformed[rows],
                pulses=pulses._replace(
                    start_ns=pulses.start_ns[near] - start_ns,
                    end_ns=pulses.end_ns[near] - start_ns,
                    positive=pulses.positive[near],
                ),
                until_ns=self._last_word_ns - start_ns,
            )
        )

    def _at(self, time_ns: Array) -> Array:
        """The variable at these times, which follow those of the call before."""
        while self._time_ns[-1] < time_ns[-1] and (more := next(self._changes, None)):
            keep = max(int(self._time_ns.searchsorted(time_ns[0])) - 1, 0)
            self._time_ns = np.append(self._time_ns[keep:], more[0])
            self._levels = np.append(self._levels[keep:], more[1])
        after = self._time_ns.searchsorted(time_ns, "right")
        held, coming = (self._levels.take(index, mode="clip") for index in (after - 1, after))
        held_ns, coming_ns = (self._time_ns.take(index, mode="clip") for index in (after - 1, after))
        # A value holds until one step before the next, which matters only where changes are off the grid.
        ramp_ns = np.clip(coming_ns - held_ns, 1, self._step_ns)
        share = np.clip(1 - (coming_ns - time_ns) / ramp_ns, 0, 1)
        levels: Array = held + (coming - held) * share
        return levels


def _grid(time_ns: Array) -> tuple[float, float]:
    """The usual step between these changes, and a time on the grid of such steps."""
    steps = np.diff(time_ns)
    steps = steps[(steps > 0) & (steps < _SLOWEST_STEP_NS)]
    if len(steps) < len(time_ns) / 4 or not len(steps):
        return _FINE_STEP_NS, 0.0
    step_ns = float(np.quantile(steps, 0.5, method="lower"))
    return step_ns, float(time_ns[len(time_ns) // 2] % step_ns)
