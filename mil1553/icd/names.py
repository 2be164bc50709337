"""What the user calls the terminals and the messages of one capture. dissectors/src/names.lua follows this."""

from collections.abc import Sequence

from mil1553.icd.bus_map import BusMap
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Definition, Icd
from mil1553.protocol.editions import Command


class Names:
    """Looks up a bus map on the channels of a capture. It is false if it has no name to give."""

    def __init__(self, bus_map: BusMap, bus_names: ChannelNames) -> None:
        """`bus_names` are those of the capture's metadata, and may fill as it is read."""
        self._bus_map, self._bus_names = bus_map, bus_names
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
