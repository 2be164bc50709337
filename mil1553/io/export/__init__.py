"""CSV that an analyser exported, with its own columns. docs/exports.md describes what is read."""

import re
from collections.abc import Iterator
from itertools import islice

from mil1553 import dialect
from mil1553.batch import Batch
from mil1553.io import text
from mil1553.io.export import columns
from mil1553.io.source import Source

_HINT = re.compile(rb"cmd|command|cw|sa\b|sub|word|msg")
_WORD = re.compile(r"(?:0x|\$)?[0-9a-f]{1,5}(?:h|\.0)?", re.IGNORECASE)


def recognise(head: bytes) -> bool:
    start = head[:16_384]
    if b"\0\0\0" in start or not _HINT.search(start.replace(b"\0", b"").lower()):
        return False
    lines = enumerate(text.beginning(head, 16_384).splitlines(), 1)
    header = dialect.find_header(lines, columns.is_header)
    if not header:
        return False
    places = columns.usual(header.headings)
    if {"rt", "sa"} <= places.keys():
        return True
    # A shell's log has a time and a command too.
    place = (places.get("command") or places.get("words") or places["sa"])[0]
    cells = [row.cells[place] for row in islice(dialect.rows(lines, header), 20) if row.cells]
    return len(places) > 2 - ("words" in places) and 2 * sum(
        bool(_WORD.fullmatch(cell)) for cell in cells
    ) > len(cells)


def read(source: Source) -> Iterator[Batch]:
    from mil1553.io.export import reader

    return reader.read(source)
