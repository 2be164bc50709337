"""Finds an ICD's messages in a batch, and reads their signals. `model.Definition` gives the rules."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mil1553.icd.model import Definition, End, Icd
from mil1553.icd.values import Family
from mil1553.model.batch import Batch, join_channel_key, split_channel_key
from mil1553.protocol.editions import Command
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.traffic.payloads import is_valid, unknown_data_words
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

ChannelNames = Mapping[tuple[int, int], str]  # the ICD's name for each channel's bus, by source and channel
_MOST_CACHED = 32_768


class Payloads:
    """Where each row's data words are, and whether they can be trusted."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        layout = batch.layout
        self._start = batch.start + layout.data_start
        count = np.minimum(layout.data_count, MAX_DATA_WORDS).astype(np.int64)
        self.known = (1 << count) - 1  # a bit for each word
        self.valid = is_valid(batch)
        if batch.details:
            rows, in_data = unknown_data_words(batch)
            np.bitwise_and.at(self.known, rows, ~(1 << in_data))

    def read(self, family: Family, which: Array, rows: Array) -> tuple[Array, Array]:
        """The value of the family's signal which[i] in row rows[i], and a mask of the values that exist."""
        count, words_before = family.example.words, family.words_before.take(which)
        needed = (1 << count) - 1
        exists = (self.known.take(rows) >> words_before & needed) == needed
        places = self._start.take(rows) + words_before + np.arange(count)[:, None]
        values, decodable = family.values(which, self.batch.pool.take(places, mode="clip"))
        return values, exists if decodable is None else exists & decodable


def _has_command(commands: tuple[Command, ...], tr: int, end: End | None) -> bool:
    return not end or any(c.tr == tr and c.rt == end.rt and c.sa in end.subaddresses for c in commands)


def _is_same_bus(recorded: str, in_icd: str) -> bool:
    return recorded.strip().casefold() == in_icd.casefold()


def _matches(message: Definition, commands: tuple[Command, ...], channel: int, bus: str) -> bool:
    return (
        _has_command(commands, 1, message.transmit)
        and _has_command(commands, 0, message.receive)
        and message.rt_rt in (None, len(commands) == 2)
        and message.mode in (None, commands[0].mode)
        and (not message.channels or channel in message.channels)
        and (not message.channel_name or _is_same_bus(bus, message.channel_name))
    )


class Matches(NamedTuple):
    """Row i of a batch matches the messages whose indices in the ICD are distinct[which[i]], in rising order."""

    distinct: list[tuple[int, ...]]
    which: Array

    def rows_of(self, message: int) -> Array:
        """The rows that match the message with this index."""
        is_match = np.array([message in messages for messages in self.distinct], bool)
        return np.flatnonzero(is_match.take(self.which))


class Matcher:
    """Finds the messages of one ICD in each batch."""

    def __init__(self, icd: Icd, channel_names: ChannelNames | None = None) -> None:
        """`channel_names` may fill as the capture is read."""
        self._messages = icd.messages
        self._names = {} if channel_names is None else channel_names
        self._channels_matter = any(message.channels or message.channel_name for message in icd.messages)
        self._by_address: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, message in enumerate(icd.messages):
            if end := message.transmit or message.receive:
                for sa in end.subaddresses:
                    self._by_address[end.rt, sa].append(index)
        # The next batch holds much the same transfers.
        self._cached_messages_of = lru_cache(_MOST_CACHED)(self._messages_of)

    def match(self, batch: Batch) -> Matches:
        layouts, kinds = batch.layout.distinct, batch.layout.kinds
        if not self._channels_matter or not len(batch):
            return Matches([self._cached_messages_of(layout.commands, 0, "") for layout in layouts], kinds)
        examples, which = distinct_rows(kinds, batch.channel_key)
        distinct = []
        for kind, key in zip(kinds[examples].tolist(), batch.channel_key[examples].tolist(), strict=True):
            distinct.append(self.indices_of(*split_channel_key(key), layouts[kind].commands))
        return Matches(distinct, which)

    def indices_of(self, source: int, channel: int, commands: tuple[Command, ...]) -> tuple[int, ...]:
        """The indices of the messages that one transfer matches, in rising order."""
        return self._cached_messages_of(commands, channel, self._names.get((source, channel), ""))

    def _messages_of(self, commands: tuple[Command, ...], channel: int, bus: str) -> tuple[int, ...]:
        """The indices of the messages that a transfer matches, on a channel that carries the bus of this name."""
        addressed = {index for c in commands for index in self._by_address.get((c.rt, c.sa), ())}
        return tuple(i for i in sorted(addressed) if _matches(self._messages[i], commands, channel, bus))

    def channels_named(self, name: str) -> list[int]:
        """The `Batch.channel_key` of each channel that carries this bus."""
        names = dict(self._names).items()  # a copy, since the reader runs on another thread
        return [join_channel_key(*place) for place, bus in names if _is_same_bus(bus, name)]
