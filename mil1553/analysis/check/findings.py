"""From the tally to the findings that a user reads. The manual's page on `check` describes the keys."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

from mil1553.analysis.channels import channel_json
from mil1553.analysis.check.checker import Checker
from mil1553.analysis.check.payloads import breach_text, payload_json
from mil1553.analysis.check.tally import NO_TERMINAL, Hits, Subject, Tally
from mil1553.icd.bus_map import BusMap
from mil1553.icd.names import Names
from mil1553.io.base.metadata import Metadata
from mil1553.model import codec
from mil1553.model.batch import split_channel_key
from mil1553.protocol.flags import BUSES
from mil1553.protocol.rules import CONTROLLER, ERROR, MONITOR, RULES, SEVERITIES, TERMINAL
from mil1553.util import times

_SILENCES_IF_DEAD = 2  # at least, with no answer in the whole capture
_LOPSIDED_RATIO = 5  # between the two buses' shares of errors
_LOPSIDED_ERRORS = 5  # at least, on the bus that has more
_SILENCE_RULES = ("dead_terminal", "no_response")
_LAPSES = {
    "missing": "not seen in {}",
    "stopped": "not seen in the last {}",
    "dropout": "not seen for {}",
    "frozen": "the same data for {}",
}
_RULES_ON_STAMPS = ("message_gap", "both_buses", "short_time_out")
_RULES_BY_BUS = (
    "monitor_stub",
    "unexplained_flag",
)  # these point at one bus's stub, so each bus has a finding


def _count_on_either_bus(tally: Tally, subject: Subject) -> int:
    return sum(tally.hits.get(subject._replace(bus=bus), Hits()).count for bus in range(len(BUSES)))


def _has_answered(tally: Tally, subject: Subject) -> bool:
    return tally.answers[subject.channel_key, subject.rt] > 0


def _in_hindsight(subject: Subject, tally: Tally) -> Subject:
    """The subject that these hits belong to, given the whole capture."""
    if subject.rule == "invalid_word":
        stub = subject._replace(rule="monitor_stub", culprit=MONITOR, rt=NO_TERMINAL)
        if stub in tally.hits:
            return stub  # the monitor hears that bus badly, so nobody else is blamed for what it heard
    if subject.rule in _RULES_ON_STAMPS:
        overlap = subject._replace(rule="overlap", culprit=MONITOR, rt=NO_TERMINAL)
        if _count_on_either_bus(tally, overlap):
            return overlap  # stamps that are shown to be wrong prove nothing against the controller
    never_answers = subject.rule == "no_response" and not _has_answered(tally, subject)
    if never_answers and _count_on_either_bus(tally, subject) >= _SILENCES_IF_DEAD:
        return subject._replace(rule="dead_terminal")
    return subject


def _paragraph(subject: Subject) -> str:
    return subject.paragraph or RULES[subject.rule].paragraph


def _order(subject: Subject) -> tuple[int, int, int, int, str, str, str]:
    rule = list(RULES).index(subject.rule)
    message = subject.message.name if subject.message else subject.message_name or ""
    if subject.payload:
        message = f"{subject.payload.message}.{subject.payload.signal}"
    return rule, subject.channel_key, subject.rt, subject.bus, subject.culprit, _paragraph(subject), message


def _merged(tally: Tally) -> Iterator[tuple[Subject, Hits, dict[str, int]]]:
    """The subject, hits and count by bus of each finding, in the order of the rules."""
    merged: dict[Subject, Hits] = {}
    by_bus: dict[Subject, dict[str, int]] = {}
    for counted, hits in tally.hits.items():
        subject = _in_hindsight(counted, tally)
        if subject.rule not in _RULES_BY_BUS:
            subject = subject._replace(bus=0)  # one finding for both buses
        merged.setdefault(subject, Hits()).add(hits)
        by_bus.setdefault(subject, dict.fromkeys(BUSES, 0))[BUSES[counted.bus]] += hits.count
    for subject in sorted(merged, key=_order):
        yield subject, merged[subject], by_bus[subject]


def _reason_to_accept(subject: Subject, tally: Tally, bus_map: BusMap) -> str | None:
    _, channel = split_channel_key(subject.channel_key)
    is_listed_absent = (channel, subject.rt) in bus_map.absent
    if subject.rule in _SILENCE_RULES and is_listed_absent and not _has_answered(tally, subject):
        return "known to be absent"
    return bus_map.accepts(subject.rule, channel, None if subject.rt == NO_TERMINAL else subject.rt)


def _message_json(subject: Subject, names: Names) -> dict[str, Any]:
    """The keys that only the rules on the schedule and on the data words fill."""
    message, name = subject.message, subject.message_name
    if message:
        name = names.message(*split_channel_key(subject.channel_key), message.commands)
    elif subject.payload:
        name = subject.payload.message
    return {
        "message": message.name if message else None,
        "message_name": name,
        "period_ns": subject.period_ns,
    }


def _findings(
    checker: Checker, bus_map: BusMap, metadata: Metadata, opener: str | None
) -> list[dict[str, Any]]:
    """Every finding: the most severe first, and the accepted ones last."""
    findings, names = [], Names(bus_map, metadata.bus_names)
    for subject, hits, count_by_bus in _merged(checker.tally):
        if checker.unit and not checker.unit.is_at_fault(subject):
            continue
        rule = RULES[subject.rule]
        source, channel = split_channel_key(subject.channel_key)
        rt = None if subject.rt == NO_TERMINAL else subject.rt
        display_filter, is_complete = checker.field_matches.filter_for(subject, hits)
        findings.append(
            {
                "rule": rule.name,
                "severity": subject.severity or rule.severity_under(checker.profile),
                "paragraph": _paragraph(subject),
                "title": rule.title,
                "culprit": subject.culprit,
                **channel_json(subject.channel_key, metadata),
                "rt": rt if subject.culprit == TERMINAL else None,
                "addressed_rt": None if subject.culprit == TERMINAL else rt,
                "rt_name": None if rt is None else names.terminal(source, channel, rt),
                **_message_json(subject, names),
                "count": hits.count,
                "count_by_bus": count_by_bus,
                "packets": hits.packets,
                "times": [times.to_iso(occurrence.time_ns) for occurrence in hits.first],
                "first_time": times.to_iso(hits.first[0].time_ns),
                "last_time": times.to_iso(hits.last.time_ns),
                "time_basis": codec.TIME_BASIS_NAMES[hits.first[0].time_basis],
                "open": f"{opener} --packet {hits.packets[0]}" if opener else None,
                "values_ns": hits.values_ns or None,
                **payload_json(subject.payload, hits.extremes),
                "filter": display_filter,
                "filter_is_complete": is_complete,
                "accepted": _reason_to_accept(subject, checker.tally, bus_map),
            }
        )
    return sorted(
        findings, key=lambda finding: (finding["accepted"] is not None, SEVERITIES.index(finding["severity"]))
    )


def _lopsided(tally: Tally, metadata: Metadata) -> Iterator[dict[str, Any]]:
    """The channels on which one bus has far more errors than the other."""
    for key in sorted({key for key, _ in tally.messages}):
        buses = {
            name: {"messages": tally.messages[key, bus], "errors": tally.errors[key, bus]}
            for bus, name in enumerate(BUSES)
        }
        for name, other_name in permutations(BUSES):
            bus, other = buses[name], buses[other_name]
            # The shares are multiplied out, since a bus may have no messages.
            has_far_more = (
                bus["errors"] * other["messages"] > _LOPSIDED_RATIO * other["errors"] * bus["messages"]
            )
            if has_far_more and bus["errors"] >= _LOPSIDED_ERRORS:
                yield {**channel_json(key, metadata), "bus": name, "buses": buses}


def points_to_wiring(lopsided: dict[str, Any], findings: list[dict[str, Any]]) -> bool:
    """Whether at least half of the worse bus's errors are other than silences that the other bus has too.

    A bus that carries little but the retries to a silent terminal is full of errors, however good its wiring is.
    """
    silences_on_both: int = sum(
        min(finding["count_by_bus"].values())
        for finding in findings
        if finding["rule"] in _SILENCE_RULES
        and (finding["source"], finding["channel"]) == (lopsided["source"], lopsided["channel"])
    )
    errors: int = lopsided["buses"][lopsided["bus"]]["errors"]
    return 2 * silences_on_both <= errors


def result(
    checker: Checker, bus_map: BusMap, metadata: Metadata, opener: str | None = None
) -> dict[str, Any]:
    """Finish the check, and give its verdict and findings as `check --json` prints them.

    `opener` is the command that opens the capture in Wireshark, if it can be read again.
    """
    checker.finish(metadata.bus_names)
    findings = _findings(checker, bus_map, metadata, opener)
    severities = [finding["severity"] for finding in findings if finding["accepted"] is None]
    return {
        "profile": checker.profile,
        "messages": checker.messages,
        "unchecked": checker.unchecked,
        "verdict": "fail" if ERROR in severities or checker.why_nothing_is_judged() else "pass",
        "counts": {severity: severities.count(severity) for severity in SEVERITIES}
        | {"accepted": len(findings) - len(severities)},
        "lopsided": list(_lopsided(checker.tally, metadata)),
        "findings": findings,
    }


def failing(findings: list[dict[str, Any]], least_severity: str) -> list[dict[str, Any]]:
    """The findings that are this severe or worse, and have not been accepted."""
    severities = SEVERITIES[: SEVERITIES.index(least_severity) + 1]
    return [each for each in findings if each["severity"] in severities and each["accepted"] is None]


def one_line(finding: dict[str, Any]) -> str:
    """A finding in brief, as in 'RT 5: Parity error (parity, 4.4.1.1), 3 times from packet 7'."""
    often = f"{finding['count']:,} times from" if finding["count"] > 1 else "in"
    rule = f"{finding['title']} ({finding['rule']}, {finding['paragraph']})"
    return f"{who(finding)}: {rule}, {often} packet {finding['packets'][0]}"


def paragraphs(findings: list[dict[str, Any]]) -> str:
    """The paragraphs that these findings of one rule cite, as in '4.4.3.3 and 4.4.3.6'."""
    return " and ".join(sorted({finding["paragraph"] for finding in findings}))


def who(finding: dict[str, Any]) -> str:
    """The party at fault, as in 'RT 12 (Radar)', 'controller, to RT 5' or 'monitor'."""
    culprit: str = finding["culprit"]
    rt = finding["rt"] if culprit == TERMINAL else finding["addressed_rt"]
    if rt is None:
        return culprit
    terminal = f"RT {rt} ({finding['rt_name']})" if finding["rt_name"] else f"RT {rt}"
    if culprit == TERMINAL:
        return terminal
    if culprit == CONTROLLER:
        return f"{culprit}, to {terminal}"
    return f"{culprit}, at {terminal}"


def when(finding: dict[str, Any]) -> str:
    """The times of a finding's first and last occurrence, for people."""
    first_ns, last_ns = times.from_iso(finding["first_time"]), times.from_iso(finding["last_time"])
    return times.listed_span(first_ns, last_ns, finding["time_basis"])


def what(finding: dict[str, Any]) -> str:
    """For a rule on the schedule or the data words, what is wrong, as in '09 T 02 11, 50 Hz: not seen for 1 s'."""
    if finding["signal"]:
        return breach_text(finding)
    if not finding["period_ns"]:
        return f"in {finding['message_name']}" if finding["message_name"] else ""
    commands, name = (finding["message"] or "").rpartition(":")[2], finding["message_name"]
    message = f"{commands} ({name})" if commands and name else commands or name
    rate = f"{times.SECOND / finding['period_ns']:.4g} Hz"
    if finding["rule"] == "off_rate":
        return f"{message}: {times.SECOND / finding['values_ns'][0]:.4g} Hz instead of {rate}"
    length = " to ".join(dict.fromkeys(map(times.duration_text, finding["values_ns"])))
    lapse = _LAPSES[finding["rule"]].format(length)
    return f"{message}, {rate}: {lapse}" if message else f"every message of the channel: {lapse}"
