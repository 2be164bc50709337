"""Classic pcap. Written with nanosecond stamps; read in either byte order and resolution."""

from mil1553.io.formats.packets.pcap.header import has_header, recognise
from mil1553.io.formats.packets.pcap.reader import read
from mil1553.io.formats.packets.pcap.writer import FileWriter

__all__ = ["FileWriter", "has_header", "read", "recognise"]
