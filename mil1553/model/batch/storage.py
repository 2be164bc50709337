"""How a batch stores its messages, and how rows are chosen, joined and read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import TypeVar

import numpy as np

from mil1553.model import codec
from mil1553.model.batch.details import DetailColumns
from mil1553.model.batch.history import HistoryColumns
from mil1553.model.batch.kinds import classify_rows
from mil1553.model.batch.layouts import LayoutColumns
from mil1553.model.batch.messages import messages_of
from mil1553.model.header import SHARED_NAMES
from mil1553.model.linktype import DETAILS_TAG, HEADER, MARKS, TAG_HEADER, TIME_BASIS
from mil1553.model.message import Message
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.util import times
from mil1553.util.distinct import Groups, distinct_rows
from mil1553.util.ragged import Array, copy_runs, gather, scatter, spread, starts_of

WORD = np.dtype(">u2")
# numpy copies records field by field unless they are opaque.
OPAQUE_HEADER = np.dtype(f"V{HEADER.itemsize}")
_MESSAGES_PER_BATCH = 8192
_FEW_WORDS = 2**17  # are quicker to pick one by one than in a step for each length of row
_LARGE_ROWS, _LARGE_WORDS = 2**15, 2**22
_CHANNEL_BITS = 8 * HEADER["channel"].itemsize
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Batch:
    """Many messages, one to a row.

    Row i is the packet header[i] + pool[start[i]:][:size[i]], captured at time_ns[i].
    The pool may be a whole buffer as read, with other bytes between the rows, so that
    choosing and ordering rows never moves a word. A row's tags follow its words in the pool.
    """

    time_ns: Array  # int64
    header: Array  # linktype.HEADER, as stored
    pool: Array  # WORD
    start: Array  # int64: an index into the pool
    size: Array  # int64: in words, with the tags
    number: Array | None = None  # int64: Wireshark's packet number in the unfiltered input
    comments: Array | None = None  # a tuple of str for each row, if any row has one
    edition_a: Terminals = NO_TERMINALS  # the terminals whose commands are read as 1553A has them
    rank: Array | None = None  # int64: in a table that had to be sorted, the row's place in time, from 1
    history: HistoryColumns | None = None  # in the unfiltered input, if a consumer needs it
    blanked_words: Array | None = None  # int64: how many --zero has just blanked, or -1 if it spared the row

    @classmethod
    def from_packets(cls, time_ns: Sequence[int], packets: Sequence[bytes]) -> "Batch":
        """A batch of link-type packets, which must be known to be well formed."""
        data = b"".join(packets)
        sizes = np.fromiter(map(len, packets), np.int64, len(packets))
        offsets = starts_of(sizes)
        return cls(
            np.array(time_ns, np.int64),
            gather(data, offsets, HEADER),
            np.frombuffer(data, WORD),
            (offsets + HEADER.itemsize) // 2,
            (sizes - HEADER.itemsize) // 2,
        )

    @classmethod
    def from_messages(cls, messages: Sequence[Message]) -> "Batch":
        time_ns = [codec.integer("time_ns", message.time_ns, times.LATEST) for message in messages]
        batch = cls.from_packets(time_ns, [codec.encode(message) for message in messages])
        return batch.with_comments({row: m.comments for row, m in enumerate(messages) if m.comments})

    @classmethod
    def concat(cls, batches: Sequence["Batch"]) -> "Batch":
        """The rows of all these batches, in turn. With none, an empty batch."""
        if not batches:
            return cls.from_packets([], [])
        if len(batches) == 1:
            return batches[0]
        batches = [batch.trimmed() for batch in batches]
        shifts = starts_of(np.array([len(batch.pool) for batch in batches]))
        numbers = [batch.number for batch in batches if batch.number is not None]
        ranks = [batch.rank for batch in batches if batch.rank is not None]
        blanked = [batch.blanked_words for batch in batches if batch.blanked_words is not None]
        commented = any(batch.comments is not None for batch in batches)
        return cls(
            np.concatenate([batch.time_ns for batch in batches]),
            np.concatenate([batch.header.view(OPAQUE_HEADER) for batch in batches]).view(HEADER),
            np.concatenate([batch.pool for batch in batches], dtype=WORD),
            np.concatenate([batch.start + shift for batch, shift in zip(batches, shifts, strict=True)]),
            np.concatenate([batch.size for batch in batches]),
            np.concatenate(numbers) if len(numbers) == len(batches) else None,
            np.concatenate([batch._comment_column() for batch in batches]) if commented else None,
            batches[0].edition_a,
            np.concatenate(ranks) if len(ranks) == len(batches) else None,
            HistoryColumns.concat([batch.history for batch in batches]),
            np.concatenate(blanked) if len(blanked) == len(batches) else None,
        )

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, rows: Array | slice) -> "Batch":
        """Rows by index, mask or slice."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        opaque = self.header.view(OPAQUE_HEADER)
        return Batch(
            self.time_ns[rows],
            (opaque[rows] if isinstance(rows, slice) else opaque.take(rows)).view(HEADER),
            self.pool,
            self.start[rows],
            self.size[rows],
            None if self.number is None else self.number[rows],
            None if self.comments is None else self.comments[rows],
            self.edition_a,
            None if self.rank is None else self.rank[rows],
            None if self.history is None else self.history[rows],
            None if self.blanked_words is None else self.blanked_words[rows],
        )

    def with_words(self, pool: Array, start: Array) -> "Batch":
        """The same rows with the same layouts, whose words are at these places of another pool."""
        moved = replace(self, pool=pool, start=start)
        vars(moved)["layout"] = self.layout
        return moved

    def trimmed(self) -> "Batch":
        """The same rows, with a pool that is not much more than they need."""
        needed = int(self.size.sum())
        if not needed:
            return replace(self, pool=np.zeros(0, WORD), start=np.zeros(len(self), np.int64))
        first, last = int(self.start.min()), int((self.start + self.size).max())
        is_dense = last - first <= 2 * needed + len(self) * HEADER.itemsize
        if is_dense:
            return replace(self, pool=self.pool[first:last], start=self.start - first)
        return self.compacted()

    def compacted(self) -> "Batch":
        """The same rows, end to end in a pool of their own."""
        words, start = int(self.size.sum()), starts_of(self.size)
        if words < _FEW_WORDS:
            return replace(self, pool=self.pool.take(spread(self.start, self.size)), start=start)
        pool = np.empty(words, WORD)
        copy_runs(pool, 2 * start, self.pool, 2 * self.start, 2 * self.size)
        return replace(self, pool=pool, start=start)

    def with_comments(self, comments: dict[int, tuple[str, ...]]) -> "Batch":
        """The same rows, with these comments by row."""
        if not comments:
            return self
        column = self._comment_column().copy()
        for row, texts in comments.items():
            column[row] = texts
        return replace(self, comments=column)

    def with_history(self, history: HistoryColumns) -> "Batch":
        """The same rows with this history, and with the columns that were worked out for them so far."""
        batch = replace(self, history=history)
        vars(batch).update(vars(self), history=history)
        return batch

    def classified_part(self, rows: Array | slice) -> "Batch":
        """Some rows, which take their layout from this batch and so need not be classified again."""
        part = self[rows]
        vars(part)["layout"] = self.layout[rows]
        return part

    @classmethod
    def classified_concat(cls, batches: Sequence["Batch"]) -> "Batch":
        """The rows of these batches, which take their layout from those. All must have the same `edition_a`."""
        whole = cls.concat(batches)
        vars(whole)["layout"] = LayoutColumns.concat([batch.layout for batch in batches])
        return whole

    def with_details(self, rows: Array, records: Array) -> "Batch":
        """The same rows, of which these, in order and with no tags yet, get one linktype.DETAIL for each word."""
        record_bytes = self.word_count[rows] * records.itemsize
        size = self.size.copy()
        size[rows] += (TAG_HEADER.itemsize + record_bytes) // 2
        pool, start = np.empty(int(size.sum()), WORD), starts_of(size)
        copy_runs(pool, 2 * start, self.pool, 2 * self.start, 2 * self.size)
        tags = np.empty(len(rows), TAG_HEADER)
        tags["type"], tags["size"] = DETAILS_TAG, record_bytes
        tags_at = 2 * (start[rows] + self.word_count[rows])
        scatter(pool, tags_at, tags)
        copy_runs(
            pool, tags_at + tags.itemsize, records.view(np.uint8), starts_of(record_bytes), record_bytes
        )
        return replace(self, pool=pool, start=start, size=size)

    def _comment_column(self) -> Array:
        if self.comments is not None:
            return self.comments
        column = np.empty(len(self), object)
        column.fill(())
        return column

    def column(self, name: str) -> Array:
        """A header field in this machine's byte order."""
        stored = self.header[name]
        return stored.astype(stored.dtype.newbyteorder("="))

    @cached_property
    def word_count(self) -> Array:
        return self.header["word_count"].astype(np.int64)

    @cached_property
    def flags(self) -> Array:
        return self.column("flags")

    @cached_property
    def channel(self) -> Array:
        return self.column("channel")

    @cached_property
    def channel_key(self) -> Array:
        """Source and channel as one number, since together they name a bus."""
        keys: Array = self.header["source"].astype(np.int64) << _CHANNEL_BITS | self.channel
        return keys

    @cached_property
    def has_tags(self) -> Array:
        tagged: Array = self.size > self.word_count
        return tagged

    @property
    def sequence(self) -> Array | None:
        """Numbers that rise from one message of an input to the next, as packet numbers do unless it was sorted."""
        return self.number if self.rank is None else self.rank

    @property
    def is_time_doubtful(self) -> Array:
        doubtful: Array = self.header["marks"] & MARKS["time_doubtful"].mask > 0
        return doubtful

    @property
    def is_edited(self) -> Array:
        edited: Array = self.header["marks"] & MARKS["edited"].mask > 0
        return edited

    @property
    def time_basis(self) -> Array:
        """Each row's index into codec.TIME_BASIS_NAMES."""
        bases: Array = TIME_BASIS.of(self.header["timing"])
        return bases

    def word(self, index: Array | int) -> Array:
        """Each row's word at this index, or 0 where it has none."""
        if not len(self.pool):
            return np.zeros(len(self), np.uint16)
        in_pool: Array = self.start + index
        words: Array = self.pool.take(in_pool, mode="clip").astype(np.uint16)
        words *= (index < self.word_count) & (index >= 0)
        return words

    @cached_property
    def first_words(self) -> tuple[Array, Array]:
        """Each row's first word and its second, which may be commands."""
        return self.word(0), self.word(1)

    @cached_property
    def status_words(self) -> tuple[Array, Array]:
        """Each row's opening and closing status word, or 0 where it has none."""
        return self.word(self.layout.opening_status), self.word(self.layout.closing_status)

    def word_runs(self, first: Array | int, counts: Array) -> tuple[Array, Array | None]:
        """So many words of each row from the index `first` on, end to end, and whether each is known: None if all are."""
        words = np.empty(int(counts.sum()), WORD)
        copy_runs(words, 2 * starts_of(counts), self.pool, 2 * (self.start + first), 2 * counts)
        known = None
        if self.details.has_any_unknown:
            rows = np.repeat(np.arange(len(self)), counts)
            known = self.details.is_known(rows, spread(first + np.zeros_like(counts), counts))
        return words.astype(np.uint16), known

    def packets(self) -> Iterator[bytes]:
        """Each row as a link-type packet."""
        headers, pool = self.header.tobytes(), self.pool.view(np.uint8).data
        ends = range(HEADER.itemsize, len(headers) + 1, HEADER.itemsize)
        for end, start, size in zip(ends, self.start.tolist(), self.size.tolist(), strict=True):
            yield headers[end - HEADER.itemsize : end] + pool[2 * start : 2 * (start + size)]

    def __iter__(self) -> Iterator[Message]:
        return messages_of(self)

    @cached_property
    def layout(self) -> LayoutColumns:
        """Where each row's command, status and data words stand."""
        return classify_rows(self)

    @cached_property
    def groups(self) -> Groups:
        """The rows that are alike: of one kind, and with one header but for its response times and its counter."""
        return distinct_rows(self.layout.kinds, *map(self.column, SHARED_NAMES))

    @cached_property
    def details(self) -> DetailColumns:
        """What the source says of single words: their syncs, their faults, and whether their values are known."""
        return DetailColumns(self)

    def is_edition_a(self, rt: Array) -> Array:
        """Whether the terminal rt[i], on the channel of row i, follows 1553A."""
        if not self.edition_a:
            return np.zeros(len(self), bool)
        address_bits = _address_bits(self.edition_a).take(self.channel)
        found: Array = (address_bits >> (rt + 1).astype(np.int64)) & 1 > 0
        return found


