"""The user's knowledge of a bus: names, editions, absent terminals and accepted findings."""

import os
from dataclasses import dataclass, field

from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.rules import RULES, profile_named
from mil1553.protocol.words import BROADCAST
from mil1553.util import yamlfile
from mil1553.util.yamlfile import Node

VERSION = 1
_EVERY_TERMINAL = Terminals.parse("*")
TerminalPattern = tuple[int | None, int | None]  # channel and address; None is any


@dataclass
class BusMap:
    """The contents of a bus map file. An empty one changes nothing."""

    profile: str | None = None
    names: dict[TerminalPattern, str] = field(default_factory=dict)
    editions: dict[TerminalPattern, str] = field(default_factory=dict)
    absent: Terminals = NO_TERMINALS
    accepted: dict[str, dict[TerminalPattern, str]] = field(default_factory=dict)  # the reasons, by rule

    def name_of(self, channel: int, rt: int) -> str | None:
        return _most_specific(self.names, channel, rt)

    def accepts(self, rule: str, channel: int, rt: int | None) -> str | None:
        """The reason, if this finding is accepted."""
        return _most_specific(self.accepted.get(rule, {}), channel, rt)

    def edition_a(self, profile: str) -> tuple[str, ...]:
        """The terminals that follow 1553A, as values for --edition-a."""
        chosen = {pattern for pattern, edition in self.editions.items() if edition == "1553A"}
        if profile == "1553A":
            later = {rt for (_, rt), edition in self.editions.items() if edition != "1553A"}
            chosen |= {(None, rt) for rt in range(BROADCAST + 1) if rt not in later}
        return (str(Terminals(frozenset(chosen))),) if chosen else ()


def _most_specific(texts: dict[TerminalPattern, str], channel: int, rt: int | None) -> str | None:
    """The text of the narrowest pattern that fits this terminal."""
    for pattern in ((channel, rt), (None, rt), (channel, None), (None, None)):
        if texts.get(pattern):
            return texts[pattern]
    return None


def _terminals(*nodes: Node) -> Terminals:
    members: set[TerminalPattern] = set()
    for node in nodes:
        try:
            members |= Terminals.parse(node.text()).members
        except ValueError as error:
            raise node.error(str(error)) from None
    return Terminals(frozenset(members))


def load_bus_map(path: str | os.PathLike[str]) -> BusMap:
    root = yamlfile.load(path, "a bus map")
    root.check_version(VERSION)
    settings = root.settings(("version", "profile", "terminals", "absent", "accept"))
    bus_map = BusMap()
    absent: list[Node] = []
    if "profile" in settings:
        try:
            bus_map.profile = profile_named(settings["profile"].text())
        except ValueError as error:
            raise settings["profile"].error(str(error)) from None
    if "terminals" in settings:
        absent += _read_terminals(settings["terminals"], bus_map)
    if "absent" in settings:
        absent += settings["absent"].entries()
    bus_map.absent = _terminals(*absent)
    if "accept" in settings:
        for entry in settings["accept"].entries():
            _read_accepted(entry, bus_map)
    return bus_map


def _read_terminals(terminals: Node, bus_map: BusMap) -> list[Node]:
    """Add the terminals' names and editions to the map. Returns the keys of those that are marked absent."""
    absent = []
    for key, value in terminals.items():
        is_only_name = not value.is_mapping and not value.is_null
        about = {"name": value} if is_only_name else value.settings(("name", "edition", "absent"))
        for pattern in _terminals(key).members:
            if "name" in about:
                bus_map.names[pattern] = about["name"].text()
            if "edition" in about:
                bus_map.editions[pattern] = about["edition"].choice(("1553A", "1553B", "1553C"))
        if "absent" in about and about["absent"].boolean():
            absent.append(key)
    return absent


def _read_accepted(entry: Node, bus_map: BusMap) -> None:
    """Add one entry of `accept` to the map: a rule's name, or a mapping with its terminals and a reason."""
    about = (
        entry.settings(("rule", "terminals", "reason"), ("rule",)) if entry.is_mapping else {"rule": entry}
    )
    terminals = _terminals(*about["terminals"].entries()) if "terminals" in about else _EVERY_TERMINAL
    reason = about["reason"].text() if "reason" in about else ""
    reasons = bus_map.accepted.setdefault(about["rule"].choice(RULES), {})
    reasons |= dict.fromkeys(terminals.members, reason or "in the bus map")
