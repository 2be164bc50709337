"""Reads JSON Lines: the usual lines in bulk, and the others one by one."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.tables import records
from mil1553.io.formats.tables.bulk.chunked import ChunkedLines
from mil1553.io.formats.tables.bulk.lines import Converted, LineReader
from mil1553.io.formats.tables.derived import noting_cut_times
from mil1553.model.batch import Batch
from mil1553.util.text_columns import Cells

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


class _Reader(LineReader):
    def __init__(self, source: Source) -> None:
        super().__init__(source, ChunkedLines(source))
        self.unknown_keys: set[str] = set()

    def in_bulk(self, lines: Cells) -> Converted | None:
        from mil1553.io.formats.tables.jsonl import bulk

        return bulk.convert(lines, self.source, not self.edits.is_reported)

    def carefully(self) -> bool:
        number, line = next(iter(self.lines))
        if line := line.strip().lstrip("\ufeff"):
            try:
                record = _parse(line)
                message = records.from_record(record, self.source.edition_a)
                self.collector.add(message)
            except ValueError as error:
                self.collector.reject(f"line {number:,}", error)
                return True
            self.edits.look_at(number, record, message)
            if len(self.unknown_keys) < records.MOST_UNKNOWN_KEYS:
                self.unknown_keys |= records.unknown_keys(record)
        return True


def read(source: Source) -> Iterator[Batch]:
    reader = _Reader(source)
    yield from noting_cut_times(reader.batches(), source)
    records.note_ignored(source, "keys", reader.unknown_keys)
