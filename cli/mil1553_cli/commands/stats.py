import json
from collections.abc import Iterator
from typing import Any

import click

from mil1553.errors import counted
from mil1553.util.times import MICROSECOND, duration_text
from mil1553_cli.checking import open_with_evidence
from mil1553_cli.console import printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table

_BARS, _WIDTH = " ▁▂▃▄▅▆▇█", 60
_SCHEDULE_LINES = 12


@click.command("stats", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "--all", "show_all", is_flag=True, help="List every subaddress, and every message of the schedule."
)
@json_option
@reading
def command(how: Reading, paths: tuple[str, ...], show_all: bool, as_json: bool) -> None:
    """Give bus load, counts, response times and the inferred schedule."""
    from mil1553.analysis.stats import Statistics

    statistics = Statistics()
    with open_with_evidence(how, paths) as (stream, selections):
        for batch, selected in selections:
            statistics.add(batch, selected)
    found: dict[str, Any] = {"file": stream.sources[0].name} | statistics.result(stream.metadata)
    if as_json:
        click.echo(json.dumps(found))
        return
    click.echo(f"{_counts(found)}, over {duration_text(found['duration_ns'])}")
    for channel in found["channels"]:
        click.echo("\n" + printable("\n".join(_channel(channel, found["load_bin_ns"], show_all))))


def _counts(totals: dict[str, Any]) -> str:
    return f"{counted(totals['messages'], 'message')}, {totals['errors']:,} with errors"


def _bars(load: dict[str, Any]) -> str:
    series, peak = load["percent"], load["peak_percent"] or 1
    step = -(-len(series) // _WIDTH)
    return "".join(
        _BARS[round(max(series[at : at + step]) / peak * (len(_BARS) - 1))]
        for at in range(0, len(series), step)
    )


def _channel(channel: dict[str, Any], bin_ns: int, show_all: bool) -> Iterator[str]:
    load, retries, frame = channel["load"], channel["retries"], channel["minor_frame_ns"]
    place = f"Source {channel['source']} channel" if channel["source"] else "Channel"
    yield (
        f"{place} {channel['channel']}"
        + (f" ({channel['channel_name']})" if channel["channel_name"] else "")
        + f": {_counts(channel)}"
    )
    yield from (
        f"Bus {bus}        {_counts(totals)}"
        for bus, totals in channel["buses"].items()
        if totals["messages"]
    )
    peak = f"at most {load['peak_percent']:.1f} % in {duration_text(bin_ns)}"
    yield f"Load         {load['mean_percent']:.1f} %, {peak}  {_bars(load)}"
    yield f"Minor frame  {duration_text(frame) if frame else 'none found'}"
    yield f"Retries      {retries['same_bus']:,} on the same bus, {retries['other_bus']:,} on the other"
    if channel["artefacts"]:
        yield f"Artefacts    {counted(channel['artefacts'], 'message')} that the monitor misread; see `mil1553 check`"
    if channel["terminals"]:
        yield "\n" + table(
            [row for terminal in channel["terminals"] for row in _terminal(terminal, show_all)], ("SA",)
        )
    schedule = channel["schedule"]
    if listed := schedule if show_all else schedule[:_SCHEDULE_LINES]:
        yield "\n" + table([_message(entry) for entry in listed])
    if len(listed) < len(schedule):
        yield f"and {len(schedule) - len(listed):,} more; see --all"


def _terminal(terminal: dict[str, Any], show_all: bool) -> Iterator[dict[str, object]]:
    response = terminal["response_time_ns"]
    row = {
        "RT": terminal["rt"],
        "SA": "",
        "Messages": terminal["messages"],
        "Flagged": terminal["errors"],
        "On bus B": terminal["buses"]["B"]["messages"],
        "Silent": terminal["silences"],
        "Response µs (least/mean/most)": " / ".join(
            f"{response[n] / MICROSECOND:.1f}" for n in ("least", "mean", "most") if response
        ),
    }
    yield row
    for entry in terminal["subaddresses"] if show_all else ():
        place = f"{'RT'[entry['tr']]} {entry['sa']:02}"
        yield dict.fromkeys(row, "") | {
            "SA": place,
            "Messages": entry["messages"],
            "Flagged": entry["errors"],
        }


def _message(entry: dict[str, Any]) -> dict[str, object]:
    is_periodic = entry["rate_hz"] is not None
    return {
        "Message": entry["summary"],
        "Count": entry["messages"],
        "Rate Hz": round(entry["rate_hz"], 2)
        if is_periodic
        else f"irregular, {entry['mean_rate_hz'] or 0:.1f}",
        "Jitter": duration_text(entry["jitter_ns"]) if is_periodic else "",
        "Dropouts": entry["dropouts"] if is_periodic else "",
        "Retries": sum(entry["retries"].values()),
    }
