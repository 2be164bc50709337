"""Tests of a batch's raw data words: conditions and checksums. dissectors/src/raw.lua follows this.

As in `values`, many different tests run side by side, with their numbers as columns.
"""

from collections.abc import Sequence

import numpy as np

from mil1553.icd.checksums import KINDS, checksum_of
from mil1553.icd.model import WORD_BITS, Bits, Checksum, Condition
from mil1553.model.batch import Batch
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.traffic.payloads import unknown_data_words
from mil1553.util.distinct import rows_by
from mil1553.util.lookup import NOT_FOUND, Lookup
from mil1553.util.ragged import Array, spread, starts_of

_NO_CHECKSUM = -1  # as a kind
_LAST = 0  # as the number of a checksum's word


class DataWords:
    """Where each row's data words are, and which of them are known."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.start = batch.start + batch.layout.data_start  # in the batch's pool
        self.count = np.minimum(batch.layout.data_count, MAX_DATA_WORDS).astype(np.int64)
        self.known = (1 << self.count) - 1  # a bit for each word
        if batch.details:
            rows, in_data = unknown_data_words(batch)
            np.bitwise_and.at(self.known, rows, ~(1 << in_data))

    def has(self, rows: Array, words_before: Array | int, count: Array | int) -> Array:
        """Whether each of these rows has `count` known words after its first `words_before`."""
        needed = (1 << count) - 1
        found: Array = (self.known.take(rows) >> words_before & needed) == needed
        return found

    def words(self, rows: Array, words_before: Array | int, count: int) -> Array:
        """Those words, as a column for each row. One that is not there has any value."""
        places = self.start.take(rows) + words_before + np.arange(count)[:, None]
        words: Array = self.batch.pool.take(places, mode="clip")
        return words


class Patterns:
    """Some places in the data words, each with a list of the raw values to look for."""

    def __init__(self, places: Sequence[Bits], patterns: Sequence[Sequence[int]]) -> None:
        self._words_before = np.array([place.word - 1 for place in places])
        self._words = np.array([place.words for place in places])
        self._upwards = np.array([1 if place.low_word_first else -1 for place in places])  # to a higher word
        self._lowest_word = self._words_before + (self._words - 1) * (self._upwards < 0)
        self._shift = np.array([place.shift for place in places], np.uint64)
        self._mask = np.array([2**place.width - 1 for place in places], np.uint64)
        self._most_words = int(self._words.max())
        self._lookup = Lookup(patterns)

    def find(self, data: DataWords, which: Array, rows: Array) -> tuple[Array, Array]:
        """The `Lookup` index of the bits at place which[i] of row rows[i], and whether those bits are known."""
        is_known = data.has(rows, self._words_before.take(which), self._words.take(which))
        at = data.start.take(rows) + self._lowest_word.take(which)
        joined = data.batch.pool.take(at, mode="clip").astype(np.uint64)
        for step in range(1, self._most_words):  # the mask removes any words beyond a place's own
            at += self._upwards.take(which)
            joined |= data.batch.pool.take(at, mode="clip").astype(np.uint64) << np.uint64(step * WORD_BITS)
        found = self._lookup.indices(which, joined >> self._shift.take(which) & self._mask.take(which))
        return np.where(is_known, found, NOT_FOUND), is_known


class Conditions:
    """Lists of conditions, none of them empty."""

    def __init__(self, lists: Sequence[Sequence[Condition]]) -> None:
        numbers: dict[Condition, int] = {}
        self._members = np.array([numbers.setdefault(c, len(numbers)) for each in lists for c in each])
        self._sizes = np.array(list(map(len, lists)))
        self._firsts = starts_of(self._sizes)
        self._patterns = Patterns([c.bits for c in numbers], [c.patterns for c in numbers])
        self._is_negated = np.array([condition.is_negated for condition in numbers])

    def hold(self, data: DataWords, which: Array, rows: Array) -> Array:
        """Whether every condition of list which[i] holds in row rows[i]."""
        if len(self._members) == len(self._sizes):
            return self._each_holds(data, self._members.take(which), rows)
        sizes = self._sizes.take(which)
        conditions = self._members.take(spread(self._firsts.take(which), sizes))
        holds = self._each_holds(data, conditions, np.repeat(rows, sizes))
        return np.logical_and.reduceat(holds, starts_of(sizes))

    def _each_holds(self, data: DataWords, conditions: Array, rows: Array) -> Array:
        found, is_known = self._patterns.find(data, conditions, rows)
        holds: Array = is_known & ((found != NOT_FOUND) != self._is_negated.take(conditions))
        return holds


class Checksums:
    """The checksums of some messages. It is false if none has one."""

    def __init__(self, checksums: Sequence[Checksum | None]) -> None:
        self._kinds = np.array([KINDS.index(each.kind) if each else _NO_CHECKSUM for each in checksums], int)
        self._words = np.array([each.word if each and each.word else _LAST for each in checksums], int)
        self._has_any = any(checksums)

    def __bool__(self) -> bool:
        return self._has_any

    def test(self, data: DataWords, messages: Array, rows: Array) -> tuple[Array, Array]:
        """Whether the checksum of messages[i] can be tested in row rows[i], and whether it is wrong."""
        kinds, stated = self._kinds.take(messages), self._words.take(messages)
        counts = np.where(stated == _LAST, data.count.take(rows), stated)  # with the checksum itself
        is_tested = (kinds != _NO_CHECKSUM) & (counts > 1) & data.has(rows, 0, counts)
        is_wrong = np.zeros(len(rows), bool)
        if len(tested := np.flatnonzero(is_tested)):
            keys = (counts * len(KINDS) + kinds).take(tested).astype(np.uint16)
            for key, members in rows_by(keys):
                count, kind = divmod(key, len(KINDS))
                pairs = tested.take(members)
                words = data.words(rows.take(pairs), 0, count)
                is_wrong[pairs] = checksum_of(KINDS[kind], words[:-1].T) != words[-1]
        return is_tested, is_wrong
