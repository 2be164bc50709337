"""Reads the `terminals` of an ICD or a bus map. A scenario lists a terminal's legal commands in the same way."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from mil1553.icd.model import KnownTerminals, TerminalPattern
from mil1553.protocol.editions import Terminals
from mil1553.protocol.legal_commands import HIGHEST_WRAP_AROUND, Subaddresses
from mil1553.protocol.words import CODE, MAX_DATA_WORDS
from mil1553.util.yamlfile import Node

Entry = tuple[frozenset[TerminalPattern], dict[str, Node]]  # the terminals of one key, and their settings


def by_subaddress(node: Node) -> dict[int, Node]:
    """The values of a mapping whose keys are subaddresses."""
    found: dict[int, Node] = {}
    for key, value in node.items():
        sa = replace(key, name="a subaddress").integer(1, 31)
        if sa in found:
            raise key.error(f"subaddress {sa} is given twice; the first is on line {found[sa].line}")
        found[sa] = value
    return found


def _subaddresses(node: Node) -> Subaddresses:
    """A list of legal subaddresses, or a mapping from each to its legal word counts."""
    if not node.is_mapping:
        return node.integers(1, 31)
    return {sa: counts.integers(1, MAX_DATA_WORDS) for sa, counts in by_subaddress(node).items()}


def _wrap_around(node: Node) -> int | None:
    if node.text().lower() in ("false", "no", "off", "none"):
        return None
    return node.integer(1, HIGHEST_WRAP_AROUND)


# How each field of `LegalCommands` is read from the setting of the same name.
LEGAL_COMMAND_SETTINGS: dict[str, Callable[[Node], Any]] = {
    "receive": _subaddresses,
    "transmit": _subaddresses,
    "mode_codes": lambda node: node.integers(0, CODE.mask),
    "wrap_around": _wrap_around,
}


def patterns(*nodes: Node) -> frozenset[TerminalPattern]:
    """The terminals that are written as for --edition-a."""
    members: set[TerminalPattern] = set()
    for node in nodes:
        try:
            members |= Terminals.parse(node.text()).members
        except ValueError as error:
            raise node.error(str(error)) from None
    return frozenset(members)


def entries(terminals: Node | None, other_settings: Collection[str] = ()) -> list[Entry]:
    """The entries of `terminals`. A value that is only text is the terminal's name."""
    allowed = ("name", *other_settings, *LEGAL_COMMAND_SETTINGS)
    found = []
    for key, value in terminals.items() if terminals else ():
        is_only_name = not value.is_mapping and not value.is_null
        found.append((patterns(key), {"name": value} if is_only_name else value.settings(allowed)))
    return found


def known(listed: list[Entry]) -> KnownTerminals:
    """The names and the legal commands that these entries give."""
    terminals = KnownTerminals()
    for members, given in listed:
        lists = {key: read(given[key]) for key, read in LEGAL_COMMAND_SETTINGS.items() if key in given}
        for pattern in members:
            if "name" in given:
                terminals.names[pattern] = given["name"].text()
            if lists:
                terminals.legal_commands.setdefault(pattern, {}).update(lists)
    return terminals
