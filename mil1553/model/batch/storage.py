"""Many messages as numpy columns, for speed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from mil1553.model import codec
from mil1553.model.linktype import HEADER, MARKS, TIME_BASIS
from mil1553.model.message import Message, layout_of, with_layout
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import ANY_ERROR, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.formats import INVALID
from mil1553.protocol.roles import ABSENT, Layout, classify
from mil1553.protocol.words import BROADCAST, CODE, RT, STATUS_ZEROS, TR
from mil1553.util import times
from mil1553.util.ragged import Array, copy_runs, gather, starts_of

WORD = np.dtype(">u2")
# numpy copies records field by field unless they are opaque.
OPAQUE_HEADER = np.dtype(f"V{HEADER.itemsize}")
_MESSAGES_PER_BATCH = 8192
_LAYOUTS: dict[int, Layout] = {}  # by kind, since the next batch holds much the same transfers
_LAYOUTS_KEPT = 32_768
Item = TypeVar("Item")


class Places(NamedTuple):
    """Each row's Layout, as columns. What a row does not have is ABSENT."""

    commands: Array  # how many
    opening_status: Array
    closing_status: Array
    data_start: Array
    data_count: Array
    data_asked: Array
    silent_rt: Array
    opening_rt: Array  # the terminal that is to send that status word
    closing_rt: Array
    mode: Array
    broadcast: Array  # 1 or 0
    has_format: Array  # 1 or 0: is it one of the ten?


def _places(layout: Layout) -> tuple[int, ...]:
    first, last = (layout.commands[0], layout.commands[-1]) if layout.commands else (None, None)
    return (
        len(layout.commands),
        layout.opening_status,
        layout.closing_status,
        layout.data_start,
        layout.data_count,
        layout.data_asked,
        layout.silent_rt,
        last.rt if last else ABSENT,
        first.rt if first else ABSENT,
        ABSENT if first is None or first.mode is None else first.mode,
        bool(first and first.broadcast),
        layout.format != INVALID,
    )


