"""pcapng, the format that keeps everything."""

from mil1553.io.pcapng.blocks import SECTION_BYTES
from mil1553.io.pcapng.reader import read
from mil1553.io.pcapng.writer import FileWriter

__all__ = ["FileWriter", "read", "recognise"]


def recognise(head: bytes) -> bool:
    return head.startswith(SECTION_BYTES)
