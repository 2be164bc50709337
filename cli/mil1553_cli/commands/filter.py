"""`mil1553 filter`: `show` or `convert`, with a display filter as the first argument."""

import os
from dataclasses import replace

import click

from mil1553.io.editing import Edits
from mil1553_cli.bus_map import bus_map_option, names_for
from mil1553_cli.editing import editing
from mil1553_cli.many import Many, many
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading
from mil1553_cli.writing import Writing, writing


@click.command("filter", cls=Command)
@click.argument("expression", metavar="EXPR")
@click.argument("paths", metavar="IN...", nargs=-1)
@editing
@writing
@many
@bus_map_option
@reading
def command(
    how: Reading,
    expression: str,
    paths: tuple[str, ...],
    edits: Edits,
    out: Writing,
    inputs: Many,
    map_path: str | None,
) -> None:
    """List or write the messages that match a display filter.

    EXPR is written as in Wireshark. With no -o or -d, the messages are listed.

    \b
    mil1553 filter "tx.rt == 5 and tx.sa == 2 and interval > 25ms" flight.ch10
    mil1553 filter "silent_rt == 5" archive/ -o silent.csv

    `mil1553 fields` lists the fields.
    """
    if expression.startswith("'") and any(path.endswith("'") for path in paths):
        raise click.UsageError('This shell does not know single quotes. Write the filter in "double quotes".')
    if how.where is not None and (not paths or expression == "-" or os.path.lexists(expression)):
        # The filter was given with -Y, and the first argument is an input.
        paths = (expression, *paths)
        expression = how.where
        how.where = None
    if not paths:
        raise click.UsageError("Give a filter, and then the captures to read.")
    if how.where is not None:
        for part in (expression, how.where):
            # Compile each alone, so that a mistake is shown where it was made.
            replace(how.input, where=part).compiled()
        expression = f"({expression}) and ({how.where})"
    how.where = expression
    bus_map = names_for(how, map_path)
    how.edits = edits
    inputs.process(paths, how, out, bus_map)
