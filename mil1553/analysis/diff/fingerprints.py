"""Fingerprints: a 64-bit hash of each message, equal where the words are, so that numpy can compare messages."""

from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.protocol.flags import RESERVED_FLAGS
from mil1553.util.ragged import Array, gather, spread, starts_of

OBSERVED_FLAGS = 0xFFFF ^ RESERVED_FLAGS
_FAULTS = sum(fault.mask for fault in lt.FAULTS.values())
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
        if batch.has_tags.any():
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
        """Take unknown words and faults from the tags, walking all rows' tags in step.

        Sync types, buses and gaps are left out: they tell what a source knows, not what happened.
        """
        batch = self._batch
        pool = batch.pool.view(np.uint8)
        faults = np.zeros(len(self._values), np.int64)
        at, ends = 2 * (batch.start + batch.word_count), 2 * (batch.start + batch.size)  # in bytes
        rows = np.flatnonzero(at + lt.TAG_HEADER.itemsize <= ends)
        while len(rows):
            tags = gather(pool, at[rows], lt.TAG_HEADER)
            at[rows] += lt.TAG_HEADER.itemsize
            with_details = rows[tags["type"] == lt.DETAILS_TAG]
            counts = batch.word_count[with_details]
            words = spread(self._firsts[with_details], counts)
            details_at = at[with_details].repeat(counts) + self._index[words] * lt.DETAIL.itemsize
            details = gather(pool, details_at, lt.DETAIL)
            self._values[words[lt.DETAIL_FLAGS["unknown"].of(details["flags"]) > 0]] = _NO_VALUE
            faults[words] = _packed_faults(details)
            at[rows] += (tags["size"].astype(np.int64) + 1) & ~1  # a tag is padded to whole words
            rows = rows[at[rows] + lt.TAG_HEADER.itemsize <= ends[rows]]
        self.faults = self._sums(hashed(self._index << 32 | faults) * (faults > 0))


def _packed_faults(details: Array) -> Array:
    """Each word's faults, and the bit and bit count that go with them, in 32 bits."""
    flags = (details["flags"] & _FAULTS).astype(np.int64)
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
