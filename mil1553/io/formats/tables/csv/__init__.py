"""CSV, as docs/tables.md describes."""

from mil1553.io.formats.tables.csv.reader import read, recognise
from mil1553.io.formats.tables.csv.writer import FileWriter

__all__ = ["FileWriter", "read", "recognise"]
