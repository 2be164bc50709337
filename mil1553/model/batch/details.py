"""The word details of a batch, as numpy columns: what `Message.details` says of one message, for every word."""

from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.util.ragged import Array, copy_runs, gather, starts_of

if TYPE_CHECKING:
    from mil1553.model.batch.storage import Batch

UNKNOWN, SYNC, BUS = (lt.DETAIL_FLAGS[name] for name in ("unknown", "sync", "bus"))
ANY_FAULT = sum(fault.mask for fault in lt.FAULTS.values())
OPAQUE_DETAIL = np.dtype(f"V{lt.DETAIL.itemsize}")  # which numpy copies faster than fields
_TAG_WORDS = lt.TAG_HEADER.itemsize // 2
_DETAIL_WORDS = lt.DETAIL.itemsize // 2


class SomeWords(NamedTuple):
    """Some of a batch's words, in order: word i stands at index at[i] of row row[i], with the detail records[i]."""

    row: Array
    at: Array
    records: Array  # linktype.DETAIL


class Tags(NamedTuple):
    """One tag in each of some rows."""

    row: Array
    header: Array  # linktype.TAG_HEADER
    end: Array  # in words from the row's first


def tags_at(batch: "Batch", rows: Array, offset: Array) -> Tags:
    """The tags that begin `offset` words into these rows, leaving out the rows with no whole tag there."""
    has_room = offset + _TAG_WORDS <= batch.size[rows]
    rows, offset = rows[has_room], offset[has_room]
    headers = gather(batch.pool, 2 * (batch.start[rows] + offset), lt.TAG_HEADER)
    end = offset + _TAG_WORDS + (headers["size"].astype(np.int64) + 1) // 2
    is_whole = end <= batch.size[rows]
    return Tags(rows[is_whole], headers[is_whole], end[is_whole])


@cache
def _says_more_than_unknown() -> Array:
    """For each value of a detail's flags, whether it gives a fault, a sync or a bus."""
    flags = np.arange(2**16)
    table: Array = flags & ANY_FAULT > 0
    for field, names in ((SYNC, lt.DETAIL_SYNCS), (BUS, lt.DETAIL_BUSES)):
        table |= np.array([name is not None for name in names])[field.of(flags)]
    return table


class DetailColumns:
    """The details of all words, end to end. Row i has counts[i] of them from firsts[i] on: one a word, or none.

    It is false if no row has any. Each column is worked out when first asked for, and is shared by all who ask,
    so do not write to it.
    """

    def __init__(self, batch: "Batch") -> None:
        tagged = np.flatnonzero(batch.has_tags)
        rows, tags, _ = tags_at(batch, tagged, batch.word_count[tagged])
        is_details = (tags["type"] == lt.DETAILS_TAG) & (
            tags["size"] == batch.word_count[rows] * lt.DETAIL.itemsize
        )
        self.rows: Array = rows[is_details]  # those whose first tag holds a detail for each word
        self._length = len(batch)
        self._pool = batch.pool
        self._sizes = batch.word_count[self.rows]
        self._in_pool = batch.start[self.rows] + self._sizes + _TAG_WORDS

    def __bool__(self) -> bool:
        return bool(len(self.rows))

    @cached_property
    def counts(self) -> Array:
        counts = np.zeros(self._length, np.int64)
        counts[self.rows] = self._sizes
        return counts

    @cached_property
    def firsts(self) -> Array:
        return starts_of(self.counts)

    @cached_property
    def tag_words(self) -> Array:
        """For each row, the size of its details tag in words. Any other tags follow that."""
        sizes = np.zeros(self._length, np.int64)
        sizes[self.rows] = _TAG_WORDS + _DETAIL_WORDS * self._sizes
        return sizes

    @cached_property
    def records(self) -> Array:
        """Each word's detail as it is stored, a linktype.DETAIL."""
        records = np.empty(int(self._sizes.sum()), lt.DETAIL)
        sizes = self._sizes * lt.DETAIL.itemsize
        copy_runs(records.view(np.uint8), starts_of(sizes), self._pool, 2 * self._in_pool, sizes)
        return records

    @cached_property
    def flags(self) -> Array:
        """Each word's linktype.DetailFlags."""
        return self.records["flags"].astype(np.uint16)

    @cached_property
    def row(self) -> Array:
        """The row of each word."""
        return np.repeat(self.rows, self._sizes)

    def words(self, is_wanted: Array) -> SomeWords:
        """The words for which this mask is true."""
        found = np.flatnonzero(is_wanted)
        row = self.row.take(found)
        records = self.records.view(OPAQUE_DETAIL).take(found).view(lt.DETAIL)
        return SomeWords(row, found - self.firsts.take(row), records)

    @cached_property
    def faulty(self) -> SomeWords:
        """The words that have any fault."""
        return self.words(self.flags & ANY_FAULT > 0)

    @cached_property
    def unknown(self) -> SomeWords:
        """The words whose value is not known."""
        return self.words(self.flags & UNKNOWN.mask > 0)

    @property
    def has_any_unknown(self) -> bool:
        return bool(self) and bool(len(self.unknown.row))

    def without_plain_rows(self) -> tuple[Array, Array]:
        """`records` and `counts`, less the rows whose details say only which words are unknown, as in `Message`."""
        records = self.records
        says_more = _says_more_than_unknown().take(self.flags) | (records["gap_ns"] != lt.UNKNOWN_GAP)
        says_more |= (records["manchester_bit"] != 0) | (records["extra_bits"] != 0)
        if says_more.all():
            return records, self.counts
        is_kept = self.rows_with(self.row[says_more])
        return records.view(OPAQUE_DETAIL)[is_kept[self.row]].view(lt.DETAIL), self.counts * is_kept

    def rows_with(self, rows: Array) -> Array:
        """A new mask of the batch's rows, which is true in these."""
        found = np.zeros(self._length, bool)
        found[rows] = True
        return found

    @cached_property
    def has_faults(self) -> Array:
        """For each row, whether any word has a fault."""
        return self.rows_with(self.faulty.row)

    @cached_property
    def has_unknown_words(self) -> Array:
        return self.rows_with(self.unknown.row)

    def flags_at(self, index: Array | int) -> Array:
        """The flags of each row's word at this index, or 0 where it has no such word or no details."""
        if not len(self.records):
            return np.zeros(self._length, np.uint16)
        places: Array = self.firsts + index
        flags: Array = self.flags.take(places, mode="clip")
        flags *= (index >= 0) & (index < self.counts)
        return flags

    def is_known(self, rows: Array, index: Array | int) -> Array:
        """Whether the value of word index[i] of row rows[i] is known. The row must have that word."""
        if not len(self.unknown.row):
            return np.ones(len(rows), bool)
        places: Array = self.firsts[rows] + index
        flags = self.flags.take(places, mode="clip")
        known: Array = (flags & UNKNOWN.mask == 0) | (self.counts[rows] == 0)
        return known
