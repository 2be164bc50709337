"""CSV that an analyser exported, with its own columns. docs/exports.md describes what is read."""

import re
from collections.abc import Iterator

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.exports.analyser import columns, likeness
from mil1553.model.batch import Batch
from mil1553.util import csv_table

_HINT = re.compile(rb"cmd|command|cw|sa\b|sub|word|msg")


def recognise(head: bytes) -> bool:
    start = head[:16_384]
    if b"\0\0\0" in start or not _HINT.search(start.replace(b"\0", b"").lower()):
        return False
    lines = enumerate(text.beginning(head, 16_384).splitlines(), 1)
    header = csv_table.find_header(lines, columns.is_header)
    if not header:
        return False
    places = columns.usual(header.headings)
    has_enough = len(places) > 2 - ("words" in places)
    return has_enough and likeness.has_commands(likeness.sample(lines, header), places)


def read(source: Source) -> Iterator[Batch]:
    from mil1553.io.formats.exports.analyser import reader

    return reader.read(source)
