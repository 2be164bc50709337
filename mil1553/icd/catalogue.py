"""An ICD's messages by name, and what a transfer of each must hold, for those who make data words."""

from collections import defaultdict
from collections.abc import Hashable

from mil1553.icd.model import Definition, Icd
from mil1553.util.yamlfile import suggestion


class Catalogue:
    def __init__(self, icd: Icd) -> None:
        self.icd = icd
        # As the ICD or a filter spells it.
        self.by_name = {message.field.removeprefix("icd."): message for message in icd.messages}
        self.by_name |= {message.name: message for message in icd.messages}
        self._unconditional: dict[Hashable, list[Definition]] = defaultdict(list)  # by `_transfers`
        for message in icd.messages:
            if not message.when:
                self._unconditional[_transfers(message)].append(message)

    def find(self, name: str) -> Definition:
        """The message with this name. Raises ValueError if there is none."""
        if name in self.by_name:
            return self.by_name[name]
        names = [message.name for message in self.icd.messages]
        hint = suggestion(str(name), names) if names else "it has none"
        raise ValueError(f"{self.icd.file} has no message {name!r:.100}; {hint:.300}")

    def shared_by(self, message: Definition) -> list[Definition]:
        """The other messages that describe part of every transfer of this one.

        A layout shares those with no `when`. Any other message shares only a checksum, if it states none itself.
        """
        others = self._unconditional.get(_transfers(message), [])
        if message.when:
            return others
        return [] if message.checksum else [each for each in others if each.checksum]

    def word_count(self, message: Definition) -> int:
        """The number of data words that has room for the message, and for what it shares."""
        parts = [message, *self.shared_by(message)]
        last_word = max(part.last_word for part in parts)
        return max(part.checksum.words_needed(last_word) if part.checksum else last_word for part in parts)


def _transfers(message: Definition) -> Hashable:
    """All that decides which transfers a message matches, apart from their data."""
    return (
        message.transmit,
        message.receive,
        message.rt_rt,
        message.mode,
        message.channels,
        message.channel_name,
    )
