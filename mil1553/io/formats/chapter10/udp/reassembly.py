"""The three UDP transfer formats: from one sender's datagrams to whole Chapter 10 packets."""

import struct
import zlib
from collections.abc import Generator, Iterator
from typing import TypeVar

from mil1553.io.formats.chapter10 import scan, structure
from mil1553.io.formats.chapter10.structure import HEADER_SIZE, Packet
from mil1553.io.formats.chapter10.udp.pieces import Pieces

Key = TypeVar("Key")
_SEGMENT_HEADER = 12
_REMEMBERED = 4096  # datagrams, to know a duplicate or a latecomer
_MOST_LOST = 2**20  # a number further ahead than this means a restart
_MOST_UNFINISHED, _MOST_HELD_BYTES = 64, 16 * 2**20
_MOST_EARLY = 64  # datagrams of a byte stream that wait for a missing one


def format_of(datagram: bytes) -> int | None:
    """The first bytes of each format can look like another's, so a packet header has to confirm it."""
    if len(datagram) < 4 + HEADER_SIZE:
        return None
    if datagram[0] == 0x01 and scan.header_at(datagram, 4):
        return 1
    if scan.header_at(datagram, _SEGMENT_HEADER):
        packet = datagram[_SEGMENT_HEADER:]
        if datagram[0] == 0x11 and datagram[4:6] == packet[2:4] and not any(datagram[8:12]):
            return 1
        if datagram[3] in (0x02, 0x12):
            return 2
    starts = (int.from_bytes(datagram[2:4], "little"), 8)
    return (
        3
        if datagram[0] & 15 == 3
        and datagram[0] >> 4 <= 4
        and any(scan.header_at(datagram, at) for at in starts)
        else None
    )


def stream_id(datagram: bytes) -> int:
    """In Format 3, one flow may carry several recorders."""
    return int.from_bytes(datagram[4:8], "little") >> 32 - 4 * min(datagram[0] >> 4, 4)


