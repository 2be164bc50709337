"""Checks what a script or the command line passes in."""

from collections.abc import Iterable, Iterator
from typing import Any

from mil1553.errors import Error
from mil1553.model.codec import integer
from mil1553.protocol.editions import Terminals


def whole(name: str, value: Any, least: int, most: int) -> int:
    try:
        return integer(name, value, most, least)
    except ValueError as error:
        raise Error(str(error)) from None


def listed(given: Any) -> list[Any]:
    """One item stands for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def terminals_from(given: str | int | Iterable[str | int]) -> Terminals:
    try:
        return Terminals.parse(listed(given))
    except ValueError as error:
        raise Error(str(error)) from None


def unmatched_names(named: Terminals, present: Iterable[tuple[int, int]]) -> Iterator[str]:
    """Each name that stands for none of these channels and addresses, as a user writes it."""
    present = list(present)
    for one in sorted((Terminals(frozenset([member])) for member in named.members), key=str):
        if not any(terminal in one for terminal in present):
            yield str(one).removeprefix("*:")
