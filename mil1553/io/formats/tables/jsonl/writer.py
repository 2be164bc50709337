"""Writes JSON Lines, a column at a time, with the spacing that `json.dumps` gives."""

import json
from collections.abc import Sequence

import numpy as np

from mil1553.io.formats.tables.columns import (
    Choices,
    Column,
    Details,
    Durations,
    Lists,
    Numbers,
    WordRuns,
    spelled,
)
from mil1553.io.formats.tables.records import KEYS, LEFT_OUT_IF_EMPTY, tag_records
from mil1553.io.formats.tables.text_writer import JSON_SEPARATOR, TextWriter, detail_lists
from mil1553.model import word_text
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells, choices, decimals, durations, iso_times, joined, lists

_SEPARATOR = JSON_SEPARATOR.encode()
_NULL = b"null"


def _member(name: str, column: Column) -> Sequence[Cells | bytes]:
    """The parts of one key and its value, with what comes before the key."""
    key = f'{"{" if name == KEYS[0] else JSON_SEPARATOR}"{name}": '
    if isinstance(column, Details):
        return detail_lists(column, json.dumps, key + "[", "]")
    if name not in LEFT_OUT_IF_EMPTY:
        return [key.encode(), *_value(name, column)]
    if isinstance(column, Numbers):
        values, chosen = np.unique(column.values, return_inverse=True)
        column = Choices(values.tolist(), chosen)
    assert isinstance(column, Choices)
    options = map(tag_records, column.options) if name == "tags" else column.options
    return [choices((key + json.dumps(option) if option else "" for option in options), column.chosen)]


def _value(name: str, column: Choices | Durations | Lists | Numbers | WordRuns) -> Sequence[Cells | bytes]:
    if isinstance(column, Choices) and name == "message":  # there are many, and none needs escaping
        return [choices((f'"{option}"' if option else "null" for option in column.options), column.chosen)]
    if isinstance(column, Choices):
        return [choices(map(json.dumps, column.options), column.chosen)]
    if isinstance(column, Numbers):
        return (
            [b'"', iso_times(column.values), b'"'] if name == "time" else [decimals(*column, unknown=_NULL)]
        )
    if isinstance(column, Durations):
        return [durations(*column, _NULL)]
    if isinstance(column, WordRuns):
        words = column.words.spelled(_spelled_words)
        return [b"[", lists(words, column.counts, len(_SEPARATOR), column.starts()), b"]"]
    if name == "gaps_ns":
        first, second = (decimals(*column.items.every(2, start), unknown=_NULL) for start in (0, 1))
        return [b"[", first, _SEPARATOR, second, b"]"]
    return [b"[", lists(_spelled_words(*column.items), column.counts, len(_SEPARATOR)), b"]"]


def _spelled_words(words: Array, known: Array | None) -> Cells:
    return word_text.decimal(words, known, _SEPARATOR, _NULL)


class FileWriter(TextWriter):
    piece_rows = 12_288  # since the lines are long

    def lines(self, batch: Batch) -> Array:
        return joined([*spelled(batch, self.destination.metadata, KEYS, _member), b"}\n"]).text
