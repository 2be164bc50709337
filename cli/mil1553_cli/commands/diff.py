import json
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mil1553.util.times import SECOND, duration_text, parse_duration
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.merging import offsets_ns
from mil1553_cli.options import Command, json_option, parsed_by
from mil1553_cli.reading import Reading, check_standard_input, reading_apart
from mil1553_cli.tables import table

if TYPE_CHECKING:
    from mil1553.model.batch import Batch

_KINDS = {"changed": "changed", "only_in_a": "only in A", "only_in_b": "only in B"}


@click.command("diff", cls=Command)
@click.argument("paths", nargs=2, metavar="A B")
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
    help="Add this to B's times, or to those of the input named; 0 adds nothing.",
)
@click.option("--align", is_flag=True, help="Find the offset, even if the captures overlap in time.")
@click.option("--ignore-time", is_flag=True, help="Pair messages by order, and compare no times.")
@click.option("--ignore-data", is_flag=True, help="Do not compare the values of data words.")
@click.option(
    "--limit", type=click.IntRange(0), default=20, metavar="N", help="List N differences.  [default: 20]"
)
@reading_apart
@json_option
def command(
    how: Reading,
    paths: tuple[str, str],
    tolerance: int | None,
    offsets: tuple[str, ...],
    align: bool,
    limit: int,
    as_json: bool,
    **ignored: bool,
) -> None:
    """Say what differs between two captures.

    Exits with 1 if anything does. Captures that do not overlap in time are aligned first.
    """
    from mil1553.analysis.diff.changes import Rules
    from mil1553.analysis.diff.compare import compare

    check_standard_input(paths)
    to_a, to_b = offsets_ns(offsets, paths, unnamed=1)
    offset = to_b - to_a if offsets else None
    if (offset is not None) + align + ignored["ignore_time"] > 1:
        raise click.UsageError("Give only one of --offset, --align and --ignore-time.")
    if tolerance is not None and tolerance < 0:
        raise click.UsageError("--tolerance cannot be negative.")
    tolerances = {} if tolerance is None else {"tolerance_ns": tolerance, "response_tolerance_ns": tolerance}
    chosen: dict[str, Any] = {**tolerances, **ignored}

    def reread(index: int) -> Iterator["Batch"]:
        if paths[index] != "-" and Path(paths[index]).is_file():
            with closing(how.input.open([paths[index]], lambda _: None)) as again:
                yield from again

    by_time = not ignored["ignore_time"]
    with how.open(paths[:1], needs_order=by_time) as a, how.open(paths[1:], needs_order=by_time) as b:
        found = compare(a, b, Rules(**chosen), offset_ns=offset, align=align, limit=limit, reread=reread)
    found = {"file_a": a.sources[0].name, "file_b": b.sources[0].name, **found}
    text = json.dumps(found, indent=2) if as_json else printable("\n".join(_lines(found)))
    give_verdict(text, found["differ"])


def _lines(found: dict[str, Any]) -> Iterator[str]:
    from mil1553.errors import counted

    for side in "ab":
        yield f"{side.upper()}: {found[f'file_{side}']}, {counted(found[f'messages_{side}'], 'message')}"
    if offset_ns := found["offset_ns"]:
        seconds, rest = divmod(abs(offset_ns), SECOND)
        why = ", to align the captures (--offset 0 prevents that)" if found["aligned"] else ""
        yield f"B's times were moved by {'-' if offset_ns < 0 else '+'}{seconds}.{rest:09} s{why}."
    if found["poor_fit"]:
        shorter = min(found["messages_a"], found["messages_b"])
        yield (
            f"The alignment is a poor fit: only {found['same']:,} of {counted(shorter, 'message')} agree, "
            "so the offset may be wrong. Give --offset if you know it, or try --ignore-data or a wider --tolerance."
        )
    within = [duration_text(found[name]) for name in ("tolerance_ns", "response_tolerance_ns")]
    yield (
        "Times are ignored."
        if found["ignore_time"]
        else "Times may differ by {}, response times by {}.".format(*within)
    ) + " Data values are ignored." * found["ignore_data"]
    if not found["differ"]:
        yield "No differences."
        return
    yield f"{found['same']:,} same, " + ", ".join(
        f"{found[kind]:,} {title}" for kind, title in _KINDS.items()
    )
    rows = [
        {
            "Source": entry["source"],
            "Channel": entry["channel"],
            "RT": "-" if entry["rt"] is None else entry["rt"],
        }
        | {title[0].upper() + title[1:]: entry[kind] for kind, title in _KINDS.items()}
        | {"Changes": ", ".join(f"{name.replace('_', ' ')} ×{n:,}" for name, n in entry["changes"].items())}
        for entry in found["terminals"]
    ]
    yield f"\n{table(rows, optional=('Source', 'Changes'))}\n"
    for entry in found["differences"]:
        numbers = " ".join(f"{side.upper()} #{entry[side]['packet']}" for side in "ab" if entry[side])
        message, source = entry["a"] or entry["b"], f"src {entry['source']} " if entry["source"] else ""
        where = f"{message['time'][11:-1]}  {source}ch {entry['channel']} {message['bus']}"
        yield f"{_KINDS[entry['kind']]:<9}  {numbers}  {where}  {message['summary']}"
        yield from (f"    {text}" for text in _changes(entry["changes"]))
    if more := sum(found[kind] for kind in _KINDS) - len(found["differences"]):
        yield f"{more:,} more not listed; see --limit."


def _changes(changes: list[dict[str, Any]]) -> Iterator[str]:
    """Neighbouring words of one role share a line."""
    runs: list[list[dict[str, Any]]] = []
    for change in changes:
        last = runs[-1][-1] if runs else {}
        if change["what"] == last.get("what") in ("data", "stray") and change["index"] == last["index"] + 1:
            runs[-1].append(change)
        else:
            runs.append([change])
    for run in runs:
        what = run[0]["what"]
        if what == "time":
            by_ns = run[0]["by_ns"]
            yield f"time: {duration_text(abs(by_ns))} {'later' if by_ns > 0 else 'earlier'} in B"
            continue
        places = "–".join(dict.fromkeys(str(it["index"]) for it in (run[0], run[-1]) if "index" in it))
        old, new = (
            " ".join(_value(what, it[side]) for it in run if it[side] not in (None, [])) for side in "ab"
        )
        title = "faults of word" if what == "faults" else what.replace("_", " ")
        yield f"{title} {places}".rstrip() + f": {old or 'none'} → {new or 'none'}"


def _value(what: str, value: int | str | list[str]) -> str:
    if isinstance(value, int):
        return duration_text(value) if what == "response_time" else f"{value:04X}"
    return value if isinstance(value, str) else ", ".join(value)
