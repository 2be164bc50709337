"""The commands that a terminal implements. Any other valid command is illegal (4.4.3.4)."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mil1553.protocol.editions import Command
from mil1553.protocol.words import WRAP_AROUND

HIGHEST_WRAP_AROUND = 30  # 31 is for mode commands
Subaddresses = (
    Collection[int] | Mapping[int, Collection[int]]
)  # each may map to the word counts that it takes


class LegalCommands(NamedTuple):
    """A terminal's lists of legal commands. Where a list is None, all commands of its kind are legal."""

    receive: Subaddresses | None = None
    transmit: Subaddresses | None = None
    mode_codes: Collection[int] | None = None
    wrap_around: int | None = WRAP_AROUND  # this subaddress need not be listed (30.7)

    def is_implemented(self, command: Command) -> bool:
        if command.mode is not None:
            return self.mode_codes is None or command.mode in self.mode_codes
        implemented = self.transmit if command.tr else self.receive
        if implemented is None:
            return True
        if command.sa not in implemented:
            return command.sa == self.wrap_around
        if isinstance(implemented, Mapping):
            return command.data_words in implemented[command.sa]
        return True
