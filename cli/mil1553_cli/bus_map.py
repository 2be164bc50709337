"""The option --bus-map, for every command that gives names or applies rules."""

from typing import TYPE_CHECKING

import click

from mil1553_cli.reading import Reading

if TYPE_CHECKING:
    from mil1553.icd.bus_map import BusMap

bus_map_option = click.option(
    "--bus-map",
    "map_path",
    metavar="FILE",
    help="What you know of the bus: names, editions, rates, legal commands, accepted findings.",
)


def bus_map_for(how: Reading, path: str | None, profile: str | None = None) -> "BusMap":
    """The bus map, or an empty one, with `profile` in place of its own. This tells `how` which terminals follow 1553A."""
    from mil1553.icd.bus_map import BusMap, load_bus_map

    bus_map = load_bus_map(path) if path else BusMap()
    bus_map.profile = profile or bus_map.profile
    how.edition_a += bus_map.edition_a()
    return bus_map


def names_for(how: Reading, path: str | None) -> "BusMap | None":
    """The bus map joined with the ICD, or None if the user gave neither, and so need not wait for their imports."""
    return bus_map_for(how, path).joined(how.icd) if path or how.icd else None
