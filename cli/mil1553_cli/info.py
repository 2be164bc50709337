import json
from typing import Any

import click

from mil1553.times import SECOND
from mil1553_cli.console import printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table


@click.command("info", cls=Command)
@click.argument("path", metavar="IN")
@reading
@json_option
def command(how: Reading, path: str, as_json: bool) -> None:
    """Say what a capture holds."""
    from mil1553.analysis.inventory import inventory

    with how.open([path]) as stream:
        found = inventory(stream)
    found["notices"] = [notice.text for notice in how.notices]
    click.echo(json.dumps(found, indent=2) if as_json else printable(_text(found)))


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _text(found: dict[str, Any]) -> str:
    facts = {
        "File": f"{found['file']} ({found['file_format']})",
        "Messages": f"{found['messages']:,}",
        "First": found["first_time"],
        "Last": found["last_time"],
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
