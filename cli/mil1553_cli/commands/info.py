import json
from typing import Any

import click

from mil1553.util.times import SECOND, from_iso, listed
from mil1553_cli.console import printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table


@click.command("info", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@reading
@json_option
def command(how: Reading, paths: tuple[str, ...], as_json: bool) -> None:
    """Say what a capture holds."""
    from mil1553.analysis.inventory import inventory

    with how.open(how.one_recording(paths)) as stream:
        found = inventory(stream)
    found["notices"] = [notice.text for notice in how.notices]
    click.echo(json.dumps(found, indent=2) if as_json else printable(_text(found)))


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _time(iso: str | None, bases: list[str]) -> str | None:
    if iso and bases == ["year_assumed"]:
        return listed(from_iso(iso), bases[0])
    return iso


def _text(found: dict[str, Any]) -> str:
    facts = {
        "File": f"{found['file']} ({found['file_format']})",
        "Messages": f"{found['messages']:,}",
        "First": _time(found["first_time"], found["time_bases"]),
        "Last": _time(found["last_time"], found["time_bases"]),
        "Duration": found["messages"] and f"{found['duration_ns'] / SECOND:,.6f} s",
        "Time basis": ", ".join(found["time_bases"]).replace("_", " "),
        "Formats": _counts(found["formats"]),
        "Errors": found["messages"] and (_counts(found["error_flags"]) or "none"),
        "Marks": _counts(found["marks"]),
        "Sources": ", ".join(f"{source['source']} {source['file']}" for source in found["sources"]),
        "Packets": _counts(found["packet_counts"]),
    }
    text = "\n".join(f"{name:<11} {value}" for name, value in facts.items() if value)
    rows = [
        {
            "Source": channel["source"],
            "Channel": channel["channel"],
            "Name": channel["channel_name"] or "",
            "Messages": channel["messages"],
            "On bus B": channel["buses"]["B"]["messages"],
            "With errors": channel["errors"],
            "Terminals": " ".join(str(entry["rt"]) for entry in channel["terminals"]),
            "Silent": ", ".join(
                f"RT {entry['rt']} ×{entry['silences']:,}"
                for entry in channel["terminals"]
                if entry["silences"]
            ),
        }
        for channel in found["channels"]
    ]
    parts = [text, table(rows, optional=("Source", "Name", "Silent"))] if rows else [text]
    if found["errors"] or any(row["Silent"] for row in rows):
        parts.append(
            "Errors and silences are as the monitor flagged them; `mil1553 check` says who is at fault."
        )
    return "\n\n".join(parts)
