"""The user's knowledge of a bus: names, rates, legal commands, editions, absent terminals and accepted findings."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

from mil1553.icd import own, terminals
from mil1553.icd.model import Definition, Icd, KnownTerminals, TerminalPattern
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.legal_commands import LegalCommands
from mil1553.protocol.rules import RULES, profile_named
from mil1553.protocol.words import BROADCAST
from mil1553.util import yamlfile
from mil1553.util.yamlfile import Node

VERSION = 1
_EVERY_TERMINAL = Terminals.parse("*").members


@dataclass
class BusMap:
    """The contents of a bus map file, perhaps joined with an ICD. An empty one changes nothing."""

    profile: str | None = None
    terminals: tuple[KnownTerminals, ...] = ()  # of each file; an earlier one wins
    messages: tuple[Definition, ...] = ()  # of several that match a transfer, an earlier one wins
    payloads: tuple[Definition, ...] = ()  # every message of the ICD, even one that the map defines too
    editions: dict[TerminalPattern, str] = field(default_factory=dict)
    absent: Terminals = NO_TERMINALS
    accepted: dict[str, dict[TerminalPattern, str]] = field(default_factory=dict)  # the reasons, by rule

    def joined(self, icd: Icd | None) -> "BusMap":
        """This map with what the ICD adds. A message that both define has the ICD's rate only if the map gives none."""
        if not icd:
            return self
        icd_rates = {_address(each): each.rate_hz for each in reversed(icd.messages) if each.rate_hz}
        mine = [
            replace(each, rate_hz=each.rate_hz or icd_rates.get(_address(each))) for each in self.messages
        ]
        defined = set(map(_address, mine))
        others = [each for each in icd.messages if _address(each) not in defined]
        known = (*self.terminals, icd.terminals)
        return replace(self, terminals=known, messages=(*mine, *others), payloads=icd.messages)

    @property
    def has_names(self) -> bool:
        return bool(self.messages) or any(known.names or known.names_on_buses for known in self.terminals)

    def name_of(self, channel: int, rt: int, bus: str = "") -> str | None:
        """A terminal's name. `bus` is the ICD's name for the bus on that channel, if it has one."""
        for known in self.terminals:
            for pattern in _patterns_of_address(channel, rt):
                if known.names.get(pattern):
                    return known.names[pattern]
            if name := known.names_on_buses.get((bus.casefold(), rt)):
                return name
        return None

    def legal_commands(self, channel: int, rt: int) -> LegalCommands:
        """A terminal's legal commands, each list from the narrowest pattern that states it."""
        stated: dict[str, Any] = {}
        for known in self.terminals:
            for pattern in _patterns_of_address(channel, rt):
                stated = known.legal_commands.get(pattern, {}) | stated
        return LegalCommands(**stated)

    def accepts(self, rule: str, channel: int, rt: int | None) -> str | None:
        """The reason, if this finding is accepted."""
        reasons = self.accepted.get(rule, {})
        return next((reasons[pattern] for pattern in _patterns_of(channel, rt) if pattern in reasons), None)

    def edition_a(self) -> tuple[str, ...]:
        """The terminals that follow 1553A, as values for --edition-a."""
        chosen = {pattern for pattern, edition in self.editions.items() if edition == "1553A"}
        if self.profile == "1553A":
            later = {rt for (_, rt), edition in self.editions.items() if edition != "1553A"}
            chosen |= {(None, rt) for rt in range(BROADCAST + 1) if rt not in later}
        return (str(Terminals(frozenset(chosen))),) if chosen else ()


def _patterns_of(channel: int, rt: int | None) -> list[TerminalPattern]:
    """The patterns that fit a terminal, the narrowest first."""
    return [(channel, rt), (None, rt), (channel, None), (None, None)]


def _patterns_of_address(channel: int, rt: int) -> list[TerminalPattern]:
    """The same for a command's address. A broadcast is to no one terminal, so `*` does not fit it."""
    return [(channel, rt), (None, rt)] if rt == BROADCAST else _patterns_of(channel, rt)


def _address(message: Definition) -> tuple[object, ...]:
    """What makes definitions in two files the same message."""
    channels = frozenset(message.channels), message.channel_name
    return message.transmit, message.receive, message.mode, channels, message.when


def load_bus_map(path: str | os.PathLike[str]) -> BusMap:
    root = yamlfile.load(path, "a bus map")
    root.check_version(VERSION)
    settings = root.settings(("version", "profile", "terminals", "messages", "absent", "accept"))
    bus_map = BusMap()
    if "profile" in settings:
        try:
            bus_map.profile = profile_named(settings["profile"].text())
        except ValueError as error:
            raise settings["profile"].error(str(error)) from None
    if "absent" in settings:
        bus_map.absent = Terminals(terminals.patterns(*settings["absent"].entries()))
    if "terminals" in settings:
        _read_terminals(settings["terminals"], bus_map)
    if "messages" in settings:
        bus_map.messages = tuple(own.messages_without_signals(settings["messages"]))
    if "accept" in settings:
        for entry in settings["accept"].entries():
            _read_accepted(entry, bus_map)
    return bus_map


def _read_terminals(node: Node, bus_map: BusMap) -> None:
    """Add the terminals' names, legal commands and editions to the map, and those that are marked absent."""
    entries = terminals.entries(node, ("edition", "absent"))
    bus_map.terminals = (terminals.known(entries),)
    absent = set(bus_map.absent.members)
    for patterns, given in entries:
        if "edition" in given:
            bus_map.editions |= dict.fromkeys(patterns, given["edition"].choice(("1553A", "1553B", "1553C")))
        if "absent" in given and given["absent"].boolean():
            absent |= patterns
    bus_map.absent = Terminals(frozenset(absent))


def _read_accepted(entry: Node, bus_map: BusMap) -> None:
    """Add one entry of `accept` to the map: a rule's name, or a mapping with its terminals and a reason."""
    about = (
        entry.settings(("rule", "terminals", "reason"), ("rule",)) if entry.is_mapping else {"rule": entry}
    )
    patterns = terminals.patterns(*about["terminals"].entries()) if "terminals" in about else _EVERY_TERMINAL
    reason = about["reason"].text() if "reason" in about else ""
    reasons = bus_map.accepted.setdefault(about["rule"].choice(RULES), {})
    reasons |= dict.fromkeys(patterns, reason or "in the bus map")
