"""What the user calls the terminals and the messages of one capture. dissectors/src/names.lua follows this."""

from collections.abc import Sequence
from functools import cache

from mil1553.icd.bus_map import BusMap
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Definition, Icd
from mil1553.model.batch import Batch
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import DATA, FORMATS, INVALID, TRANSMITTER
from mil1553.util.ragged import Array

_MOST_LAYOUTS = 3  # that are named for one subaddress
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
        """The name of the first definition that these commands match, or if that is a layout, of the layouts."""
        definitions = self.definitions(source, channel, commands)
        if not definitions or not definitions[0].when:
            return definitions[0].name if definitions else None
        layouts = [each.name for each in definitions if each.when]
        return " / ".join(layouts if len(layouts) <= _MOST_LAYOUTS else [*layouts[:_MOST_LAYOUTS], "…"])

    def of_transfers(self, batch: Batch) -> tuple[list[str], Array]:
        """Some names, and each row's index into them: that of its first definition, given its header words."""
        distinct, which, _ = self._matcher.match(batch)
        return [self._bus_map.messages[each[0]].name if each else "" for each in distinct], which

    def label(
        self,
        source: int,
        channel: int,
        commands: Sequence[Command],
        format_name: str,
        name: str | None = None,
    ) -> str:
        """Who sends to whom, and any name of the message, as in 'INU → BC  nav'. There must be a command.

        `name` is from `of_transfers`, where one transfer is meant.
        """
        addressed = [self._addressed(source, channel, command) for command in commands]
        if len(commands) == 2:
            receiver, sender = addressed
        elif format_name == INVALID or FORMATS[format_name].sender_of(DATA) != TRANSMITTER:
            sender, receiver = "BC", addressed[0]  # also where no data moves
        elif len(FORMATS[format_name].command_kinds) == 2:
            sender, receiver = "RT ?", addressed[0]  # the transmit command is not known
        else:
            sender, receiver = addressed[0], "BC"
        if name is None:
            name = self.message(source, channel, commands)
        return f"{sender} → {receiver}" + (f"  {self._shown(name)}" if name else "")

    def _addressed(self, source: int, channel: int, command: Command) -> str:
        if name := self.terminal(source, channel, command.rt):
            return self._shown(name)
        return "Broadcast" if command.broadcast else f"RT {command.rt}"
