"""The result as the JSON document of `measure --json`."""

import math
from typing import Any

from mil1553.analysis.measure.result import Result, Transmitter
from mil1553.analysis.measure.verdicts import Figure
from mil1553.bus.waveform.senders import BY_CONTROLLER, BY_UNKNOWN

_DIGITS = 5  # significant


def as_json(result: Result) -> dict[str, Any]:
    return {
        "file": result.file,
        "probe": result.setup.probe,
        "coupling": result.setup.coupling.name,
        "verdict": result.verdict,
        "buses": [
            {
                "bus": bus.letter,
                "sample_step_ns": _rounded(bus.step_ns),
                "undecoded_ns": round(bus.undecoded_ns),
                "notes": bus.notes,
                bus.noise.quantity.name: _figure_as_json(bus.noise),
                "transmitters": list(map(_transmitter_as_json, bus.transmitters)),
            }
            for bus in result.buses
        ],
    }


def _transmitter_as_json(transmitter: Transmitter) -> dict[str, Any]:
    sender = transmitter.sender
    return {
        "kind": {BY_CONTROLLER: "controller", BY_UNKNOWN: "unknown"}.get(sender, "terminal"),
        "rt": sender if sender >= 0 else None,
        "words": transmitter.tally.words,
        "words_left_out": transmitter.tally.left_out,
    } | {figure.quantity.name: _figure_as_json(figure) for figure in transmitter.figures}


def _figure_as_json(figure: Figure) -> dict[str, Any]:
    limit, worst, seen = figure.limit, figure.worst, figure.seen
    return {
        "value": _rounded(worst.value) if worst else None,
        "uncertainty": _rounded(figure.uncertainty),
        "unit": figure.quantity.unit,
        "seen": {"least": _rounded(seen[0]), "most": _rounded(seen[1])} if seen else None,
        "limit": {"least": limit.least, "most": limit.most} if limit else None,
        "paragraph": limit.paragraph if limit else None,
        "packet": worst.packet if worst else None,
        "verdict": figure.verdict,
        "reason": figure.reason,
    }


def _rounded(value: float | None) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return round(float(f"{value:.{_DIGITS}g}"), 6) + 0.0  # adding zero makes -0.0 plain 0
