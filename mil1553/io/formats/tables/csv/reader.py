"""Reads our columns from CSV. A cell that could mean two things is refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import derived, records
from mil1553.io.formats.tables.csv.cells import UNKNOWN_WORD
from mil1553.model.batch import Batch
from mil1553.util import csv_table

_NOTHING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
# A spreadsheet saves truth values in its own language.
_TRUTH = dict.fromkeys(("true", "1", "1.0", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTH |= dict.fromkeys(("false", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar"), False)
_WHOLE = re.compile(r"\+?([0-9]{1,20})(?:[.,](?!000$)0+)?")  # 6.000 is six, or six thousand
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_ITEM = re.compile(r"[^\s,;|]+")
_SPREADSHEET_DIGITS = 15
_WHOLE_OR_REFUSED = ("bus", "stamp", "time_basis")  # no start of such a cell is a value


def _number(cell: str) -> int:
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _HEXADECIMAL.fullmatch(cell):
        return int(cell, 16)
    if re.fullmatch(r"[0-9.,]{1,30}[eE]\+?[0-9]+", cell):
        raise ValueError("may have been rounded by a spreadsheet; write all its digits")
    raise ValueError("must be a whole number, with no thousands separator")


def _counter(cell: str) -> int:
    """The recorder's counter. A spreadsheet keeps only 15 digits of a number, so we write it with 'ns'."""
    if cell.lower().endswith("ns"):
        return _number(cell[:-2].strip())
    number = _number(cell)
    digits = str(number)
    if len(digits) > _SPREADSHEET_DIGITS and not digits[_SPREADSHEET_DIGITS:].strip("0"):
        raise ValueError("may have been rounded by a spreadsheet; if it is exact, put ns after it")
    return number


@lru_cache(2**14)
def _word(item: str) -> int | None:
    if _HEXADECIMAL.fullmatch(item):
        return int(item, 16)
    if item.lower() == UNKNOWN_WORD:
        return None
    raise ValueError("must have 0x before each word, or it could be decimal or hexadecimal")


def _words(cell: str) -> list[int | None]:
    return [_word(item) for item in _ITEM.findall(cell)]


def _gaps(cell: str) -> list[int | None]:
    return [_number(gap.strip()) if gap.strip() else None for gap in cell.split("|")]


def _truth(cell: str) -> bool:
    if cell.lower() not in _TRUTH:
        raise ValueError("must be true or false")
    return _TRUTH[cell.lower()]


def _json(cell: str) -> Any:
    try:
        return records.parse_json(cell)
    except ValueError:
        raise ValueError("must be a JSON list") from None


def _comments(cell: str) -> Any:
    """A JSON list of comments, or else one remark that someone typed there."""
    return _json(cell) if cell.startswith('["') or cell == "[]" else [cell]


_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("time", "bus", "stamp", "time_basis"), str),
    **dict.fromkeys(("source", "channel", "reserved_flags", "precision_ns", "gap_precision_ns"), _number),
    **dict.fromkeys(("errors", "marks"), _ITEM.findall),
    **dict.fromkeys(("details", "tags"), _json),
    "words": _words,
    "gaps_ns": _gaps,
    "counter_ns": _counter,
    "rt_rt": _truth,
    "comments": _comments,
}
_DERIVED_PARSERS: dict[str, Callable[[str], Any]] = {
    "format": str.lower,
    **dict.fromkeys(derived.ADDRESSING, _number),
    **dict.fromkeys(derived.WORD_LISTS, _words),
}


def _is_header(cells: list[str]) -> bool:
    """Whether these are our headings, even with `words` deleted: that would pass for an analyser's export."""
    keys = set(map(records.key_of, cells))
    return keys.issuperset(records.REQUIRED) or keys.issuperset(("time", *derived.WORD_LISTS))


def recognise(head: bytes) -> bool:
    undecoded = head[:65_536].replace(b"\0", b"").lower()
    if b"words" not in undecoded and b"statuses" not in undecoded:
        return False  # without decoding, which is slow on binary files
    beginning = text.beginning(head)
    if "words" not in beginning.lower() and "statuses" not in beginning.lower():
        return False
    return csv_table.find_header(enumerate(beginning.splitlines(), 1), _is_header) is not None


def _record(row: csv_table.Row, places: dict[str, int]) -> dict[str, Any]:
    """The observed values in a row. Raises ValueError, naming the cell."""
    if row.problem:
        raise ValueError(row.problem)
    record = {}
    for key, place in places.items():
        cell = row.cells[place]
        if key == "words" or cell.lower() not in _NOTHING:
            try:
                record[key] = _PARSERS[key](cell)
            except ValueError as error:
                raise ValueError(f"{key} {cell[:40]!r} {error}") from None
    return record


def _derived(row: csv_table.Row, places: dict[str, int]) -> dict[str, Any]:
    """The derived values in a row, to compare with its words. A cell that cannot be read is left out."""
    record = {}
    for key, place in places.items():
        cell = row.cells[place]
        if cell.lower() not in _NOTHING:
            with suppress(ValueError):
                record[key] = _DERIVED_PARSERS[key](cell)
    return record


def read(source: Source) -> Iterator[Batch]:
    lines = text.Lines(source)
    header = csv_table.find_header(iter(lines), _is_header)
    if not header:
        raise source.error(
            "is not a table of 1553 messages: "
            f"none of its first {csv_table.MOST_TITLE_LINES} lines has the headings 'time' and 'words'"
            f" among at most {csv_table.MOST_COLUMNS:,} columns"
        )
    keys = [records.key_of(heading) for heading in header.headings]
    if twice := [key for key in _PARSERS if keys.count(key) > 1]:
        raise source.error(f"line {header.line:,}: more than one column is named {twice[0]!r}")
    if "words" not in keys:
        raise source.error(
            f"line {header.line:,}: the column 'words' is missing, and 'commands', 'statuses' and 'data' cannot replace it"
        )
    records.note_ignored(source, "columns", records.unknown_keys(filter(None, keys)))
    lost_flag = derived.LostFlag(source, keys)
    yield from map(lost_flag.look_at, _batches(source, lines, header, keys))
    lost_flag.finish()


def _batches(
    source: Source, lines: text.Lines, header: csv_table.HeaderRow, keys: list[str]
) -> Iterator[Batch]:
    places = {key: place for place, key in enumerate(keys) if key in _PARSERS}
    derived_places = {key: place for place, key in enumerate(keys) if key in _DERIVED_PARSERS}
    collector, edits = records.Collector(source), derived.Edits(source)
    last = next(filter(None, reversed(keys)))  # the column in which a cut file would end
    for row in csv_table.rows(iter(lines), header):
        try:
            record = _record(row, places)
            is_unended = row.line == lines.unended and last in places
            if is_unended and last == "time_basis" and last not in record:  # which we always write
                raise ValueError("it is cut short")
            message = records.from_record(record, source.edition_a)
            collector.add(message)
            if derived_places and not edits.is_reported:
                edits.look_at(row.line, _derived(row, derived_places), message)
            if is_unended and not (last in _WHOLE_OR_REFUSED and last in record):
                lines.doubt_the_last(f"its cell under {last!r}")
        except ValueError as error:
            collector.reject(f"line {row.line:,}", error)
        if collector.is_full:
            yield collector.take()
    yield collector.take()
    collector.finish()
