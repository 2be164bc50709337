"""The user's knowledge of a bus: names, editions, absent terminals and accepted findings."""

import os
from dataclasses import dataclass, field

from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.rules import RULES, profile_named
from mil1553.protocol.words import BROADCAST
from mil1553.util import yamlfile
from mil1553.util.yamlfile import Node

VERSION = 1
_ALL = Terminals.parse("*")
Place = tuple[int | None, int | None]  # channel and address; None is any


@dataclass
class BusMap:
    profile: str | None = None
    names: dict[Place, str] = field(default_factory=dict)
    editions: dict[Place, str] = field(default_factory=dict)
    absent: Terminals = NO_TERMINALS
    accepted: dict[str, dict[Place, str]] = field(default_factory=dict)  # the reasons, by rule

    def name_of(self, channel: int, rt: int) -> str | None:
        return _most_specific(self.names, channel, rt)

    def accepts(self, rule: str, channel: int, rt: int | None) -> str | None:
        """The reason, if this finding is accepted."""
        return _most_specific(self.accepted.get(rule, {}), channel, rt)

    def edition_a(self, profile: str) -> tuple[str, ...]:
        chosen = {place for place, edition in self.editions.items() if edition == "1553A"}
        if profile == "1553A":
            later = {rt for (_, rt), edition in self.editions.items() if edition != "1553A"}
            chosen |= {(None, rt) for rt in range(BROADCAST + 1) if rt not in later}
        return (str(Terminals(frozenset(chosen))),) if chosen else ()


def _most_specific(texts: dict[Place, str], channel: int, rt: int | None) -> str | None:
    return next(
        filter(None, map(texts.get, ((channel, rt), (None, rt), (channel, None), (None, None)))), None
    )


def _terminals(*nodes: Node) -> Terminals:
    members: set[Place] = set()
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
    bus_map, absent = BusMap(), []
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
    bus_map.absent = _terminals(*absent)
    for entry in settings["accept"].entries() if "accept" in settings else ():
        about = (
            entry.settings(("rule", "terminals", "reason"), ("rule",))
            if entry.is_mapping
            else {"rule": entry}
        )
        terminals = _terminals(*about["terminals"].entries()) if "terminals" in about else _ALL
        reason = about["reason"].text() if "reason" in about else ""
        reasons = bus_map.accepted.setdefault(about["rule"].choice(RULES), {})
        reasons |= dict.fromkeys(terminals.members, reason or "in the bus map")
    return bus_map
