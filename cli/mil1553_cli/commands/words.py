"""`mil1553 words`: says what each data word does, with no ICD."""

import json
from contextlib import ExitStack

import click

from mil1553.errors import Error, counted
from mil1553_cli.bus_map import bus_map_for, bus_map_option
from mil1553_cli.checking import open_with_evidence
from mil1553_cli.console import printable, say
from mil1553_cli.options import Command, force_option, json_option
from mil1553_cli.reading import Reading, reading_matches

_SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv")


@click.command("words", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option("--all", "show_all", is_flag=True, help="List every word of every message.")
@json_option
@click.option(
    "--draft-icd", "draft_path", metavar="FILE", help="Also write what was found as an ICD, in YAML."
)
@force_option
@bus_map_option
@reading_matches
def command(
    how: Reading,
    paths: tuple[str, ...],
    show_all: bool,
    as_json: bool,
    draft_path: str | None,
    force: bool,
    map_path: str | None,
) -> None:
    """Say what each data word does, with no ICD.

    A word of a recurring message is a constant, a counter, flags, a smooth value, a checksum, a copy of a
    word in another message, or unknown. Words count from 1, and bit 0 is the least significant.

    \b
    mil1553 words flight.ch10
    mil1553 words flight.ch10 --all -Y "channel == 5" --draft-icd draft.yaml
    """
    from mil1553.analysis.words import Explorer
    from mil1553.analysis.words.draft import draft
    from mil1553.analysis.words.listing import lines
    from mil1553.icd.names import Names
    from mil1553.io.base.sink import Sink
    from mil1553.io.base.source import STANDARD_STREAM

    if draft_path == STANDARD_STREAM and (as_json or show_all):
        raise click.UsageError("--draft-icd - takes standard output, so it cannot go with --json or --all.")
    if draft_path and draft_path.lower().endswith(_SPREADSHEETS):
        raise click.UsageError(f"The draft is YAML, so do not call it {draft_path}; try draft.yaml.")
    bus_map = bus_map_for(how, map_path).joined(how.icd)
    explorer = Explorer()
    with ExitStack() as stack:
        stream, selections = stack.enter_context(open_with_evidence(how, paths))
        sink = None if draft_path is None else stack.enter_context(Sink(draft_path, force, stream.identities))
        for batch, selected in selections:
            explorer.add(batch, selected)
        file = stream.sources[0].name
        found = explorer.result(stream.metadata, Names(bus_map, stream.metadata.bus_names))
        if sink:
            drafted = draft(found["messages"])
            if not drafted.messages:
                raise Error(f"{file}: no message has valid data words, so there is no ICD to draft")
            sink.write(drafted.text.encode())
            if drafted.left_out:
                say(
                    f"{sink.name}: left out the {counted(drafted.left_out, 'rarest message')}, to keep within "
                    "the limits of an ICD; -Y chooses others"
                )
    if as_json:
        click.echo(json.dumps({"file": file} | found))
    elif draft_path != STANDARD_STREAM:
        click.echo(printable("\n".join(lines(found, show_all))))
