"""A solved layout as the plain data that `network --json` prints."""

import math
from collections.abc import Sequence
from typing import Any

from mil1553.network.findings import Finding
from mil1553.network.layout import CableLayout
from mil1553.network.margins import CROSSING_NS, Margins
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN, Paths
from mil1553.protocol.rules import ERROR

_CASES = {AS_LAID_OUT: "as_laid_out", OTHERS_OPEN: "others_open"}
_VOLT_DECIMALS, _NS_DECIMALS = 3, 1


def has_passed(findings: Sequence[Finding], margins: Margins) -> bool:
    return bool(margins.passed.all()) and not any(each.severity == ERROR for each in findings)


def json_result(
    layout: CableLayout, findings: Sequence[Finding], paths: Paths, margins: Margins
) -> dict[str, Any]:
    """The verdict, the findings, each terminal's limits, and every path in every case, worst first."""
    return {
        "verdict": _verdict(has_passed(findings, margins)),
        "findings": [each._asdict() for each in findings],
        "terminals": [
            {
                "name": stub.name,
                "coupling": stub.coupling.name,
                "fault": stub.fault,
                "amplitude_limit_volts": stub.coupling.stub_volts._asdict(),
                "crossing_limit_ns": CROSSING_NS._asdict(),
            }
            for stub in layout.stubs
        ],
        "paths": _paths(layout, paths, margins),
    }


def _paths(layout: CableLayout, paths: Paths, margins: Margins) -> list[dict[str, Any]]:
    names = [stub.name for stub in layout.stubs]
    figures = {
        "peak_to_peak_volts": paths.figures.peak_to_peak.round(_VOLT_DECIMALS),
        "weakest_volts": margins.weakest_volts.round(_VOLT_DECIMALS),
        "strongest_volts": margins.strongest_volts.round(_VOLT_DECIMALS),
        "amplitude_margin_volts": margins.amplitude_volts.round(_VOLT_DECIMALS),
        "crossing_deviation_ns": paths.figures.deviation_ns.round(_NS_DECIMALS),
        "crossing_margin_ns": margins.crossing_ns.round(_NS_DECIMALS),
        "delay_ns": paths.figures.delay_ns.round(_NS_DECIMALS),
    }
    columns = (paths.sender, paths.receiver, paths.case, margins.passed, *figures.values())
    rows = zip(*(column[margins.worst_first].tolist() for column in columns), strict=True)
    return [
        {
            "sender": names[sender],
            "receiver": names[receiver],
            "case": _CASES.get(case, "shorted"),
            "shorted": None if case in _CASES else names[case],
            "verdict": _verdict(passed),
            **{
                key: value if math.isfinite(value) else None
                for key, value in zip(figures, values, strict=True)
            },
        }
        for sender, receiver, case, passed, *values in rows
    ]


def _verdict(passed: bool) -> str:
    return "pass" if passed else "fail"
