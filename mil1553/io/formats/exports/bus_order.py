"""Puts the words that a text export lists apart back into bus order (4.3.3.6)."""

from collections.abc import Collection, Sequence
from functools import lru_cache

from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC

Words = Sequence[int | None]
_COMMAND, _DATA = WordDetail(sync=COMMAND_SYNC), WordDetail(sync=DATA_SYNC)


@lru_cache(maxsize=4096)
def command_of(word: int, channel: int, edition_a: Terminals) -> Command:
    return read_command(word, edition_of(channel, word, edition_a))


def unlisted_status(is_due: bool, errors: Collection[str]) -> Words:
    """With no error the terminal answered. After one, nothing says that it did."""
    return [None] if is_due and not errors else []


def in_bus_order(
    commands: Words, opening: Words, data: Words, closing: Words
) -> tuple[Words, list[WordDetail]]:
    """The words, and their syncs where an unknown command leaves nothing else to tell them by."""
    words = [*commands, *opening, *data, *closing]
    if None not in commands:
        return words, []
    return words, [_COMMAND] * (len(commands) + len(opening)) + [_DATA] * len(data) + [_COMMAND] * len(
        closing
    )
