"""`mil1553 info`: summarises a capture: its times, its channels and its terminals."""

import json
import re
from typing import Any

import click

from mil1553.util.times import SECOND, from_iso, listed
from mil1553_cli.console import printable, say
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table


@click.command("info", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option("--tmats", is_flag=True, help="Print the setup record instead.")
@reading
@json_option
def command(how: Reading, paths: tuple[str, ...], tmats: bool, as_json: bool) -> None:
    """Say what a capture holds: times, channels and terminals."""
    from mil1553.analysis.inventory import inventory

    with how.open(how.one_recording(paths)) as stream:
        found = inventory(stream)  # to the end, since a recorder may write a new setup record at any time
    if tmats:
        _print_tmats(found["file"], stream.metadata.tmats, as_json)
        return
    found["notices"] = [notice.text for notice in how.notices]
    click.echo(json.dumps(found, indent=2) if as_json else printable(_text(found)))


def _print_tmats(file: str, by_source: dict[int, list[str]], as_json: bool) -> None:
    records = [(source, text) for source, texts in sorted(by_source.items()) for text in texts]
    if not records:
        say(f"{file}: holds no TMATS")
    if as_json:
        click.echo(
            json.dumps({"tmats": [{"source": source, "text": text} for source, text in records]}, indent=2)
        )
        return
    for number, (source, text) in enumerate(records, 1):
        if len(records) > 1:
            say(f"setup record {number} of {len(records)}, of source {source}:")
        for line in re.split(r"\r\n?|\n", text.rstrip()):
            click.echo("\t".join(map(printable, line.split("\t"))))


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _time(iso: str | None, bases: list[str]) -> str | None:
    """A time for people. One whose year was only assumed is shown by its day of the year."""
    if iso and bases == ["year_assumed"]:
        return listed(from_iso(iso), bases[0])
    return iso


def _summary(found: dict[str, Any]) -> str:
    """The facts about the whole capture, one to a line. Those that are empty are left out."""
    has_messages = found["messages"] > 0
    errors = _counts(found["error_flags"]) or "none"
    facts = {
        "File": f"{found['file']} ({found['file_format']})",
        "Messages": f"{found['messages']:,}",
        "First": _time(found["first_time"], found["time_bases"]),
        "Last": _time(found["last_time"], found["time_bases"]),
        "Duration": f"{found['duration_ns'] / SECOND:,.6f} s" if has_messages else None,
        "Time basis": ", ".join(found["time_bases"]).replace("_", " "),
        "Formats": _counts(found["formats"]),
        "Errors": errors if has_messages else None,
        "Marks": _counts(found["marks"]),
        "Sources": ", ".join(f"{source['source']} {source['file']}" for source in found["sources"]),
        # The name comes first, since one of them is the number 1553.
        "Packets": ", ".join(f"{name} ×{count:,}" for name, count in found["packet_counts"].items()),
    }
    return "\n".join(f"{name:<11} {value}" for name, value in facts.items() if value)


def _channel_row(channel: dict[str, Any]) -> dict[str, object]:
    terminals = channel["terminals"]
    return {
        "Source": channel["source"],
        "Channel": channel["channel"],
        "Name": channel["channel_name"] or "",
        "Messages": channel["messages"],
        "On bus B": channel["buses"]["B"]["messages"],
        "With errors": channel["errors"],
        "Terminals": " ".join(str(each["rt"]) for each in terminals),
        "Silent": ", ".join(
            f"RT {each['rt']} ×{each['silences']:,}" for each in terminals if each["silences"]
        ),
    }


def _text(found: dict[str, Any]) -> str:
    """The listing for people: the summary, and a table of the channels."""
    parts = [_summary(found)]
    rows = [_channel_row(channel) for channel in found["channels"]]
    if rows:
        parts.append(table(rows, optional=("Source", "Name", "Silent")))
    if found["errors"] or any(row["Silent"] for row in rows):
        parts.append(
            "Errors and silences are as the monitor flagged them; `mil1553 check` says who is at fault."
        )
    return "\n\n".join(parts)
