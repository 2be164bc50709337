import json
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import counted
from mil1553.util.times import duration_text
from mil1553_cli.checking import Checking, checking
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading_matches

if TYPE_CHECKING:
    from mil1553.analysis.check import Checker

_LINES_PER_RULE = 8
_INDENT = " " * 11  # past a finding's count


@click.command("check", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@checking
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
    how: Reading, paths: tuple[str, ...], rules: Checking, fail_on: str, show_all: bool, as_json: bool
) -> None:
    """Say what is wrong on the bus, who is at fault, and which paragraph it breaks."""
    from mil1553.analysis.check import result
    from mil1553.protocol.rules import SEVERITIES

    checker, bus_map = rules.prepare(how)
    with rules.open(how, paths, checker) as (stream, selections):
        for batch, selected in selections:
            checker.add(batch, selected)
    opener = rules.opener(how, paths, stream, checker)
    found: dict[str, Any] = {"file": stream.sources[0].name} | result(
        checker, bus_map, stream.metadata, opener
    )
    failing = SEVERITIES[: SEVERITIES.index(fail_on) + 1]
    give_verdict(
        json.dumps(found, indent=2) if as_json else printable(_text(found, checker, show_all)),
        found["verdict"] == "fail" or any(found["counts"][severity] for severity in failing),
    )


def _line(finding: dict[str, Any]) -> str:
    from mil1553.analysis.check import when, who

    source = f"source {finding['source']} " if finding["source"] else ""
    buses = [bus for bus, count in finding["count_by_bus"].items() if count]
    place = f"{source}channel {finding['channel']}, bus {' and '.join(buses)}"
    values = " to ".join(dict.fromkeys(map(duration_text, finding["values_ns"] or ())))
    packets = ", ".join(map(str, finding["packets"][:3])) + (", …" if finding["count"] > 3 else "")
    notes = (f"  {values}" if values else "") + (
        f"  accepted: {finding['accepted']}" if finding["accepted"] else ""
    )
    label = "packets" if finding["count"] > 1 else "packet"
    return (
        f"  {finding['count']:>7,}  {who(finding):<10} {place:<23} {when(finding)}  {label} {packets}{notes}"
    )


def _open_lines(finding: dict[str, Any]) -> list[str]:
    return [f"{_INDENT[:-2]}$ {finding['open']}"] if finding["open"] else []


def _filter_lines(finding: dict[str, Any], checker: "Checker") -> list[str]:
    from mil1553.wireshark.tables import EXPERT_RULES

    found = checker.field_matches.labelled(finding, [rule.name for rule in EXPERT_RULES])
    return [f"{_INDENT}{label}: {text}" for label, text in found.items()]


def _verdict(found: dict[str, Any]) -> str:
    counts = found["counts"]
    totals = [
        counted(count, f"{name} finding") for name, count in counts.items() if count and name != "accepted"
    ]
    totals += [f"{counts['accepted']} accepted"] * bool(counts["accepted"])
    totals = totals or ["no findings" if found["messages"] else "nothing to check"]
    verdict = f"{found['verdict'].upper()}: {', '.join(totals)}"
    verdict += f" in {counted(found['messages'], 'message')}, against {found['profile']}"
    if found["unchecked"]:
        verdict += (
            f"; {counted(found['unchecked'], 'message')} went unchecked, being damaged in the recording"
        )
    return verdict


def _text(found: dict[str, Any], checker: "Checker", show_all: bool) -> str:
    from mil1553.analysis.check import paragraphs

    lines = [_verdict(found)]
    for entry in found["lopsided"]:
        shares = (f"{on['errors']:,} of {on['messages']:,} on {bus}" for bus, on in entry["buses"].items())
        source = f"source {entry['source']} " if entry["source"] else ""
        lines.append(
            f"Bus {entry['bus']} of {source}channel {entry['channel']} is the worse: errors in {', '.join(shares)}"
        )
    shown = [finding for finding in found["findings"] if show_all or finding["accepted"] is None]
    for _, group in groupby(shown, key=lambda finding: finding["rule"]):
        findings = list(group)
        first = findings[0]
        lines.append(f"{first['severity']}: {first['title']} [{first['rule']}, {paragraphs(findings)}]")
        if show_all:
            for finding in findings:
                lines += [_line(finding), *_open_lines(finding), *_filter_lines(finding, checker)]
            continue
        listed = sorted(findings, key=lambda f: -f["count"])[:_LINES_PER_RULE]
        lines += [_line(finding) for finding in findings if finding in listed]
        if len(listed) < len(findings):
            lines.append(f"{_INDENT}and {len(findings) - len(listed)} more; see --all")
        lines += _open_lines(next(finding for finding in findings if finding in listed))
    if shown and not show_all:
        lines.append("--all gives a filter for each finding's packets, for Wireshark or `mil1553 show -Y`.")
    return "\n".join(lines)
