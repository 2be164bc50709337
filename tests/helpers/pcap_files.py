"""Builds pcap and pcapng bytes from their specifications, with none of the package's code."""

import struct


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)


def option(order, code, value):
    return struct.pack(order + "HH", code, len(value)) + value + bytes(-len(value) % 4) if value else b""


def section_header(order, *comments):
    options = b"".join(option(order, 1, comment) for comment in comments)
    return block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1) + options)


def interface(order, link_type=153, resolution=None, offset=None, name=b""):
    options = option(order, 2, name) + option(order, 9, resolution and bytes([resolution]))
    options += option(order, 14, offset and struct.pack(order + "q", offset))
    return block(order, 1, struct.pack(order + "HHI", link_type, 0, 0) + options)


def packet_block(order, number, ticks, packet, comment=b""):
    head = struct.pack(order + "5I", number, ticks >> 32, ticks % 2**32, len(packet), len(packet))
    return block(order, 6, head + packet + bytes(-len(packet) % 4) + option(order, 1, comment))


def file_header(order, tick_ns, link_type=153):
    magic = 0xA1B23C4D if tick_ns == 1 else 0xA1B2C3D4
    return struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 262_144, link_type)


def record(order, tick_ns, time_ns, packet):
    seconds, rest = divmod(time_ns, 10**9)
    return struct.pack(order + "4I", seconds, rest // tick_ns, len(packet), len(packet)) + packet


def udp_frame(payload):
    """Ethernet and IPv4, with no checksums."""
    ip = struct.pack(">BxH5xB2x4B4B", 0x45, 28 + len(payload), 17, 10, 0, 0, 1, 10, 0, 0, 2)
    return bytes(range(2, 14)) + b"\x08\x00" + ip + struct.pack(">4H", 9, 9, 8 + len(payload), 0) + payload
