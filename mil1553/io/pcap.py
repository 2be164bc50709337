"""Classic pcap. Written with nanosecond stamps; read in either byte order and resolution."""

import struct
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from mil1553 import times
from mil1553.batch import Batch
from mil1553.io.packets import (
    SIGNATURE,
    PacketDecoder,
    assemble,
    evident_link_type,
    evident_link_types,
    packet_sizes,
    record_dtype,
)
from mil1553.io.source import Source, Window
from mil1553.io.writer import Destination, Writer
from mil1553.linktype import HEADER, LINK_TYPE, MARKS, MAX_PACKET
from mil1553.ragged import Array, gather, records

_NANOSECOND_MAGIC = 0xA1B23C4D
# The file's first bytes give its byte order and the nanoseconds in one tick.
_MAGICS = {
    struct.pack(order + "I", magic): (order, tick)
    for order in "<>"
    for magic, tick in ((0xA1B2C3D4, times.MICROSECOND), (_NANOSECOND_MAGIC, 1))
}
_FILE_HEADER = "IHHiIII"  # magic, version 2.4, two unused, snapshot length, link type
_RECORD_FIELDS = ("seconds", "ticks", "captured", "original")
_RECORD = record_dtype(*_RECORD_FIELDS)
_RECORD_SIZE = _RECORD.itemsize - HEADER.itemsize
_LOOKAHEAD = _RECORD_SIZE + len(SIGNATURE)
_HEADER_SIZE = struct.calcsize(_FILE_HEADER)
_AFTER_DAMAGE = 2 * (MAX_PACKET + _LOOKAHEAD) + _RECORD_SIZE  # a record, one that starts in it, and a header
_SEARCHED, _MOST_TRIED = 2**20, 10_000  # bytes and records that can stand in for a lost header
_RECOGNISED = 2**16
_NEIGHBOURS_S = 3600  # after damage, foreign records count only if they follow each other within this time


class _Records:
    """Tells what is a record in one buffer. They have no marker of their own."""

    def __init__(self, data: bytes, order: str, most_ticks: int = times.SECOND) -> None:
        self.data, self.order, self._most_ticks = data, order, most_ticks
        self.fields = struct.Struct(order + "4I").unpack_from

    def end_of(self, position: int) -> int:
        """Where the record here ends; 0 if there is none."""
        if position + _RECORD_SIZE > len(self.data):
            return 0
        _, ticks, captured, original = self.fields(self.data, position)
        fits = 0 < captured <= original <= MAX_PACKET and ticks <= self._most_ticks
        return position + _RECORD_SIZE + int(captured) if fits else 0

    @cached_property
    def _possible(self) -> Array:
        """Every place that could be a whole packet's record."""
        numbers = records(self.data, 4).view(self.order + "u4")
        captured, original = numbers[8:-4], numbers[12:]
        at = np.flatnonzero(captured == original)
        possible: Array = at[(captured[at] > 0) & (captured[at] <= MAX_PACKET)]
        return possible

    def sure(self, begin: int, end: int) -> Iterator[int]:
        """The places in this range that hold our signature, or lead to another record or to the end."""
        first, last = self._possible.searchsorted([begin, end])
        for position in map(int, self._possible[first:last]):
            if not (after := self.end_of(position)):
                continue
            if self.data.startswith(SIGNATURE, position + _RECORD_SIZE) or after == len(self.data):
                yield position
            elif self.end_of(after):
                seconds, _, captured, original = self.fields(self.data, after)
                passed = seconds - self.fields(self.data, position)[0]
                if captured == original and abs(passed) < _NEIGHBOURS_S and seconds > MAX_PACKET:
                    yield position

    def evident(self) -> Iterator[int]:
        """Those near the start whose packets show what they are."""
        for position in islice(self.sure(0, _SEARCHED), _MOST_TRIED):
            after = self.end_of(position)  # a pcapng block ends like a record, but leads to no other
            leads_on = after == len(self.data) or self.end_of(after)
            if leads_on and evident_link_type(self.data, position + _RECORD_SIZE):
                yield position


class _Header(NamedTuple):
    order: str
    tick_ns: int
    link_type: int = LINK_TYPE
    size: int = 0  # 0 if it was lost
    is_tick_sure: bool = True


def _guessed_header(head: bytes) -> _Header | None:
    """From the records alone."""
    tried = (_Records(head[: _SEARCHED + _AFTER_DAMAGE], order) for order in "<>")
    found, starts = max(((each, list(each.evident())) for each in tried), key=lambda pair: len(pair[1]))
    if not starts:
        return None
    # The first record's time may be damaged too.
    ticks = [found.fields(head, start)[1] for start in starts[1:] or starts]
    if max(ticks) > times.SECOND // times.MICROSECOND:
        return _Header(found.order, 1, is_tick_sure=len(starts) > 1)
    return _Header(found.order, times.MICROSECOND, is_tick_sure=False)


def has_header(head: bytes) -> bool:
    return head[:4] in _MAGICS


def recognise(head: bytes) -> bool:
    if has_header(head):
        return True
    return any(next(_Records(head[:_RECOGNISED], order).evident(), None) is not None for order in "<>")


