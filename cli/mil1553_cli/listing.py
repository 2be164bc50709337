"""Prints messages, one to a line, for every command that lists them."""

import sys
from typing import TYPE_CHECKING

from mil1553_cli.console import say

if TYPE_CHECKING:
    from mil1553.io.base.stream import Stream


def print_messages(stream: "Stream") -> None:
    from mil1553.analysis.listing import lines

    for source, name in sorted(stream.metadata.source_names.items()):
        say(f"source {source} is {name}")
    is_empty = True
    for batch in stream:
        is_empty = False
        sys.stdout.write(lines(batch, bool(stream.metadata.source_names)))
        sys.stdout.flush()
    if is_empty and sys.stdout.isatty():
        say("no messages")
