"""Finds when edges pass a level, between samples, and how far that time may be off."""

from typing import NamedTuple

import numpy as np

from mil1553.analysis.measure.instrument import Blur
from mil1553.analysis.measure.readings import beyond_noise
from mil1553.analysis.measure.stretch import Trace
from mil1553.util.ragged import Array

_SEARCHED_NS = 200  # on each side of where the receiver put a crossing


class Passages(NamedTuple):
    """When each of some edges passes a level."""

    time_ns: Array
    bound_ns: Array  # of the error that interpolation makes
    slope: Array  # in the unit of the samples for each ns, and never negative

    def take(self, rows: Array) -> "Passages":
        return Passages(*(column[rows] for column in self))

    def errors_ns(
        self, blur: Blur, usual_slope: Array, level_error: float, step_ns: float
    ) -> tuple[Array, Array]:
        """The standard deviation of each time, and the bound of its other errors."""
        # An edge counts as flatter than usual here only by as much as noise does not explain.
        flatter = beyond_noise(usual_slope - self.slope, 2 * blur.noise / step_ns)
        slope = np.maximum(usual_slope - flatter, usual_slope / 4)
        return blur.noise / slope, self.bound_ns + blur.time_ns + level_error / slope


def passages(trace: Trace, before: Array, level: Array | float, sign: Array) -> Passages:
    """When the signal, times `sign`, rises through `level` between each of these samples and the next.

    A straight line joins the two. Where the edge bends, the truth lies between that line and the continuation of a
    neighbouring one. So a straight edge is timed exactly, and one that is faster than the sampling to half a step.
    """
    earlier, here, there, later = (trace.at(before + offset) * sign for offset in range(-1, 3))
    tiny = np.finfo(np.float32).tiny ** 0.5
    rise = np.maximum(there - here, tiny)
    share = np.clip((level - here) / rise, 0, 1)
    by_earlier = np.minimum(share * rise / np.maximum(here - earlier, tiny), 1) - share
    by_later = np.maximum(1 - (1 - share) * rise / np.maximum(later - there, tiny), 0) - share
    nearer = np.where(np.abs(by_earlier) < np.abs(by_later), by_earlier, by_later)
    bends_one_way = by_earlier * by_later >= 0
    shift = np.where(bends_one_way, nearer / 2, 0)
    bound = np.where(bends_one_way, np.abs(shift), np.maximum(np.abs(by_earlier), np.abs(by_later)))
    slope = np.maximum(later - earlier, tiny) / (3 * trace.step_ns)
    return Passages(trace.time_ns(before + share + shift), bound * trace.step_ns, slope)


def zero_crossings(trace: Trace, near_ns: Array, sign: Array) -> tuple[Passages, Array]:
    """The crossing near each of these times, and whether there is one. `sign` is that of the pulse after it."""
    reach = trace.count(_SEARCHED_NS)
    firsts = trace.nearest(near_ns) - reach
    rows = trace.rows(firsts, 2 * reach + 1)
    # Counting the samples that are still on the old side finds the middle of several crossings that noise makes.
    on_old_side = np.count_nonzero(rows * sign[:, None] < 0, axis=1)
    is_found = (on_old_side > 0) & (on_old_side < rows.shape[1])
    return passages(trace, firsts + on_old_side - 1, 0, sign), is_found
