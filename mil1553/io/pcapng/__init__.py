"""pcapng, the format that keeps everything."""

from mil1553.io.pcapng.reader import read
from mil1553.io.pcapng.walk import has_header, recognise
from mil1553.io.pcapng.writer import FileWriter

__all__ = ["FileWriter", "has_header", "read", "recognise"]
