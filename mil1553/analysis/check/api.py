"""The function `mil1553.check`, and the run that it shares with the command."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

from mil1553.analysis.check.checker import Checker
from mil1553.analysis.check.findings import failing, one_line, result
from mil1553.analysis.check.unit import GivenUnit, Unit
from mil1553.analysis.selections import OpenWhole, Selections, with_evidence
from mil1553.errors import Error, Notice
from mil1553.icd import load_icd
from mil1553.icd.bus_map import BusMap, load_bus_map
from mil1553.io import registry
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading.arguments import icd_arguments
from mil1553.io.reading.capture import Capture, Readable, inputs_of
from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from mil1553.protocol.rules import ERROR, SEVERITIES, profile_named
from mil1553.traffic.history import Follower
from mil1553.util.system import command_line
from mil1553.util.times import When, when_text

_DEFAULT_PROFILE = "1553B"


class CheckRun:
    """One check of one capture. It must be read as `input` says, since a bus map may say who follows 1553A."""

    def __init__(
        self, asked: Input, profile: str | None, map_path: str | None, unit: GivenUnit | None = None
    ) -> None:
        bus_map = load_bus_map(map_path) if map_path else BusMap()
        bus_map.profile = profile or bus_map.profile
        self.bus_map = bus_map.joined(asked.icd)
        self.checker = Checker(bus_map.profile or _DEFAULT_PROFILE, self.bus_map)
        self.checker.field_matches.is_complete = asked.until is None
        self.checker.unit = None if unit is None else Unit.parse(unit)
        self._own_edition_a = _texts(asked.edition_a)
        self.input = replace(asked, edition_a=(*self._own_edition_a, *bus_map.edition_a()))
        self._profile = profile
        self._map_path = map_path

    @contextmanager
    def open(self, open_whole: OpenWhole, notify: Notify) -> Iterator[Selections]:
        """Open the capture, for a caller that gives each batch to the `checker` itself."""
        with with_evidence(self.input, open_whole, notify, self.checker.is_settled, Follower()) as opened:
            stream, _ = opened
            self.checker.bus_names = stream.metadata.bus_names
            yield opened

    def findings(
        self, open_whole: OpenWhole, notify: Notify, paths: Sequence[str], icd_arguments: Sequence[str]
    ) -> dict[str, Any]:
        """Read the capture, and return all that `check --json` prints. `paths` are its files, if it is in files."""
        with self.open(open_whole, notify) as (stream, selections):
            for batch, selected in selections:
                self.checker.add(batch, selected)
        opener = self.opener(paths, stream, icd_arguments)
        name = stream.sources[0].name if stream.sources else None
        return {"file": name} | result(self.checker, self.bus_map, stream.metadata, opener)

    def opener(self, paths: Sequence[str], stream: Stream, icd_arguments: Sequence[str]) -> str | None:
        """The command that opens the same packets in Wireshark; None if the input cannot be read again."""
        if not paths or "-" in paths or stream.sources[0].size is None:
            return None
        arguments = ["mil1553", "open", *(f"./{path}" if path.startswith("-") else path for path in paths)]
        if self.input.join:
            arguments.append("--join")
        options = [("from", self.input.format), ("year", self.input.year), *self.input.options]
        # The bus map and the profile bring their own.
        options += [
            ("edition_a", each) for each in self._own_edition_a if each not in self.bus_map.edition_a()
        ]
        options.append(("bus_map", self._map_path))
        if self._map_path or self._profile != _DEFAULT_PROFILE:
            options.append(("profile", self._profile))
        for name, value in options:
            if value is not None:
                arguments += [f"--{name.replace('_', '-')}", str(value)]
        return command_line([*arguments, *icd_arguments])


class Findings(list[dict[str, Any]]):
    """A list of findings that prints briefly, so that a failed assertion says what is wrong."""

    def __repr__(self) -> str:
        return f"[{'; '.join(map(one_line, self))}]"


def check(
    capture: Readable,
    *,
    unit: GivenUnit | None = None,
    fail_on: str | None = None,
    profile: str | None = None,
    bus_map: str | os.PathLike[str] | None = None,
    where: str | None = None,
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
    icd: str | os.PathLike[str] | None = None,
    icd_buses: Iterable[str] = (),
    icd_columns: Iterable[str] | Mapping[str, str] = (),
    icd_sheets: Iterable[str] = (),
    start: When | None = None,
    until: When | None = None,
    join: bool = False,
    on_notice: Notify = log_notice,
    **format_options: object,
) -> list[dict[str, Any]]:
    """Say what is wrong on the bus, and who is at fault: the findings of `mil1553 check --json`.

    `capture` is whatever `read` takes. `unit` keeps only the faults of the unit under test: a terminal, as in 5 or
    "2:5", or "controller". `fail_on` keeps only the findings that are this severe or worse, and not accepted; with a
    `unit` it is "error" unless given. With either, a capture in which there is nothing to judge raises an Error.
    `profile` and `bus_map` are the command's, and the other options those of `read`.
    """
    if fail_on not in (None, *SEVERITIES):
        raise Error(f"fail_on must be among {', '.join(SEVERITIES)}, not {fail_on!r:.40}")
    notices = capture.notices if isinstance(capture, Capture) else []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    if isinstance(icd_columns, Mapping):
        icd_columns = [f"{heading}={column}" for heading, column in icd_columns.items()]
    icd_options = [_texts(each) for each in (icd_buses, icd_columns, icd_sheets)]
    loaded = None if icd is None else load_icd(icd, *icd_options)
    options = registry.chosen_options(format_options, registry.READ_OPTIONS)
    asked = Input(format, year, edition_a, where, icd=loaded, options=options, order=Order.TIME, join=join)
    asked = replace(asked, start=when_text(start), until=when_text(until))
    run = CheckRun(asked, _profile_from(profile), _path_text(bus_map), unit)
    inputs = inputs_of(capture, join, may_be_empty=False)

    def open_whole(prepare: Callable[[Stream], Stream]) -> AbstractContextManager[Stream]:
        return closing(prepare(run.input.unfiltered().open(inputs, notify)))

    is_in_files = all(isinstance(each, str | os.PathLike) for each in inputs)
    paths = [os.fspath(each) for each in inputs] if is_in_files else []
    found = run.findings(open_whole, notify, paths, icd_arguments(_path_text(icd), *icd_options))
    if unit is None and fail_on is None:
        return Findings(found["findings"])
    if reason := run.checker.why_nothing_is_judged():
        raise Error(f"nothing to check: {reason}")
    return Findings(failing(found["findings"], fail_on or ERROR))


def _profile_from(given: str | None) -> str | None:
    try:
        return None if given is None else profile_named(str(given))
    except ValueError as error:
        raise Error(str(error)) from None


def _texts(given: str | int | Iterable[str | int]) -> tuple[str, ...]:
    """One value or many, as the command line would give them."""
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def _path_text(path: str | os.PathLike[str] | None) -> str | None:
    return None if path is None else os.fspath(path)
