"""The findings in a few sentences: who is at fault, where, and what to look at next."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from mil1553.analysis.check import who
from mil1553.protocol.rules import CONTROLLER, MONITOR, NOTE, TERMINAL, UNKNOWN

_MOST_NAMED = 6  # in one list
# Each party's heading, and the advice for a rule that has no next step of its own.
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
_NEXT_STEPS = {
    "dead_terminal": "Check power, address pins and stub. If it is not fitted, list it as absent in a bus map.",
    "no_response": "If this is on one bus only, check that stub and transceiver; if on both, power and resets.",
    "stopped": "Unless the system changed its mode then, ask why the controller dropped it from its list.",
    "dropout": "Look at what the controller did instead. If every message is absent, check the recorder too.",
    "frozen": "The transfers are sound, so look at the subsystem that should refresh the data.",
}


def channel_label(source: int, channel: int) -> str:
    return f"{source}/{channel}" if source else str(channel)


def _first_few(items: Sequence[str], separator: str) -> str:
    named = list(items[:_MOST_NAMED])
    if len(items) > _MOST_NAMED:
        named.append(f"and {len(items) - _MOST_NAMED:,} more")
    return separator.join(named)


def _who_and_where(findings: list[dict[str, Any]]) -> str:
    """The parties at fault, most frequent first, as in 'RT 12 on channels 2, 3 (bus A); RT 8 on channel 6'."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: -finding["count"]):
        buses = [bus for bus, count in finding["count_by_bus"].items() if count]
        party = "" if who(finding) in (MONITOR, UNKNOWN) else f"{who(finding)} on "
        only_bus = f" (bus {buses[0]})" if len(buses) == 1 else ""
        groups[party, only_bus].append(channel_label(finding["source"], finding["channel"]))
    phrases = []
    for (party, only_bus), labels in groups.items():
        channels = list(dict.fromkeys(labels))
        noun = "channels" if len(channels) > 1 else "channel"
        phrases.append(f"{party}{noun} {_first_few(channels, ', ')}{only_bus}")
    return _first_few(phrases, "; ")


def _line(findings: list[dict[str, Any]]) -> dict[str, Any]:
    """The findings of one rule against one party, summed up."""
    return findings[0] | {
        "whom": _who_and_where(findings),
        "count": sum(finding["count"] for finding in findings),
        "next_step": _NEXT_STEPS.get(findings[0]["rule"]),
    }


def verdict(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An entry for each party that has an open error or warning, with a line for each rule."""
    to_act_on = [
        finding for finding in findings if finding["accepted"] is None and finding["severity"] != NOTE
    ]
    parties = []
    for culprit, (title, advice) in _PARTIES.items():
        own = [finding for finding in to_act_on if finding["culprit"] == culprit]
        lines = [
            _line(list(group))
            for _, group in groupby(own, key=lambda finding: (finding["rule"], finding["severity"]))
        ]
        if lines:
            needs_advice = not all(line["next_step"] for line in lines)
            parties.append({"title": title, "advice": advice if needs_advice else None, "lines": lines})
    return parties
