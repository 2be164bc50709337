"""pcapng, the format that keeps everything."""

from mil1553.io.formats.packets.pcapng.reader import read
from mil1553.io.formats.packets.pcapng.walk import has_header, recognise
from mil1553.io.formats.packets.pcapng.writer import FileWriter

__all__ = ["FileWriter", "has_header", "read", "recognise"]
