"""Prints messages, one to a line, for every command that lists them."""

import sys
from typing import TYPE_CHECKING

from mil1553_cli.console import say

if TYPE_CHECKING:
    from mil1553.icd.bus_map import BusMap
    from mil1553.io.base.stream import Stream


def print_messages(stream: "Stream", bus_map: "BusMap | None" = None) -> None:
    from mil1553.analysis.listing import lines

    names = None
    if bus_map:
        from mil1553.icd.names import Names

        names = Names(bus_map, stream.metadata.bus_names)
    for source, name in sorted(stream.metadata.source_names.items()):
        say(f"source {source} is {name}")
    is_empty = True
    for batch in stream:
        is_empty = False
        sys.stdout.write(lines(batch, bool(stream.metadata.source_names), names))
        sys.stdout.flush()
    if is_empty and sys.stdout.isatty():
        say("no messages")
