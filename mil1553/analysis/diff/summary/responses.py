"""Finds the terminals that answer sooner or later than they did."""

from typing import Any

from mil1553.analysis.diff.summary.chance import evidence_of_means
from mil1553.analysis.diff.summary.notes import Change, Notes
from mil1553.analysis.stats.terminals import HISTOGRAM_STEP_NS
from mil1553.util.times import MICROSECOND

_LEAST_SHIFT_NS = 500
_FINEST_DEVIATION_NS = 250  # a few equal times do not show how much a terminal varies


def compare(notes: Notes) -> set[int]:
    """Note each change of a mean response time. Returns the terminals for which it is a difference."""
    named = set()
    for rt in sorted(notes.a.terminals.keys() & notes.b.terminals.keys()):
        a, b = (side.terminals[rt]["response_time_ns"] for side in (notes.a, notes.b))
        if not a or not b or abs(shift_ns := b["mean"] - a["mean"]) < _LEAST_SHIFT_NS:
            continue
        deviation_ns = max(_deviation_ns(a), _deviation_ns(b), _FINEST_DEVIATION_NS)
        is_certain = (
            evidence_of_means(shift_ns, deviation_ns, a["count"], b["count"]) >= notes.evidence_needed
        )
        text = (
            f"{notes.terminal_title(rt)} answers {abs(shift_ns) / MICROSECOND:.1f} µs "
            f"{'later' if shift_ns > 0 else 'sooner'}: {_range_text(a)} → {_range_text(b)}"
        )
        notes.add(
            "response_time", is_certain, text, [Change("response_time_ns", a["mean"], b["mean"])], rt=rt
        )
        if is_certain:
            named.add(rt)
    return named


def _deviation_ns(response: dict[str, Any]) -> float:
    squares = sum(
        count * (time_ns + HISTOGRAM_STEP_NS / 2 - response["mean"]) ** 2
        for time_ns, count in response["histogram"]
    )
    return float((squares / response["count"]) ** 0.5)


def _range_text(response: dict[str, Any]) -> str:
    least, mean, most = (f"{response[name] / MICROSECOND:.1f}" for name in ("least", "mean", "most"))
    return f"{mean} µs" if least == most else f"{mean} µs ({least} to {most})"
