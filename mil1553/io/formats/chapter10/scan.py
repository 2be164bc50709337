"""Steps from packet to packet, and finds the next good one after damage."""

import struct
from collections import Counter
from collections.abc import Iterator

from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.structure import HEADER_SIZE, SYNC, Packet

# A longer packet is stepped over by searching for its successor, so no length field can make us allocate.
MAX_BUFFERED = 8 * 2**20
WANTED = {structure.TMATS, structure.TIME_1, structure.TIME_2, structure.MIL_STD_1553}
_SYNC = int.from_bytes(SYNC, "little")
_halves = struct.Struct(f"<{HEADER_SIZE // 2}H").unpack_from
_OVERHEAD = [  # the bytes of a packet besides its data, for each value of its flags
    structure.body_offset(flags) + structure.CHECKSUM_SIZES[flags & structure.CHECKSUM]
    for flags in range(256)
]

# Channel, length, data length, sequence number, flags, data type and RTC.
HeaderFields = tuple[int, int, int, int, int, int, int]


def header_at(data: bytes, position: int) -> HeaderFields | None:
    """The fields of the packet header here; None unless its sync, checksum and lengths all hold."""
    if position + HEADER_SIZE > len(data):
        return None
    # Read as the eleven numbers that the checksum adds: this runs for every packet of the file.
    halves = _halves(data, position)
    sync, channel, length, length_high, size, size_high, count, kind, rtc0, rtc1, rtc2, checksum = halves
    if sync != _SYNC or (sum(halves) - checksum) & 0xFFFF != checksum:
        return None
    length += length_high << 16
    size += size_high << 16
    flags = kind & 0xFF
    if not size + _OVERHEAD[flags] <= length <= structure.MAX_TMATS_PACKET:
        return None
    return channel, length, size, count >> 8, flags, kind >> 8, rtc0 | rtc1 << 16 | rtc2 << 32


def find_header(data: bytes, begin: int, end: int) -> int:
    """Where the first good header in data[begin:end] starts, or -1."""
    while (begin := data.find(SYNC, begin, end + 1)) >= 0 and not header_at(data, begin):
        begin += 1
    return begin


def has_header(head: bytes) -> bool:
    return header_at(head, 0) is not None


def recognise(head: bytes) -> bool:
    return find_header(head, 0, min(len(head), structure.MAX_PACKET)) >= 0


def packets(source: Source) -> Iterator[Packet]:
    """The source's TMATS, time and 1553 packets. The others are only counted."""
    window, seen = SourceWindow(source), Counter[int]()
    data, position = b"", 0
    header = None
    others = source.stepped_over
    summed_until = 0
    new_packet = tuple.__new__  # faster than Packet(), which is written in Python
    while True:
        if header is None:
            position = _resynchronise(source, window, position, is_first=not seen)
            data = window.data
            if (header := header_at(data, position)) is None:
                break
        length, data_type = header[1], header[5]
        if position + length + HEADER_SIZE > len(data) and not window.ended:
            window.refill(position, min(length, MAX_BUFFERED) + HEADER_SIZE)
            data, position = window.data, 0
        seen[data_type] += 1
        if data_type not in WANTED:
            others[data_type] += 1
        end = position + length
        following = header_at(data, end)
        if following or (window.ended and end == len(data)):
            if data_type in WANTED:
                yield new_packet(
                    Packet, (window.base + position, *header, data[position:end], structure.CONFIRMED)
                )
        else:
            packet = Packet(window.base + position, *header, b"", structure.DOUBTFUL)
            is_summed = packet.offset < summed_until
            if not is_summed:
                summed_until = packet.offset + min(length, MAX_BUFFERED)
            packet, end = _find_true_end(source, window, packet, is_summed)
            data = window.data
            following = header_at(data, end)
            if data_type in WANTED:
                yield packet
        position, header = end, following
    for data_type, count in seen.items():
        source.holds[structure.content_name(data_type)] += count


def _find_true_end(
    source: Source, window: SourceWindow, packet: Packet, is_summed: bool
) -> tuple[Packet, int]:
    """Decides where a packet really ends when no good header follows it, and gives it its data.

    `is_summed` says that an earlier packet claimed these bytes: summing them for every claim would be quadratic.
    """
    data, position = window.data, packet.offset - window.base
    claimed = min(position + packet.length, position + MAX_BUFFERED + 1, len(data))
    # Where bytes went missing, the next packet starts inside the length that this one claims.
    inner = find_header(data, position + HEADER_SIZE, claimed)
    packet = packet._replace(data=data[position : inner if inner >= 0 and is_summed else claimed])
    if len(packet.data) == packet.length:
        holds, after = packet.checksum_holds, data[claimed : claimed + len(SYNC)]
        # With no checksum, the next packet's sync shows that the damage begins later.
        is_followed = holds is None and after and SYNC.startswith(after)
        # A fill that runs on past the packet may add up by itself.
        if is_followed or (holds and data[claimed - 4 : claimed] != data[claimed : claimed + 4]):
            return packet._replace(ending=structure.CONFIRMED), claimed
    end = claimed if inner < 0 else inner
    if inner < 0 and packet.length > MAX_BUFFERED:
        end = _search(window, position + HEADER_SIZE)
    size = window.base + end - packet.offset
    packet = packet._replace(data=packet.data[: min(size, MAX_BUFFERED)])
    if size < packet.length:
        at_end = window.ended and end == len(window.data)
        packet = packet._replace(ending=structure.CUT if at_end else structure.DOUBTFUL)
        what = "the file ends inside" if at_end else "bytes are missing from"
        source.damage(f"{what} {packet}: it has {size:,} of its {packet.length:,} bytes")
    elif size > packet.length:
        source.skipped(packet.offset + packet.length, packet.offset + size, "no valid packet header")
    return packet, end


def _search(window: SourceWindow, position: int) -> int:
    """Slides the window to the next good header, or to the end of the input."""
    while (found := find_header(window.data, position, len(window.data))) < 0 and not window.ended:
        window.refill(max(position, len(window.data) - HEADER_SIZE + 1), HEADER_SIZE)
        position = 0
    return found if found >= 0 else len(window.data)


def _resynchronise(source: Source, window: SourceWindow, position: int, is_first: bool) -> int:
    """The position of the next good header. Any bytes before it are reported as damage."""
    begin = window.base + position
    position = _search(window, position)
    if is_first and position == len(window.data):
        raise source.error("holds no Chapter 10 packet")
    if window.base + position > begin:
        source.skipped(begin, window.base + position, "no valid packet header")
    return position
