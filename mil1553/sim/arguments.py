"""Checks what a script or the command line passes in."""

from collections.abc import Iterable, Iterator
from typing import Any

from mil1553.errors import Error
from mil1553.model.codec import integer
from mil1553.protocol.editions import Terminals


def whole(name: str, value: Any, least: int, most: int) -> int:
    """The value as an int. One that is no whole number in this range is refused by its name."""
    try:
        return integer(name, value, most, least)
    except ValueError as error:
        raise Error(str(error)) from None


def listed(given: Any) -> list[Any]:
    """The items of an iterable. Anything else, and any text, stands for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def terminals_from(given: str | int | Iterable[str | int]) -> Terminals:
    """Read terminals that are named as in 5 or "2:5"."""
    try:
        return Terminals.parse(listed(given))
    except ValueError as error:
        raise Error(str(error)) from None


def unmatched_names(named: Terminals, present: Iterable[tuple[int, int]]) -> Iterator[str]:
    """The names, as a user writes them, that stand for none of the channels and addresses present."""
    present = list(present)
    names = [Terminals(frozenset([member])) for member in named.members]
    for name in sorted(names, key=str):
        if not any(terminal in name for terminal in present):
            yield str(name).removeprefix("*:")
