"""What the user calls the terminals and the messages of one capture. dissectors/src/names.lua follows this."""

from collections.abc import Sequence
from functools import cache

from mil1553.icd.bus_map import BusMap
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Definition, Icd
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import DATA, FORMATS, INVALID, TRANSMITTER

_LONGEST_SHOWN = 60  # characters of a name, so that what follows it stays in sight


def shown(name: str) -> str:
    """A name as it stands in a line of text: not too long, and with a space in place of any control characters."""
    text = " ".join("".join(c if c.isprintable() else " " for c in name).split()) or "?"
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 1] + "…"


class Names:
    """Looks up a bus map on the channels of a capture. It is false if it has no name to give."""

    def __init__(self, bus_map: BusMap, bus_names: ChannelNames) -> None:
        """`bus_names` are those of the capture's metadata, and may fill as it is read."""
        self._bus_map, self._bus_names = bus_map, bus_names
        self._shown = cache(shown)
        self._matcher = Matcher(Icd("", bus_map.messages), bus_names)

    def __bool__(self) -> bool:
        return self._bus_map.has_names

    def terminal(self, source: int, channel: int, rt: int) -> str | None:
        return self._bus_map.name_of(channel, rt, self._bus_names.get((source, channel), ""))

    def definitions(self, source: int, channel: int, commands: Sequence[Command]) -> list[Definition]:
        """The definitions that a transfer matches: the bus map's first, and each file's in its order."""
        return [self._bus_map.messages[i] for i in self._matcher.indices_of(source, channel, tuple(commands))]

    def message(self, source: int, channel: int, commands: Sequence[Command]) -> str | None:
        """The name of the first definition that a transfer matches."""
        definitions = self.definitions(source, channel, commands)
        return definitions[0].name if definitions else None

    def label(self, source: int, channel: int, commands: Sequence[Command], format_name: str) -> str:
        """Who sends to whom, and any name of the message, as in 'INU → BC  nav'. There must be a command."""
        addressed = [self._addressed(source, channel, command) for command in commands]
        if len(commands) == 2:
            receiver, sender = addressed
        elif format_name == INVALID or FORMATS[format_name].sender_of(DATA) != TRANSMITTER:
            sender, receiver = "BC", addressed[0]  # also where no data moves
        elif len(FORMATS[format_name].command_kinds) == 2:
            sender, receiver = "RT ?", addressed[0]  # the transmit command is not known
        else:
            sender, receiver = addressed[0], "BC"
        name = self.message(source, channel, commands)
        return f"{sender} → {receiver}" + (f"  {self._shown(name)}" if name else "")

    def _addressed(self, source: int, channel: int, command: Command) -> str:
        if name := self.terminal(source, channel, command.rt):
            return self._shown(name)
        return "Broadcast" if command.broadcast else f"RT {command.rt}"
