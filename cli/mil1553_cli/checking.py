"""What `check` and `report` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from mil1553_cli.options import bundle, parsed_by
from mil1553_cli.reading import Reading

if TYPE_CHECKING:
    from mil1553.analysis.check import BusMap, Checker
    from mil1553.batch import Batch
    from mil1553.io.stream import Stream
    from mil1553.ragged import Array


@dataclass
class Checking:
    profile: str | None
    map_path: str | None

    def prepare(self, how: Reading) -> tuple["Checker", "BusMap"]:
        """Also tells `how` which terminals follow 1553A."""
        from mil1553.analysis.check import BusMap, Checker, load_bus_map

        bus_map = load_bus_map(self.map_path) if self.map_path else BusMap()
        profile = self.profile or bus_map.profile or "1553B"
        how.edition_a += bus_map.edition_a(profile)
        return Checker(profile), bus_map

    @contextmanager
    def open(
        self, how: Reading, path: str
    ) -> Iterator[tuple["Stream", Iterator[tuple["Batch", "Array | None"]]]]:
        """Every message, with whether the filter selects it: the rules need the others as evidence."""
        asked = how.input
        asked.check()
        how.where = None
        with how.open([path], needs_order=True) as stream:
            chosen = asked.compiled(stream.metadata.channel_names)
            yield stream, chosen.tested(stream) if chosen else ((batch, None) for batch in stream)


def _profile(text: str) -> str:
    from mil1553.protocol.rules import profile_named

    return profile_named(text)


profile_option = click.option(
    "--profile",
    callback=parsed_by(_profile),
    metavar="NAME",
    help="The rules: 1553A, 1553B (the default), notice1 or notice2.",
)
checking = bundle(
    "rules",
    Checking,
    profile_option,
    click.option(
        "--bus-map",
        "map_path",
        metavar="FILE",
        help="Terminals' names and editions, absent ones, accepted findings.",
    ),
)
