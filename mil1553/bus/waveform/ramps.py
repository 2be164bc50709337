"""Gives a transmitter's edges their slope: straight ramps, each centred on its edge, so crossings keep their times."""

from collections.abc import Iterable

import numpy as np

from mil1553.util.ragged import Array

EDGE_OF_RAMP = 0.8  # a rise or fall time is taken from 10 to 90 % (4.5.2.1.1.2)


class Ramps:
    """A signal from -1 to 1, which is 0 before its first edge. It is read forwards, in constant memory."""

    def __init__(self, parts: Iterable[tuple[Array, Array]], ramp_ns: float) -> None:
        """Each part has the times of some edges, and the level after each."""
        self._parts = iter(parts)
        self._half_ramp_ns = ramp_ns / 2
        self._corners_ns, self._corners = np.zeros(1), np.zeros(1)

    def at(self, time_ns: Array) -> Array:
        """The level at these rising times. No later call may start before this one did."""
        self._hold(time_ns[0], time_ns[-1])
        levels: Array = np.interp(time_ns, self._corners_ns, self._corners)
        return levels

    def is_silent(self, begin_ns: float, end_ns: float) -> bool:
        """Whether the level is 0 between these times. No later call may start before this one did."""
        self._hold(begin_ns, end_ns)
        return not self._corners[: self._corners_ns.searchsorted(end_ns) + 1].any()

    def _hold(self, begin_ns: float, end_ns: float) -> None:
        """Keep the corners from the last one before `begin_ns` to at least the first after `end_ns`."""
        while self._corners_ns[-1] <= end_ns and (part := next(self._parts, None)):
            at_ns, levels = part
            ramps_ns = (at_ns[:, None] + [-self._half_ramp_ns, self._half_ramp_ns]).ravel()
            self._corners_ns = np.maximum.accumulate(np.append(self._corners_ns, ramps_ns))
            self._corners = np.concatenate([self._corners, self._corners[-1:], np.repeat(levels, 2)[:-1]])
        keep = max(int(self._corners_ns.searchsorted(begin_ns, "right")) - 1, 0)
        self._corners_ns, self._corners = self._corners_ns[keep:], self._corners[keep:]
