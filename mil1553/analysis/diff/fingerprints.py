"""Fingerprints: a 64-bit hash of each message, equal where the words are, so that numpy can compare messages."""

from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.details import ANY_FAULT
from mil1553.protocol.flags import RESERVED_FLAGS
from mil1553.util.ragged import Array, spread, starts_of

OBSERVED_FLAGS = 0xFFFF ^ RESERVED_FLAGS
_NO_VALUE = 2**16  # stands for a word that is unknown or absent
_VALUE_BITS = 17  # a word, or _NO_VALUE


def hashed(values: Array) -> Array:
    """A hash of each value, with every bit spread over all 64, so that sums of different values differ."""
    result = values.astype(np.uint64) + np.uint64(1)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        result *= np.uint64(multiplier)
        result ^= result >> np.uint64(32)
    return result


class WordHashes:
    """Hashes of each row's words. `faults` has that of their faults, which is 0 if there are none.

    A row's hash is the sum of a hash of each word with its index. Arrays by word have all rows' words end to end.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._firsts = starts_of(batch.word_count)
        self._index = spread(np.zeros(len(batch), np.int64), batch.word_count)  # of each word in its row
        self._values = batch.pool[self._by_word(batch.start) + self._index].astype(np.int64)
        self.faults = np.zeros(len(batch), np.uint64)
        if batch.details:
            self._read_details()

    def whole(self) -> Array:
        """A hash of all the words of each row."""
        return self._sums(hashed(self._index << _VALUE_BITS | self._values))

    def by_role(self, ignore_data: bool) -> dict[str, Array]:
        """A hash of each row's words of each role. Where data is ignored, the number of data words still counts."""
        layout, index = self._batch.layout, self._index
        rows = self._by_word(np.arange(len(self._batch)))
        command, status, data = layout.roles(rows, index)
        # A word is numbered within its role, so that a missing word of one role does not move the others.
        is_closing_status = index == layout.closing_status[rows]
        number = np.select([data, status], [index - layout.data_start[rows], is_closing_status], index)
        hashes = hashed(number << _VALUE_BITS | np.where(data & ignore_data, 0, self._values))
        roles = {"command": command, "status": status, "data": data, "stray": ~(command | status | data)}
        return {role: self._sums(hashes * has_role) for role, has_role in roles.items()}

    def _by_word(self, column: Array) -> Array:
        return np.repeat(column, self._batch.word_count)

    def _sums(self, hashes: Array) -> Array:
        sums = np.zeros(len(self._batch), np.uint64)
        has_words = self._batch.word_count > 0
        sums[has_words] = np.add.reduceat(hashes, self._firsts[has_words])
        return sums

    def _read_details(self) -> None:
        """Take unknown words and faults from the details.

        Sync types, buses and gaps are left out: they tell what a source knows, not what happened.
        """
        details = self._batch.details
        self._values[self._firsts[details.unknown.row] + details.unknown.at] = _NO_VALUE
        faults = np.zeros(len(self._values), np.int64)
        faults[spread(self._firsts, details.counts)] = _packed_faults(details.records)
        self.faults = self._sums(hashed(self._index << 32 | faults) * (faults > 0))


def _packed_faults(details: Array) -> Array:
    """Each word's faults, and the bit and bit count that go with them, in 32 bits."""
    flags = (details["flags"] & ANY_FAULT).astype(np.int64)
    packed: Array = (
        flags << 16 | details["manchester_bit"].astype(np.int64) << 8 | details["extra_bits"].view("u1")
    )
    return packed


class Fingerprints(NamedTuple):
    """All that pairing needs to know about some messages, with a row for each."""

    channel: Array
    command: Array  # with the channel; only messages that agree in it can be a pair
    content: Array  # the command, and all else but times
    time_ns: Array

    @classmethod
    def of(cls, batch: Batch, ignore_data: bool) -> "Fingerprints":
        words = WordHashes(batch)
        first_word = np.where(batch.word_count > 0, batch.word(0).astype(np.int64), _NO_VALUE)
        command = hashed(batch.channel_key << _VALUE_BITS | first_word)
        content = command
        parts = words.by_role(ignore_data).values() if ignore_data else [words.whole()]
        for part in (*parts, words.faults, batch.flags & OBSERVED_FLAGS):
            content = hashed(content + part)
        return cls(batch.channel_key, command, content, batch.time_ns)

    def take(self, rows: Array | slice) -> "Fingerprints":
        return Fingerprints(*(column[rows] for column in self))

    def moved(self, offset_ns: int) -> "Fingerprints":
        return self._replace(time_ns=self.time_ns + offset_ns)


Pairs = tuple[Array, Array]  # rows of A, and their partners in B