def _header(source: Source, window: Window) -> _Header:
    window.refill(0, _HEADER_SIZE)
    if has_header(window.data):
        if window.ended:
            raise source.error("is cut short inside its pcap header")
        order, tick_ns = _MAGICS[window.data[:4]]
        link_type = struct.unpack_from(order + _FILE_HEADER, window.data)[-1] & 0xFFFF
        return _Header(order, tick_ns, link_type, _HEADER_SIZE)
    window.refill(0, _SEARCHED + _AFTER_DAMAGE)
    if not (header := _guessed_header(window.data)):
        raise source.error("is not a pcap file")
    unit = "nanoseconds" if header.tick_ns == 1 else "microseconds"
    doubt = "" if header.is_tick_sure else "; see the mark time_doubtful"
    source.damage(f"the pcap header is lost, so times were taken for {unit}{doubt}")
    return header


def read(source: Source) -> Iterator[Batch]:
    window = Window(source)
    header = _header(source, window)
    record = np.dtype([(name, header.order + "u4") for name in _RECORD_FIELDS])
    decoder, is_link_sure = PacketDecoder(source), bool(header.size)
    for starts, before_damage, after_damage in _walk(source, window, header):
        at = np.array(starts, np.int64)
        heads = gather(window.data, at, record)
        time_ns = heads["seconds"].astype(np.int64) * times.SECOND
        time_ns += heads["ticks"].astype(np.int64) * header.tick_ns
        sizes, losses = heads["captured"].astype(np.int64), np.array(after_damage, np.int64)
        at += _RECORD_SIZE
        link_types = np.full(len(at), header.link_type)
        # Damage that took the first record may have begun in the file's header.
        is_link_sure &= not after_damage or after_damage[0] != starts[0] or decoder.has_begun
        if not is_link_sure:
            link_types = evident_link_types(window.data, at, link_types)
        batch, rows = decoder.decode(window.data, at, sizes, time_ns, link_types, losses)
        batch.header["marks"][np.isin(rows, before_damage)] |= MARKS["salvaged"].mask
        if not header.is_tick_sure:
            batch.header["marks"] |= MARKS["time_doubtful"].mask
        yield batch
        yield from decoder.streamed()
    yield from decoder.finish()


def _walk(
    source: Source, window: Window, header: _Header
) -> Iterator[tuple[list[int], list[int], list[int]]]:
    """For one window after another: where its records start, which ones damage follows, and where it ends."""
    position = header.size
    lost_at: int | None = None if header.size else 0
    most_ticks = times.SECOND // (header.tick_ns if header.is_tick_sure else 1)
    while True:
        data, needed = window.data, _LOOKAHEAD
        found = _Records(data, header.order, most_ticks)
        starts: list[int] = []
        before_damage: list[int] = []
        after_damage: list[int] = []
        end_of = found.end_of
        end = end_of(position)
        while position + _RECORD_SIZE <= len(data):
            if lost_at is None and end and (following := end_of(end)):
                starts.append(position)
                position, end = end, following
                continue
            if not window.ended:
                if lost_at is None and end + _RECORD_SIZE > len(data):
                    needed = end + _RECORD_SIZE - position
                    break
                if position + _AFTER_DAMAGE > len(data):
                    needed = 2 * _AFTER_DAMAGE
                    break
            if lost_at is not None:
                limit = len(data) if window.ended else len(data) - _AFTER_DAMAGE + 1
                position = next(found.sure(position, limit), limit)
                if position == limit:
                    continue
                end = end_of(position)
            is_overrun = end and not end_of(end) and next(found.sure(position + 1, end), 0)
            if not 0 < end <= len(data) or (is_overrun and end < len(data)):
                lost_at = window.base + position if lost_at is None else lost_at
                position += 1
                continue
            if lost_at is not None:
                if window.base + position > lost_at:
                    source.skipped(lost_at, window.base + position, "no valid pcap record")
                after_damage.append(position)
            if not end_of(end) and end + _RECORD_SIZE <= len(data):
                before_damage.append(len(starts))
            starts.append(position)
            position, end, lost_at = end, end_of(end), None
        yield starts, before_damage, after_damage
        if window.ended:
            break
        window.refill(position, needed)
        position = 0
    if lost_at is not None or position < len(window.data):
        begin = window.base + position if lost_at is None else lost_at
        source.skipped(begin, window.base + len(window.data), "the file is cut short")


class FileWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        header = struct.pack(
            "<" + _FILE_HEADER, _NANOSECOND_MAGIC, 2, 4, 0, 0, MAX_PACKET, destination.link_type
        )
        self.sink.write(header)

    def write(self, batch: Batch) -> None:
        if batch.comments is not None and any(batch.comments):
            self.cannot_hold("packet comments")
        seconds, ticks = np.divmod(batch.time_ns, times.SECOND)
        if seconds.max() >= 2**32:
            raise self.sink.error("classic pcap cannot hold a time after February 2106; pcapng can")
        heads, sizes = np.empty(len(batch), _RECORD), packet_sizes(batch)
        heads["seconds"], heads["ticks"], heads["captured"], heads["original"] = seconds, ticks, sizes, sizes
        self.sink.write(assemble(batch, heads, sizes + _RECORD_SIZE)[0])

    def finish(self) -> None:
        self.cannot_hold_metadata()
