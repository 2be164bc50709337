"""`mil1553 convert`: writes captures in another format."""

import click

from mil1553.io.editing import Edits
from mil1553_cli.editing import editing
from mil1553_cli.many import Many, many
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading
from mil1553_cli.writing import Writing, writing


@click.command("convert", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@editing
@writing
@many
@reading
def command(how: Reading, paths: tuple[str, ...], edits: Edits, out: Writing, inputs: Many) -> None:
    """Convert captures to another format.

    With -o, the inputs are merged by time into one output. With -d, each gets an output of its own.

    \b
    mil1553 convert flight.ch10 -o flight.pcapng
    mil1553 convert left.ch10 right.ch10 --offset right.ch10=-1.5s -o both.parquet
    mil1553 convert archive/ -d converted/ -j 4
    mil1553 convert flight.ch10 --zero "rt == 12" --no-tmats -o excerpt.pcapng
    """
    if not (out.output or out.format or inputs.directory):
        raise click.UsageError("Say where to write: -o FILE, -o - for standard output, or -d DIR.")
    how.edits = edits
    inputs.process(paths, how, out)
