"""An ICD's signals one at a time, for filters and plots."""

from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from mil1553.errors import Error
from mil1553.icd.matching import ChannelNames, Matcher, Matches, Payloads
from mil1553.icd.model import Icd
from mil1553.icd.raw import Checksums
from mil1553.icd.values import Family
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

Column = Callable[[Batch], tuple[Array, Array]]  # gives the rows that have a value, and those values


class Columns:
    """Reads single signals of each batch. `invalid` includes invalid messages and values.

    `channel_names` are a capture's `bus_names`, for an ICD with several buses.
    """

    def __init__(self, icd: Icd, invalid: bool = False, channel_names: ChannelNames | None = None) -> None:
        self._icd, self._invalid, self._channel_names = icd, invalid, channel_names
        self._matcher = Matcher(icd, channel_names)
        self._checksums = Checksums([message.checksum for message in icd.messages])
        self._match = lru_cache(maxsize=1)(self._matched)
        self._transfers = lru_cache(maxsize=1)(self._transfers_of)
        self._family = cache(lambda index, place: Family([icd.messages[index].signals[place]]))
        self._places = {
            signal.field: (index, place)
            for index, message in enumerate(icd.messages)
            for place, signal in enumerate(message.signals)
        }

    def by_field(self) -> dict[str, Column]:
        """The column of each `Signal.field` and `Checksum.field`."""
        columns: dict[str, Column] = {field: partial(self.values, field) for field in self._places}
        for index, message in enumerate(self._icd.messages):
            if message.checksum:
                columns[message.checksum.field] = partial(self._bad_checksums, index)
        return columns

    def values(self, field: str, batch: Batch) -> tuple[Array, Array]:
        """The rows in which a signal has a value, and those values."""
        rows, values, exists, _ = self.read(field, batch)
        return rows[exists], values[exists]

    def read(self, field: str, batch: Batch) -> tuple[Array, Array, Array, Array]:
        """The rows of a signal's message, and in each: a value, whether it exists, and whether the ICD withholds it."""
        index, place = self._places[field]
        rows, _, is_wrong = self._transfers(index, batch)
        payloads, _ = self._match(batch)
        read = payloads.readings(self._family(index, place), np.zeros_like(rows), rows, self._invalid)
        is_withheld = read.is_withheld if self._invalid else read.is_withheld | is_wrong
        return rows, read.values, read.exists & ~is_withheld, is_withheld

    def _bad_checksums(self, index: int, batch: Batch) -> tuple[Array, Array]:
        rows, is_tested, is_wrong = self._transfers(index, batch)
        return rows[is_tested], is_wrong[is_tested]

    def _matched(self, batch: Batch) -> tuple[Payloads, Matches]:
        return Payloads(batch), self._matcher.match(batch)

    def _transfers_of(self, index: int, batch: Batch) -> tuple[Array, Array, Array]:
        """The rows of a message, and for each whether its checksum can be tested and whether that is wrong."""
        message = self._icd.messages[index]
        if self._channel_names is None and len(batch) and (bus := message.channel_name):
            raise Error(f"{self._icd.file}: say which channel carries the bus {bus}, as in --icd-bus {bus}=2")
        payloads, matches = self._match(batch)
        rows = matches.rows_of(index)
        if not self._invalid:
            rows = rows[payloads.valid[rows]]
        if not message.checksum:
            return rows, np.zeros(len(rows), bool), np.zeros(len(rows), bool)
        return rows, *self._checksums.test(payloads, np.full(len(rows), index), rows)
