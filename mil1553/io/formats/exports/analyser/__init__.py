"""CSV that an analyser exported, with its own columns. docs/reference/analysers.md describes what is read.

`columns` knows the usual headings, and `mapping` loads a user's own. `likeness` and `evidence` judge from the first
rows what the columns hold. `rows` has the rules that make a message of a row, and `cells` those for one value.

`reader` splits the file into tables of many rows, and `messages` collects what each gives. `bulk` applies the rules
to one row of each kind, and fills in what `word_columns` and `time_columns` read for the others.
"""

import re

from mil1553.io.base import text
from mil1553.io.formats.exports.analyser import columns, likeness
from mil1553.util import csv_table

_HINT = re.compile(rb"cmd|command|cw|sa\b|sub|word|msg")
_HEAD = 16_384  # bytes in which the headings must stand


def recognise(head: bytes) -> bool:
    """Whether the file has enough of the usual headings, and rows that hold commands."""
    start = head[:_HEAD]
    if b"\0\0\0" in start or not _HINT.search(start.replace(b"\0", b"").lower()):
        return False  # without decoding, which is slow on binary files
    lines = enumerate(text.beginning(head, _HEAD).splitlines(), 1)
    header = csv_table.find_header(lines, columns.is_header)
    if not header:
        return False
    places = columns.usual(header.headings)
    fewest_columns = 2 if "words" in places else 3
    return len(places) >= fewest_columns and likeness.has_commands(likeness.sample(lines, header), places)
