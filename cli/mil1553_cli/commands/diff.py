"""`mil1553 diff`: compares two captures, transfer by transfer or by kind of message, and lists what differs."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import counted
from mil1553.io.reading.order import Order
from mil1553.util.times import SECOND, duration_text, parse_duration
from mil1553_cli import flights
from mil1553_cli.bus_map import bus_map_option
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.merging import offsets_ns
from mil1553_cli.options import Command, json_option, parsed_by
from mil1553_cli.reading import Reading, check_standard_input, reading_apart
from mil1553_cli.tables import table

if TYPE_CHECKING:
    from mil1553.model.batch import Batch

_KINDS = {"changed": "changed", "only_in_a": "only in A", "only_in_b": "only in B"}
_TIME_OF_DAY = slice(len("YYYY-MM-DDT"), -len("Z"))  # within an ISO time


@click.command("diff", cls=Command)
@click.argument("paths", nargs=-1, metavar="A B")
@click.option(
    "--summary",
    is_flag=True,
    help="Compare different flights: their messages, rates, errors and response times.",
)
@click.option(
    "--channels",
    callback=parsed_by(flights.parse_channels),
    metavar="A,B",
    help="With --summary: compare this channel of A with that one of B, or two of one capture.",
)
@click.option(
    "--tolerance",
    callback=parsed_by(parse_duration),
    metavar="DURATION",
    help="How far times may differ.  [default: 1us, and 100ns for response times]",
)
@click.option(
    "--offset",
    "offsets",
    multiple=True,
    metavar="[IN=]DURATION",
    help="Add this to B's times, or to those of the input named. 0 prevents aligning.",
)
@click.option("--align", is_flag=True, help="Find the offset, even if the captures overlap in time.")
@click.option("--ignore-time", is_flag=True, help="Pair messages by order, and compare no times.")
@click.option("--ignore-data", is_flag=True, help="Do not compare the values of data words.")
@click.option(
    "--limit",
    type=click.IntRange(0),
    default=20,
    metavar="N",
    help="List at most N differences.",
    show_default=True,
)
@bus_map_option
@reading_apart
@json_option
def command(
    how: Reading,
    paths: tuple[str, ...],
    summary: bool,
    channels: flights.Channels | None,
    tolerance: int | None,
    offsets: tuple[str, ...],
    align: bool,
    ignore_time: bool,
    ignore_data: bool,
    limit: int,
    map_path: str | None,
    as_json: bool,
) -> None:
    """Say what differs between two captures.

    The exit status is 1 if anything does. Captures that do not overlap in time are aligned first.

    \b
    mil1553 diff flight.ch10 replayed.pcapng
    mil1553 diff monday.ch10 tuesday.ch10 --ignore-time --ignore-data
    mil1553 diff --summary monday.ch10 tuesday.ch10
    mil1553 diff --summary flight.ch10 --channels 2,5
    """
    if (channels or map_path) and not summary:
        raise click.UsageError(f"{'--channels' if channels else '--bus-map'} needs --summary.")
    if len(paths) != 2 and not (channels and len(paths) == 1):
        raise click.UsageError("Give two captures, A and B; or one, with --summary and --channels.")
    check_standard_input(paths)
    if summary:
        if tolerance is not None or offsets or align or ignore_time or ignore_data:
            raise click.UsageError(
                "--summary pairs no transfers, so it takes none of --tolerance, --offset, --align, "
                "--ignore-time and --ignore-data."
            )
        found = flights.compared(how, paths, channels, map_path)
        text = json.dumps(found, indent=2) if as_json else printable("\n".join(flights.lines(found, limit)))
        give_verdict(text, found["differ"])
        return

    from mil1553.analysis.diff.changes import Rules
    from mil1553.analysis.diff.compare import compare

    to_a, to_b = offsets_ns(offsets, paths, unnamed=1)
    offset = to_b - to_a if offsets else None
    if [offset is not None, align, ignore_time].count(True) > 1:
        raise click.UsageError("Give only one of --offset, --align and --ignore-time.")
    if tolerance is not None and tolerance < 0:
        raise click.UsageError("--tolerance cannot be negative.")
    tolerances = {} if tolerance is None else {"tolerance_ns": tolerance, "response_tolerance_ns": tolerance}
    chosen: dict[str, Any] = {**tolerances, "ignore_time": ignore_time, "ignore_data": ignore_data}

    def reread(index: int) -> Iterator["Batch"]:
        """Read A or B again, without its notices. A pipe gives nothing."""
        if paths[index] != "-" and Path(paths[index]).is_file():
            is_sorted = (a, b)[index].sources[0].is_sorted
            asked = replace(how.input, order=order if is_sorted else Order.FILE)
            with closing(asked.open([paths[index]], lambda _: None)) as again:
                yield from again

    order = Order.SEQUENCE if ignore_time else Order.TIME
    with how.open(paths[:1], order=order) as a, how.open(paths[1:], order=order) as b:
        found = compare(a, b, Rules(**chosen), offset_ns=offset, align=align, limit=limit, reread=reread)
    found = {"file_a": a.sources[0].name, "file_b": b.sources[0].name, **found}
    text = json.dumps(found, indent=2) if as_json else printable("\n".join(_lines(found)))
    give_verdict(text, found["differ"])


def _lines(found: dict[str, Any]) -> Iterator[str]:
    """The listing for people: what was compared and how, the totals, and then each difference."""
    for side in "ab":
        yield f"{side.upper()}: {found[f'file_{side}']}, {counted(found[f'messages_{side}'], 'message')}"
    yield from _alignment_lines(found)
    yield _rules_line(found)
    if not found["differ"]:
        yield "No differences."
        return
    totals = ", ".join(f"{found[kind]:,} {title}" for kind, title in _KINDS.items())
    yield f"{found['same']:,} same, {totals}"
    rows = [_terminal_row(entry) for entry in found["terminals"]]
    yield f"\n{table(rows, optional=('Source', 'Changes'))}\n"
    for entry in found["differences"]:
        yield _difference_line(entry)
        yield from (f"    {_change_text(run)}" for run in _runs_of_changes(entry["changes"]))
    if more := sum(found[kind] for kind in _KINDS) - len(found["differences"]):
        yield f"{more:,} more not listed; see --limit."


def _alignment_lines(found: dict[str, Any]) -> Iterator[str]:
    if offset_ns := found["offset_ns"]:
        sign = "-" if offset_ns < 0 else "+"
        seconds, rest = divmod(abs(offset_ns), SECOND)
        why = ", to align the captures (--offset 0 prevents that)" if found["aligned"] else ""
        yield f"B's times were moved by {sign}{seconds}.{rest:09} s{why}."
    if found["poor_fit"]:
        shorter = min(found["messages_a"], found["messages_b"])
        yield (
            f"The alignment is a poor fit: only {found['same']:,} of {counted(shorter, 'message')} agree, "
            "so the offset may be wrong. Give --offset if you know it, or try --ignore-data or a wider --tolerance."
        )


def _rules_line(found: dict[str, Any]) -> str:
    if found["ignore_time"]:
        line = "Times are ignored."
    else:
        line = (
            f"Times may differ by {duration_text(found['tolerance_ns'])}, "
            f"response times by {duration_text(found['response_tolerance_ns'])}."
        )
    if found["ignore_data"]:
        line += " Data values are ignored."
    return line


def _terminal_row(entry: dict[str, Any]) -> dict[str, object]:
    changes = (f"{name.replace('_', ' ')} ×{count:,}" for name, count in entry["changes"].items())
    return {
        "Source": entry["source"],
        "Channel": entry["channel"],
        "RT": "-" if entry["rt"] is None else entry["rt"],
        "Changed": entry["changed"],
        "Only in A": entry["only_in_a"],
        "Only in B": entry["only_in_b"],
        "Changes": ", ".join(changes),
    }


def _difference_line(entry: dict[str, Any]) -> str:
    """The kind of a difference, its packet's number in each capture, and its message."""
    numbers = " ".join(f"{side.upper()} #{entry[side]['packet']}" for side in "ab" if entry[side])
    message = entry["a"] or entry["b"]
    source = f"src {entry['source']} " if entry["source"] else ""
    where = f"{message['time'][_TIME_OF_DAY]}  {source}ch {entry['channel']} {message['bus']}"
    return f"{_KINDS[entry['kind']]:<9}  {numbers}  {where}  {message['summary']}"


