"""How 1553A and 1553B/C read a command word, and which terminals follow which."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import BROADCAST, CODE, MODE_SUBADDRESSES, RT, SA, TR, word_count


class Edition(NamedTuple):
    """The points on which editions of the standard differ."""

    name: str
    has_broadcast: bool
    mode_subaddresses: tuple[int, ...]
    has_mode_data: bool
    assigned_modes: int  # codes below this mean what table I says; the others are the system's own
    response_ns: tuple[int, int]  # least and most, measured as in 4.3.3.8


EDITION_B = Edition("1553B", True, MODE_SUBADDRESSES, True, len(MODE_CODES), (4_000, 12_000))
# 1553A allows 2 to 5 µs of silence, which is 4 to 7 µs as 1553B measures it.
EDITION_A = Edition("1553A", False, (0,), False, 1, (4_000, 7_000))


class Command(NamedTuple):
    """A command word as one edition reads it."""

    rt: int
    tr: int
    sa: int
    mode: int | None  # None unless it is a mode command
    data_words: int  # how many it asks for
    broadcast: bool
    mode_title: str
    mode_is_assigned: bool = False  # whether table I says what its mode code means
    is_edition_a: bool = False


@cache
def read_command(word: int, edition: Edition = EDITION_B) -> Command:
    """Read a command word as a terminal of this edition does."""
    rt, tr, sa, code = RT.of(word), TR.of(word), SA.of(word), CODE.of(word)
    broadcast = edition.has_broadcast and rt == BROADCAST
    is_edition_a = edition == EDITION_A
    if sa not in edition.mode_subaddresses:
        return Command(rt, tr, sa, None, word_count(word), broadcast, "", False, is_edition_a)
    is_assigned = code < edition.assigned_modes
    title = MODE_CODES[code].title if is_assigned else f"Mode code {code}"
    data_words = 1 if edition.has_mode_data and MODE_CODES[code].has_data else 0
    return Command(rt, tr, sa, code, data_words, broadcast, title, is_assigned, is_edition_a)


def _parse_terminal(item: str) -> tuple[int | None, int | None]:
    """The channel and the address in 'RT' or 'CHANNEL:RT', with None for any."""
    if match := re.fullmatch(r"(?:(\d{1,5}|\*):)?(\d{1,2}|\*)", item, re.ASCII):
        channel, rt = (None if part == "*" else int(part) for part in match.groups("*"))
        if (channel or 0) <= 0xFFFF and (rt or 0) <= BROADCAST:
            return channel, rt
    raise ValueError(f"{item[:40]!r} is not a terminal: write RT or CHANNEL:RT, with RT 0 to 31 or *")


@dataclass(frozen=True)
class Terminals:
    """A set of terminals. Each is a channel and an address, where None stands for any."""

    members: frozenset[tuple[int | None, int | None]] = frozenset()

    @classmethod
    def parse(cls, terminals: str | int | Iterable[str | int]) -> "Terminals":
        """Read terminals from text such as '5, 2:7, 3:*', or from a list of such items."""
        items = [terminals] if isinstance(terminals, str | int) else terminals
        text = " ".join(map(str, items)).replace(",", " ")
        return cls(frozenset(map(_parse_terminal, text.split())))

    def __bool__(self) -> bool:
        return bool(self.members)

    def __contains__(self, terminal: tuple[int, int]) -> bool:
        channel, rt = terminal
        return not self.members.isdisjoint([(channel, rt), (None, rt), (channel, None), (None, None)])

    def __str__(self) -> str:
        def part(number: int | None) -> str:
            return "*" if number is None else str(number)

        return ",".join(sorted(f"{part(channel)}:{part(rt)}" for channel, rt in self.members))


NO_TERMINALS = Terminals()


def edition_of(channel: int, command: int, edition_a: Terminals) -> Edition:
    """The edition of the terminal that this command word addresses."""
    return EDITION_A if edition_a and (channel, RT.of(command)) in edition_a else EDITION_B
