"""A remote terminal as its user describes it. `machine.py` makes it work."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field

from mil1553.errors import Error
from mil1553.protocol.editions import EDITION_A, EDITION_B, Terminals
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, WRAP_AROUND
from mil1553.sim.arguments import whole
from mil1553.sim.subsystem import Subsystem
from mil1553.util import times

DEFAULT_RESPONSE_NS = 6_000
EDITIONS = {"1553A": EDITION_A, "1553B": EDITION_B, "1553C": EDITION_B}


@dataclass(frozen=True, eq=False)
class Terminal:
    """By default it takes broadcasts and every assigned mode code, and wraps data around on subaddress 30."""

    rt: int
    _: KW_ONLY
    subsystem: Subsystem = field(default_factory=Subsystem)
    edition: str = "1553B"
    response_time_ns: int = DEFAULT_RESPONSE_NS
    broadcast: bool = True
    # What it implements; None is everything. A subaddress may map to the word counts that it takes.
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
        for name, least, most in (
            ("rt", 0, BROADCAST - EDITIONS[self.edition].has_broadcast),
            ("response_time_ns", GAP_OVERLAP_NS, times.SECOND),
            ("reset_time_ns", 0, times.LATEST),
            ("self_test_time_ns", 0, times.LATEST),
        ):
            object.__setattr__(self, name, whole(f"a terminal's {name}", getattr(self, name), least, most))
        if self.wrap_around is not None:
            whole("a terminal's wrap_around", self.wrap_around, 1, 30)
        if not isinstance(self.subsystem, Subsystem):
            raise Error(f"RT {self.rt} needs an instance of Subsystem, not {self.subsystem!r:.60}")
        for name in ("receive", "transmit", "mode_codes"):
            table = getattr(self, name)
            rows = table.values() if isinstance(table, Mapping) else ()
            if table is not None and not all(map(_is_numbers, (table, *rows))):
                raise Error(f"RT {self.rt}: {name} must list numbers from 0 to 32, not {table!r:.60}")


def _is_numbers(table: object) -> bool:
    return isinstance(table, Collection) and all(number in range(MAX_DATA_WORDS + 1) for number in table)


def edition_a_among(terminals: Iterable[Terminal]) -> Terminals:
    return Terminals(frozenset((None, each.rt) for each in terminals if EDITIONS[each.edition] is EDITION_A))
