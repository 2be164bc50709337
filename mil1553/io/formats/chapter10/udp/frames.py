"""From captured frames to UDP datagrams. scapy does this too, but a thousand times more slowly."""

import ipaddress
import struct
from typing import NamedTuple

from mil1553.io.formats.chapter10.udp.pieces import Pieces

_IPV4, _IPV6, _UDP, _IPV6_FRAGMENT = 0x0800, 0x86DD, 17, 44
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_IPV6_OPTIONS = (0, 43, 60)
# By link type: where its protocol number stands, if it has one, and the length of its header.
LINK_LAYERS = {
    0: (None, 4),
    1: (12, 14),
    101: (None, 0),
    108: (None, 4),
    113: (14, 16),
    228: (None, 0),
    229: (None, 0),
    276: (0, 20),
}
_MOST_FRAGMENTED, _FRAGMENTS_WITHIN = 256, 10_000  # datagrams, and frames
_MOST_HELD_BYTES = 2**17  # for one datagram, which has 65,535 at most
_u16 = struct.Struct(">H").unpack_from


class Flow(NamedTuple):
    sender: bytes
    receiver: bytes
    port: int  # the receiver's

    def __str__(self) -> str:
        return f"{ipaddress.ip_address(self.sender)} to port {self.port}"


class Datagrams:
    def __init__(self) -> None:
        self._fragments: dict[bytes, tuple[int, Pieces]] = {}  # with the count of frames at the first
        self._frames = 0

    def take(self, link_type: int, frame: bytes) -> tuple[Flow, bytes] | None:
        """The datagram that this frame holds or completes."""
        self._frames += 1
        try:
            found = self._network(frame, *LINK_LAYERS[link_type])
            if found is None:
                return None
            addresses, segment = found
            port, length = struct.unpack_from(">2xHH", segment)
        except (struct.error, IndexError):
            return None
        half = len(addresses) // 2
        return Flow(addresses[:half], addresses[half:], port), segment[8:length]

    def _network(self, frame: bytes, type_at: int | None, begin: int) -> tuple[bytes, bytes] | None:
        if type_at is not None:
            [protocol] = _u16(frame, type_at)
            while protocol in _VLAN_TAGS:
                [protocol], begin = _u16(frame, begin + 2), begin + 4
            if protocol not in (_IPV4, _IPV6):
                return None
        if frame[begin] >> 4 == 4:
            length, fragment, protocol = struct.unpack_from(">2xH2xHxB10x", frame, begin)
            # A sender's own capture may show a length of 0, which its network card fills in.
            payload = frame[begin + 4 * (frame[begin] & 15) : begin + length if length else None]
            addresses, identity = frame[begin + 12 : begin + 20], frame[begin + 4 : begin + 6]
            offset, more = 8 * (fragment & 0x1FFF), fragment & 0x2000
        elif frame[begin] >> 4 == 6:
            length, protocol = struct.unpack_from(">4xHB33x", frame, begin)
            addresses, payload = frame[begin + 8 : begin + 40], frame[begin + 40 : begin + 40 + length]
            identity, offset, more, at = b"", 0, 0, 0
            while protocol in _IPV6_OPTIONS:
                protocol, at = payload[at], at + 8 * (payload[at + 1] + 1)
            if protocol == _IPV6_FRAGMENT:
                protocol, fragment, identity = struct.unpack_from(">BxH4s", payload, at)
                offset, more, at = fragment & 0xFFF8, fragment & 1, at + 8
            payload = payload[at:]
        else:
            return None
        if protocol != _UDP:
            return None
        whole = (
            self._reassembled(addresses + identity, offset, payload, not more) if offset or more else payload
        )
        return None if whole is None else (addresses, whole)

    def _reassembled(self, key: bytes, offset: int, payload: bytes, is_last: bool) -> bytes | None:
        if key in self._fragments and self._frames - self._fragments[key][0] > _FRAGMENTS_WITHIN:
            del self._fragments[key]  # one was lost, and its identification has come round again
        pieces = self._fragments.setdefault(key, (self._frames, Pieces()))[1]
        whole = pieces.add(offset, payload, offset + len(payload) if is_last else None)
        if whole is not None or pieces.size > _MOST_HELD_BYTES:
            del self._fragments[key]
        elif len(self._fragments) > _MOST_FRAGMENTED:
            del self._fragments[next(iter(self._fragments))]  # the sequence numbers will show its loss
        return whole
