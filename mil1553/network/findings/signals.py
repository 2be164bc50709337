"""Holds the solved paths against the margins that MIL-HDBK-1553A 40.9 advises. The limits are in `margins`."""

from collections.abc import Iterator

import numpy as np

from mil1553.network.findings.rules import Finding, finding
from mil1553.network.layout import CableLayout
from mil1553.network.margins import Margins
from mil1553.network.paths import Paths, describe_case, pairs_of
from mil1553.network.pattern import ECHO_AFTER_NS
from mil1553.util.ragged import Array

_CROSSING_IN_HAND_NS = 25  # 40.9.3
_MOST_ECHO = 0.3  # of the peak (40.9.4)


def findings(layout: CableLayout, paths: Paths, margins: Margins) -> Iterator[Finding]:
    """A path that fails in any case is left out, since it needs more than advice."""
    pairs = pairs_of(layout, paths)
    passes = ~np.isin(pairs, pairs[~margins.passed])

    def advice(rule: str, paragraph: str, text: str, rows: Array, worst: int) -> Finding:
        """`text` ends with the worst path's figure."""
        count = len(np.unique(pairs[rows]))
        sender, receiver = (layout.stubs[column[worst]].name for column in (paths.sender, paths.receiver))
        case = describe_case(layout, int(paths.case[worst]))
        text += f" from {sender} to {receiver}, {case}"
        if count > 1:
            text += f"; {count:,} paths fall short"
        receivers = [layout.stubs[index] for index in np.unique(paths.receiver[rows])]
        return finding(rule, paragraph, text, receivers)

    advised_volts = np.array([stub.coupling.noise_test_volts for stub in layout.stubs])[paths.receiver]
    rows, worst = _over(advised_volts - margins.weakest_volts, passes)
    if len(rows):
        advised, volts = advised_volts[worst], margins.weakest_volts[worst]
        text = f"A terminal's rejection of noise is specified at {advised:g} V, but {volts:.2f} V can arrive"
        yield advice("noise_margin", "40.9.2", text, rows, worst)

    rows, worst = _over(_CROSSING_IN_HAND_NS - margins.crossing_ns, passes)
    if len(rows):
        left_ns = margins.crossing_ns[worst]
        text = f"Zero crossings should keep {_CROSSING_IN_HAND_NS} ns in hand, but keep {left_ns:.0f} ns"
        yield advice("crossing_margin", "40.9.3", text, rows, worst)

    rows, worst = _over(paths.figures.echo - _MOST_ECHO, passes)
    if len(rows):
        text = (
            f"Echoes {ECHO_AFTER_NS} ns after a message should be at most {100 * _MOST_ECHO:g} % of its peak, "
            f"but are {100 * paths.figures.echo[worst]:.0f} %"
        )
        yield advice("echoes", "40.9.4", text, rows, worst)


def _over(excess: Array, is_considered: Array) -> tuple[Array, int]:
    """The considered rows with an excess above 0, and that with the largest."""
    excess = np.where(is_considered, excess, 0)
    return np.flatnonzero(excess > 0), int(excess.argmax())
