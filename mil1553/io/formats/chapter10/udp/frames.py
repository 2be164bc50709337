"""Takes the UDP datagrams out of captured frames. scapy does this too, but a thousand times more slowly."""

import ipaddress
import struct
from typing import NamedTuple

from mil1553.io.formats.chapter10.udp.pieces import Pieces

# EtherTypes
_IPV4, _IPV6 = 0x0800, 0x86DD
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
# IP protocol numbers
_UDP = 17
_IPV6_FRAGMENT = 44
_IPV6_OPTIONS = (0, 43, 60)  # hop-by-hop, routing and destination
# By pcap link type: where its EtherType stands, if it has one, and the length of its header.
LINK_LAYERS = {
    0: (None, 4),  # BSD loopback
    1: (12, 14),  # Ethernet
    101: (None, 0),  # raw IP
    108: (None, 4),  # OpenBSD loopback
    113: (14, 16),  # Linux cooked capture
    228: (None, 0),  # raw IPv4
    229: (None, 0),  # raw IPv6
    276: (0, 20),  # Linux cooked capture, version 2
}
_IPV6_HEADER = struct.Struct(">4xHBx32s")
_UDP_HEADER_SIZE = 8
_MOST_FRAGMENTED = 256  # datagrams that wait for fragments at once
_FRAGMENTS_WITHIN = 10_000  # frames, from a datagram's first fragment to its last
_MOST_HELD_BYTES = 2**17  # for one datagram, which has 65,535 at most
_u16 = struct.Struct(">H").unpack_from


class Flow(NamedTuple):
    """The datagrams from one address to one address and port."""

    sender: bytes
    receiver: bytes
    port: int  # the receiver's

    def __str__(self) -> str:
        return f"{ipaddress.ip_address(self.sender)} to port {self.port}"


# An IP packet's two addresses, identification, fragment offset, "more fragments" flag and payload.
# It is a plain tuple, since one is made for every frame.
_Fragment = tuple[bytes, bytes, int, int, bytes]


class Datagrams:
    """Takes a capture's frames in order, and joins those that are IP fragments."""

    def __init__(self) -> None:
        self._fragments: dict[bytes, tuple[int, Pieces]] = {}  # with the number of the first one's frame
        self._frames = 0

    def take(self, link_type: int, frame: bytes) -> tuple[Flow, bytes] | None:
        """The flow and the payload of the UDP datagram that this frame holds or completes, if any."""
        self._frames += 1
        try:
            fragment = _udp_in_frame(frame, *LINK_LAYERS[link_type])
            if fragment is None:
                return None
            addresses, identity, offset, has_more, datagram = fragment
            if offset or has_more:
                whole = self._reassembled(addresses + identity, offset, datagram, is_last=not has_more)
                if whole is None:
                    return None
                datagram = whole
            port, length = struct.unpack_from(">2xHH", datagram)
        except (struct.error, IndexError):  # the frame is cut short
            return None
        half = len(addresses) // 2
        return Flow(addresses[:half], addresses[half:], port), datagram[_UDP_HEADER_SIZE:length]

    def _reassembled(self, key: bytes, offset: int, payload: bytes, is_last: bool) -> bytes | None:
        """Hold this fragment, and return its datagram if that is now whole."""
        if key in self._fragments:
            first_frame, _ = self._fragments[key]
            if self._frames - first_frame > _FRAGMENTS_WITHIN:
                del self._fragments[key]  # one was lost, and its identification has come round again
        _, pieces = self._fragments.setdefault(key, (self._frames, Pieces()))
        whole = pieces.add(offset, payload, offset + len(payload) if is_last else None)
        if whole is not None or pieces.size > _MOST_HELD_BYTES:
            del self._fragments[key]
        elif len(self._fragments) > _MOST_FRAGMENTED:
            oldest = next(iter(self._fragments))
            del self._fragments[oldest]  # the sequence numbers will show its loss
        return whole


def _udp_in_frame(frame: bytes, ether_type_at: int | None, begin: int) -> _Fragment | None:
    """Step over the link layer, which ends at `begin`, and read the IP packet if it carries UDP."""
    if ether_type_at is not None:
        [ether_type] = _u16(frame, ether_type_at)
        while ether_type in _VLAN_TAGS:
            [ether_type] = _u16(frame, begin + 2)
            begin += 4
        if ether_type not in (_IPV4, _IPV6):
            return None
    version = frame[begin] >> 4
    if version == 4:
        return _udp_in_ipv4(frame, begin)
    if version == 6:
        return _udp_in_ipv6(frame, begin)
    return None


def _udp_in_ipv4(frame: bytes, begin: int) -> _Fragment | None:
    """Read an IPv4 header (RFC 791, 3.1)."""
    length, identity, fragment, protocol, addresses = struct.unpack_from(">2xH2sHxB2x8s", frame, begin)
    if protocol != _UDP:
        return None
    header_size = 4 * (frame[begin] & 0x0F)
    # A sender's own capture may show a length of 0, which its network card fills in.
    end = begin + length if length else len(frame)
    return addresses, identity, 8 * (fragment & 0x1FFF), fragment & 0x2000, frame[begin + header_size : end]


def _udp_in_ipv6(frame: bytes, begin: int) -> _Fragment | None:
    """Read an IPv6 header and its extension headers (RFC 8200, 3 and 4)."""
    length, protocol, addresses = _IPV6_HEADER.unpack_from(frame, begin)
    begin += _IPV6_HEADER.size
    payload = frame[begin : begin + length]
    at = 0
    while protocol in _IPV6_OPTIONS:
        protocol = payload[at]
        at += 8 * (payload[at + 1] + 1)
    fragment, identity = 0, b""
    if protocol == _IPV6_FRAGMENT:
        protocol, fragment, identity = struct.unpack_from(">BxH4s", payload, at)
        at += 8
    if protocol != _UDP:
        return None
    return addresses, identity, fragment & 0xFFF8, fragment & 1, payload[at:]
