import sys
from typing import TYPE_CHECKING

import click

from mil1553_cli.common import Reading, reading

if TYPE_CHECKING:
    from mil1553.io.stream import Stream


@click.command("show")
@click.argument("path", metavar="IN")
@reading
def command(how: Reading, path: str) -> None:
    """List a capture, one line for each message.

    A line has the packet number, time, channel, bus, summary and words. Status words are in
    [brackets], and words with no role in (parentheses).
    """
    with how.open([path], prints=True) as stream:
        print_messages(stream)


def print_messages(stream: "Stream") -> None:
    from mil1553.analysis.listing import lines

    for batch in stream:
        sys.stdout.writelines(lines(batch))
        sys.stdout.flush()