class Reassembler:
    def __init__(self, format: int) -> None:
        self.lost = self.restarts = self.duplicates = self.incomplete = self.unreadable = 0
        self._format = format
        self._offset = 0  # in the recording that the packets would make
        self._seen: dict[tuple[int, int], None] = {}
        self._missing: dict[int, None] = {}
        self._first = 0
        self._highest: int | None = None
        self._unfinished: dict[tuple[int, int], Pieces] = {}
        self._stream, self._early, self._next = b"", dict[int, bytes](), 0

    def take(self, datagram: bytes) -> Iterator[Packet]:
        if len(datagram) < (4, _SEGMENT_HEADER, 8)[self._format - 1]:
            self.unreadable += 1
            return
        if self._format == 3:
            modulus = 2 ** (32 - 4 * min(datagram[0] >> 4, 4))
            number = int.from_bytes(datagram[4:8], "little") % modulus
        else:
            modulus = 2**24
            number = (
                int.from_bytes(datagram[1:4], "little")
                if self._format == 1
                else int.from_bytes(datagram[:3], "big")
            )
        if (identity := (number, zlib.crc32(datagram))) in self._seen:
            self.duplicates += 1
            return
        _remember(self._seen, identity)
        place = self._place(number, modulus)
        if place is None:
            yield from self._drain(0)
            self.restarts, self.incomplete = self.restarts + 1, self.incomplete + bool(self._stream)
            self._stream, self._missing = b"", {}
            place = self._first = self._highest = self._next = number
        if self._format == 3:
            yield from self._byte_stream(place, datagram)
        elif self._format == 1 and datagram[0] == 0x01:
            yield from self._whole(datagram[4:])
        elif self._format == 1 and datagram[0] == 0x11 and len(datagram) >= _SEGMENT_HEADER:
            channel, sequence, offset = struct.unpack_from("<4xHBxI", datagram)
            yield from self._segment((channel, sequence), offset, datagram[_SEGMENT_HEADER:])
        elif self._format == 2 and datagram[3] == 0x02:
            yield from self._whole(datagram[_SEGMENT_HEADER:])
        elif self._format == 2 and datagram[3] == 0x12:
            high, low, channel = struct.unpack_from(">4xB3xHH", datagram)
            yield from self._segment((channel, number), 4 * (high << 16 | low), datagram[_SEGMENT_HEADER:])
        else:
            self.unreadable += 1

    def _place(self, number: int, modulus: int) -> int | None:
        """The sequence number, continued past its wrap; None if the numbers start anew. Counts what is lost."""
        if self._highest is None:
            self._first = self._highest = self._next = number
            return number
        step = (number - self._highest + modulus // 2) % modulus - modulus // 2
        place = self._highest + step
        if 0 < step < _MOST_LOST:
            self.lost += step - 1
            for missing in range(max(self._highest + 1, place - _REMEMBERED), place):
                _remember(self._missing, missing)
            self._highest = place
        elif place in self._missing:
            del self._missing[place]
            self.lost -= 1
        # Format 2 numbers packets, so its segments repeat a number. And the first to arrive may not be the first sent.
        elif not (-_MOST_EARLY <= step <= 0 and (self._format == 2 or place < self._first)):
            return None
        return place

    def _whole(self, data: bytes) -> Iterator[Packet]:
        end = yield from self._packets(data)
        self.unreadable += end < len(data)

    def _packets(self, data: bytes) -> Generator[Packet, None, int]:
        """The whole packets at the start of the data. Returns where they end."""
        position = 0
        while (header := scan.header_at(data, position)) and position + header[1] <= len(data):
            yield Packet(self._offset, *header, data[position : position + header[1]], structure.CONFIRMED)
            position, self._offset = position + header[1], self._offset + header[1]
        return position

    def _segment(self, key: tuple[int, int], offset: int, piece: bytes) -> Iterator[Packet]:
        header = None if offset else scan.header_at(piece, 0)
        if header and key in self._unfinished and self._unfinished[key].beginning:
            self._give_up(key)  # its number has come round again
        whole = self._unfinished.setdefault(key, Pieces()).add(offset, piece, header[1] if header else None)
        if whole is not None:
            del self._unfinished[key]
            yield from self._whole(whole)
            return
        if not offset:
            # A channel's packets are sent one after another, so one that is a few behind will never be whole.
            for old in [old for old in self._unfinished if old[0] == key[0] and old != key][:-2]:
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
        if place >= self._next:
            self._early[place] = datagram[8:]
        else:
            self.unreadable += 1  # it came too late
        yield from self._drain(_MOST_EARLY)

    def _drain(self, most_early: int) -> Iterator[Packet]:
        while self._next in self._early or len(self._early) > most_early:
            if self._next not in self._early:
                self.incomplete += bool(self._stream)
                self._stream, self._next = b"", min(self._early)
            self._stream += self._early.pop(self._next)
            self._next += 1
            while True:
                # Senders do not all fill in the offset of the first packet, so it is looked for.
                begin = scan.find_header(self._stream, 0, len(self._stream))
                self._stream = self._stream[begin:] if begin >= 0 else self._stream[1 - HEADER_SIZE :]
                end = yield from self._packets(self._stream)
                self._stream = self._stream[end or len(self._stream) > scan.MAX_BUFFERED :]
                if not end:
                    break

    def idle(self) -> Iterator[Packet]:
        """Stops waiting for datagrams that are late."""
        yield from self._drain(0)

    def finish(self) -> Iterator[Packet]:
        yield from self._drain(0)
        self.incomplete += len(self._unfinished) + bool(self._stream)


def _remember(recent: dict[Key, None], key: Key) -> None:
    recent[key] = None
    if len(recent) > 2 * _REMEMBERED:
        for old in list(recent)[:_REMEMBERED]:
            del recent[old]
