"""The text that `network` prints: the verdict, the findings, and the worst paths."""

from collections import Counter
from collections.abc import Sequence

from mil1553.errors import counted
from mil1553.network.findings import Finding
from mil1553.network.layout import CableLayout
from mil1553.network.margins import CROSSING_NS, Margins
from mil1553.network.paths import Paths
from mil1553.network.result import has_passed
from mil1553.network.worst import Row, extremes_of, worst_rows_of
from mil1553_cli.tables import table

_MOST_ROWS = 10


def summary(layout: CableLayout, findings: Sequence[Finding], paths: Paths, margins: Margins) -> str:
    rows = worst_rows_of(layout, paths, margins)
    lines = [_verdict(has_passed(findings, margins), findings, rows, len(set(paths.case.tolist())))]
    for each in findings:
        line = f" (line {each.line})" if each.line else ""
        lines += [f"{each.severity}: {each.title} [{each.rule}, {each.paragraph}]", f"    {each.text}{line}"]
    extremes = [
        {
            "case": each.cases.lower(),
            "weakest": f"{each.weakest.weakest_volts:.2f} V",
            "strongest": f"{each.strongest.strongest_volts:.2f} V",
            "crossing off by": _deviation(each.most_shifted),
        }
        for each in extremes_of(layout, paths, margins)
    ]
    lines += ["", table(extremes), f"Limits: {_limits(layout)}", ""]
    shown = "" if len(rows) <= _MOST_ROWS else f" ({_MOST_ROWS} of {len(rows):,}; --json has them all)"
    lines.append(f"Paths, worst first, each in its worst case{shown}:")
    lines.append(table([_cells(row) for row in rows[:_MOST_ROWS]], optional=("",)))
    return "\n".join(lines)


def _verdict(passed: bool, findings: Sequence[Finding], rows: Sequence[Row], cases: int) -> str:
    failed = sum(not row.passed for row in rows)
    if failed:
        paths = f"{failed:,} of {counted(len(rows), 'path')} beyond a limit"
    else:
        paths = f"{counted(len(rows), 'path')} within the limits"
    by_severity = Counter(each.severity for each in findings)
    totals = ", ".join(counted(count, f"{name} finding") for name, count in by_severity.items())
    return f"{'PASS' if passed else 'FAIL'}: {paths}, in {counted(cases, 'case')}; {totals or 'no findings'}"


def _limits(layout: CableLayout) -> str:
    couplings = dict.fromkeys(layout.stubs[index].coupling for index in layout.working)
    volts = []
    for coupling in couplings:
        least, most, paragraph = coupling.stub_volts
        volts.append(f"{least:g} to {most:g} V at a {coupling.name}-coupled stub ({paragraph})")
    return "; ".join([*volts, f"{CROSSING_NS.high:g} ns ({CROSSING_NS.paragraph})"])


def _deviation(row: Row) -> str:
    return "lost" if row.deviation_ns is None else f"{row.deviation_ns:.0f} ns"


def _cells(row: Row) -> dict[str, str]:
    return {
        "sender": row.sender,
        "receiver": row.receiver,
        "case": row.case,
        "amplitude": f"{row.weakest_volts:.2f} to {row.strongest_volts:.2f} V",
        "amplitude margin": f"{row.amplitude_volts:+.2f} V",
        "crossing margin": "lost" if row.deviation_ns is None else f"{row.crossing_ns:+.0f} ns",
        "": "" if row.passed else "FAIL",
    }
