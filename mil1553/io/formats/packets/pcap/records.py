"""Tells pcap's records from other bytes, which is needed after damage, since they have no marker of their own."""

import struct
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mil1553.io.formats.packets.bulk import evident_link_type, record_dtype
from mil1553.model.linktype import HEADER, MAX_PACKET
from mil1553.util import times
from mil1553.util.ragged import Array, records

RECORD_FIELDS = ("seconds", "ticks", "captured", "original")
RECORD = record_dtype(*RECORD_FIELDS)
RECORD_SIZE = RECORD.itemsize - HEADER.itemsize
AFTER_DAMAGE = 2 * MAX_PACKET + 3 * RECORD_SIZE  # a record, one that starts in it, and a header
_NEIGHBOURS_S = 3600  # after damage, foreign records count only if they follow each other within this time


class RecordFinder:
    """Finds the records in one buffer, in one byte order."""

    def __init__(self, data: bytes, order: str, most_ticks: int = times.SECOND) -> None:
        self.data, self.order, self._most_ticks = data, order, most_ticks
        self.fields = struct.Struct(order + "4I").unpack_from

    def end_of(self, position: int) -> int:
        """Where the record here ends; 0 if there is none."""
        if position + RECORD_SIZE > len(self.data):
            return 0
        _, ticks, captured, original = self.fields(self.data, position)
        fits = 0 < captured <= original <= MAX_PACKET and ticks <= self._most_ticks
        return position + RECORD_SIZE + int(captured) if fits else 0

    @cached_property
    def _possible(self) -> Array:
        """Every place that could be a whole packet's record."""
        numbers = records(self.data, 4).view(self.order + "u4")
        captured, original = numbers[8:-4], numbers[12:]
        at = np.flatnonzero(captured == original)
        possible: Array = at[(captured[at] > 0) & (captured[at] <= MAX_PACKET)]
        return possible

    def confirmed(self, begin: int, end: int) -> Iterator[int]:
        """The places in this range whose packets show what they are, or that lead to another record or to the end."""
        first, last = self._possible.searchsorted([begin, end])
        for position in map(int, self._possible[first:last]):
            if not (after := self.end_of(position)):
                continue
            if evident_link_type(self.data, position + RECORD_SIZE) or after == len(self.data):
                yield position
            elif self.end_of(after):
                seconds, _, captured, original = self.fields(self.data, after)
                passed = seconds - self.fields(self.data, position)[0]
                is_a_date = seconds > MAX_PACKET  # and not one length over and over
                if captured == original and abs(passed) < _NEIGHBOURS_S and is_a_date:
                    yield position
