"""Classic pcap. Written with nanosecond stamps; read in either byte order and resolution."""

import struct
from collections.abc import Iterator

import numpy as np

from mil1553 import times
from mil1553.batch import Batch
from mil1553.io.packets import PacketDecoder, assemble, packet_sizes, record_dtype
from mil1553.io.source import Source, Window
from mil1553.io.writer import Destination, Writer
from mil1553.linktype import HEADER, MAGIC, MARKS, MAX_PACKET
from mil1553.ragged import gather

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
_LOOKAHEAD = _RECORD_SIZE + len(MAGIC)


def recognise(head: bytes) -> bool:
    return head[:4] in _MAGICS


def read(source: Source) -> Iterator[Batch]:
    window = Window(source)
    position = struct.calcsize(_FILE_HEADER)
    window.refill(0, position)
    if not recognise(window.data):
        raise source.error("is not a pcap file")
    if window.ended:
        raise source.error("is cut short inside its pcap header")
    order, tick = _MAGICS[window.data[:4]]
    link_type = struct.unpack_from(order + _FILE_HEADER, window.data)[-1] & 0xFFFF
    record = np.dtype([(name, order + "u4") for name in _RECORD_FIELDS])
    decoder = PacketDecoder(source)
    for starts, doubtful in _walk(source, window, position, order, tick):
        at = np.array(starts, np.int64)
        heads = gather(window.data, at, record)
        time_ns = heads["seconds"].astype(np.int64) * times.SECOND + heads["ticks"].astype(np.int64) * tick
        sizes = heads["captured"].astype(np.int64)
        link_types = np.full(len(at), link_type)
        batch, rows = decoder.decode(window.data, at + _RECORD_SIZE, sizes, time_ns, link_types)
        batch.header["marks"][np.isin(rows, doubtful)] |= MARKS["salvaged"].mask
        yield batch
        yield from decoder.streamed()
    yield from decoder.finish()


def _walk(
    source: Source, window: Window, position: int, order: str, tick: int
) -> Iterator[tuple[list[int], list[int]]]:
    """For one window after another: where its records start, and which of them damage follows."""
    fields, most_ticks = struct.Struct(order + "4xIII").unpack_from, times.SECOND // tick

    def end_of(position: int) -> int:
        """Where the record here ends; 0 if there is none."""
        if position + _RECORD_SIZE > len(window.data):
            return 0
        ticks, captured, original = fields(window.data, position)
        fits = 0 < captured <= original <= MAX_PACKET and ticks <= most_ticks
        return position + _RECORD_SIZE + int(captured) if fits else 0

    lost_at: int | None = None
    while True:
        data, needed = window.data, _LOOKAHEAD
        starts: list[int] = []
        doubtful: list[int] = []
        end = end_of(position)
        while position + (_RECORD_SIZE if window.ended else _LOOKAHEAD) <= len(data):
            if end + _LOOKAHEAD > len(data) and not window.ended:
                needed = end + _LOOKAHEAD - position
                break
            following = end_of(end) if end else 0
            if following and lost_at is None:
                starts.append(position)
                position, end = end, following
                continue
            # Records have no marker of their own, so after damage only our magic can show one.
            is_marked = lost_at is None or data.startswith(MAGIC, position + _RECORD_SIZE)
            found = data.find(MAGIC, position + _RECORD_SIZE + 1)
            is_last = end + _RECORD_SIZE > len(data)
            is_overrun = not following and not is_last and 0 <= found < end + _RECORD_SIZE
            if 0 < end <= len(data) and is_marked and not is_overrun:
                if lost_at is not None:
                    source.skipped(lost_at, window.base + position, "no valid pcap record")
                if not following and not is_last:
                    doubtful.append(len(starts))
                starts.append(position)
                position, lost_at = end, None
            else:
                lost_at = window.base + position if lost_at is None else lost_at
                position = found - _RECORD_SIZE if found >= 0 else max(position + 1, len(data) - _LOOKAHEAD)
            end = end_of(position)
        yield starts, doubtful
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
