"""Finds the blocks of a pcapng file: runs of packet blocks in bulk, the others one by one."""

import struct
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.packets.bulk import evident_link_type
from mil1553.io.formats.packets.pcap.header import has_header as has_pcap_header
from mil1553.io.formats.packets.pcapng import blocks
from mil1553.util.ragged import Array, records

MAX_BLOCK = 32 * 2**20  # a longer length is taken for damage
_ORDERS = {struct.pack(order + "I", blocks.BYTE_ORDER_MAGIC): order for order in "<>"}
_SHOWS_ORDER = 64  # bytes of a block that show its byte order
_TYPES = {
    struct.pack(order + "I", kind): (kind, order)
    for order in "<>"
    for kind in (blocks.INTERFACE, blocks.PACKET)
}
_LONGEST_AFTER_DAMAGE = _RECOGNISED = 2**19


class PacketBlocks(NamedTuple):
    """Enhanced packet blocks whose lengths have been checked."""

    data: bytes
    starts: Array
    order: str
    follows_loss: bool


class Block(NamedTuple):
    """Any other block, without its type and lengths."""

    kind: int
    body: bytes
    order: str


DAMAGE = Block(-1, b"", "")  # stands where bytes were first skipped in a section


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


def has_header(head: bytes) -> bool:
    return head.startswith(blocks.SECTION_BYTES)


def recognise(head: bytes) -> bool:
    """Whether the file has a section header, or else a packet block whose packet shows what it is."""
    if has_header(head):
        return True
    if len(head) < blocks.PACKET_HEAD or has_pcap_header(head):
        return False
    return any(
        evident_link_type(head, start + blocks.PACKET_HEAD)
        for order in _ORDERS.values()
        for alignment in range(4)
        for start in _Guesses(head[:_RECOGNISED], alignment, order).starts.tolist()
    )


class Walker:
    """Steps through a source's blocks, and searches for the next one after damage."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._window = SourceWindow(source)
        self._order = ""  # until a block is found
        self._guesses: dict[tuple[int, str], _Guesses] = {}
        self._candidates: Array | None = None
        self._lost_at: int | None = None  # where the damage that is being skipped began
        self._damaged = False  # whether this section has had damage
        self._has_lost = False  # whether bytes were skipped since the last packet

    def __iter__(self) -> Iterator[PacketBlocks | Block | None]:
        """The blocks in file order. None marks a pause: the next item may have to wait for more input."""
        window, position = self._window, 0
        while True:
            needed = blocks.FRAME
            while position + blocks.FRAME <= len(window.data):
                order = self._order
                if self._lost_at is not None or not order:
                    if position + _SHOWS_ORDER > len(window.data) and not window.ended:
                        needed = _SHOWS_ORDER
                        break
                    if not (order := self._order_at(position)):
                        position = self._search(position)
                        continue
                starts, end = self._guesses_at(position, order).chain(position)
                if len(starts):
                    yield from self._found(position)
                    self._order = order
                    yield PacketBlocks(window.data, starts, order, self._has_lost)
                    self._has_lost = False
                    position = end
                    continue
                kind, length, order = self._head(position, order)
                end = position + length
                if length and end > len(window.data) and not window.ended:
                    needed = length if self._lost_at is None else 2 * length  # false ones may come in a row
                    break
                if (
                    length
                    and kind != blocks.PACKET
                    and window.data[end - 4 : end] == window.data[position + 4 : position + 8]
                ):
                    yield from self._found(position)
                    self._order = order
                    if kind == blocks.SECTION:
                        self._damaged = False
                    yield Block(kind, window.data[position + 8 : end - 4], order)
                    position = end
                else:
                    position = self._search(position)
            yield None
            if window.ended:
                return self._finish(position)
            window.refill(position, needed)
            self._guesses = {}
            self._candidates = None
            position = 0

    def _order_at(self, position: int) -> str:
        """After damage, the byte order of a block that we need, or "". A section header may be among the lost."""
        data = self._window.data
        if data.startswith(blocks.SECTION_BYTES, position):
            return _ORDERS.get(data[position + 8 : position + 12], "")
        kind, order = _TYPES.get(data[position : position + 4], (0, ""))
        if order in (self._order, ""):
            return order
        # Read from three bytes away, a block passes for one of the other order. So its body must agree.
        if kind == blocks.PACKET:
            return order if evident_link_type(data, position + blocks.PACKET_HEAD) else ""
        link_type, reserved = struct.unpack_from(order + "HH", data, position + 8)
        return order if link_type and not reserved else ""

    def _guesses_at(self, position: int, order: str) -> _Guesses:
        key = (position % 4, order)
        if key not in self._guesses:
            self._guesses[key] = _Guesses(self._window.data, *key)
        return self._guesses[key]

    def _head(self, position: int, order: str) -> tuple[int, int, str]:
        """The type, length and byte order of the block here. The length is 0 if no block can be here."""
        data = self._window.data
        if data.startswith(blocks.SECTION_BYTES, position):
            order = _ORDERS.get(data[position + 8 : position + 12], "")
            if not order:
                return 0, 0, order
        kind, length = struct.unpack_from(order + "II", data, position)
        most = MAX_BLOCK if self._lost_at is None or kind == blocks.SECTION else _LONGEST_AFTER_DAMAGE
        is_possible = blocks.FRAME <= length <= most and length % 4 == 0
        return kind, length if is_possible else 0, order

    def _search(self, position: int) -> int:
        """The next place after damage that has the type of a block we need."""
        data = self._window.data
        if self._lost_at is None:
            self._lost_at = self._window.base + position
        if self._candidates is None:
            types, wanted = records(data, 4).view("<u4"), np.zeros(len(data) - 3, bool)
            for kind in (*_TYPES, blocks.SECTION_BYTES):
                wanted |= types == int.from_bytes(kind, "little")
            self._candidates = np.flatnonzero(wanted)
        index = self._candidates.searchsorted(position, "right")
        return int(self._candidates[index]) if index < len(self._candidates) else len(data) - 3

    def _found(self, position: int) -> Iterator[Block]:
        """Report any damage that ends at the block here, and yield DAMAGE if it is the first in its section."""
        if (
            not self._order
            and self._lost_at is None
            and not self._window.data.startswith(blocks.SECTION_BYTES)
        ):
            self._source.damage("the file begins with no section header")
            self._damaged = self._has_lost = True
            yield DAMAGE
        if self._lost_at is not None:
            self._source.skipped(self._lost_at, self._window.base + position, "no valid pcapng block")
            if not self._damaged:
                yield DAMAGE
            self._lost_at = None
            self._damaged = self._has_lost = True

    def _finish(self, position: int) -> None:
        window = self._window
        if not self._order:
            raise self._source.error("holds no whole pcapng block")
        if self._lost_at is not None or position < len(window.data):
            begin = window.base + position if self._lost_at is None else self._lost_at
            self._source.skipped(begin, window.base + len(window.data), "the file is cut short")
