"""Reads JSON Lines."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import derived, records
from mil1553.model.batch import Batch

_HEAD = 65_536
_FIRST_LINES = 8


def recognise(head: bytes) -> bool:
    """Whether any of the first lines is an object with a time and words. The very first may be damaged."""
    if b"{" not in head[:_HEAD] or b"words" not in head[:_HEAD].replace(b"\0", b"").lower():
        return False  # without decoding, which is slow on binary files
    lines = text.beginning(head, _HEAD).lower().lstrip().replace("\r", "\n").split("\n")
    return any(
        line.startswith("{") and '"words"' in line and '"time"' in line
        for line in islice(filter(None, lines), _FIRST_LINES)
    )


def _parse(line: str) -> dict[str, Any]:
    try:
        record = records.parse_json(line)
    except ValueError:
        if line == "[" or line.startswith("[{"):
            raise ValueError("a JSON array; write one object on each line instead") from None
        raise
    if not isinstance(record, dict):
        raise ValueError("not a JSON object")
    return _with_usual_keys(record) if records.unknown_keys(record) else record


def _with_usual_keys(record: dict[str, Any]) -> dict[str, Any]:
    """The record with keys such as 'Time Basis' spelled as we write them."""
    renamed: dict[str, Any] = {}
    for key, value in record.items():
        if renamed.setdefault(records.key_of(key), value) != value:
            raise ValueError(f'"{records.key_of(key):.40}" is given twice, with different values')
    return renamed


def read(source: Source) -> Iterator[Batch]:
    number = 0
    collector, edits = records.Collector(source), derived.Edits(source)
    unknown_keys: set[str] = set()
    for chunk in text.chunks(source):
        for line in chunk.removesuffix("\n").split("\n"):
            number += 1
            line = line.strip().lstrip("\ufeff")
            if not line:
                continue
            try:
                record = _parse(line)
                message = records.from_record(record, source.edition_a)
                collector.add(message)
            except ValueError as error:
                collector.reject(f"line {number:,}", error)
                continue
            edits.look_at(number, record, message)
            if len(unknown_keys) < records.MOST_UNKNOWN_KEYS:
                unknown_keys |= records.unknown_keys(record)
        yield collector.take()
    collector.finish()
    records.note_ignored(source, "keys", unknown_keys)
