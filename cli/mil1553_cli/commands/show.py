"""`mil1553 show`: lists messages in the terminal."""

import click

from mil1553_cli.bus_map import bus_map_option, names_for
from mil1553_cli.listing import print_messages
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading


@click.command("show", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@bus_map_option
@reading
@offset_option
def command(how: Reading, paths: tuple[str, ...], offsets: tuple[str, ...], map_path: str | None) -> None:
    """List captures, merged by time, one line for each message.

    A line has the packet number, time, channel, bus, summary and words. Status words are in
    [brackets], and words with no role in (parentheses). The summary starts with the command: terminal,
    T or R, subaddress, and word count or mode code. With --bus-map or --icd, names come before it.
    """
    bus_map = names_for(how, map_path)
    with merged(paths, offsets, how, "-") as stream:
        print_messages(stream, bus_map)
