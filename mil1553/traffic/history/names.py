"""Which recurring message a row is: its source, its channel and the commands that were really sent, on either bus."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch, split_channel_key
from mil1553.model.batch.history import UNKNOWN, HistoryColumns
from mil1553.protocol.editions import NO_TERMINALS, Command, Terminals, edition_of, read_command
from mil1553.protocol.summary import command_text
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED, Numbering

MAX_MESSAGES = 65_536  # that are followed, over all channels
_COMMAND = r"(?:[0-2][0-9]|3[01]) [TR] (?:[0-2][0-9]|3[01]) (?:[0-2][0-9]|3[0-2])"
NAME = re.compile(rf"(?:[1-9][0-9]*:)?(?:0|[1-9][0-9]*):{_COMMAND}(?: / {_COMMAND})?")


def _keys(batch: Batch, first_command: Array, second_command: Array) -> Array:
    """Each row's channel key and commands as one number. A single command stands twice, as no real pair does."""
    second = np.where(second_command == UNKNOWN, first_command, second_command)
    keys: Array = batch.channel_key << 32 | first_command << 16 | second
    return keys


class RecurringMessage(NamedTuple):
    channel_key: int
    command_words: tuple[int, ...]
    commands: tuple[Command, ...]

    @classmethod
    def of(cls, key: int, edition_a: Terminals) -> "RecurringMessage":
        """The message with one of `_keys`."""
        channel_key, first, second = key >> 32 & 0xFFFFFFFF, key >> 16 & 0xFFFF, key & 0xFFFF
        _, channel = split_channel_key(channel_key)
        words = (first,) if second == first else (first, second)
        commands = tuple(read_command(word, edition_of(channel, word, edition_a)) for word in words)
        return cls(channel_key, words, commands)

    @property
    def summary(self) -> str:
        return " / ".join(map(command_text, self.commands))

    @property
    def name(self) -> str:
        """The value of the field `message`, as in '4:09 T 02 11'. A source other than 0 stands first."""
        source, channel = split_channel_key(self.channel_key)
        return f"{source}:{channel}:{self.summary}" if source else f"{channel}:{self.summary}"


class MessageNumbers:
    """Numbers the recurring messages of a stream, in the order in which they first come."""

    def __init__(self) -> None:
        self._numbering = Numbering(MAX_MESSAGES)
        self._edition_a = NO_TERMINALS

    def __len__(self) -> int:
        return len(self._numbering.keys)

    def __getitem__(self, number: int) -> RecurringMessage:
        return RecurringMessage.of(self._numbering.keys[number], self._edition_a)

    @property
    def is_complete(self) -> bool:
        return self._numbering.is_complete

    def of(self, batch: Batch, first_command: Array, second_command: Array) -> Array:
        """The number of each row's message; UNLISTED for a row with none, and beyond MAX_MESSAGES."""
        self._edition_a = batch.edition_a
        numbers = np.full(len(batch), UNLISTED)
        rows = np.flatnonzero(first_command != UNKNOWN)
        numbers[rows] = self._numbering.of(_keys(batch, first_command, second_command)[rows])
        return numbers


def names_of(batch: Batch, history: HistoryColumns) -> tuple[list[str | None], Array]:
    """The distinct values of `message`, and each row's index among them. A row that is no message has None."""
    keys = _keys(batch, history.first_command, history.second_command)
    examples, which = distinct_rows(keys, history.has_message)
    distinct = zip(keys[examples].tolist(), history.has_message[examples].tolist(), strict=True)
    name_of = _namer(batch.edition_a)
    return [name_of(key) if has_message else None for key, has_message in distinct], which


@lru_cache(maxsize=4)
def _namer(edition_a: Terminals) -> Callable[[int], str]:
    """A function from key to name that remembers, since the next batch holds much the same messages."""
    return lru_cache(MAX_MESSAGES)(lambda key: RecurringMessage.of(key, edition_a).name)