def _runs_of_changes(changes: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Group a message's changes into lines. Neighbouring data words, or stray words, share one."""
    runs: list[list[dict[str, Any]]] = []
    for change in changes:
        if runs and _continues(runs[-1][-1], change):
            runs[-1].append(change)
        else:
            runs.append([change])
    return runs


def _continues(last: dict[str, Any], change: dict[str, Any]) -> bool:
    if change["what"] not in ("data", "stray") or change["what"] != last["what"]:
        return False
    return bool(change["index"] == last["index"] + 1)


def _change_text(run: list[dict[str, Any]]) -> str:
    """A run of changes as a line, such as `data 2–3: 0001 0002 → 0003 0004`."""
    first, last = run[0], run[-1]
    what = first["what"]
    if what == "time":
        direction = "later" if first["by_ns"] > 0 else "earlier"
        return f"time: {duration_text(abs(first['by_ns']))} {direction} in B"
    title = "faults of word" if what == "faults" else what.replace("_", " ")
    if "index" in first:
        title += f" {first['index']}"
    if len(run) > 1:
        title += f"–{last['index']}"

    def values(side: str) -> str:
        present = (change[side] for change in run if change[side] not in (None, []))
        return " ".join(_value(what, value) for value in present) or "none"

    return f"{title}: {values('a')} → {values('b')}"


def _value(what: str, value: int | str | list[str]) -> str:
    if isinstance(value, int):
        return duration_text(value) if what == "response_time" else f"{value:04X}"
    return value if isinstance(value, str) else ", ".join(value)
