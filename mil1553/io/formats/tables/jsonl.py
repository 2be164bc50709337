"""JSON Lines: one object for each message, as docs/formats.md describes."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.base.writer import Writer
from mil1553.io.formats.tables import derived, records
from mil1553.model.batch import Batch

_HEAD, _FIRST_LINES = 65_536, 8


def recognise(head: bytes) -> bool:
    """By any of its first lines, since the very first may be damaged."""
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
    return _respelt(record) if records.strange(record) else record


def _respelt(record: dict[str, Any]) -> dict[str, Any]:
    respelt: dict[str, Any] = {}
    for key, value in record.items():
        if respelt.setdefault(records.key_of(key), value) != value:
            raise ValueError(f'"{records.key_of(key):.40}" is given twice, with different values')
    return respelt


def read(source: Source) -> Iterator[Batch]:
    number = 0
    collector, edits = records.Collector(source), derived.Edits(source)
    strange_keys: set[str] = set()
    for chunk in text.chunks(source):
        for line in chunk.removesuffix("\n").split("\n"):
            number += 1
            if not (line := line.strip().lstrip("\ufeff")):
                continue
            try:
                collector.add(message := records.from_record(record := _parse(line), source.edition_a))
            except ValueError as error:
                collector.reject(f"line {number:,}", error)
                continue
            edits.look_at(number, record, message)
            if len(strange_keys) < records.MOST_STRANGE_KEYS:
                strange_keys |= records.strange(record)
        yield collector.take()
    collector.finish()
    records.note_ignored(source, "keys", strange_keys)


class FileWriter(Writer):
    def write(self, batch: Batch) -> None:
        self.sink.write(
            "".join(json.dumps(records.to_record(message)) + "\n" for message in batch.classified()).encode()
        )
