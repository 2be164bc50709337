"""Converts columns of text cells, from CSV or JSON Lines, to a Batch. An empty cell gives no value.

Times, counters and words are read in bulk if they have one of the format's usual forms. Other cells repeat, so the
careful path's own parsers read each distinct text, and cannot disagree with it.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.io.formats.tables import records
from mil1553.io.formats.tables.arrow import SCHEMA
from mil1553.io.formats.tables.bulk import rows
from mil1553.io.formats.tables.bulk.spelling import Form, Spelling
from mil1553.io.formats.tables.columns import Details
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import arrays, text_scanning, times
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells

_NUMBERS = ("source", "channel", "rt_rt", "reserved_flags", "precision_ns", "gap_precision_ns")
_NAMES = ("bus", "stamp", "time_basis", "errors", "marks")
_LONGEST_REMEMBERED = 200  # characters of a cell
# What a piece of a cell of details is, once the cell is split at each opening brace.
_BAD, _WHOLE_AND_EMPTY, _OPENING, _INNER, _LAST = range(5)
_NONE = lt.NO_COUNTER  # as a time, it is out of range
_NO_RECORD = bytes(lt.DETAIL.itemsize)


def _observed(spelling: Spelling, key: str, cell: str) -> Any:
    """What a message holds under `key`, if this is its cell. Raises ValueError for a bad one."""
    value = spelling.value(key, cell) if cell else None
    message = records.from_record({"time": times.to_iso(0), "words": [], key: value})
    return getattr(codec.decode(0, codec.encode(message), message.comments), key)


def _gaps(spelling: Spelling, cell: str) -> tuple[int, ...]:
    """The two response times in a cell, as a header holds them. Raises ValueError for a bad cell."""
    gaps = spelling.value("gaps_ns", cell) if cell else None
    if gaps is None:
        gaps = []
    if not isinstance(gaps, list) or len(gaps) > 2:
        raise ValueError("not two response times")
    most = lt.UNKNOWN_GAP - 1
    return tuple(
        lt.UNKNOWN_GAP if gap is None else codec.integer("", gap, most) for gap in [*gaps, None, None][:2]
    )


def _detail(spelling: Spelling, piece: str) -> tuple[int, bytes]:
    """What a piece of a cell of details is, and the linktype.DETAIL in it, if any."""
    if piece == "[":
        return _OPENING, _NO_RECORD
    members, brace, after = piece.rpartition("}")
    with suppress(ValueError):
        if not brace and (not piece or spelling.value("details", piece) in (None, [])):
            return _WHOLE_AND_EMPTY, _NO_RECORD
        if brace and after in ("]", ",", ", "):
            details = records.word_details(spelling.value("details", "[{" + members + "}]"))
            if len(details) == 1:
                return _LAST if after == "]" else _INNER, codec.encode_details([0], details)
    return _BAD, _NO_RECORD


@lru_cache(2**15)
def _remembered(read: Callable[..., Any], *arguments: Any) -> Any:
    return read(*arguments)


def _recalled(read: Callable[..., Any], *arguments: Any) -> Any:
    """Call `read`, whose last argument is a cell, unless it has read that cell for an earlier batch."""
    return _remembered(read, *arguments) if len(arguments[-1]) <= _LONGEST_REMEMBERED else read(*arguments)


class TextTable:
    """Converts whole columns of cells, and marks in `unusual` each row that must be read on its own.

    There must be columns for the time and the words.
    """

    def __init__(self, cells: Mapping[str, Cells], spelling: Spelling) -> None:
        self.cells = cells
        self.spelling = spelling
        self.words = spelling.word_lists(cells["words"])
        self.unusual: Array = ~self.words.is_usual

    def distinct(
        self, key: str, read: Callable[[str], Any], default: Any, among: Array | None = None
    ) -> tuple[list[Any], Array]:
        """What `read` makes of each distinct cell, and which of those each row has, `among` those in a mask.

        Where it raises ValueError, the row is unusual, and has the default.
        """
        cells = self.cells[key] if among is None else self.cells[key].chosen(among)
        found, which = text_scanning.distinct(cells)
        values, is_bad = [], np.zeros(len(found), bool)
        for index, text in enumerate(found):
            try:
                values.append(read(text))
            except ValueError:
                values.append(default)
                is_bad[index] = True
        if is_bad.any():
            self.unusual[slice(None) if among is None else among] |= is_bad.take(which)
        return values, which

    def value(self, key: str, cell: str) -> Any:
        """The careful path's value for a cell."""
        return self.spelling.value(key, cell) if cell else None

    def _varying(
        self, key: str, forms: Sequence[tuple[Form, pa.DataType]], read: Callable[[str], int]
    ) -> Array:
        """A column of numbers that hardly repeat, with _NONE for an empty cell.

        pyarrow reads each form as its type, and `read` any other cell.
        """
        cells = self.cells[key]
        values, is_left = np.full(len(self.unusual), _NONE, np.uint64), cells.size > 0
        for form, kind in forms:
            fits = text_scanning.matching(cells, form.pattern)
            inside = cells.chosen(fits).inside(form.head, form.tail)
            with suppress(pa.ArrowInvalid):  # such as 30 February
                values[fits] = arrays.stored(arrays.from_cells(inside).cast(kind))
                is_left &= ~fits
            if not is_left.any():
                return values
        others, which = self.distinct(key, read, 0, is_left)
        values[is_left] = np.array(others, np.uint64).take(which)
        return values

    def _time(self) -> pa.Array:
        def read(cell: str) -> int:
            text = self.value("time", cell)
            if not isinstance(text, str):
                raise ValueError("not a time")
            return codec.integer("", times.from_iso(text), times.LATEST)

        kind = pa.timestamp("ns")
        forms = [(self.spelling.zoned_time, pa.timestamp("ns", "UTC")), (self.spelling.utc_time, kind)]
        return arrays.from_numpy(self._varying("time", forms, read)).view(kind)

    def _counter(self) -> pa.Array:
        def read(cell: str) -> int:
            counter = self.value("counter_ns", cell)
            return _NONE if counter is None else codec.integer("", counter, lt.NO_COUNTER - 1)

        counters = self._varying("counter_ns", [(form, pa.uint64()) for form in self.spelling.counters], read)
        return arrays.from_numpy(counters, counters != _NONE)

    def _words(self) -> pa.Array:
        words, counts = self.words.lists
        return arrays.list_array(arrays.from_numpy(*words), counts)

    def _gaps(self) -> pa.Array:
        pairs, which = self.distinct("gaps_ns", partial(_recalled, _gaps, self.spelling), (0, 0))
        gaps = np.array(pairs, np.uint32).take(which, axis=0).ravel()
        return arrays.list_array(arrays.from_numpy(gaps, gaps != lt.UNKNOWN_GAP), np.full(len(which), 2))

    def _repeating(self, key: str) -> tuple[list[Any], Array]:
        read = partial(_recalled, _observed, self.spelling, key)
        return self.distinct(key, read, default=read(""))

    def _numbers(self, key: str) -> pa.Array:
        values, which = self._repeating(key)
        return arrays.from_numpy(np.array([value or 0 for value in values], np.uint32).take(which))

    def _names(self, key: str) -> pa.Array:
        values, which = self._repeating(key)
        chosen = arrays.from_numpy(which)
        if arrays.is_list(SCHEMA.field(key).type):
            return arrays.from_lists_of_texts(values).take(chosen)
        return pa.DictionaryArray.from_arrays(chosen, arrays.from_texts(values))

    def _details(self) -> Details:
        """Cells of details seldom repeat, but the objects in them do. A list is valid if each of its pieces is."""
        split = pc.split_pattern(arrays.from_cells(self.cells["details"]), "{")
        counts = arrays.lengths(split)
        coded = split.flatten().dictionary_encode()
        pieces, which = coded.dictionary.to_pylist(), arrays.stored(coded.indices)
        roles, encoded = zip(*(_recalled(_detail, self.spelling, piece) for piece in pieces), strict=True)
        firsts = starts_of(counts)
        due = np.full(len(which), _INNER, np.int8)
        due[firsts + counts - 1] = _LAST
        due[firsts] = np.where(counts > 1, _OPENING, _WHOLE_AND_EMPTY)
        self.unusual[arrays.rows_of(np.array(roles, np.int8).take(which) != due, counts)] = True
        of_pieces = np.frombuffer(b"".join(encoded), f"V{lt.DETAIL.itemsize}")
        return Details(of_pieces.take(which[due >= _INNER]).view(lt.DETAIL), counts - 1)

    def _comments(self) -> Array | None:
        comments, which = self._repeating("comments")
        return np.fromiter(comments, object, len(comments)).take(which) if any(comments) else None

    def batch(self) -> Batch:
        """A message for each row."""
        filled = {key for key in records.OBSERVED & self.cells.keys() if self.cells[key].size.any()}
        columns = {"time": self._time(), "words": self._words()}
        columns.update((key, self._numbers(key)) for key in _NUMBERS if key in filled)
        columns.update((key, self._names(key)) for key in _NAMES if key in filled)
        if "gaps_ns" in filled:
            columns["gaps_ns"] = self._gaps()
        if "counter_ns" in filled:
            columns["counter_ns"] = self._counter()
        if "tags" in filled:
            has_tags, which = self.distinct(
                "tags", lambda cell: self.value("tags", cell) not in (None, []), True
            )
            self.unusual |= np.array(has_tags).take(which)
        batch, unusual = rows.to_batch(columns, self._details() if "details" in filled else None)
        self.unusual |= unusual
        return replace(batch, comments=self._comments()) if "comments" in filled else batch
