"""The findings in a few sentences: who is at fault, where, and what to look at next."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from mil1553.analysis.check import who
from mil1553.protocol.rules import CONTROLLER, MONITOR, NOTE, TERMINAL, UNKNOWN

_NAMED = 6
_PARTIES = {
    TERMINAL: ("Terminals", "Open the packets in Wireshark, and take them to the terminal's supplier."),
    CONTROLLER: (
        "The bus controller",
        "Check its message list and timing; for bad words, its transceiver and stub.",
    ),
    UNKNOWN: ("Cause not known", "The words name no sender. Look at these packets, then at the wiring."),
    MONITOR: (
        "The recording",
        "These point to the monitor, not to the terminals. Check the recorder's stub, coupler and settings.",
    ),
}
_NEXT_STEP = {
    "dead_terminal": "Check power, address pins and stub. If it is not fitted, list it as absent in a bus map.",
    "no_response": "If this is on one bus only, check that stub and transceiver; if on both, power and resets.",
}


def place(source: int, channel: int) -> str:
    return f"{source}/{channel}" if source else str(channel)


def _some(items: Sequence[str], between: str) -> str:
    more = [f"and {len(items) - _NAMED:,} more"] * (len(items) > _NAMED)
    return between.join([*items[:_NAMED], *more])


def _whom(findings: list[dict[str, Any]]) -> str:
    """'RT 12 on channels 2, 3 (bus A); RT 8 on channel 6', the most frequent first."""
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for finding in sorted(findings, key=lambda finding: -finding["count"]):
        buses = [bus for bus, count in finding["count_by_bus"].items() if count]
        party = "" if who(finding) in (MONITOR, UNKNOWN) else f"{who(finding)} on "
        only = f" (bus {buses[0]})" if len(buses) == 1 else ""
        groups[party, only][place(finding["source"], finding["channel"])] = None
    return _some(
        [
            f"{party}channel{'s' * (len(channels) > 1)} {_some(list(channels), ', ')}{only}"
            for (party, only), channels in groups.items()
        ],
        "; ",
    )


def verdict(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One entry for each party that has an open error or warning, with a line for each rule."""
    parties = []
    for culprit, (title, advice) in _PARTIES.items():
        own = [
            f for f in findings if f["culprit"] == culprit and f["accepted"] is None and f["severity"] != NOTE
        ]
        groups = [list(group) for _, group in groupby(own, key=lambda finding: finding["rule"])]
        lines = [
            group[0]
            | {
                "whom": _whom(group),
                "count": sum(finding["count"] for finding in group),
                "next_step": _NEXT_STEP.get(group[0]["rule"]),
            }
            for group in groups
        ]
        if lines:
            needs_advice = not all(line["next_step"] for line in lines)
            parties.append({"title": title, "advice": advice if needs_advice else None, "lines": lines})
    return parties
