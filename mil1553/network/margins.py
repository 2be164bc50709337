"""Judges each path's amplitude and zero crossings, and puts the worst first."""

from typing import NamedTuple

import numpy as np

from mil1553.network.layout import CableLayout, Stub
from mil1553.network.paths import Paths
from mil1553.protocol.electrical import TRANSFORMER, Limit
from mil1553.util.ragged import Array

# What a receiver tolerates, less what the sender may have taken already. Both are alike for the two couplings.
CROSSING_NS = Limit(None, TRANSFORMER.input_crossing_ns.high - TRANSFORMER.output_crossing_ns.high, "40.9.1")


class Margins(NamedTuple):
    """How far each of some paths is within its limits; a negative margin is beyond them. Volts are peak to peak."""

    weakest_volts: Array  # with the sender at the least output that the standard allows
    strongest_volts: Array  # and at the most
    # The limits at the receiver's stub (4.5.1.5.x), which are within those of its input (4.5.2).
    least_volts: Array
    most_volts: Array
    amplitude_volts: Array  # the margin to the lower limit, or to the upper one where that is exceeded
    crossing_ns: Array  # the margin to CROSSING_NS; -inf where a crossing is lost
    passed: Array
    worst_first: Array  # the rows, by the largest share of a limit that each uses


def worst_outputs(stub: Stub) -> tuple[float, float]:
    """The least and the most volts that a terminal may send (4.5.1.5.1.4), or its stated output where that is worse."""
    stated, allowed = stub.transceiver.output_volts, stub.coupling.output_volts
    return min(stated, allowed.low), max(stated, allowed.high)


def margins_of(layout: CableLayout, paths: Paths) -> Margins:
    """The margins of these paths, row for row."""
    outputs = np.array([stub.transceiver.output_volts for stub in layout.stubs])
    least_outputs, most_outputs = np.array([worst_outputs(stub) for stub in layout.stubs]).T
    # The circuit is linear, so another output only scales it.
    weakest = paths.figures.weakest * (least_outputs / outputs)[paths.sender]
    strongest = paths.figures.strongest * (most_outputs / outputs)[paths.sender]
    least = np.array([stub.coupling.stub_volts.low for stub in layout.stubs])[paths.receiver]
    most = np.array([stub.coupling.stub_volts.high for stub in layout.stubs])[paths.receiver]

    is_too_strong = strongest > most
    amplitude = np.where(is_too_strong, np.minimum(most - strongest, weakest - least), weakest - least)
    crossing_ns = CROSSING_NS.high - paths.figures.deviation_ns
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
        crossing_ns=crossing_ns,
        passed=(amplitude >= 0) & (crossing_ns >= 0),
        worst_first=np.lexsort((-paths.figures.deviation_ns, -used)),
    )