@dataclass(frozen=True, eq=False)
class Batch:
    """Row i is the packet header[i] + pool[start[i]:][:size[i]], captured at time_ns[i].

    The pool may be a whole buffer as read, with other bytes between the rows, so that
    choosing and ordering rows never moves a word. A row's tags follow its words in the pool.
    """

    time_ns: Array  # int64
    header: Array  # linktype.HEADER, as stored
    pool: Array  # WORD
    start: Array  # int64
    size: Array  # int64
    number: Array | None = None  # int64: Wireshark's packet number in the unfiltered input
    comments: Array | None = None  # a tuple of str for each row, if any row has one
    edition_a: Terminals = NO_TERMINALS

    @classmethod
    def from_packets(cls, time_ns: Sequence[int], packets: Sequence[bytes]) -> "Batch":
        """From packets known to be well formed."""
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
        if len(batches) <= 1:
            return batches[0] if batches else cls.from_packets([], [])
        batches = [batch.trimmed() for batch in batches]
        shifts = starts_of(np.array([len(batch.pool) for batch in batches]))
        numbers = [batch.number for batch in batches if batch.number is not None]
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
        )

    def trimmed(self) -> "Batch":
        """The same rows, with a pool that is not much more than they need."""
        needed = int(self.size.sum())
        if not needed:
            return replace(self, pool=np.zeros(0, WORD), start=np.zeros(len(self), np.int64))
        first, last = int(self.start.min()), int((self.start + self.size).max())
        if last - first <= 2 * needed + len(self) * HEADER.itemsize:
            return replace(self, pool=self.pool[first:last], start=self.start - first)
        return self.compacted()

    def compacted(self) -> "Batch":
        """The same rows, end to end in a pool of their own."""
        pool, start = np.empty(int(self.size.sum()), WORD), starts_of(self.size)
        copy_runs(pool, 2 * start, self.pool, 2 * self.start, 2 * self.size)
        return replace(self, pool=pool, start=start)

    def with_comments(self, comments: dict[int, tuple[str, ...]]) -> "Batch":
        if not comments:
            return self
        column = self._comment_column().copy()
        for row, texts in comments.items():
            column[row] = texts
        return replace(self, comments=column)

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
        keys: Array = self.header["source"].astype(np.int64) << 16 | self.channel
        return keys

    @cached_property
    def has_tags(self) -> Array:
        tagged: Array = self.size > self.word_count
        return tagged

    @property
    def is_time_doubtful(self) -> Array:
        doubtful: Array = self.header["marks"] & MARKS["time_doubtful"].mask > 0
        return doubtful

    @property
    def time_basis(self) -> Array:
        """Each row's index into codec.TIME_BASIS_NAMES."""
        bases: Array = TIME_BASIS.of(self.header["timing"])
        return bases

    def word(self, index: Array | int) -> Array:
        """Each row's word at this index, or 0 where it has none."""
        if not len(self.pool):
            return np.zeros(len(self), np.uint16)
        places: Array = self.start + index
        words: Array = self.pool.take(places, mode="clip").astype(np.uint16)
        words *= (index < self.word_count) & (index >= 0)
        return words

    def packets(self) -> Iterator[bytes]:
        headers, pool = self.header.tobytes(), self.pool.view(np.uint8).data
        ends = range(HEADER.itemsize, len(headers) + 1, HEADER.itemsize)
        for end, start, size in zip(ends, self.start.tolist(), self.size.tolist(), strict=True):
            yield headers[end - HEADER.itemsize : end] + pool[2 * start : 2 * (start + size)]

    def __iter__(self) -> Iterator[Message]:
        numbers = [None] * len(self) if self.number is None else self.number.tolist()
        rows = zip(self.time_ns.tolist(), self.packets(), self._comment_column(), numbers, strict=True)
        for time_ns, packet, comments, number in rows:
            yield codec.decode(time_ns, packet, comments, self.edition_a, number)

    def classified(self) -> Iterator[Message]:
        """Iterates faster, for a caller that will ask every message for its roles."""
        layouts, kinds = self.layouts
        return (
            with_layout(message, layouts[kind]) for message, kind in zip(self, kinds.tolist(), strict=True)
        )

    @cached_property
    def layouts(self) -> tuple[list[Layout], Array]:
        """The distinct word layouts in this batch, and each row's index into them.

        A bus repeats a few hundred kinds of transfer, so the classifier runs on one row of each kind.
        """
        distinct, kinds = np.unique(self._kind(), return_inverse=True)
        rows = np.empty(len(distinct), np.int64)
        rows[kinds] = np.arange(len(self))
        tagged = int(np.searchsorted(distinct, 0))
        layouts = [layout_of(message) for message in self[rows[:tagged]]]
        for kind, row in zip(distinct[tagged:].tolist(), rows[tagged:].tolist(), strict=True):
            layouts.append(_LAYOUTS.get(kind) or self._classify(kind, row))
        return layouts, kinds

    @cached_property
    def places(self) -> Places:
        layouts, kinds = self.layouts
        table = np.array([_places(layout) for layout in layouts], np.int32).reshape(-1, len(Places._fields))
        return Places(*(np.ascontiguousarray(column).take(kinds) for column in table.T))

    @cached_property
    def detailed(self) -> dict[int, Message]:
        """By row, the messages that have tags, and so may have details of their words."""
        tagged = np.flatnonzero(self.has_tags)
        return dict(zip(tagged.tolist(), self[tagged], strict=True))

    def _classify(self, kind: int, row: int) -> Layout:
        if len(_LAYOUTS) >= _LAYOUTS_KEPT:
            _LAYOUTS.clear()
        words = self.pool[self.start[row] :][: self.word_count[row]].tolist()
        layout = classify(words, int(self.flags[row]), (), int(self.channel[row]), self.edition_a)
        _LAYOUTS[kind] = layout
        return layout

    def _kind(self) -> Array:
        """All that `classify` looks at, packed into one number for each row."""
        first, second, third, last = (self.word(index) for index in (0, 1, 2, self.word_count - 1))
        like_rt_rt = (
            (TR.of(second) > 0) & (CODE.of(first) == CODE.of(second)) & (RT.of(third) == RT.of(second))
        )
        paired = like_rt_rt | (self.flags & RT_RT.mask > 0)
        facts = [
            like_rt_rt,
            RT.of(second) == RT.of(first),
            RT.of(last) == RT.of(first),
            (RT.of(last) == 0) | (RT.of(last) == BROADCAST),
            last & STATUS_ZEROS == 0,
            *(self.flags & mask > 0 for mask in (RT_RT.mask, NO_RESPONSE.mask, WORD_COUNT.mask, ANY_ERROR)),
        ]
        if self.edition_a:
            facts += [
                self.among(self.edition_a, RT.of(first)),
                self.among(self.edition_a, RT.of(second)) & paired,
            ]
        parts = np.zeros((len(self), 4), "<u2")
        parts[:, 0], parts[:, 1], parts[:, 2] = first, second * paired, self.word_count
        parts[:, 3] = sum(fact.astype(np.uint16) << bit for bit, fact in enumerate(facts))
        kinds = parts.view("<i8")[:, 0]
        # Tags may give sync types and unknown words, so each such row is a kind of its own.
        tagged = np.flatnonzero(self.has_tags)
        kinds[tagged] = -1 - tagged
        return kinds

    def among(self, terminals: Terminals, rt: Array) -> Array:
        """Which rows have this address, on their own channel, in the set?"""
        if not terminals:
            return np.zeros(len(self), bool)
        found: Array = _addresses(terminals).take(self.channel) >> (rt + 1).astype(np.int64) & 1 > 0
        return found


@lru_cache(maxsize=4)
def _addresses(terminals: Terminals) -> Array:
    """For each channel, a bit for each address in the set. The lowest is for ABSENT, which only * takes in."""
    table = np.zeros(2**16, np.int64)
    for channel, address in terminals.members:
        table[slice(None) if channel is None else channel] |= -1 if address is None else 2 << address
    return table


def numbered(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Numbers the rows from 1, except in batches that have numbers already."""
    count = 0
    for batch in batches:
        first, count = count + 1, count + len(batch)
        yield replace(batch, number=np.arange(first, count + 1)) if batch.number is None else batch


def batched(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Lists of a good length to make a Batch from."""
    remaining = iter(items)
    while some := list(islice(remaining, _MESSAGES_PER_BATCH)):
        yield some
