"""Classic pcap. Written with nanosecond stamps; read in either byte order and resolution."""

from mil1553.io.pcap.header import recognise
from mil1553.io.pcap.reader import read
from mil1553.io.pcap.writer import FileWriter

__all__ = ["FileWriter", "read", "recognise"]
