"""Compares what the real tshark makes of a Chapter 10 file with what the converter does."""

import io
import struct

import mil1553
from tests.helpers import tshark


def _packets(pcapng):
    """Nanoseconds and bytes of each packet."""
    found, at = [], 0
    while at < len(pcapng):
        kind, length = struct.unpack_from("<II", pcapng, at)
        if kind == 6:
            high, low, size = struct.unpack_from("<3I", pcapng, at + 12)
            found.append((high << 32 | low, pcapng[at + 28 : at + 28 + size].hex()))
        at += length
    return found


def agrees_with_tshark(path, *arguments, year=None):
    """Asserts that they agree, and returns the number of messages."""
    converted, saved = io.BytesIO(), path.with_name("saved.pcapng")
    mil1553.write(converted, mil1553.read(path, year=year, on_notice=lambda _: None), format="pcapng")
    tshark.run("-r", path, f"-omil1553.year:{year or 0}", "-w", saved, *arguments)
    lua, python = _packets(saved.read_bytes()), _packets(converted.getvalue())
    for number, pair in enumerate(zip(lua, python, strict=False)):
        assert pair[0] == pair[1], (number, pair)
    assert len(lua) == len(python)
    return len(lua)
