"""The header of a pcap file: read, or guessed from the records where it is lost."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.packets.bulk import evident_link_type
from mil1553.io.formats.packets.pcap.records import AFTER_DAMAGE, RECORD_SIZE, RecordFinder
from mil1553.model.linktype import LINK_TYPE
from mil1553.util import times

NANOSECOND_MAGIC = 0xA1B23C4D
# The file's first bytes give its byte order and the nanoseconds in one tick.
_MAGICS = {
    struct.pack(order + "I", magic): (order, tick)
    for order in "<>"
    for magic, tick in ((0xA1B2C3D4, times.MICROSECOND), (NANOSECOND_MAGIC, 1))
}
FILE_HEADER = "IHHiIII"  # magic, version 2.4, two unused, snapshot length, link type
_HEADER_SIZE = struct.calcsize(FILE_HEADER)
_SEARCHED, _MOST_TRIED = 2**20, 10_000  # bytes and records that can stand in for a lost header
_RECOGNISED = 2**16  # bytes in which a record can show the format


class PcapHeader(NamedTuple):
    order: str
    tick_ns: int
    link_type: int = LINK_TYPE
    size: int = 0  # 0 if it was lost
    is_tick_known: bool = True


def _evident(records: RecordFinder) -> Iterator[int]:
    """The records near the start whose packets show what they are."""
    for position in islice(records.confirmed(0, _SEARCHED), _MOST_TRIED):
        after = records.end_of(position)  # a pcapng block ends like a record, but leads to no other
        leads_on = after == len(records.data) or records.end_of(after)
        if leads_on and evident_link_type(records.data, position + RECORD_SIZE):
            yield position


def _guessed_header(head: bytes) -> PcapHeader | None:
    """The header that the records alone suggest; None if there are no records."""
    tried = (RecordFinder(head[: _SEARCHED + AFTER_DAMAGE], order) for order in "<>")
    found, starts = max(((each, list(_evident(each))) for each in tried), key=lambda pair: len(pair[1]))
    if not starts:
        return None
    # The first record's time may be damaged too.
    ticks = [found.fields(head, start)[1] for start in starts[1:] or starts]
    if max(ticks) > times.SECOND // times.MICROSECOND:
        return PcapHeader(found.order, 1, is_tick_known=len(starts) > 1)
    return PcapHeader(found.order, times.MICROSECOND, is_tick_known=False)


def has_header(head: bytes) -> bool:
    return head[:4] in _MAGICS


def recognise(head: bytes) -> bool:
    """Whether the file has the header, or else a record whose packet shows what it is."""
    if has_header(head):
        return True
    return any(next(_evident(RecordFinder(head[:_RECOGNISED], order)), None) is not None for order in "<>")


def repeated_header(first: bytes, later: bytes) -> int:
    """The size of the header with which a later file of a join begins, or 0. pcap can have only one."""
    if not (has_header(first) and has_header(later)):
        return 0
    magic, link_type = slice(0, 4), slice(_HEADER_SIZE - 4, _HEADER_SIZE)
    if later[magic] != first[magic] or later[link_type] != first[link_type]:
        raise ValueError("it has another link type or unit of time; convert both to pcapng first")
    return _HEADER_SIZE


def read_header(source: Source, window: SourceWindow) -> PcapHeader:
    """The file's header. A lost one is guessed, and reported as damage."""
    window.refill(0, _HEADER_SIZE)
    if has_header(window.data):
        if window.ended:
            raise source.error("is cut short inside its pcap header")
        order, tick_ns = _MAGICS[window.data[:4]]
        link_type = struct.unpack_from(order + FILE_HEADER, window.data)[-1] & 0xFFFF
        return PcapHeader(order, tick_ns, link_type, _HEADER_SIZE)
    window.refill(0, _SEARCHED + AFTER_DAMAGE)
    if not (header := _guessed_header(window.data)):
        raise source.error("is not a pcap file")
    unit = "nanoseconds" if header.tick_ns == 1 else "microseconds"
    doubt = "" if header.is_tick_known else "; see the mark time_doubtful"
    source.damage(f"the pcap header is lost, so times were taken for {unit}{doubt}")
    return header
