"""`mil1553 show`: lists messages in the terminal."""

import click

from mil1553_cli.listing import print_messages
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading


@click.command("show", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@reading
@offset_option
def command(how: Reading, paths: tuple[str, ...], offsets: tuple[str, ...]) -> None:
    """List captures, merged by time, one line for each message.

    A line has the packet number, time, channel, bus, summary and words. Status words are in
    [brackets], and words with no role in (parentheses). The summary starts with the command: terminal,
    T or R, subaddress, and word count or mode code.
    """
    with merged(paths, offsets, how, "-") as stream:
        print_messages(stream)
