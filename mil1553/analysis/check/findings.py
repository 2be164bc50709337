"""From the tally to the findings that a user reads. docs/check.md describes the keys."""

from collections.abc import Iterator
from typing import Any

from mil1553.analysis.channels import channel_keys
from mil1553.analysis.check.bus_map import BusMap
from mil1553.analysis.check.checker import Checker
from mil1553.analysis.check.tally import NOBODY, Hits, Subject, Tally
from mil1553.io.base.metadata import Metadata
from mil1553.model import codec
from mil1553.protocol.flags import BUSES
from mil1553.protocol.rules import CONTROLLER, MONITOR, RULES, SEVERITIES, TERMINAL
from mil1553.util import times

_DEAD_AFTER = 2  # silences, with no answer in the whole capture
_SILENCES = ("dead_terminal", "no_response")
_LOPSIDED = 5  # times the other bus's share of errors, and at least so many
_BY_STAMPS = ("message_gap", "both_buses", "short_time_out")
_BY_BUS = ("monitor_stub", "unexplained_flag")  # there the bus is the news


def _concluded(subject: Subject, tally: Tally) -> Subject:
    """What can be said only once the whole capture is known."""
    stub = subject._replace(rule="monitor_stub", culprit=MONITOR, rt=NOBODY)
    if subject.rule == "invalid_word" and stub in tally.hits:
        return stub  # the monitor hears that bus badly, so nobody else is blamed for what it heard
    overlap = stub._replace(rule="overlap")
    if subject.rule in _BY_STAMPS and any(
        overlap._replace(bus=bus) in tally.hits for bus in range(len(BUSES))
    ):
        return overlap  # stamps that are shown to be wrong prove nothing against the controller
    if subject.rule == "no_response" and not tally.answers[subject.channel_key, subject.rt]:
        silences = (tally.hits.get(subject._replace(bus=bus), Hits()).count for bus in range(len(BUSES)))
        if sum(silences) >= _DEAD_AFTER:
            return subject._replace(rule="dead_terminal")
    return subject


def _paragraph(subject: Subject) -> str:
    return subject.paragraph or RULES[subject.rule].paragraph


def _order(subject: Subject) -> tuple[int, int, int, int, str, str]:
    rule = list(RULES).index(subject.rule)
    return rule, subject.channel_key, subject.rt, subject.bus, subject.culprit, _paragraph(subject)


def _findings(
    checker: Checker, bus_map: BusMap, metadata: Metadata, opener: str | None
) -> list[dict[str, Any]]:
    tally = checker.tally
    merged: dict[Subject, Hits] = {}
    buses: dict[Subject, dict[str, int]] = {}
    for raw, hits in tally.hits.items():
        subject = _concluded(raw, tally)
        subject = subject if subject.rule in _BY_BUS else subject._replace(bus=0)
        merged.setdefault(subject, Hits()).add(hits)
        buses.setdefault(subject, dict.fromkeys(BUSES, 0))[BUSES[raw.bus]] += hits.count
    findings = []
    for subject in sorted(merged, key=_order):
        rule, hits, channel = RULES[subject.rule], merged[subject], subject.channel_key & 0xFFFF
        rt = None if subject.rt == NOBODY else subject.rt
        is_absent = rule.name in _SILENCES and (channel, subject.rt) in bus_map.absent
        is_absent &= not tally.answers[subject.channel_key, subject.rt]
        display_filter, is_complete = checker.field_matches.filter_for(subject, hits)
        findings.append(
            {
                "rule": rule.name,
                "severity": rule.severity,
                "paragraph": _paragraph(subject),
                "title": rule.title,
                "culprit": subject.culprit,
                **channel_keys(subject.channel_key, metadata),
                "rt": rt if subject.culprit == TERMINAL else None,
                "addressed_rt": None if subject.culprit == TERMINAL else rt,
                "rt_name": None if rt is None else bus_map.name_of(channel, rt),
                "count": hits.count,
                "count_by_bus": buses[subject],
                "packets": hits.packets,
                "times": [times.to_iso(occurrence.time_ns) for occurrence in hits.first],
                "first_time": times.to_iso(hits.first[0].time_ns),
                "last_time": times.to_iso(hits.last.time_ns),
                "time_basis": codec.TIME_BASIS_NAMES[hits.first[0].time_basis],
                "open": opener and f"{opener} --packet {hits.packets[0]}",
                "values_ns": hits.values_ns or None,
                "filter": display_filter,
                "filter_is_complete": is_complete,
                "accepted": "known to be absent" if is_absent else bus_map.accepts(rule.name, channel, rt),
            }
        )
    return sorted(
        findings, key=lambda finding: (finding["accepted"] is not None, SEVERITIES.index(finding["severity"]))
    )


def _lopsided(tally: Tally, metadata: Metadata) -> Iterator[dict[str, Any]]:
    """The channels on which one bus is much worse than the other: that points at cabling, not at a terminal."""
    for key in sorted({key for key, _, _ in tally.traffic}):
        flagged = [tally.traffic[key, bus, True] for bus in range(len(BUSES))]
        totals = [tally.traffic[key, bus, False] + count for bus, count in enumerate(flagged)]
        for bad, good in ((0, 1), (1, 0)):
            if (
                flagged[bad] >= _LOPSIDED
                and flagged[bad] * totals[good] > _LOPSIDED * flagged[good] * totals[bad]
            ):
                buses = {bus: {"messages": totals[n], "errors": flagged[n]} for n, bus in enumerate(BUSES)}
                yield {**channel_keys(key, metadata), "bus": BUSES[bad], "buses": buses}


def result(
    checker: Checker, bus_map: BusMap, metadata: Metadata, opener: str | None = None
) -> dict[str, Any]:
    """`opener` is the command that opens the capture in Wireshark, if it can be read again."""
    checker.finish()
    findings = _findings(checker, bus_map, metadata, opener)
    open_ones = [finding["severity"] for finding in findings if finding["accepted"] is None]
    checked = checker.messages - checker.unchecked
    return {
        "profile": checker.profile,
        "messages": checker.messages,
        "unchecked": checker.unchecked,
        "verdict": "fail" if SEVERITIES[0] in open_ones or not checked else "pass",
        "counts": {severity: open_ones.count(severity) for severity in SEVERITIES}
        | {"accepted": len(findings) - len(open_ones)},
        "lopsided": list(_lopsided(checker.tally, metadata)),
        "findings": findings,
    }


def paragraphs(findings: list[dict[str, Any]]) -> str:
    """'4.4.3.3 and 4.4.3.6': all that these findings of one rule cite."""
    return " and ".join(sorted({finding["paragraph"] for finding in findings}))


def who(finding: dict[str, Any]) -> str:
    """'RT 12 (Radar)', 'controller, to RT 5', 'monitor'."""
    rt = finding["addressed_rt"] if finding["rt"] is None else finding["rt"]
    terminal = f"RT {rt}" + (f" ({finding['rt_name']})" if finding["rt_name"] else "")
    if finding["culprit"] == TERMINAL:
        return terminal
    party = finding["culprit"] if finding["culprit"] in (CONTROLLER, MONITOR) else "unknown"
    return party if rt is None else f"{party}, {'to' if party == CONTROLLER else 'at'} {terminal}"


def when(finding: dict[str, Any]) -> str:
    """The times of its first and last occurrence, for people."""
    first_ns, last_ns = times.from_iso(finding["first_time"]), times.from_iso(finding["last_time"])
    return times.listed_span(first_ns, last_ns, finding["time_basis"])
