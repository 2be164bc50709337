"""Picks the worst paths, for the listing and the page."""

from typing import NamedTuple

import numpy as np

from mil1553.network.layout import CableLayout
from mil1553.network.margins import Margins
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN, Paths, describe_case, pairs_of
from mil1553.protocol.electrical import COUPLINGS
from mil1553.util.ragged import Array


class Row(NamedTuple):
    """One path in one case. The figures are those of `Margins` and `Figures`."""

    sender: str
    receiver: str
    case: str
    weakest_volts: float
    strongest_volts: float
    least_volts: float
    most_volts: float
    amplitude_volts: float
    deviation_ns: float | None  # None where a crossing is lost
    crossing_ns: float
    passed: bool

    @property
    def is_too_weak(self) -> bool:
        return self.weakest_volts < self.least_volts

    @property
    def is_too_strong(self) -> bool:
        return self.strongest_volts > self.most_volts

    @property
    def is_shifted_too_far(self) -> bool:
        return self.crossing_ns < 0


class Extremes(NamedTuple):
    """The worst paths of some cases, to receivers with one coupling."""

    cases: str
    weakest: Row
    strongest: Row
    most_shifted: Row
    is_of_shorts: bool  # so that each row has a case of its own


def row_of(layout: CableLayout, paths: Paths, margins: Margins, index: int) -> Row:
    deviation_ns = float(paths.figures.deviation_ns[index])
    return Row(
        sender=layout.stubs[paths.sender[index]].name,
        receiver=layout.stubs[paths.receiver[index]].name,
        case=describe_case(layout, int(paths.case[index])),
        weakest_volts=float(margins.weakest_volts[index]),
        strongest_volts=float(margins.strongest_volts[index]),
        least_volts=float(margins.least_volts[index]),
        most_volts=float(margins.most_volts[index]),
        amplitude_volts=float(margins.amplitude_volts[index]),
        deviation_ns=deviation_ns if np.isfinite(deviation_ns) else None,
        crossing_ns=float(margins.crossing_ns[index]),
        passed=bool(margins.passed[index]),
    )


def worst_rows_of(layout: CableLayout, paths: Paths, margins: Margins) -> list[Row]:
    """Each path in its worst case, worst path first."""
    order = margins.worst_first
    _, firsts = np.unique(pairs_of(layout, paths)[order], return_index=True)
    return [row_of(layout, paths, margins, index) for index in order[np.sort(firsts)]]


def extremes_of(layout: CableLayout, paths: Paths, margins: Margins) -> list[Extremes]:
    """The worst of each kind of case that was tried. Each coupling has its own, since their limits differ."""
    couplings = np.array([stub.coupling.name for stub in layout.stubs])[paths.receiver]
    is_mixed = len(np.unique(couplings)) > 1
    extremes = []
    for cases, is_of_cases, is_of_shorts in (
        ("As laid out", paths.case == AS_LAID_OUT, False),
        ("One stub shorted", paths.case >= 0, True),
        ("Other stubs open", paths.case == OTHERS_OPEN, False),
    ):
        for coupling in COUPLINGS:
            among = np.flatnonzero(is_of_cases & (couplings == coupling))
            if len(among):
                title = f"{cases}, to {coupling}-coupled" if is_mixed else cases
                worst = worst_indexes(margins, among)
                weakest, strongest, most_shifted = (row_of(layout, paths, margins, index) for index in worst)
                extremes.append(Extremes(title, weakest, strongest, most_shifted, is_of_shorts))
    return extremes


def worst_indexes(margins: Margins, among: Array) -> list[int]:
    """Which of these rows is nearest to the lower limit of amplitude, to the upper one, and to that of crossings."""
    shares_used = (
        -margins.weakest_volts / margins.least_volts,
        margins.strongest_volts / margins.most_volts,
        -margins.crossing_ns,
    )
    return [int(among[share[among].argmax()]) for share in shares_used]
