"""Parquet, as docs/tables.md describes. Every input is offered to `recognise`, so pyarrow is imported later."""

from collections.abc import Iterator

from mil1553.io.base.source import Source
from mil1553.io.base.writer import Writer
from mil1553.model.batch import Batch

MAGIC = b"PAR1"


def recognise(head: bytes) -> bool:
    return head.startswith(MAGIC)


def read(source: Source) -> Iterator[Batch]:
    from mil1553.io.formats.tables.parquet import reader

    return reader.read(source)


def __getattr__(name: str) -> "type[Writer]":
    if name != "FileWriter":
        raise AttributeError(name)
    from mil1553.io.formats.tables.parquet.writer import FileWriter

    return FileWriter
