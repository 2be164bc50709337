"""Finds the blocks of a pcapng file: runs of packet blocks in bulk, the others one by one."""

import struct
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.io.pcapng import blocks
from mil1553.io.source import Source, Window
from mil1553.ragged import Array

MAX_BLOCK = 32 * 2**20  # a longer length is taken for damage
_ORDERS = {struct.pack(order + "I", blocks.BYTE_ORDER_MAGIC): order for order in "<>"}
_LONGEST_AFTER_DAMAGE = 2**19


class Packets(NamedTuple):
    """Enhanced packet blocks whose lengths have been checked."""

    data: bytes
    starts: Array
    order: str


class Block(NamedTuple):
    kind: int
    body: bytes
    order: str
    after_damage: bool  # whether anything earlier in the section was skipped


class _Guesses:
    """Every place in a buffer that looks like a packet block. Those that chain from a true one are true."""

    def __init__(self, data: bytes, alignment: int, order: str) -> None:
        words = np.frombuffer(data, order + "u4", (len(data) - alignment) // 4, alignment)
        at = np.flatnonzero(words[: -blocks.PACKET_HEAD // 4] == blocks.PACKET)
        lengths = words[at + 1].astype(np.int64)
        ends = at + (lengths >> 2)
        fits = (lengths & 3 == 0) & (ends <= len(words)) & (words.take(ends - 1, mode="clip") == lengths)
        fits &= words[at + blocks.PACKET_FIELDS.index("captured")] < lengths - blocks.PACKET_HEAD - 3
        if not fits.all():
            at, ends = at[fits], ends[fits]
        self.starts, self._ends = 4 * at + alignment, 4 * ends + alignment
        self._last_in_chain = [*np.flatnonzero(ends[:-1] != at[1:]).tolist(), len(at) - 1]

    def chain(self, position: int) -> tuple[Array, int]:
        """The blocks that follow each other from here, and where the last one ends."""
        first = int(self.starts.searchsorted(position))
        if first == len(self.starts) or self.starts[first] != position:
            return self.starts[:0], position
        last = self._last_in_chain[bisect_left(self._last_in_chain, first)]
        return self.starts[first : last + 1], int(self._ends[last])


class Walker:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._window = Window(source)
        self._order = "<"
        self._guesses: dict[tuple[int, str], _Guesses] = {}
        self._candidates: Array | None = None
        self._lost_at: int | None = None
        self._found_any = self._damaged = False

    def __iter__(self) -> Iterator[Packets | Block | None]:
        """None marks a pause: the next item may have to wait for more input."""
        window, position = self._window, 0
        while True:
            needed = blocks.FRAME
            while position + blocks.FRAME <= len(window.data):
                starts, end = self._guesses_at(position).chain(position)
                if len(starts):
                    self._found(position)
                    yield Packets(window.data, starts, self._order)
                    position = end
                    continue
                kind, length, order = self._head(position)
                end = position + length
                if length and end > len(window.data) and not window.ended:
                    needed = length
                    break
                if (
                    length
                    and kind != blocks.PACKET
                    and window.data[end - 4 : end] == window.data[position + 4 : position + 8]
                ):
                    self._found(position)
                    self._order = order
                    self._damaged &= kind != blocks.SECTION
                    yield Block(kind, window.data[position + 8 : end - 4], order, self._damaged)
                    position = end
                else:
                    position = self._search(position)
            yield None
            if window.ended:
                return self._finish(position)
            window.refill(position, needed)
            self._guesses, self._candidates, position = {}, None, 0

    def _guesses_at(self, position: int) -> _Guesses:
        key = (position % 4, self._order)
        if key not in self._guesses:
            self._guesses[key] = _Guesses(self._window.data, *key)
        return self._guesses[key]

    def _head(self, position: int) -> tuple[int, int, str]:
        """The type, length and byte order of the block here. The length is 0 if no block can be here."""
        data, order = self._window.data, self._order
        if data.startswith(blocks.SECTION_BYTES, position):
            order = _ORDERS.get(data[position + 8 : position + 12], "")
            if not order:
                return 0, 0, order
        kind, length = struct.unpack_from(order + "II", data, position)
        most = MAX_BLOCK if self._lost_at is None or kind == blocks.SECTION else _LONGEST_AFTER_DAMAGE
        return kind, length if blocks.FRAME <= length <= most and not length % 4 else 0, order

    def _search(self, position: int) -> int:
        """The next place after damage that has the type of a block we need."""
        data = self._window.data
        if self._lost_at is None:
            self._lost_at = self._window.base + position
        if self._candidates is None:
            types = np.ndarray((len(data) - 3,), self._order + "u4", data, strides=(1,))
            self._candidates = np.flatnonzero(
                (types == blocks.PACKET) | (types == blocks.INTERFACE) | (types == blocks.SECTION)
            )
        index = self._candidates.searchsorted(position, "right")
        return int(self._candidates[index]) if index < len(self._candidates) else len(data) - 3

    def _found(self, position: int) -> None:
        self._found_any = True
        if self._lost_at is not None:
            self._source.skipped(self._lost_at, self._window.base + position, "no valid pcapng block")
            self._lost_at, self._damaged = None, True

    def _finish(self, position: int) -> None:
        window = self._window
        if not self._found_any:
            raise self._source.error("holds no whole pcapng block")
        if self._lost_at is not None or position < len(window.data):
            begin = window.base + position if self._lost_at is None else self._lost_at
            self._source.skipped(begin, window.base + len(window.data), "the file is cut short")
