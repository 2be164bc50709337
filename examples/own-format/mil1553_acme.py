"""Reads the files of an imaginary bus monitor: "ACME", then a record for each message."""

import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO

from mil1553 import Message, ReadError

EXTENSIONS = (".acme",)
OPTIONS = {"channel": "The channel number to give an Acme file's messages."}  # --acme-channel
RECORD = struct.Struct("<QBB36H")  # microseconds since 1970, bus, number of words, words in bus order


def recognise(head: bytes) -> bool:
    return head.startswith(b"ACME")


def read(file: BinaryIO, notify: Callable[..., None], channel: str = "1") -> Iterator[Message]:
    if not channel.isdecimal():
        raise ReadError(f"the channel must be a number, not {channel!r}")
    if file.read(4) != b"ACME":
        raise ReadError("the file does not begin with ACME")
    while record := file.read(RECORD.size):
        if len(record) < RECORD.size:
            notify(f"the file ends inside a record, at byte {file.tell():,}", damage=True)
            return
        microseconds, is_bus_b, count, *words = RECORD.unpack(record)
        yield Message(
            microseconds * 1000, tuple(words[:count]), channel=int(channel), bus="B" if is_bus_b else "A"
        )
