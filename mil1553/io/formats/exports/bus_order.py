"""Puts back into bus order the words that a text export lists apart: commands, status words and data."""

from collections.abc import Collection, Sequence
from functools import lru_cache

from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.formats import CLOSING_STATUS, COMMAND, DATA, FORMATS, OPENING_STATUS, TRANSMIT_COMMAND
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC

WordValues = Sequence[
    int | None
]  # None for a word that was on the bus, but whose value the export leaves out
_BUS_ORDER = FORMATS["rt_rt"].sequence  # the one format that has every part
_SYNCS = {part: WordDetail(sync=DATA_SYNC if part == DATA else COMMAND_SYNC) for part in _BUS_ORDER}


@lru_cache(maxsize=4096)
def command_of(word: int, channel: int, edition_a: Terminals) -> Command:
    """A command word, as the terminal that it addresses reads it."""
    return read_command(word, edition_of(channel, word, edition_a))


def unlisted_status(is_due: bool, errors: Collection[str]) -> WordValues:
    """The words that stand for a status word which the export does not list: one of unknown value, or none.

    With no error, the terminal answered. After an error, nothing says that it did.
    """
    return [None] if is_due and not errors else []


def in_bus_order(
    commands: WordValues, opening: WordValues, data: WordValues, closing: WordValues
) -> tuple[WordValues, list[WordDetail]]:
    """Return the words in bus order, and their syncs if an unknown command leaves nothing else to tell them by.

    `opening` is the transmitter's status word and `closing` the receiver's. Either may be empty.
    """
    parts = {
        COMMAND: commands[:1],
        TRANSMIT_COMMAND: commands[1:],
        OPENING_STATUS: opening,
        DATA: data,
        CLOSING_STATUS: closing,
    }
    words: list[int | None] = []
    for part in _BUS_ORDER:
        words += parts[part]
    if None not in commands:
        return words, []
    return words, [_SYNCS[part] for part in _BUS_ORDER for _ in parts[part]]
