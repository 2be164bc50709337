"""What can be said of a layout besides its margins.

`rules` lists the rules. `standard` applies the limits of MIL-STD-1553B, and `guidelines` the advice of MIL-HDBK-1553A,
to its values. `signals` applies the rest of that advice to its solved paths.
"""

from mil1553.network.findings import guidelines, signals, standard
from mil1553.network.findings.rules import RULES, Finding
from mil1553.network.layout import CableLayout
from mil1553.network.margins import Margins
from mil1553.network.paths import Paths
from mil1553.protocol.rules import SEVERITIES

__all__ = ["RULES", "Finding", "findings_of"]


def findings_of(layout: CableLayout, solved: tuple[Paths, Margins] | None = None) -> list[Finding]:
    """Errors first. A rule gives one finding, or one for each coupling where their limits differ."""
    findings = [*standard.findings(layout), *guidelines.findings(layout)]
    if solved is not None:
        findings += signals.findings(layout, *solved)
    return sorted(findings, key=lambda each: (SEVERITIES.index(each.severity), list(RULES).index(each.rule)))
