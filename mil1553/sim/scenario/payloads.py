"""Gives the messages of a scenario's schedule the data words that its ICD and its `signals` describe."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import NamedTuple

from mil1553.icd.catalogue import Catalogue
from mil1553.icd.encoding import encoded, open_conditions
from mil1553.icd.matching import Matcher
from mil1553.icd.model import Condition, Definition, Icd
from mil1553.protocol.editions import Command
from mil1553.protocol.mode_codes import TRANSMIT_BIT_WORD, TRANSMIT_VECTOR_WORD
from mil1553.sim.profiles import Profile
from mil1553.sim.scenario.signals import read_signals
from mil1553.sim.schedule import ScheduledMessage
from mil1553.sim.scripted import ScriptedSubsystem
from mil1553.sim.terminal import Terminal
from mil1553.util import times
from mil1553.util.yamlfile import Node


class _Entry(NamedTuple):
    """A message of the schedule, and the message of the ICD that it names, if any."""

    node: Node
    message: ScheduledMessage
    named: Definition | None


class _Part(NamedTuple):
    """A message of the ICD that a transfer carries, and the profiles of its signals."""

    definition: Definition
    profiles: dict[str, Profile]
    validity: Sequence[Condition] = ()  # what must hold for those signals to be valid

    def written_over(self, words: list[int], time_ns: int, entry: Node) -> list[int]:
        try:
            values = {name: at(time_ns) for name, at in self.profiles.items()}
            return encoded(self.definition, values, words, self.validity)
        except ValueError as error:
            when = f" at {times.duration_text(time_ns)}" if time_ns else ""
            raise entry.error(f"{self.definition.name}{when}: {error}") from None


class Payloads:
    """A scenario's ICD and signals. `add` each message of the schedule, and then `attach` the data to them."""

    def __init__(self, icd: Icd, signals: Node | None) -> None:
        self.icd = icd
        self.catalogue = Catalogue(icd)
        self._stated = read_signals(signals, self.catalogue) if signals else {}
        self._entries: list[_Entry] = []

    def add(self, node: Node, message: ScheduledMessage, named: Definition | None) -> None:
        self._entries.append(_Entry(node, message, named))

    def _mentioned(self) -> list[Definition]:
        """The messages of the ICD that the schedule or the signals name."""
        named = {entry.named.field for entry in self._entries if entry.named}
        return [each for each in self.icd.messages if each.field in named or each.field in self._stated]

    def usual_channel(self) -> int:
        """The lowest channel that the most of those messages may be on; 0 if any will do."""
        channels = Counter(channel for message in self._mentioned() for channel in message.channels)
        return max(sorted(channels), key=channels.__getitem__, default=0)

    def usual_bus(self) -> str:
        """The name of their bus, in an ICD that names several."""
        return next((message.channel_name for message in self._mentioned() if message.channel_name), "")

    def attach(self, terminals: Sequence[Terminal], channel: int) -> None:
        matcher = Matcher(self.icd, {(0, channel): self.usual_bus()})
        unsent = dict(self._stated)
        for entry in self._entries:
            indices = matcher.indices_of(0, channel, tuple(entry.message.commands))
            turns = self._turns(entry, [self.icd.messages[index] for index in indices], channel)
            parts = [part for turn in turns for part in turn]
            for part in parts:
                unsent.pop(part.definition.field, None)
            _attach(entry, turns, terminals, has_signals=any(part.profiles for part in parts))
        for name, node, _ in unsent.values():
            raise node.error(
                f"nothing in the schedule sends {name} on channel {channel}; add `- message: {name}` there"
            )

    def _turns(self, entry: _Entry, matches: list[Definition], channel: int) -> list[list[_Part]]:
        """What the entry carries each time that it is sent, in turn. There are several turns for several layouts."""
        named = entry.named
        if named and all(match is not named for match in matches):
            if named.channels and channel not in named.channels:
                raise entry.node.error(
                    f"the ICD has {named.name} on channel {named.channels[0]}, not {channel}"
                )
            raise entry.node.error(f"the ICD has other commands, or another bus, for {named.name}")
        count = entry.message.commands[-1].data_words
        implied = self.catalogue.shared_by(named) if named else matches
        wanted = {each.field for each in implied if _fits_checksum(each, count)}
        if named:
            wanted.add(named.field)
        always = [
            match
            for match in matches
            if not match.when and (match.field in wanted or match.field in self._stated)
        ]
        if named:
            layouts = [named] if named.when else []
        else:
            layouts = [match for match in matches if match.when and match.field in self._stated]
        turns = [[*always, layout] for layout in layouts] or [always]
        # A checksum must be made after all that it covers.
        return [[self._part(each) for each in sorted(turn, key=_has_checksum)] for turn in turns]

    def _part(self, definition: Definition) -> _Part:
        stated = self._stated.get(definition.field)
        if not stated:
            return _Part(definition, {})
        return _Part(definition, stated.profiles, open_conditions(definition, stated.profiles))


def _fits_checksum(definition: Definition, count: int) -> bool:
    """Whether a message has a checksum word, and so many data words have room for it."""
    return definition.checksum is not None and (definition.checksum.word or 2) <= count


def _has_checksum(definition: Definition) -> bool:
    return definition.checksum is not None


def _attach(
    entry: _Entry, turns: list[list[_Part]], terminals: Sequence[Terminal], has_signals: bool
) -> None:
    """Have the entry's data words made when the controller first tries it, whoever sends them."""
    message, command = entry.message, entry.message.commands[-1]
    count = command.data_words
    if not count:
        return
    next_turn = cycle(turns)

    def words_at(time_ns: int, words: list[int]) -> list[int]:
        words = (words + [0] * count)[:count]
        for part in next(next_turn):
            words = part.written_over(words, time_ns, entry.node)
        return words

    for _ in turns:  # finds a message that is too short, or values that clash, before the run
        words_at(0, [])
    if not command.tr:
        message.data_at = lambda time_ns: words_at(time_ns, message.data.take())
        return
    senders = []
    for terminal in (each for each in terminals if each.rt == command.rt):
        obstacle = _obstacle(terminal, command)
        if obstacle and has_signals:
            raise entry.node.error(f"this message cannot carry signals: {obstacle}")
        if not obstacle and isinstance(terminal.subsystem, ScriptedSubsystem):
            senders.append(terminal.subsystem)
    if senders and (command.mode is None or has_signals):
        message.data_at = _preparer(senders, command, words_at)


def _obstacle(terminal: Terminal, command: Command) -> str:
    """Why a terminal's data for this transmit command is not the scenario's to give; empty if it is."""
    if not isinstance(terminal.subsystem, ScriptedSubsystem):
        return f"RT {terminal.rt} has a model or a device, which supplies its data"
    if command.mode is None and command.sa == terminal.wrap_around:
        return (
            f"subaddress {command.sa} sends back what it received; give RT {terminal.rt} `wrap_around: false`"
        )
    if command.mode not in (None, TRANSMIT_VECTOR_WORD, TRANSMIT_BIT_WORD):
        return f"the terminal itself supplies the word for mode code {command.mode}"
    return ""


def _preparer(
    senders: Sequence[ScriptedSubsystem], command: Command, words_at: Callable[[int, list[int]], list[int]]
) -> Callable[[int], list[int]]:
    """A `ScheduledMessage.data_at` that hands the words to the terminal, and leaves the controller none to send."""

    def prepare(time_ns: int) -> list[int]:
        words = words_at(time_ns, senders[0].next_words(command))
        for sender in senders:
            sender.prepare(command, words)
        return []

    return prepare
