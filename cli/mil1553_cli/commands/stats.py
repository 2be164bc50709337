"""`mil1553 stats`: prints each channel's load, its terminals and its schedule."""

import json
import math
from collections.abc import Iterator
from typing import Any

import click

from mil1553.errors import counted
from mil1553.util.times import MICROSECOND, SECOND, duration_text
from mil1553_cli.bus_map import bus_map_for, bus_map_option
from mil1553_cli.checking import read_statistics
from mil1553_cli.console import printable
from mil1553_cli.options import Command, json_option
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table

_BARS = " ▁▂▃▄▅▆▇█"
_CHART_WIDTH = 60  # characters, at most
_SCHEDULE_LINES = 12


@click.command("stats", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "--all", "show_all", is_flag=True, help="List every subaddress, and every message of the schedule."
)
@json_option
@bus_map_option
@reading
def command(
    how: Reading, paths: tuple[str, ...], show_all: bool, as_json: bool, map_path: str | None
) -> None:
    """Give bus load, response times and the schedule.

    For each channel there is a table of its terminals, and one of its recurring messages, whose rates
    are inferred from their times. "Flagged" counts the messages in which the monitor saw an error, whoever
    was at fault. "Silent" counts the times that a terminal gave no response.
    """
    found = read_statistics(how, paths, bus_map_for(how, map_path))
    if as_json:
        click.echo(json.dumps(found))
        return
    click.echo(f"{_counts(found)}, over {duration_text(found['duration_ns'])}")
    for channel in found["channels"]:
        click.echo("\n" + printable("\n".join(_channel_lines(channel, found["load_bin_ns"], show_all))))


def _counts(totals: dict[str, Any]) -> str:
    return f"{counted(totals['messages'], 'message')}, {totals['errors']:,} with errors"


def _load_chart(load: dict[str, Any]) -> str:
    """The load over time as a row of bars, each for the busiest of its bins, with the peak as a full bar."""
    percents = load["percent"]
    peak = load["peak_percent"] or 1
    bins_per_bar = math.ceil(len(percents) / _CHART_WIDTH)
    heights = (max(percents[at : at + bins_per_bar]) for at in range(0, len(percents), bins_per_bar))
    return "".join(_BARS[round(height / peak * (len(_BARS) - 1))] for height in heights)


def _mean_and_fullest(load: dict[str, Any]) -> str:
    text = f"{load['mean_percent']:.1f} % on average"
    if frame := load["fullest_frame"]:
        text += (
            f", {frame['percent']:.1f} % in the fullest minor frame (at {frame['elapsed_ns'] / SECOND:.3f} s)"
        )
    return text


def _channel_lines(channel: dict[str, Any], bin_ns: int, show_all: bool) -> Iterator[str]:
    """The listing of one channel: its totals, its terminals and its schedule."""
    yield from _totals_lines(channel, bin_ns)
    rows = [row for terminal in channel["terminals"] for row in _terminal_rows(terminal, show_all)]
    if rows:
        yield "\n" + table(rows, optional=("Name", "SA"))
    schedule = channel["schedule"]
    listed = [
        entry for at, entry in enumerate(schedule) if show_all or at < _SCHEDULE_LINES or entry["stopped"]
    ]
    if listed:
        yield "\n" + table([_schedule_row(entry) for entry in listed], optional=("Stopped",))
    if len(listed) < len(schedule):
        yield f"and {len(schedule) - len(listed):,} more; see --all"


def _totals_lines(channel: dict[str, Any], bin_ns: int) -> Iterator[str]:
    place = f"Source {channel['source']} channel" if channel["source"] else "Channel"
    name = f" ({channel['channel_name']})" if channel["channel_name"] else ""
    yield f"{place} {channel['channel']}{name}: {_counts(channel)}"
    for bus, totals in channel["buses"].items():
        if totals["messages"]:
            yield f"Bus {bus}        {_counts(totals)}"
    load = channel["load"]
    yield f"Load         {_mean_and_fullest(load)}"
    yield f"Over time    at most {load['peak_percent']:.1f} % in a bin of {duration_text(bin_ns)}  {_load_chart(load)}"
    frame_ns = channel["minor_frame_ns"]
    yield f"Minor frame  {duration_text(frame_ns) if frame_ns else 'none found'}"
    retries = channel["retries"]
    yield f"Retries      {retries['same_bus']:,} on the same bus, {retries['other_bus']:,} on the other"
    if channel["artefacts"]:
        yield f"Artefacts    {counted(channel['artefacts'], 'message')} that the monitor misread; see `mil1553 check`"


def _terminal_rows(terminal: dict[str, Any], show_all: bool) -> Iterator[dict[str, object]]:
    """A terminal's row, and with `show_all`, one for each of its subaddresses."""
    from mil1553.icd.names import shown

    response = terminal["response_time_ns"]
    row = {
        "RT": terminal["rt"],
        "Name": shown(terminal["rt_name"]) if terminal.get("rt_name") else "",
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
    if not show_all:
        return
    for entry in terminal["subaddresses"]:
        direction = "T" if entry["tr"] else "R"
        yield dict.fromkeys(row, "") | {
            "SA": f"{direction} {entry['sa']:02}",
            "Messages": entry["messages"],
            "Flagged": entry["errors"],
        }


def _mean_rate(rate_hz: float) -> str:
    return f"{rate_hz:.3f}" if 0 < rate_hz < 1 else f"{rate_hz:.1f}"


def _schedule_row(entry: dict[str, Any]) -> dict[str, object]:
    from mil1553.analysis.stats.names import message_text

    is_periodic = entry["rate_hz"] is not None
    rate = (
        round(entry["rate_hz"], 2) if is_periodic else f"irregular, {_mean_rate(entry['mean_rate_hz'] or 0)}"
    )
    return {
        "Message": message_text(entry),
        "Count": entry["messages"],
        "Rate Hz": rate,
        "Jitter": duration_text(entry["jitter_ns"]) if is_periodic else "",
        "Dropouts": entry["dropouts"] if is_periodic else "",
        "Retries": sum(entry["retries"].values()),
        "Stopped": f"after packet {entry['stopped']['packet']}" if entry["stopped"] else "",
    }
