"""Turns one sender's datagrams back into whole Chapter 10 packets.

Each datagram opens with a header in one of the three UDP transfer formats of Chapter 10:

    Format 1  Numbers the datagrams. Each holds whole packets, or one segment of a long packet.
    Format 2  The same, with a big-endian header, but numbers the packets, so their segments share a number.
    Format 3  Numbers the datagrams, and cuts the recording into them as a stream of bytes.

The numbers show what was lost, repeated or reordered. Packets of Formats 1 and 2 are passed on as soon as they
are whole, while a datagram of Format 3 has to wait for those before it.
"""

import struct
import zlib
from collections.abc import Generator, Iterator
from typing import TypeVar

from mil1553.io.formats.chapter10 import scan, structure
from mil1553.io.formats.chapter10.structure import HEADER_SIZE, Packet
from mil1553.io.formats.chapter10.udp.pieces import Pieces

Key = TypeVar("Key")
# The sizes of the datagram headers. Format 2 always has that of a segment.
_FORMAT_1_HEADER = 4
_SEGMENT_HEADER = 12
_FORMAT_3_HEADER = 8
_SHORTEST_HEADER = {1: _FORMAT_1_HEADER, 2: _SEGMENT_HEADER, 3: _FORMAT_3_HEADER}
# The byte that gives format and type: the first in Format 1, the fourth in Format 2.
_FORMAT_1_WHOLE, _FORMAT_1_SEGMENT = 0x01, 0x11
_FORMAT_2_WHOLE, _FORMAT_2_SEGMENT = 0x02, 0x12
_NUMBER_BITS = 24  # in Formats 1 and 2
_MOST_ID_NIBBLES = 4  # Format 3 shares 32 bits between a source id and the number

_LENGTH = 1  # where the packet's length stands in the result of `scan.header_at`
_REMEMBERED = 4096  # datagrams, to know a duplicate or a latecomer
_MOST_LOST = 2**20  # a number further ahead than this means a restart
_MOST_UNFINISHED = 64  # packets that wait for segments
_MOST_UNFINISHED_BEHIND = 2  # on one channel, behind the packet that has just begun
_MOST_HELD_BYTES = 16 * 2**20
_MOST_EARLY = 64  # datagrams of a byte stream that wait for a missing one


def format_of(datagram: bytes) -> int | None:
    """The UDP transfer format of a datagram, or None if it does not show one.

    The first bytes of each format can look like another's, so a packet header has to confirm it.
    """
    if len(datagram) < _FORMAT_1_HEADER + HEADER_SIZE:
        return None
    if datagram[0] == _FORMAT_1_WHOLE and scan.header_at(datagram, _FORMAT_1_HEADER):
        return 1
    if scan.header_at(datagram, _SEGMENT_HEADER):
        packet = datagram[_SEGMENT_HEADER:]
        is_same_channel = datagram[4:6] == packet[2:4]
        is_first_segment = not any(datagram[8:12])
        if datagram[0] == _FORMAT_1_SEGMENT and is_same_channel and is_first_segment:
            return 1
        if datagram[3] in (_FORMAT_2_WHOLE, _FORMAT_2_SEGMENT):
            return 2
    id_nibbles, format = divmod(datagram[0], 16)
    if format == 3 and id_nibbles <= _MOST_ID_NIBBLES:
        stated_start = int.from_bytes(datagram[2:4], "little")
        if scan.header_at(datagram, stated_start) or scan.header_at(datagram, _FORMAT_3_HEADER):
            return 3
    return None


def stream_id(format: int, datagram: bytes) -> int:
    """The source id by which Format 3 tells apart the recorders on one flow. In the other formats it is 0."""
    if format != 3 or len(datagram) < _FORMAT_3_HEADER:
        return 0
    return int.from_bytes(datagram[4:8], "little") >> _format_3_number_bits(datagram)


def _format_3_number_bits(datagram: bytes) -> int:
    return 32 - 4 * min(datagram[0] >> 4, _MOST_ID_NIBBLES)


