import sys
from typing import TYPE_CHECKING

import click

from mil1553_cli.console import say
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading

if TYPE_CHECKING:
    from mil1553.io.stream import Stream


@click.command("show", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@reading
@offset_option
def command(how: Reading, paths: tuple[str, ...], offsets: tuple[str, ...]) -> None:
    """List captures, merged by time, one line for each message.

    A line has the packet number, time, channel, bus, summary and words. Status words are in
    [brackets], and words with no role in (parentheses).
    """
    with merged(paths, offsets, how, "-") as stream:
        print_messages(stream)


def print_messages(stream: "Stream") -> None:
    from mil1553.analysis.listing import lines

    for source, name in sorted(stream.metadata.source_names.items()):
        say(f"source {source} is {name}")
    is_empty = True
    for batch in stream:
        is_empty = False
        sys.stdout.writelines(lines(batch, bool(stream.metadata.source_names)))
        sys.stdout.flush()
    if is_empty and sys.stdout.isatty():
        say("no messages")
