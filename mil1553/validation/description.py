"""What the terminal under test implements. That decides which tests run, and which criteria apply."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from mil1553.errors import Error
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.legal_commands import Subaddresses
from mil1553.protocol.mode_codes import MODE_CODES, REQUIRED
from mil1553.protocol.words import MAX_DATA_WORDS, MODE_SUBADDRESSES
from mil1553.sim.scenario import values
from mil1553.sim.scenario.terminals import OPTIONS
from mil1553.sim.terminal import EDITIONS, Terminal
from mil1553.util import times, yamlfile
from mil1553.util.yamlfile import Node

RECEIVE, TRANSMIT = 0, 1  # the T/R bit
DATA_SUBADDRESSES = range(1, 31)
WORD_COUNTS = range(1, MAX_DATA_WORDS + 1)
NOTICE_2 = 2  # which the plan assumes (1.2). Later notices leave the protocol as it was.
_LAST_NOTICE = 4
_NOT_FOR_EDITION_A = "the plan tests terminals of 1553B and 1553C, not of 1553A"


@dataclass(frozen=True)
class Description:
    """A terminal's options: those that a `Terminal` holds, and those that only the plan asks about."""

    terminal: Terminal
    notice: int = NOTICE_2  # 0 for plain 1553B
    mode_subaddresses: tuple[int, ...] = MODE_SUBADDRESSES
    transmitters: tuple[int, ...] = (0, 1)  # the data words of modes 20 and 21 that select bus A and bus B
    power_up_ns: int = 0

    def __post_init__(self) -> None:
        if EDITIONS[self.terminal.edition] is not EDITION_B:
            raise Error(_NOT_FOR_EDITION_A)

    @cached_property
    def mode_codes(self) -> frozenset[int]:
        """The assigned mode codes that it implements."""
        listed = self.terminal.mode_codes
        assigned = frozenset(mode.code for mode in MODE_CODES if not mode.reserved)
        return assigned if listed is None else assigned.intersection(listed)

    @cached_property
    def transfers(self) -> frozenset[tuple[int, int, int]]:
        """The T/R bit, subaddress and word count of each legal command that is not a mode command."""
        terminal = self.terminal
        return frozenset(
            (tr, sa, count)
            for tr, listed in ((RECEIVE, terminal.receive), (TRANSMIT, terminal.transmit))
            for sa in DATA_SUBADDRESSES
            for count in _word_counts(listed, sa, terminal.wrap_around)
            if count in WORD_COUNTS
        )

    def lack_text(self, code: int) -> str:
        """Say that the terminal lacks this mode code, and whether it should have it."""
        is_required = code in REQUIRED and self.notice >= NOTICE_2
        remark = ", which Notice 2 requires" if is_required else ""
        return f"the terminal lacks mode code {code} ({MODE_CODES[code].title}){remark}"

    def as_text(self) -> dict[str, str]:
        """Each setting that bears on the criteria, for a report."""
        terminal = self.terminal
        return {
            "edition": terminal.edition,
            "notice": str(self.notice),
            "broadcast": str(terminal.broadcast).lower(),
            "receive": _subaddresses_text(terminal.receive),
            "transmit": _subaddresses_text(terminal.transmit),
            "wrap_around": str(terminal.wrap_around or "false"),
            "mode_codes": _ranges_text(self.mode_codes),
            "mode_subaddresses": _ranges_text(self.mode_subaddresses),
            "detects_illegal": str(terminal.detects_illegal).lower(),
            "accepts_bus_control": str(terminal.accepts_bus_control).lower(),
            "transmitters": ", ".join(map(str, self.transmitters)),
            "power_up_time": times.duration_text(self.power_up_ns),
        }


def _word_counts(listed: Subaddresses | None, sa: int, wrap_around: int | None) -> Collection[int]:
    if isinstance(listed, Mapping) and sa in listed:
        return listed[sa]
    return WORD_COUNTS if listed is None or sa in listed or sa == wrap_around else ()


def _subaddresses_text(listed: Subaddresses | None) -> str:
    if isinstance(listed, Mapping) and listed:
        return "; ".join(f"{sa}: {_ranges_text(counts)}" for sa, counts in sorted(listed.items()))
    return _ranges_text(DATA_SUBADDRESSES if listed is None else listed)


def _ranges_text(numbers: Collection[int]) -> str:
    """'0-8, 16'."""
    parts = []
    for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in run)
        parts.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ", ".join(parts) or "none"


def _mode_subaddresses(node: Node) -> tuple[int, ...]:
    listed = node.integers(0, max(MODE_SUBADDRESSES))
    if not listed or not listed.issubset(MODE_SUBADDRESSES):
        raise node.error("mode_subaddresses must list 0, 31 or both")
    return tuple(sorted(listed))


def _transmitters(node: Node) -> tuple[int, ...]:
    words = tuple(values.word(entry) for entry in values.at_most(2, node))
    if len(set(words)) != 2:
        raise node.error(
            "transmitters must list two different data words: that for bus A, and that for bus B"
        )
    return words


# Each setting's argument to Description, and how it is read.
_PLAN_OPTIONS: dict[str, tuple[str, Callable[[Node], Any]]] = {
    "notice": ("notice", lambda node: node.integer(0, _LAST_NOTICE)),
    "mode_subaddresses": ("mode_subaddresses", _mode_subaddresses),
    "transmitters": ("transmitters", _transmitters),
    "power_up_time": ("power_up_ns", lambda node: values.duration_ns(node, 0, 10 * times.SECOND)),
}
SETTINGS = ("version", *OPTIONS, *_PLAN_OPTIONS)


def read_description(path: str | os.PathLike[str], rt: int) -> Description:
    """Read the description of the terminal at this address from a YAML file."""
    return description_from(yamlfile.load(path, "a terminal's description"), rt)


def description_from(root: Node, rt: int) -> Description:
    root.check_version(1)
    given = root.settings(SETTINGS)
    options = {name: read(given[key]) for key, (name, read) in OPTIONS.items() if key in given}
    plan_options = {name: read(given[key]) for key, (name, read) in _PLAN_OPTIONS.items() if key in given}
    terminal = Terminal(rt, **options)
    if EDITIONS[terminal.edition] is not EDITION_B:
        raise given["edition"].error(_NOT_FOR_EDITION_A)
    description = Description(terminal, **plan_options)
    if description.notice >= NOTICE_2 and description.mode_subaddresses != MODE_SUBADDRESSES:
        raise given["mode_subaddresses"].error(
            "Notice 2 requires both mode subaddresses (30.4.1); for an older terminal, add `notice: 0` or 1"
        )
    if description.notice == 1 and 0 not in description.mode_subaddresses:
        raise given["mode_subaddresses"].error("Notice 1 requires mode subaddress 0")
    if not description.transfers:
        raise root.error("the terminal has no subaddress to receive or transmit on, and every test needs one")
    return description
