"""Steps from record to record, and finds the next good one after damage."""

from collections.abc import Iterator

import numpy as np

from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.packets.bulk import PacketDecoder, evident_link_types
from mil1553.io.formats.packets.pcap.header import PcapHeader, read_header
from mil1553.io.formats.packets.pcap.records import AFTER_DAMAGE, RECORD_FIELDS, RECORD_SIZE, RecordFinder
from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS
from mil1553.util import times
from mil1553.util.ragged import gather


def read(source: Source) -> Iterator[Batch]:
    window = SourceWindow(source)
    header = read_header(source, window)
    record = np.dtype([(name, header.order + "u4") for name in RECORD_FIELDS])
    decoder = PacketDecoder(source)
    is_link_type_known = bool(header.size)
    for starts, before_damage, after_damage in _walk(source, window, header):
        at = np.array(starts, np.int64)
        heads = gather(window.data, at, record)
        time_ns = heads["seconds"].astype(np.int64) * times.SECOND
        time_ns += heads["ticks"].astype(np.int64) * header.tick_ns
        sizes, losses = heads["captured"].astype(np.int64), np.array(after_damage, np.int64)
        at += RECORD_SIZE
        link_types = np.full(len(at), header.link_type)
        # Damage that took the first record may have begun in the file's header.
        if after_damage and after_damage[0] == starts[0] and not decoder.has_begun:
            is_link_type_known = False
        if not is_link_type_known:
            link_types = evident_link_types(window.data, at, link_types)
        batch, rows = decoder.decode(window.data, at, sizes, time_ns, link_types, losses)
        batch.header["marks"][np.isin(rows, before_damage)] |= MARKS["salvaged"].mask
        if not header.is_tick_known:
            batch.header["marks"] |= MARKS["time_doubtful"].mask
        yield batch
        yield from decoder.streamed()
    yield from decoder.finish()


def _walk(
    source: Source, window: SourceWindow, header: PcapHeader
) -> Iterator[tuple[list[int], list[int], list[int]]]:
    """For one window after another: where its records start, which ones damage follows, and where it ends."""
    position = header.size
    lost_at: int | None = None if header.size else 0  # where the damage that is being skipped began
    most_ticks = times.SECOND // (header.tick_ns if header.is_tick_known else 1)
    while True:
        data, needed = window.data, RECORD_SIZE
        found = RecordFinder(data, header.order, most_ticks)
        starts: list[int] = []
        before_damage: list[int] = []
        after_damage: list[int] = []
        end_of = found.end_of
        end = end_of(position)
        while position + RECORD_SIZE <= len(data):
            # The usual case: a record that leads to another
            if lost_at is None and end and (following := end_of(end)):
                starts.append(position)
                position, end = end, following
                continue
            if not window.ended:  # read more before judging a record that the window may have cut
                if lost_at is None and end + RECORD_SIZE > len(data):
                    needed = end + RECORD_SIZE - position
                    break
                if position + AFTER_DAMAGE > len(data):
                    needed = 2 * AFTER_DAMAGE
                    break
            if lost_at is not None:
                limit = len(data) if window.ended else len(data) - AFTER_DAMAGE + 1
                position = next(found.confirmed(position, limit), limit)
                if position == limit:
                    continue
                end = end_of(position)
            # A record that leads nowhere, and has another inside it, has lost some bytes.
            is_overrun = end and not end_of(end) and next(found.confirmed(position + 1, end), 0)
            if not 0 < end <= len(data) or (is_overrun and end < len(data)):
                lost_at = window.base + position if lost_at is None else lost_at
                position += 1
                continue
            if lost_at is not None:
                if window.base + position > lost_at:
                    source.skipped(lost_at, window.base + position, "no valid pcap record")
                after_damage.append(position)
            if not end_of(end) and end + RECORD_SIZE <= len(data):
                before_damage.append(len(starts))
            starts.append(position)
            position, end = end, end_of(end)
            lost_at = None
        yield starts, before_damage, after_damage
        if window.ended:
            break
        window.refill(position, needed)
        position = 0
    if lost_at is not None or position < len(window.data):
        begin = window.base + position if lost_at is None else lost_at
        source.skipped(begin, window.base + len(window.data), "the file is cut short")
