"""The text that `network` prints: the verdict, the findings, and the worst paths."""

from collections import Counter

from mil1553.errors import counted
from mil1553.network.layout import CableLayout
from mil1553.network.margins import CROSSING_NS
from mil1553.network.result import Result
from mil1553.network.worst import Row
from mil1553_cli.tables import table

_MOST_ROWS = 10


def summary(result: Result) -> str:
    rows = result.rows
    lines = [_verdict(result)]
    for each in result.findings:
        line = f" (line {each.line})" if each.line else ""
        lines += [f"{each.severity}: {each.title} [{each.rule}, {each.paragraph}]", f"    {each.text}{line}"]
    extremes = [
        {
            "case": each.cases.lower(),
            "weakest": f"{each.weakest.weakest_volts:.2f} V",
            "strongest": f"{each.strongest.strongest_volts:.2f} V",
            "crossing off by": _deviation(each.most_shifted),
        }
        for each in result.extremes
    ]
    lines += ["", table(extremes), f"Limits: {_limits(result.layout)}", ""]
    shown = "" if len(rows) <= _MOST_ROWS else f" ({_MOST_ROWS} of {len(rows):,}; --json has them all)"
    lines.append(f"Paths, worst first, each in its worst case{shown}:")
    lines.append(table([_cells(row) for row in rows[:_MOST_ROWS]], optional=("",)))
    return "\n".join(lines)


def _verdict(result: Result) -> str:
    verdict = "PASS" if result.passed else "FAIL"
    if result.failed_count:
        paths = f"{result.failed_count:,} of {counted(len(result.rows), 'path')} beyond a limit"
    else:
        paths = f"{counted(len(result.rows), 'path')} within the limits"
    by_severity = Counter(each.severity for each in result.findings)
    totals = ", ".join(counted(count, f"{name} finding") for name, count in by_severity.items())
    return f"{verdict}: {paths}, in {counted(result.case_count, 'case')}; {totals or 'no findings'}"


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