@lru_cache(maxsize=4)
def _address_bits(terminals: Terminals) -> Array:
    """For each channel, bit rt + 1 is set if that terminal is in the set. Bit 0 is for ABSENT: only * sets it."""
    every_bit = -1
    table = np.zeros(2**_CHANNEL_BITS, np.int64)
    for channel, address in terminals.members:
        channels = slice(None) if channel is None else channel
        table[channels] |= every_bit if address is None else 1 << (address + 1)
    return table


def join_channel_key(source: int, channel: int) -> int:
    """The `Batch.channel_key` of this source and channel."""
    return source << _CHANNEL_BITS | channel


def split_channel_key(key: int) -> tuple[int, int]:
    """The source and channel of a `Batch.channel_key`."""
    return divmod(key, 1 << _CHANNEL_BITS)


def numbered(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Numbers the rows from 1, except in batches that have numbers already."""
    count = 0
    for batch in batches:
        first = count + 1
        count += len(batch)
        yield replace(batch, number=np.arange(first, count + 1)) if batch.number is None else batch


def enlarged(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Joins small batches, for work whose cost is partly for each kind of message in each batch."""
    waiting: list[Batch] = []
    rows = words = 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        words += len(batch.pool)
        if rows >= _LARGE_ROWS or words >= _LARGE_WORDS:
            yield Batch.concat(waiting)
            waiting, rows, words = [], 0, 0
    if waiting:
        yield Batch.concat(waiting)


def batched(items: Iterable[Item]) -> Iterator[list[Item]]:
    """The items, in lists of a good length to make a Batch from."""
    remaining = iter(items)
    while some := list(islice(remaining, _MESSAGES_PER_BATCH)):
        yield some
