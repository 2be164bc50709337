"""`mil1553 check`: runs the rules over a capture, and prints a verdict and the findings."""

import json
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import counted
from mil1553.util.times import duration_text
from mil1553_cli.checking import Checking, checking, whole_of
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading_matches

if TYPE_CHECKING:
    from mil1553.analysis.check import Checker

_LINES_PER_RULE = 8
_PACKETS_PER_LINE = 3
_INDENT = " " * 11  # past a finding's count
_PROMPT = "$ ".rjust(len(_INDENT))
_WIRING_HINT = "To check the wiring of a bus, `mil1553 measure` takes a trace and `mil1553 network` a layout."


@click.command("check", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@checking
@click.option(
    "--unit",
    multiple=True,
    metavar="[CHANNEL:]RT",
    help="Judge only the unit under test: a terminal, or with controller for RT, the controller.",
)
@click.option(
    "--fail-on",
    type=click.Choice(["error", "warning", "note"]),
    default="error",
    show_default=True,
    help="Exit with 1 for a finding of this severity or worse.",
)
@click.option(
    "--all",
    "show_all",
    is_flag=True,
    help="List every finding, also the accepted ones, with a filter for its packets.",
)
@json_option
@reading_matches
def command(
    how: Reading,
    paths: tuple[str, ...],
    rules: Checking,
    unit: tuple[str, ...],
    fail_on: str,
    show_all: bool,
    as_json: bool,
) -> None:
    """Say what is wrong on the bus, and who is at fault.

    Each finding names the rule and the paragraph of the standard that it breaks. The exit status is 1 if
    the capture fails; see --fail-on.

    \b
    mil1553 check flight.ch10
    mil1553 check flight.ch10 --profile notice2 --fail-on warning
    mil1553 check bench.pcapng --unit 5
    """
    from mil1553.analysis.check import failing

    run = rules.prepare(how, unit)
    found = run.findings(whole_of(how, paths), how.notify, paths, how.icd_arguments)
    checker = run.checker
    fails = found["verdict"] == "fail" or bool(failing(found["findings"], fail_on))
    give_verdict(
        json.dumps(found, indent=2) if as_json else printable(_text(found, checker, show_all)), fails
    )


def _line(finding: dict[str, Any]) -> str:
    """A finding on one line: how often, who, where, when, and in which packets."""
    from mil1553.analysis.check import what, when, who

    source = f"source {finding['source']} " if finding["source"] else ""
    buses = [bus for bus, count in finding["count_by_bus"].items() if count]
    place = f"{source}channel {finding['channel']}, bus {' and '.join(buses)}"
    label = "packets" if finding["count"] > 1 else "packet"
    packets = ", ".join(map(str, finding["packets"][:_PACKETS_PER_LINE]))
    line = f"  {finding['count']:>7,}  {who(finding):<10} {place:<23} {when(finding)}  {label} {packets}"
    if finding["count"] > _PACKETS_PER_LINE:
        line += ", …"
    if lapse := what(finding):
        line += f"\n{_INDENT}{lapse}"
    elif finding["values_ns"]:
        # The least and the most, or one value if they read the same.
        line += "  " + " to ".join(dict.fromkeys(map(duration_text, finding["values_ns"])))
    if finding["accepted"]:
        line += f"  accepted: {finding['accepted']}"
    return line


def _open_lines(finding: dict[str, Any]) -> list[str]:
    """The command that opens a finding in Wireshark, unless the input cannot be read again."""
    return [_PROMPT + finding["open"]] if finding["open"] else []


def _filter_lines(finding: dict[str, Any], checker: "Checker") -> list[str]:
    """The display filters that select a finding's packets."""
    from mil1553.wireshark.tables import EXPERT_RULES

    found = checker.field_matches.labelled(finding, [rule.name for rule in EXPERT_RULES])
    return [f"{_INDENT}{label}: {text}" for label, text in found.items()]


def _verdict(found: dict[str, Any], checker: "Checker") -> str:
    """The first line: pass or fail, and the number of findings of each severity."""
    counts = found["counts"]
    totals = [
        counted(count, f"{name} finding") for name, count in counts.items() if count and name != "accepted"
    ]
    if counts["accepted"]:
        totals.append(f"{counts['accepted']} accepted")
    if checker.unit and (reason := checker.why_nothing_is_judged()):
        return f"FAIL: nothing to check: {reason}"
    if not totals:
        totals.append("no findings" if found["messages"] else "nothing to check")
    verdict = f"{found['verdict'].upper()}: {', '.join(totals)}"
    if checker.unit:
        verdict += f" for the unit {checker.unit.name}"
    verdict += f" in {counted(found['messages'], 'message')}, against {found['profile']}"
    if found["unchecked"]:
        verdict += f"; {counted(found['unchecked'], 'message')} went unchecked: damaged in the recording"
    return verdict


def _lopsided_line(entry: dict[str, Any], findings: list[dict[str, Any]]) -> str:
    """The line for a channel whose errors are mostly on one of its two buses."""
    from mil1553.analysis.check import points_to_wiring

    channel = f"Source {entry['source']} channel" if entry["source"] else "Channel"
    shares = (f"{on['errors']:,} of {on['messages']:,} on {bus}" for bus, on in entry["buses"].items())
    line = f"{channel} {entry['channel']} has more errors on bus {entry['bus']}: {', '.join(shares)}"
    if not points_to_wiring(entry, findings):
        line += ", but mostly from terminals that are silent on both"
    return line


def _brief_lines(findings: list[dict[str, Any]]) -> list[str]:
    """The commonest findings of one rule, in their usual order, and the command that opens the first."""
    commonest = sorted(findings, key=lambda finding: -finding["count"])[:_LINES_PER_RULE]
    listed = [finding for finding in findings if finding in commonest]
    lines = [_line(finding) for finding in listed]
    if len(listed) < len(findings):
        lines.append(f"{_INDENT}and {len(findings) - len(listed)} more; see --all")
    return lines + _open_lines(listed[0])


def _text(found: dict[str, Any], checker: "Checker", show_all: bool) -> str:
    """The listing for people: the verdict, and then the findings, grouped by rule."""
    from mil1553.analysis.check import paragraphs, points_to_wiring

    lopsided = [] if checker.unit else found["lopsided"]  # which counts everybody's errors
    lines = [_verdict(found, checker), *(_lopsided_line(entry, found["findings"]) for entry in lopsided)]
    shown = [finding for finding in found["findings"] if show_all or finding["accepted"] is None]
    for _, group in groupby(shown, key=lambda finding: (finding["rule"], finding["severity"])):
        findings = list(group)
        first = findings[0]
        lines.append(f"{first['severity']}: {first['title']} [{first['rule']}, {paragraphs(findings)}]")
        if show_all:
            for finding in findings:
                lines += [_line(finding), *_open_lines(finding), *_filter_lines(finding, checker)]
        else:
            lines += _brief_lines(findings)
    if any(points_to_wiring(entry, found["findings"]) for entry in lopsided):
        lines.append(_WIRING_HINT)
    if shown and not show_all:
        lines.append("--all gives a filter for each finding's packets, for Wireshark or `mil1553 show -Y`.")
    return "\n".join(lines)
