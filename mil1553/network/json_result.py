"""A result as the text that `network --json` prints. It can have 258,048 paths, so it is made a part at a time."""

import json
import math
from collections.abc import Iterator
from typing import Any

from mil1553.network.margins import CROSSING_NS
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN
from mil1553.network.result import Result
from mil1553.util.ragged import Array

_CASES = {AS_LAID_OUT: "as_laid_out", OTHERS_OPEN: "others_open"}
_VOLT_DECIMALS, _NS_DECIMALS = 3, 1
_PATHS_AT_A_TIME = 1000


def json_parts(result: Result) -> Iterator[str]:
    """The text in parts, each of whole lines but with no last line end. Every path has one line."""
    yield json.dumps(_all_but_paths(result), indent=2).removesuffix("\n}") + ',\n  "paths": ['
    order = result.margins.worst_first
    for first in range(0, len(order), _PATHS_AT_A_TIME):
        past = first + _PATHS_AT_A_TIME
        text = ",\n".join(f"    {json.dumps(path)}" for path in _paths(result, order[first:past]))
        yield f"{text}," if past < len(order) else text
    yield "  ]\n}"


def _all_but_paths(result: Result) -> dict[str, Any]:
    return {
        "verdict": _verdict(result.passed),
        "findings": [each._asdict() for each in result.findings],
        "terminals": [
            {
                "name": stub.name,
                "coupling": stub.coupling.name,
                "fault": stub.fault,
                "amplitude_limit_volts": stub.coupling.stub_volts._asdict(),
                "crossing_limit_ns": CROSSING_NS._asdict(),
            }
            for stub in result.layout.stubs
        ],
    }


def _paths(result: Result, rows: Array) -> Iterator[dict[str, Any]]:
    paths, margins = result.paths, result.margins
    names = [stub.name for stub in result.layout.stubs]
    figures = {
        "peak_to_peak_volts": _rounded(paths.figures.peak_to_peak[rows], _VOLT_DECIMALS),
        "weakest_volts": _rounded(margins.weakest_volts[rows], _VOLT_DECIMALS),
        "strongest_volts": _rounded(margins.strongest_volts[rows], _VOLT_DECIMALS),
        "amplitude_margin_volts": _rounded(margins.amplitude_volts[rows], _VOLT_DECIMALS),
        "crossing_deviation_ns": _rounded(paths.figures.deviation_ns[rows], _NS_DECIMALS),
        "crossing_margin_ns": _rounded(margins.crossing_ns[rows], _NS_DECIMALS),
        "delay_ns": _rounded(paths.figures.delay_ns[rows], _NS_DECIMALS),
    }
    columns = [column[rows].tolist() for column in (paths.sender, paths.receiver, paths.case, margins.passed)]
    for sender, receiver, case, passed, *values in zip(*columns, *figures.values(), strict=True):
        yield {
            "sender": names[sender],
            "receiver": names[receiver],
            "case": _CASES.get(case, "shorted"),
            "shorted": None if case in _CASES else names[case],
            "verdict": _verdict(passed),
            **dict(zip(figures, values, strict=True)),
        }


def _rounded(values: Array, decimals: int) -> list[float | None]:
    """JSON has no infinity, so the figures of a lost crossing are null."""
    return [value if math.isfinite(value) else None for value in values.round(decimals).tolist()]


def _verdict(passed: bool) -> str:
    return "pass" if passed else "fail"
