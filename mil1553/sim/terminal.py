"""A remote terminal as its user describes it. `machine` makes it work."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field

from mil1553.errors import Error
from mil1553.protocol.editions import EDITION_A, EDITION_B, Terminals
from mil1553.protocol.legal_commands import HIGHEST_WRAP_AROUND
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, WRAP_AROUND
from mil1553.sim.arguments import whole
from mil1553.sim.subsystem import Subsystem
from mil1553.util import times

DEFAULT_RESPONSE_NS = 6_000
DEFAULT_EDITION = "1553B"
EDITIONS = {"1553A": EDITION_A, "1553B": EDITION_B, "1553C": EDITION_B}


@dataclass(frozen=True, eq=False)
class Terminal:
    """A remote terminal: its address, its subsystem, and the options of the standard that it implements.

    By default it takes broadcasts and every assigned mode code, and wraps data around on subaddress 30.
    """

    rt: int
    _: KW_ONLY
    subsystem: Subsystem = field(default_factory=Subsystem)
    edition: str = DEFAULT_EDITION
    response_time_ns: int = DEFAULT_RESPONSE_NS
    broadcast: bool = True
    # The legal commands; None is all of them. A subaddress may map to the word counts that it takes.
    receive: Collection[int] | Mapping[int, Collection[int]] | None = None
    transmit: Collection[int] | Mapping[int, Collection[int]] | None = None
    mode_codes: Collection[int] | None = None
    detects_illegal: bool = True  # 4.4.3.4 makes that optional
    accepts_bus_control: bool = False
    wrap_around: int | None = WRAP_AROUND
    reset_time_ns: int = 0  # it is silent for this long after a reset (30.4.3)
    self_test_time_ns: int = 0  # and busy for this long after the command to test itself (30.4.4)

    def __post_init__(self) -> None:
        if self.edition not in tuple(EDITIONS):
            raise Error(f"edition must be among {', '.join(EDITIONS)}, not {self.edition!r:.40}")
        self._check_numbers()
        if not isinstance(self.subsystem, Subsystem):
            raise Error(f"RT {self.rt} needs an instance of Subsystem, not {self.subsystem!r:.60}")
        self._check_legal_commands()

    def _check_numbers(self) -> None:
        for name, least, most in (
            ("rt", 0, highest_address(self.edition)),
            ("response_time_ns", GAP_OVERLAP_NS, times.SECOND),
            ("reset_time_ns", 0, times.LATEST),
            ("self_test_time_ns", 0, times.LATEST),
        ):
            object.__setattr__(self, name, whole(f"a terminal's {name}", getattr(self, name), least, most))
        if self.wrap_around is not None:
            whole("a terminal's wrap_around", self.wrap_around, 1, HIGHEST_WRAP_AROUND)

    def _check_legal_commands(self) -> None:
        for name in ("receive", "transmit", "mode_codes"):
            table = getattr(self, name)
            word_counts = table.values() if isinstance(table, Mapping) else ()
            if table is not None and not all(map(_lists_small_numbers, (table, *word_counts))):
                raise Error(f"RT {self.rt}: {name} must list numbers from 0 to 32, not {table!r:.60}")


def highest_address(edition: str) -> int:
    """The highest address that a terminal can have. 31 is free only where the edition has no broadcast."""
    return BROADCAST - 1 if EDITIONS[edition].has_broadcast else BROADCAST


def _lists_small_numbers(table: object) -> bool:
    """Whether all in a collection could be subaddresses, word counts or mode codes."""
    return isinstance(table, Collection) and all(number in range(MAX_DATA_WORDS + 1) for number in table)


def edition_a_among(terminals: Iterable[Terminal]) -> Terminals:
    """The addresses of the terminals that follow 1553A, on any channel."""
    return Terminals(frozenset((None, each.rt) for each in terminals if EDITIONS[each.edition] is EDITION_A))
