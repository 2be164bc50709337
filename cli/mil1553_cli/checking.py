"""The options and the way of reading that `check`, `stats` and `report` share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from mil1553.io.reading.order import Order
from mil1553_cli.bus_map import bus_map_option
from mil1553_cli.options import bundle, parsed_by
from mil1553_cli.reading import Reading

if TYPE_CHECKING:
    from mil1553.analysis.check import BusMap
    from mil1553.analysis.check.api import CheckRun
    from mil1553.analysis.selections import OpenWhole, Selections
    from mil1553.traffic.history import Follower


@contextmanager
def open_with_evidence(
    how: Reading,
    paths: Sequence[str],
    is_settled: Callable[[], bool] = lambda: True,
    follower: "Follower | None" = None,
) -> Iterator["Selections"]:
    """Every message, with whether the filter selects it: the others are evidence about those.

    A `follower` gives them their history on the reader's thread, which has time to spare.
    """
    if how.context:  # the neighbours of each match are selected too, and so are at hand
        with replace(how, history=True).open(how.one_recording(paths), order=Order.TIME) as stream:
            yield stream, ((batch, None) for batch in stream)
        return
    from mil1553.analysis.selections import with_evidence

    with with_evidence(how.input, whole_of(how, paths), how.notify, is_settled, follower) as opened:
        yield opened


def whole_of(how: Reading, paths: Sequence[str]) -> "OpenWhole":
    """How to open every message of one recording, in time order."""
    every = replace(how, where=None, start=None, until=None)
    return lambda prepare: every.open(how.one_recording(paths), order=Order.TIME, prepare=prepare)


def read_statistics(how: Reading, paths: Sequence[str], bus_map: "BusMap") -> dict[str, Any]:
    """The result of `stats --json` for one recording."""
    from mil1553.analysis.stats import Statistics
    from mil1553.analysis.stats.names import add_names
    from mil1553.icd.names import Names
    from mil1553.protocol.editions import Terminals
    from mil1553.traffic.history import Follower

    bus_map = bus_map.joined(how.icd)
    statistics = Statistics(sees_all=not how.context)
    follower = Follower(compares_data=False)
    with open_with_evidence(how, paths, statistics.is_settled, follower) as (stream, selections):
        for batch, selected in selections:
            statistics.add(batch, selected)
    found: dict[str, Any] = {"file": stream.sources[0].name} | statistics.result(stream.metadata)
    add_names(found, Names(bus_map, stream.metadata.bus_names), Terminals.parse(how.edition_a))
    return found


@dataclass
class Checking:
    """The rules that the user asked for."""

    profile: str | None
    map_path: str | None

    def prepare(self, how: Reading, unit: Sequence[str] = ()) -> "CheckRun":
        """Set up the check. This also tells `how` which terminals follow 1553A."""
        from mil1553.analysis.check.api import CheckRun

        run = CheckRun(how.input, self.profile, self.map_path, unit or None)
        how.edition_a += run.bus_map.edition_a()
        return run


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
    bus_map_option,
)
