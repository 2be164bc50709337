"""Makes a batch of each table of rows, without a Python step for each row.

The rules stay in `RowReader`. Rows are of one kind if they differ only in their times, their response times and
the values of their data words. `RowReader` reads one row of each kind, and numpy copies that message for the
others and fills in what differs. A row that is invalid or unusual is read alone, in its turn, so that notices
keep their order and the clock sees the times in theirs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells, time_columns
from mil1553.io.formats.exports.analyser.columns import RESPONSE_TIMES, Places
from mil1553.io.formats.exports.analyser.rows import RowReader
from mil1553.io.formats.exports.analyser.word_columns import UNREADABLE, ListedWords, listed_words, word_value
from mil1553.io.formats.tables.records import Collector
from mil1553.model import codec, linktype
from mil1553.model.batch import Batch
from mil1553.model.header import pack_header
from mil1553.model.message import Message
from mil1553.util import text_scanning, times
from mil1553.util.csv_columns import Table
from mil1553.util.csv_table import Row
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_FILLED_IN = ("time", "date", "data", "words", *RESPONSE_TIMES)
_MOST_REMEMBERED = 2**14  # kinds
_LONGEST_REMEMBERED = 1000  # bytes in the cells that decide a kind


class _Kind(NamedTuple):
    """The message that the rows of one kind share, and the place of their own words in it."""

    packet: bytes
    comments: tuple[str, ...] = ()
    data_at: int = 0
    data_count: int = 0
    left_out: int = 0  # what each row adds to `RowReader.left_out`


_INVALID = _Kind(pack_header())


class _Stamp(NamedTuple):
    """What the times of one run of rows share."""

    stem_ns: int
    timing: int  # as in the header
    precision_ns: int


class TableReader:
    """Reads tables of rows. `read_alone` takes one row, and returns whether it gave `collector` a message."""

    def __init__(
        self, reader: RowReader, places: Places, collector: Collector, read_alone: Callable[[Row], bool]
    ) -> None:
        self._reader = reader
        self._places = places
        self._collector = collector
        self._read_alone = read_alone
        self._deciding = [at for role, found in places.items() if role not in _FILLED_IN for at in found]
        self._kinds: dict[tuple[str | int, ...], _Kind] = {}
        self._words = text_scanning.CellValues(partial(word_value, reader.data_base))
        self._gaps = text_scanning.CellValues(self._read_gap_ns)

    def batch(self, table: Table, is_alone: Array) -> Batch:
        """The messages of a table's valid rows. Those marked in `is_alone` are among the ones read alone."""
        columns = self._places.get("words", self._places.get("data", []))
        words = listed_words(table, columns, self._reader.data_base, self._words)
        kinds, which = self._kinds_of(table, words)
        gaps_ns = [self._gaps_ns(table, role) for role in RESPONSE_TIMES]
        in_bulk = ~is_alone & (table.problems == "") & words.is_read
        in_bulk &= np.array([kind is not _INVALID for kind in kinds]).take(which)
        for column in gaps_ns:
            in_bulk &= column != UNREADABLE
        time_ns, timing, precision_ns, read_alone = self._read_in_order(table, in_bulk)

        batch = replace(_with_words(kinds, which, words), time_ns=time_ns)
        batch.header["gap1_ns"], batch.header["gap2_ns"] = gaps_ns
        batch.header["timing"], batch.header["precision_ns"] = timing, precision_ns
        self._reader.left_out += int(np.array([kind.left_out for kind in kinds]).take(which[in_bulk]).sum())
        if in_bulk.all():
            return batch
        order = np.argsort(np.concatenate([np.flatnonzero(in_bulk), read_alone]))
        return Batch.concat([batch[in_bulk], self._collector.take()])[order]

    def _kinds_of(self, table: Table, words: ListedWords) -> tuple[list[_Kind], Array]:
        """The kinds of row in a table, and which of them each row is."""
        deciding = [text_scanning.distinct(table.cells([place])) for place in self._deciding]
        is_too_long = table.size[:, self._deciding].sum(axis=1) > _LONGEST_REMEMBERED
        has_kind = words.is_read & (table.problems == "") & ~is_too_long
        traits = [has_kind, _are_short(table), *words.traits]
        examples, which = distinct_rows(*traits, *(column.which for column in deciding))
        parts = [trait.take(examples).tolist() for trait in traits]
        parts += [[texts[code] for code in codes.take(examples).tolist()] for texts, codes in deciding]
        if len(self._kinds) > _MOST_REMEMBERED:
            self._kinds.clear()
        kinds = []
        for example, key in zip(examples.tolist(), zip(*parts, strict=True), strict=True):
            if key not in self._kinds and has_kind[example]:
                self._kinds[key] = self._read_kind(table.row(example).cells)
            kinds.append(self._kinds.get(key, _INVALID))
        return kinds, which

    def _read_kind(self, row: list[str]) -> _Kind:
        before = self._reader.left_out
        try:
            content = self._reader.content(row)
            packet = codec.encode(content.message())
        except ValueError:
            return _INVALID
        else:
            left_out = self._reader.left_out - before
            return _Kind(packet, content.comments, content.data_at, content.data_count, left_out)
        finally:
            self._reader.left_out = before

    def _gaps_ns(self, table: Table, role: str) -> Array:
        """A column of response times, as the header holds them."""
        if role not in self._places:
            return np.full(len(table), linktype.UNKNOWN_GAP)
        return self._gaps.of(table.cells(self._places[role]))

    def _read_gap_ns(self, cell: str) -> int:
        try:
            gap_ns = self._reader.response_ns(cell.lower())
        except ValueError:
            return UNREADABLE
        if gap_ns is None:
            return linktype.UNKNOWN_GAP
        return gap_ns if 0 <= gap_ns < linktype.UNKNOWN_GAP else UNREADABLE

    def _read_in_order(self, table: Table, in_bulk: Array) -> tuple[Array, Array, Array, Array]:
        """Go through the rows: read the times of each run of those `in_bulk`, and read the others alone.

        Returns each row's time, timing and precision, and the rows that gave a message when read alone.
        A run whose time cannot be read is taken out of `in_bulk`.
        """
        column = time_columns.time_cells(table, self._places)
        changing_ns, continues_run = time_columns.split(column, self._reader.clock)
        begins = np.flatnonzero(~(continues_run & in_bulk & np.roll(in_bulk, 1)))
        ends = np.append(begins[1:], len(table))
        runs = zip(
            begins.tolist(),
            ends.tolist(),
            text_scanning.texts_of(column.take(begins)),
            text_scanning.texts_of(column.take(ends - 1)),
            changing_ns.take(begins).tolist(),
            np.maximum.reduceat(changing_ns, begins).tolist(),
            strict=True,
        )
        found, read_alone = [], []
        for begin, end, first, last, first_ns, most_ns in runs:
            if in_bulk[begin] and (stamp := self._read_run(first, last, first_ns, most_ns)):
                self._collector.found_good()
                found.append(stamp)
            else:
                in_bulk[begin:end] = False
                read_alone += [row for row in range(begin, end) if self._read_alone(table.row(row))]
                found.append(_Stamp(0, 0, 0))
        stem_ns, timing, precision_ns = np.repeat(np.array(found, np.int64), ends - begins, axis=0).T
        return stem_ns + changing_ns, timing, precision_ns, np.array(read_alone, np.int64)

    def _read_run(self, first: str, last: str, first_ns: int, most_ns: int) -> _Stamp | None:
        """Show the clock the first and last times of a run. None if any time in it may be invalid.

        `first_ns` is the changing part of the first time, and `most_ns` the largest such part.
        """
        time = stamps.without_month_name(first)
        if not time_columns.may_begin_run(time):
            return None
        try:
            time_ns, basis = self._reader.clock.read(time)
        except ValueError:
            return None
        stem_ns = time_ns - first_ns
        if not 0 <= stem_ns <= times.LATEST - most_ns:
            return None
        if last != first:
            self._reader.clock.read(stamps.without_month_name(last))
        return _Stamp(stem_ns, linktype.timing(Message.stamp, basis), self._reader.precision_ns(time) or 0)


def _are_short(table: Table) -> Array:
    """Whether each row has a cell that stands for one that it left out."""
    if cells.ABSENT.encode() not in table.text:
        return np.zeros(len(table), bool)
    first_bytes = np.frombuffer(table.text, np.uint8).take(table.start, mode="clip")
    is_short: Array = ((table.size == 1) & (first_bytes == ord(cells.ABSENT))).any(axis=1)
    return is_short


def _with_words(kinds: list[_Kind], which: Array, words: ListedWords) -> Batch:
    """A copy of its kind's message for each row, with the row's own words."""
    shared = Batch.from_packets([0] * len(kinds), [kind.packet for kind in kinds])
    shared = shared.with_comments({at: kind.comments for at, kind in enumerate(kinds) if kind.comments})
    batch = shared[which].compacted()
    data_start = batch.start + np.array([kind.data_at for kind in kinds]).take(which)
    is_data = words.places < np.array([kind.data_count for kind in kinds]).take(which).take(words.rows)
    batch.pool[(data_start.take(words.rows) + words.places)[is_data]] = words.values[is_data]
    return batch