def _sequence_number(format: int, datagram: bytes) -> tuple[int, int]:
    """A datagram's sequence number, and the modulus at which it wraps."""
    if format == 1:
        return int.from_bytes(datagram[1:4], "little"), 2**_NUMBER_BITS
    if format == 2:
        return int.from_bytes(datagram[:3], "big"), 2**_NUMBER_BITS
    modulus = 1 << _format_3_number_bits(datagram)
    return int.from_bytes(datagram[4:8], "little") % modulus, modulus


class Reassembler:
    """Reassembles the packets of one sender. A datagram's *place* is its number, continued past each wrap."""

    def __init__(self, format: int) -> None:
        self.lost = 0  # datagrams
        self.duplicates = 0
        self.unreadable = 0
        self.restarts = 0  # of the sequence numbers
        self.incomplete = 0  # packets that were dropped for lack of a part
        self._format = format
        self._offset = 0  # in the recording that the packets would make
        # These two are sets that keep their order.
        self._seen: dict[tuple[int, int], None] = {}  # number and CRC
        self._missing: dict[int, None] = {}  # places
        self._first = 0  # the place at which the numbers began
        self._highest: int | None = None
        # Formats 1 and 2: packets that wait for segments, by channel and number.
        self._unfinished: dict[tuple[int, int], Pieces] = {}
        # Format 3: the bytes that are not yet a whole packet, the place that continues them, and later payloads.
        self._stream = b""
        self._next = 0
        self._early: dict[int, bytes] = {}

    def take(self, datagram: bytes) -> Iterator[Packet]:
        """Yield the packets that this datagram holds or completes."""
        if len(datagram) < _SHORTEST_HEADER[self._format]:
            self.unreadable += 1
            return
        number, modulus = _sequence_number(self._format, datagram)
        identity = (number, zlib.crc32(datagram))
        if identity in self._seen:
            self.duplicates += 1
            return
        _remember(self._seen, identity)
        place = self._place(number, modulus)
        if place is None:
            yield from self._restart(number)
            place = number
        if self._format == 3:
            yield from self._byte_stream(place, datagram)
        elif self._format == 1 and datagram[0] == _FORMAT_1_WHOLE:
            yield from self._whole(datagram[_FORMAT_1_HEADER:])
        elif self._format == 1 and datagram[0] == _FORMAT_1_SEGMENT and len(datagram) >= _SEGMENT_HEADER:
            channel, sequence, offset = struct.unpack_from("<4xHBxI", datagram)
            yield from self._segment((channel, sequence), offset, datagram[_SEGMENT_HEADER:])
        elif self._format == 2 and datagram[3] == _FORMAT_2_WHOLE:
            yield from self._whole(datagram[_SEGMENT_HEADER:])
        elif self._format == 2 and datagram[3] == _FORMAT_2_SEGMENT:
            offset_high, offset_low, channel = struct.unpack_from(">4xB3xHH", datagram)
            offset = 4 * (offset_high << 16 | offset_low)  # it is stated in 32-bit words
            yield from self._segment((channel, number), offset, datagram[_SEGMENT_HEADER:])
        else:
            self.unreadable += 1

    def _restart(self, number: int) -> Iterator[Packet]:
        """Yield what the old sequence numbers still hold, and begin new ones at this number."""
        yield from self._drain(most_early=0)
        self.restarts += 1
        self._drop_stream()
        self._missing = {}
        self._first = self._highest = self._next = number

    def _place(self, number: int, modulus: int) -> int | None:
        """The place of this sequence number, or None if the numbers have restarted. Counts the datagrams lost."""
        if self._highest is None:
            self._first = self._highest = self._next = number
            return number
        step = (number - self._highest + modulus // 2) % modulus - modulus // 2  # the short way round
        place = self._highest + step
        if 0 < step < _MOST_LOST:
            self.lost += step - 1
            for missing in range(max(self._highest + 1, place - _REMEMBERED), place):
                _remember(self._missing, missing)
            self._highest = place
        elif place in self._missing:
            del self._missing[place]
            self.lost -= 1
        else:
            is_just_behind = -_MOST_EARLY <= step <= 0
            # The segments of Format 2 repeat a number, and the first datagram to arrive may not be the first sent.
            may_be_behind = self._format == 2 or place < self._first
            if not (is_just_behind and may_be_behind):
                return None
        return place

    def _whole(self, data: bytes) -> Iterator[Packet]:
        """Yield the packets of data that should hold nothing else."""
        end = yield from self._packets(data)
        if end < len(data):
            self.unreadable += 1

    def _packets(self, data: bytes) -> Generator[Packet, None, int]:
        """Yield the whole packets at the start of the data, and return where they end."""
        position = 0
        while header := scan.header_at(data, position):
            length = header[_LENGTH]
            if position + length > len(data):
                break
            yield Packet(self._offset, *header, data[position : position + length], structure.CONFIRMED)
            position += length
            self._offset += length
        return position

    def _segment(self, key: tuple[int, int], offset: int, piece: bytes) -> Iterator[Packet]:
        """Hold a segment, and yield its packet if that is now whole. `key` is the packet's channel and number."""
        header = scan.header_at(piece, 0) if offset == 0 else None
        if header and key in self._unfinished and self._unfinished[key].has_beginning:
            self._give_up(key)  # its number has come round again
        length = header[_LENGTH] if header else None
        whole = self._unfinished.setdefault(key, Pieces()).add(offset, piece, length)
        if whole is not None:
            del self._unfinished[key]
            yield from self._whole(whole)
            return
        if offset == 0:
            # A channel's packets are sent one after another, so one that is a few behind will never be whole.
            same_channel = [other for other in self._unfinished if other[0] == key[0] and other != key]
            for old in same_channel[:-_MOST_UNFINISHED_BEHIND]:
                self._give_up(old)
        while (
            len(self._unfinished) > _MOST_UNFINISHED
            or sum(pieces.size for pieces in self._unfinished.values()) > _MOST_HELD_BYTES
        ):
            self._give_up(next(iter(self._unfinished)))

    def _give_up(self, key: tuple[int, int]) -> None:
        del self._unfinished[key]
        self.incomplete += 1

    def _byte_stream(self, place: int, datagram: bytes) -> Iterator[Packet]:
        """Put a datagram of Format 3 in its place, and yield the packets that it completes."""
        if place >= self._next:
            self._early[place] = datagram[_FORMAT_3_HEADER:]
        else:
            self.unreadable += 1  # it came too late
        yield from self._drain(_MOST_EARLY)

    def _drain(self, most_early: int) -> Iterator[Packet]:
        """Add the datagrams that are next to the stream. Skip a missing one if over `most_early` wait for it."""
        while self._next in self._early or len(self._early) > most_early:
            if self._next not in self._early:
                self._drop_stream()
                self._next = min(self._early)
            self._stream += self._early.pop(self._next)
            self._next += 1
            yield from self._packets_in_stream()

    def _packets_in_stream(self) -> Iterator[Packet]:
        """Take the whole packets out of the stream, with any bytes between them."""
        while True:
            # Senders do not all fill in the offset of the first packet, so it is looked for.
            begin = scan.find_header(self._stream, 0, len(self._stream))
            if begin < 0:
                self._stream = self._stream[-(HEADER_SIZE - 1) :]  # a header may have begun
                return
            self._stream = self._stream[begin:]
            end = yield from self._packets(self._stream)
            if not end:
                if len(self._stream) > scan.MAX_BUFFERED:
                    self._stream = self._stream[1:]  # too long to wait for, so the next search passes it
                return
            self._stream = self._stream[end:]

    def _drop_stream(self) -> None:
        """Give up the packet that the stream ends inside, if any."""
        if self._stream:
            self.incomplete += 1
        self._stream = b""

    def idle(self) -> Iterator[Packet]:
        """Stop waiting for datagrams that are late, and yield the packets behind them."""
        yield from self._drain(most_early=0)

    def finish(self) -> Iterator[Packet]:
        """Yield the last packets, and count those that will never be whole."""
        yield from self._drain(most_early=0)
        self._drop_stream()
        self.incomplete += len(self._unfinished)


def _remember(recent: dict[Key, None], key: Key) -> None:
    """Add a key to an ordered set, which forgets its older half when it is full."""
    recent[key] = None
    if len(recent) > 2 * _REMEMBERED:
        for old in list(recent)[:_REMEMBERED]:
            del recent[old]
