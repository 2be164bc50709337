"""Chapter 10 packets as UDP datagrams in each transfer format, and captures of those datagrams."""

import io
import struct

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

import mil1553
from tests.helpers import chapter10 as c10

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
PACKETS = [
    c10.time(0),
    *(
        c10.bus(2, *range(100 * n, 100 * n + (60 if n % 3 == 1 else 2)), words=[n], sequence=n)
        for n in range(9)
    ),
]


def format_1(packets, size=400, first=2**24 - 3):
    bodies = []
    for packet in packets:
        pieces = range(0, len(packet), size)
        heads = (
            (0x11, packet[2:4] + struct.pack("<BxI", packet[13], at) + packet[at : at + size])
            for at in pieces
        )
        bodies += [(0x01, packet)] if len(pieces) == 1 else heads
    return [
        bytes([kind]) + ((first + n) % 2**24).to_bytes(3, "little") + body
        for n, (kind, body) in enumerate(bodies)
    ]


def format_2(packets, size=400):
    return [
        # A sequence number that makes the first byte look like Format 1's
        struct.pack(">II", 0x110000 + n << 8 | (0x12 if len(packet) > size else 0x02), len(packet) // 4)
        + struct.pack(">H", at // 4)
        + packet[2:4][::-1]
        + packet[at : at + size]
        for n, packet in enumerate(packets)
        for at in range(0, len(packet), size)
    ]


def format_3(packets, size=400, source=0xAB):
    data = b"".join(packets)
    starts = [data.index(packet) for packet in packets]
    datagrams = []
    for n, at in enumerate(range(0, len(data), size)):
        offset = next((start - at + 8 for start in starts if at <= start < at + size), 0)
        datagrams.append(struct.pack("<BxHI", 0x23, offset, source << 24 | n) + data[at : at + size])
    return datagrams


def over_ipv4(datagram, sender="127.0.0.1"):
    return [ETHER / IP(src=sender, dst="127.0.0.2") / UDP(sport=9, dport=4400) / datagram]


def pcap(frames, link_type=1):
    records = (
        struct.pack("<4I", c10.NOON_NS // 10**9, 0, len(frame), len(frame)) + frame for frame in frames
    )
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type) + b"".join(records)


def captured(datagrams, wrap=over_ipv4, link_type=1):
    frames = [bytes(frame) for datagram in datagrams for frame in wrap(datagram)]
    capture = mil1553.read(io.BytesIO(pcap(frames, link_type)))
    return list(capture), "\n".join(notice.text for notice in capture.notices)
