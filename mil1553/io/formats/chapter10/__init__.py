"""IRIG 106 Chapter 10/11 recordings."""

from mil1553.io.formats.chapter10.reader import read
from mil1553.io.formats.chapter10.scan import has_header, recognise
from mil1553.io.formats.chapter10.writer import FileWriter

__all__ = ["FileWriter", "has_header", "read", "recognise"]
