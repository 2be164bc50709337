"""Finds an ICD's messages in a batch, and reads their signals. `model.Definition` gives the rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from mil1553.icd.layouts import Layouts
from mil1553.icd.model import Definition, End, Icd
from mil1553.icd.raw import DataWords
from mil1553.icd.values import NO_LABEL, Family
from mil1553.model.batch import Batch, join_channel_key, split_channel_key
from mil1553.protocol.editions import Command
from mil1553.traffic.payloads import is_valid
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array, slices_within, spread, starts_of

ChannelNames = Mapping[tuple[int, int], str]  # the ICD's name for each channel's bus, by source and channel
_MOST_CACHED = 32_768
_MOST_PAIRS = 2**18  # of a row and a message, at once


class Readings(NamedTuple):
    """Values of one family, and why some of them do not exist."""

    values: Array
    exists: Array
    is_withheld: Array  # by the ICD: it is invalid, or a code for no value
    codes: Array | None  # each one's index into the family's `code_names`, or NO_LABEL; None if it has none
    is_valid: Array | None  # whether each one's `valid_if` holds; None if the family has none


class Payloads(DataWords):
    """The data words of a batch, and whether each transfer can be trusted, apart from what an ICD says."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.valid = is_valid(batch)

    def read(self, family: Family, which: Array, rows: Array) -> tuple[Array, Array]:
        """The value of the family's signal which[i] in row rows[i], and a mask of the values that exist."""
        read = self.readings(family, which, rows)
        return read.values, read.exists

    def readings(self, family: Family, which: Array, rows: Array, invalid: bool = False) -> Readings:
        """The same in full. `invalid` includes the values whose `valid_if` does not hold."""
        count, words_before = family.example.words, family.words_before.take(which)
        has_words = self.has(rows, words_before, count)
        values, decodable = family.values(which, self.words(rows, words_before, count))
        exists = has_words if decodable is None else has_words & decodable
        is_withheld, codes, valid = np.zeros(len(rows), bool), None, None
        if family.validity:
            valid = family.validity.hold(self, which, rows) | ~has_words
            if not invalid:
                is_withheld = ~valid
        if family.codes:
            codes, _ = family.codes.find(self, which, rows)
            codes[is_withheld] = NO_LABEL  # invalid bits are no code either
            is_withheld |= codes != NO_LABEL
        return Readings(values, exists & ~is_withheld, is_withheld, codes, valid)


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
    # For each of `distinct`: whether its subaddress has layouts, but none was chosen.
    fits_no_layout: Array | None = None

    def pairs(self, rows: Array) -> Iterator[tuple[Array, Array]]:
        """Each of these rows with each message that it matches, as two columns. They come in parts, none empty."""
        listed = np.fromiter(chain.from_iterable(self.distinct), np.int64)
        sizes = np.array(list(map(len, self.distinct)), np.int64)
        rows = rows[sizes.take(self.which.take(rows)) > 0]
        groups = self.which.take(rows)
        firsts, counts = starts_of(sizes).take(groups), sizes.take(groups)
        for part in slices_within(counts, _MOST_PAIRS):  # a transfer may match hundreds of messages
            yield np.repeat(rows[part], counts[part]), listed.take(spread(firsts[part], counts[part]))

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
        self._layouts = Layouts(icd.messages) if any(message.when for message in icd.messages) else None

    def match(self, batch: Batch) -> Matches:
        matches = self._match_commands(batch)
        if not self._layouts or not len(batch):
            return matches
        return Matches(*self._layouts.choose(DataWords(batch), matches.distinct, matches.which))

    def _match_commands(self, batch: Batch) -> Matches:
        layouts, kinds = batch.layout.distinct, batch.layout.kinds
        if not self._channels_matter or not len(batch):
            return Matches([self._cached_messages_of(layout.commands, 0, "") for layout in layouts], kinds)
        examples, which = distinct_rows(kinds, batch.channel_key)
        distinct = []
        for kind, key in zip(kinds[examples].tolist(), batch.channel_key[examples].tolist(), strict=True):
            distinct.append(self.indices_of(*split_channel_key(key), layouts[kind].commands))
        return Matches(distinct, which)

    def indices_of(self, source: int, channel: int, commands: tuple[Command, ...]) -> tuple[int, ...]:
        """The indices of the messages that one transfer's commands match, in rising order: so, every layout."""
        return self._cached_messages_of(commands, channel, self._names.get((source, channel), ""))

    def _messages_of(self, commands: tuple[Command, ...], channel: int, bus: str) -> tuple[int, ...]:
        """The indices of the messages that a transfer matches, on a channel that carries the bus of this name."""
        addressed = {index for c in commands for index in self._by_address.get((c.rt, c.sa), ())}
        return tuple(i for i in sorted(addressed) if _matches(self._messages[i], commands, channel, bus))

    def channels_named(self, name: str) -> list[int]:
        """The `Batch.channel_key` of each channel that carries this bus."""
        names = dict(self._names).items()  # a copy, since the reader runs on another thread
        return [join_channel_key(*place) for place, bus in names if _is_same_bus(bus, name)]
