"""Fingerprints: 64 bits for each row, equal where the words are."""

from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.protocol.flags import RESERVED_FLAGS
from mil1553.util.ragged import Array, gather, spread, starts_of

OBSERVED_FLAGS = 0xFFFF ^ RESERVED_FLAGS
_FAULTS = sum(fault.mask for fault in lt.FAULTS.values())
_UNKNOWN_WORD, _NO_COMMAND = 2**16, 2**16


def mixed(values: Array) -> Array:
    """Spreads each bit over all 64, so that sums of different values differ."""
    result = values.astype(np.uint64) + np.uint64(1)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        result *= np.uint64(multiplier)
        result ^= result >> np.uint64(32)
    return result


class Words:
    """The words of a batch, end to end."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._firsts = batch, starts_of(batch.word_count)
        self._index = spread(np.zeros(len(batch), np.int64), batch.word_count)
        self._values = batch.pool[self._each(batch.start) + self._index].astype(np.int64)
        self.faults = np.zeros(len(batch), np.uint64)
        if batch.has_tags.any():
            self._read_details()

    def whole(self) -> Array:
        return self._sums(mixed(self._index << 17 | self._values))

    def by_role(self, ignore_data: bool) -> dict[str, Array]:
        """Where data is ignored, the number of data words still counts."""
        at = self._batch.places
        commands, opening, closing, start, count = map(
            self._each, (at.commands, at.opening_status, at.closing_status, at.data_start, at.data_count)
        )
        index = self._index
        command, status = index < commands, (index == opening) | (index == closing)
        data = (index >= start) & (index < start + count) & ~command & ~status
        place = np.select([data, status], [index - start, index == closing], index)
        prints = mixed(place << 17 | np.where(data & ignore_data, 0, self._values))
        roles = {"command": command, "status": status, "data": data, "stray": ~(command | status | data)}
        return {role: self._sums(prints * chosen) for role, chosen in roles.items()}

    def _each(self, column: Array) -> Array:
        return np.repeat(column, self._batch.word_count)

    def _sums(self, prints: Array) -> Array:
        sums, filled = np.zeros(len(self._batch), np.uint64), self._batch.word_count > 0
        sums[filled] = np.add.reduceat(prints, self._firsts[filled])
        return sums

    def _read_details(self) -> None:
        """Sync types, buses and gaps are left out: they tell what a source knows, not what happened."""
        batch, pool = self._batch, self._batch.pool.view(np.uint8)
        faults, rows = np.zeros(len(self._values), np.int64), np.flatnonzero(batch.has_tags)
        at, ends = 2 * (batch.start + batch.word_count), 2 * (batch.start + batch.size)
        while len(rows := rows[at[rows] + lt.TAG_HEADER.itemsize <= ends[rows]]):
            tags = gather(pool, at[rows], lt.TAG_HEADER)
            at[rows] += lt.TAG_HEADER.itemsize
            found = rows[tags["type"] == lt.DETAILS_TAG]
            counts = batch.word_count[found]
            words = spread(self._firsts[found], counts)
            details = gather(
                pool, at[found].repeat(counts) + self._index[words] * lt.DETAIL.itemsize, lt.DETAIL
            )
            self._values[words[lt.DETAIL_FLAGS["unknown"].of(details["flags"]) > 0]] = _UNKNOWN_WORD
            faults[words] = (details["flags"] & _FAULTS).astype(np.int64) << 16
            faults[words] |= details["manchester_bit"].astype(np.int64) << 8 | details["extra_bits"].view(
                "u1"
            )
            at[rows] += (tags["size"].astype(np.int64) + 1) & ~1
        self.faults = self._sums(mixed(self._index << 32 | faults) * (faults > 0))


class Rows(NamedTuple):
    """What pairing looks at."""

    channel: Array
    command: Array  # with the channel; only messages that agree in it can be a pair
    content: Array  # the command, and all else but times
    time_ns: Array

    @classmethod
    def of(cls, batch: Batch, ignore_data: bool) -> "Rows":
        words = Words(batch)
        command = mixed(
            batch.channel_key << 17 | np.where(batch.word_count, batch.word(0).astype(int), _NO_COMMAND)
        )
        content = command
        parts = words.by_role(ignore_data).values() if ignore_data else [words.whole()]
        for part in (*parts, words.faults, batch.flags & OBSERVED_FLAGS):
            content = mixed(content + part)
        return cls(batch.channel_key, command, content, batch.time_ns)

    def some(self, rows: Array | slice) -> "Rows":
        return Rows(*(column[rows] for column in self))

    def moved(self, offset_ns: int) -> "Rows":
        return self._replace(time_ns=self.time_ns + offset_ns)


Pairs = tuple[Array, Array]  # rows of A, and their partners in B
