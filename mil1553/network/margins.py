"""Judges each path's amplitude and zero crossings, and puts the worst first."""

from typing import NamedTuple

import numpy as np

from mil1553.network.layout import CableLayout
from mil1553.network.paths import Paths
from mil1553.protocol.electrical import TRANSFORMER, Limit
from mil1553.util.ragged import Array

# What a receiver tolerates, less what the sender may have taken already. Both are alike for the two couplings.
CROSSING_NS = Limit(None, TRANSFORMER.input_crossing_ns.high - TRANSFORMER.output_crossing_ns.high, "40.9.1")


class Margins(NamedTuple):
    """How far each of some paths is within its limits; a negative margin is beyond them. Volts are peak to peak."""

    weakest_volts: Array  # with the sender at the least output that the standard allows
    strongest_volts: Array  # and at the most
    least_volts: (
        Array  # the limits at the receiver's stub (4.5.1.5.x), which are within those of its input (4.5.2)
    )
    most_volts: Array
    amplitude_volts: Array  # the margin to the lower limit, or to the upper one where that is exceeded
    crossing_ns: Array  # the margin to CROSSING_NS; -inf where a crossing is lost
    worst_first: Array  # the rows, by the largest share of a limit that each uses

    @property
    def passed(self) -> Array:
        passed: Array = (self.amplitude_volts >= 0) & (self.crossing_ns >= 0)
        return passed


def margins_of(layout: CableLayout, paths: Paths) -> Margins:
    """The margins of these paths, row for row."""
    outputs = np.array([stub.transceiver.output_volts for stub in layout.stubs])
    least_output, most_output = _ranges([stub.coupling.output_volts for stub in layout.stubs])
    # The circuit is linear, so the worst outputs (4.5.1.5.1.4) only scale it. A stated one may be worse still.
    weakest = paths.figures.weakest * np.minimum(least_output / outputs, 1)[paths.sender]
    strongest = paths.figures.strongest * np.maximum(most_output / outputs, 1)[paths.sender]
    least, most = _ranges([stub.coupling.stub_volts for stub in layout.stubs])[:, paths.receiver]

    is_too_strong = strongest > most
    amplitude = np.where(is_too_strong, np.minimum(most - strongest, weakest - least), weakest - least)
    with np.errstate(divide="ignore"):
        used = np.maximum(least / weakest, paths.figures.deviation_ns / CROSSING_NS.high)
    # Every healthy path is at about half the upper limit, which would otherwise put the best ones first.
    used = np.where(is_too_strong, np.maximum(used, strongest / most), used)
    return Margins(
        weakest_volts=weakest,
        strongest_volts=strongest,
        least_volts=least,
        most_volts=most,
        amplitude_volts=amplitude,
        crossing_ns=CROSSING_NS.high - paths.figures.deviation_ns,
        worst_first=np.lexsort((-paths.figures.deviation_ns, -used)),
    )


def _ranges(limits: list[Limit]) -> Array:
    """The lower ends of these limits, and the upper."""
    return np.array([(limit.low, limit.high) for limit in limits]).T
