"""The user's knowledge of a bus: names, editions, absent terminals and accepted findings."""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

from mil1553 import yamlfile
from mil1553.protocol.editions import Terminals
from mil1553.protocol.rules import RULES, profile_named
from mil1553.protocol.words import BROADCAST
from mil1553.yamlfile import Node

VERSION = 1
_SILENCES = ("dead_terminal", "no_response")
_ALL = Terminals.parse("*")
Place = tuple[int | None, int | None]  # channel and address; None is any


class _Accepted(NamedTuple):
    rule: str
    terminals: Terminals
    reason: str


@dataclass
class BusMap:
    profile: str | None = None
    names: dict[Place, str] = field(default_factory=dict)
    editions: dict[Place, str] = field(default_factory=dict)
    accepted: list[_Accepted] = field(default_factory=list)

    def name_of(self, channel: int, rt: int) -> str | None:
        return self.names.get((channel, rt)) or self.names.get((None, rt))

    def accepts(self, rule: str, channel: int, rt: int | None) -> str | None:
        """The reason, if this finding is accepted."""
        terminal = channel, -1 if rt is None else rt
        return next(
            (entry.reason for entry in self.accepted if entry.rule == rule and terminal in entry.terminals),
            None,
        )

    def edition_a(self, profile: str) -> tuple[str, ...]:
        chosen = {place for place, edition in self.editions.items() if edition == "1553A"}
        if profile == "1553A":
            later = {rt for (_, rt), edition in self.editions.items() if edition != "1553A"}
            chosen |= {(None, rt) for rt in range(BROADCAST + 1) if rt not in later}
        return (str(Terminals(frozenset(chosen))),) if chosen else ()


def _terminals(*nodes: Node) -> Terminals:
    for node in nodes:
        try:
            Terminals.parse(node.text())
        except ValueError as error:
            raise node.error(str(error)) from None
    return Terminals.parse([node.text() for node in nodes])


def load_bus_map(path: str | os.PathLike[str]) -> BusMap:
    settings = yamlfile.load(path, "a bus map").settings(
        ("version", "profile", "terminals", "absent", "accept")
    )
    bus_map, absent = BusMap(), []
    if "version" in settings:
        settings["version"].integer(VERSION, VERSION)
    if "profile" in settings:
        try:
            bus_map.profile = profile_named(settings["profile"].text())
        except ValueError as error:
            raise settings["profile"].error(str(error)) from None
    for key, value in settings["terminals"].items() if "terminals" in settings else ():
        about = (
            value.settings(("name", "edition", "absent"))
            if value.is_mapping or value.is_null
            else {"name": value}
        )
        for place in _terminals(key).members:
            if "name" in about:
                bus_map.names[place] = about["name"].text()
            if "edition" in about:
                bus_map.editions[place] = about["edition"].choice(("1553A", "1553B", "1553C"))
        if "absent" in about and about["absent"].boolean():
            absent.append(key)
    absent += settings["absent"].entries() if "absent" in settings else []
    bus_map.accepted += [_Accepted(rule, _terminals(*absent), "known to be absent") for rule in _SILENCES]
    for entry in settings["accept"].entries() if "accept" in settings else ():
        about = (
            entry.settings(("rule", "terminals", "reason"), ("rule",))
            if entry.is_mapping
            else {"rule": entry}
        )
        terminals = _terminals(*about["terminals"].entries()) if "terminals" in about else _ALL
        reason = about["reason"].text() if "reason" in about else ""
        bus_map.accepted.append(_Accepted(about["rule"].choice(RULES), terminals, reason or "in the bus map"))
    return bus_map
