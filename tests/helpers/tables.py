"""Reads a table with and without the bulk path, and damages its cells in the ways that could tell the two apart."""

import io
import re
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

import mil1553
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import records
from mil1553.io.formats.tables.bulk import lines
from mil1553.io.formats.tables.csv import reader as csv
from mil1553.io.formats.tables.jsonl import reader as jsonl
from mil1553.io.formats.tables.parquet import reader as parquet
from mil1553.io.formats.tables.parquet import rows
from mil1553.protocol.editions import NO_TERMINALS

_READERS = {"csv": csv, "jsonl": jsonl, "parquet": parquet}
_TOKEN = re.compile(r'"[^",]*"|[\w.:+?-]+|\[[^][]*\]|\{[^{}]*\}')
_WITHOUT_SPACES = r"""
    0 -0 1 -1 01 +1 1.0 1.5 6.000 1e2 1E+19 31 255 256 -129 65535 65536 99999 100000 123456789 4294967295
    9007199254740993 9007199254740993.0 1000000000000000000 18446744073709551615 18446744073709551616
    null nul NaN NA none Infinity true True FALSE yes wahr 12ns 12NS 18446744073709551615ns
    0x1 0X1E10 0x1e10 0x1E100 0x1G10 0x???? 0x??10 0x 1E10 b A rt_bc RT_BC start sync parity 1|2|3 |
    [] [ ] [,] [1,] [,1] [1,2] [[1]] [null] [true] [1.0] ["x"] {} [{}] [null,{}] {"sync":"data"} {"x":1}
    "" "b" "A" "bus" "Bus" "time" "words" "data" "rt" "x" "x:y" "{" "}" "\"" "\u0041" "\ud800" "a""b"
"""
_TOKENS = [
    *_WITHOUT_SPACES.split(),
    *("", " ", "[ 1]", "[1 ]", "[1,  2]", "[1 2]", '" a "', '"a,b"', '"a\nb"', "é", "٣"),
    *("9" * 5000, "x" * 70_000),
    *("[" * depth + "]" * depth for depth in (31, 32, 100_000)),
    *(
        quote + time + quote
        for quote in ("", '"')
        for time in (
            "2024-02-29T23:59:59.5Z",
            "2023-02-29T00:00:00Z",
            "2024-06-01 00:00:00.123456+00:00",
            "2024-06-01T00:00:00-0530",
            "2024-06-01T00:00:00+02",
            "2024-06-01T00:00:00",
            "2024-06-01T24:00:00Z",
            "2016-12-31T23:59:60Z",
            "2024-06-01T00:00:00.1234567891Z",
            "1970-01-01T00:00:00+01:00",
            "1969-12-31T23:30:00-01:00",
            "2262-04-11T23:47:16.854775808Z",
            "2024-06-01",
        )
    ),
]
_MARKS = [*'",;:|{}[]\\ \t\n\0\x1a\x0b\x85\xa0\ufeffé0', '""', '":', ", ", "\n\n"]
_MEMBERS = (
    '"bus": "B"',
    '"Time Basis": "tai"',
    '"x": {"a": [1]}',
    '"y": 0.5',
    '"rt": 5',
    '"": 1',
    '"data": null',
)


def _changed_line(line, random):
    how = random.random()
    place = random.choice((0, len(line), *random.choices(range(len(line) + 1), k=8)))
    tokens = list(_TOKEN.finditer(line)) + list(re.finditer(r"[\w?]+|(?<=,)(?=,)", line))
    if how < 0.6 and tokens:
        start, end = random.choice(tokens).span()
        return line[:start] + random.choice((random.choice(_TOKENS), random.choice(tokens)[0])) + line[end:]
    if how < 0.85:
        return line[:place] + random.choice(("", *_MARKS)) + line[place + random.randrange(2) :]
    if how < 0.95 and line.startswith("{"):
        return f"{line[:-1]}, {random.choice(_MEMBERS)}}}"
    return random.choice((line[:place], line + line, line + ",", "," * line.count(","), ""))


def with_changed_lines(text, random, share):
    """The text as UTF-8, with a change in that share of its lines but for the first."""
    first, *others = text.splitlines()
    changed = [_changed_line(line, random) if random.random() < share else line for line in others]
    return ("\n".join([first, *changed]) + random.choice(("\n", "\n", ""))).encode()


def outcome(data, format, chunk=None, edition_a=NO_TERMINALS):
    """Each message's time, packet and comments, and each notice; or the notices and the error."""
    notices, found = [], []
    source = Source(io.BytesIO(data), notices.append, chunk=chunk)
    source.edition_a = edition_a
    source.damage = notices.append  # all of them, not only the first few
    try:
        for batch in _READERS[format].read(source):
            comments = [()] * len(batch) if batch.comments is None else batch.comments
            found += zip(batch.time_ns.tolist(), batch.packets(), comments, strict=True)
    except mil1553.Error as error:
        return str(error), notices
    return found, notices


@contextmanager
def always_in_bulk():
    """However few lines there are."""
    with patch.object(lines, "FEWEST_LINES", 1):
        yield


@contextmanager
def never_in_bulk():
    def all_unusual(columns):
        return None, np.ones(len(columns["time"]), bool)

    with patch.object(lines, "FEWEST_LINES", float("inf")), patch.object(rows, "to_batch", all_unusual):
        yield


def read_both_ways(data, format, **options):
    """The outcome of the careful path, which must also be that of the bulk path."""
    with never_in_bulk():
        careful = outcome(data, format, **options)
    with always_in_bulk():
        in_bulk = outcome(data, format, **options)
    assert in_bulk[1] == careful[1]
    assert in_bulk[0] == careful[0]
    return careful


def rows_read_carefully(data, format):
    """How many valid rows of a table do not take the bulk path."""
    with patch.object(records.Collector, "add", autospec=True, side_effect=records.Collector.add) as add:
        outcome(data, format)
    return add.call_count
