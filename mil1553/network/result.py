"""All that is concluded of a solved layout. The listing, the JSON and the page only show it, so they agree."""

from typing import NamedTuple

import numpy as np

from mil1553.network.findings import Finding, findings_of
from mil1553.network.layout import CableLayout
from mil1553.network.margins import Margins, margins_of
from mil1553.network.paths import Paths
from mil1553.network.worst import Extremes, Row, extremes_of, worst_rows_of
from mil1553.protocol.rules import ERROR, WARNING


class Result(NamedTuple):
    layout: CableLayout
    paths: Paths
    margins: Margins
    findings: list[Finding]
    rows: list[Row]  # each path in its worst case, worst path first
    extremes: list[Extremes]

    @property
    def passed(self) -> bool:
        return not self.failed_count and not self.errors

    @property
    def failed_count(self) -> int:
        """The number of paths that are beyond a limit in any case."""
        return sum(not row.passed for row in self.rows)

    @property
    def case_count(self) -> int:
        return len(np.unique(self.paths.case))

    @property
    def errors(self) -> list[Finding]:
        return [each for each in self.findings if each.severity == ERROR]

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if each.severity == WARNING]


def result_of(layout: CableLayout, paths: Paths) -> Result:
    margins = margins_of(layout, paths)
    return Result(
        layout=layout,
        paths=paths,
        margins=margins,
        findings=findings_of(layout, (paths, margins)),
        rows=worst_rows_of(layout, paths, margins),
        extremes=extremes_of(layout, paths, margins),
    )
