"""The options and the way of reading that `check`, `stats` and `report` share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from mil1553.io.reading.order import Order
from mil1553.util.system import command_line
from mil1553_cli.bus_map import bus_map_for, bus_map_option
from mil1553_cli.options import bundle, parsed_by
from mil1553_cli.reading import Reading

if TYPE_CHECKING:
    from mil1553.analysis.check import BusMap, Checker
    from mil1553.io.base.stream import Stream
    from mil1553.model.batch import Batch
    from mil1553.traffic.history import Follower
    from mil1553.util.ragged import Array

_DEFAULT_PROFILE = "1553B"
Selections = tuple["Stream", Iterator[tuple["Batch", "Array | None"]]]


@contextmanager
def open_with_evidence(
    how: Reading,
    paths: Sequence[str],
    is_settled: Callable[[], bool] = lambda: True,
    follower: "Follower | None" = None,
) -> Iterator[Selections]:
    """Every message, with whether the filter selects it: the others are evidence about those.

    A `follower` gives them their history on the reader's thread, which has time to spare.
    """
    if how.context:  # the neighbours of each match are selected too, and so are at hand
        with replace(how, history=True).open(how.one_recording(paths), order=Order.TIME) as stream:
            yield stream, ((batch, None) for batch in stream)
        return
    from mil1553.model.batch import enlarged

    def prepared(stream: "Stream") -> "Stream":
        is_stored = all(source.size is not None for source in stream.sources)  # a live one must not wait
        stream = stream.through(enlarged) if is_stored else stream
        return stream.through(partial(map, follower.follow)) if follower else stream

    asked = how.input
    asked.check()
    every = replace(how, where=None, start=None, until=None)
    with every.open(how.one_recording(paths), order=Order.TIME, prepare=prepared) as whole:
        stream = asked.ended_early(whole, how.notify, is_settled)
        chosen = asked.compiled(stream.metadata.bus_names)
        yield stream, chosen.tested(stream) if chosen else ((batch, None) for batch in stream)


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

    def prepare(self, how: Reading) -> tuple["Checker", "BusMap"]:
        """Make the checker, and the bus map joined with the ICD. This also tells `how` which terminals follow 1553A."""
        from mil1553.analysis.check import Checker

        bus_map = bus_map_for(how, self.map_path, self.profile).joined(how.icd)
        checker = Checker(bus_map.profile or _DEFAULT_PROFILE, bus_map)
        checker.field_matches.is_complete = how.until is None
        return checker, bus_map

    @contextmanager
    def open(self, how: Reading, paths: Sequence[str], checker: "Checker") -> Iterator[Selections]:
        from mil1553.traffic.history import Follower

        with open_with_evidence(how, paths, checker.is_settled, Follower()) as (stream, selections):
            checker.bus_names = stream.metadata.bus_names
            yield stream, selections

    def opener(self, how: Reading, paths: Sequence[str], stream: "Stream", checker: "Checker") -> str | None:
        """The command that opens the same packets in Wireshark; None if the input cannot be read again."""
        if "-" in paths or stream.sources[0].size is None:
            return None
        arguments = ["mil1553", "open", *(f"./{path}" if path.startswith("-") else path for path in paths)]
        if how.join:
            arguments.append("--join")
        options = [("from", how.format), ("year", how.year), *how.options]
        # The bus map and the profile bring their own.
        own = [terminals for terminals in how.edition_a if terminals not in checker.bus_map.edition_a()]
        options += [("edition_a", terminals) for terminals in own]
        options.append(("bus_map", self.map_path))
        if self.map_path or self.profile != _DEFAULT_PROFILE:
            options.append(("profile", self.profile))
        for name, value in options:
            if value is not None:
                arguments += [f"--{name.replace('_', '-')}", str(value)]
        return command_line([*arguments, *how.icd_arguments])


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
