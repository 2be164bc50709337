"""Batches to the rows of a table of signals, whatever its file format."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import translate
from typing import NamedTuple

import numpy as np

from mil1553.errors import Error, counted
from mil1553.icd.matching import ChannelNames, Matcher, Payloads
from mil1553.icd.model import Definition, Icd, Signal
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

_MOST_CELLS = 2**22  # in one piece
_MOST_NAMES = 10


class Column(NamedTuple):
    name: str
    message: Definition
    signal: Signal


class Run(NamedTuple):
    """Rows of the table that fill the same columns: one message's, or in the long layout one signal's."""

    columns: range  # indices into Decoder.columns
    rows: Array  # of the batch
    values: list[tuple[Array, Array]]  # for each column, with which of them exist


class Piece(NamedTuple):
    """Some rows of the table. With the runs end to end, `order` puts them in the order of the capture."""

    batch: Batch  # one row for each of the table's
    valid: Array
    runs: list[Run]
    order: Array


class Decoder:
    """Decodes the signals of an ICD that match the patterns in `wanted`, or else all of them.

    `long` gives each value a row of its own, and `invalid` includes invalid messages.
    """

    def __init__(
        self, icd: Icd, wanted: Sequence[str] = (), long: bool = False, invalid: bool = False
    ) -> None:
        self.icd, self.long, self.invalid = icd, long, invalid
        every = [Column(f"{m.name}.{s.name}", m, s) for m in icd.messages for s in m.signals]
        self.columns = _chosen(every, wanted, icd.file) if wanted else every
        counts = Counter(column.message.field for column in self.columns)
        self._columns_of: dict[int, range] = {}  # by index in the ICD
        start = 0
        for index, message in enumerate(icd.messages):
            if count := counts[message.field]:
                self._columns_of[index] = range(start, start + count)
                start += count
        cells_per_message = 4 * max(counts.values()) if long else len(self.columns)
        self._rows_at_once = max(256, _MOST_CELLS // cells_per_message)
        self._seen: set[int] = set()
        self._left_out = self._missing = 0

    def pieces(self, batches: Iterable[Batch], channel_names: ChannelNames) -> Iterator[Piece]:
        """The table for these batches, in pieces whose size is bounded however many columns there are."""
        matcher = Matcher(self.icd, channel_names)
        for whole in batches:
            for start in range(0, len(whole), self._rows_at_once):
                is_small = len(whole) <= self._rows_at_once
                batch = whole if is_small else whole[start : start + self._rows_at_once]
                yield from self._pieces(batch, matcher)

    def _pieces(self, batch: Batch, matcher: Matcher) -> Iterator[Piece]:
        found = {index: rows for index, rows in matcher.rows(batch).items() if index in self._columns_of}
        # A transfer gives a row for each message of the ICD that it matches.
        if sum(map(len, found.values())) > 2 * self._rows_at_once and len(batch) > 1:
            yield from self._pieces(batch[: len(batch) // 2], matcher)
            yield from self._pieces(batch[len(batch) // 2 :], matcher)
            return
        payloads = Payloads(batch)
        if runs := [run for run in self._runs(payloads, found) if len(run.rows)]:
            rows = np.concatenate([run.rows for run in runs])
            order = np.argsort(rows, kind="stable")
            yield Piece(batch[rows[order]], payloads.valid[rows[order]], runs, order)

    def _runs(self, payloads: Payloads, found: dict[int, Array]) -> Iterator[Run]:
        left_out = np.zeros(len(payloads.batch), bool)
        for index in found:
            self._seen.add(index)
            rows, span = found[index], self._columns_of[index]
            if not self.invalid:
                left_out[rows] = ~payloads.valid[rows]
                rows = rows[payloads.valid[rows]]
            values = [payloads.read(self.columns[column].signal, rows) for column in span]
            self._missing += sum(len(rows) - int(np.count_nonzero(exists)) for _, exists in values)
            if self.long:
                for column, value in zip(span, values, strict=True):
                    yield _without_empty_rows(Run(range(column, column + 1), rows, [value]))
            else:
                yield _without_empty_rows(Run(span, rows, values))
        self._left_out += int(np.count_nonzero(left_out))

    def remarks(self, filtered: bool) -> Iterator[str]:
        """Notices about the messages and signals that gave no value. Call it once all is read."""
        if self._left_out:
            yield f"left out {counted(self._left_out, 'invalid message')}; --include-invalid decodes what is there"
        if self._missing:
            yield f"left out {counted(self._missing, 'value')} with a word missing or unknown, or a bad BCD digit"
        if absent := [self.icd.messages[index].name for index in self._columns_of if index not in self._seen]:
            more = f" and {len(absent) - _MOST_NAMES:,} more" if len(absent) > _MOST_NAMES else ""
            never = "never passed the filter" if filtered else "never occurred"
            yield f"{counted(len(absent), 'message')} {never}: {', '.join(absent[:_MOST_NAMES])}{more}"


def _without_empty_rows(run: Run) -> Run:
    """The run, less the rows that have no value at all."""
    kept = np.logical_or.reduce([exists for _, exists in run.values])
    if kept.all():
        return run
    return Run(run.columns, run.rows[kept], [(values[kept], exists[kept]) for values, exists in run.values])


def _chosen(columns: list[Column], wanted: Sequence[str], file: str) -> list[Column]:
    """The columns that any of the patterns names, in the ICD's order."""
    chosen: set[str] = set()
    for pattern in wanted:
        # Brackets are common in names, so only * and ? are wild.
        matches = re.compile(translate(pattern.removeprefix("mil1553.").replace("[", "[[]")), re.I).match
        found = set()
        for name, message, signal in columns:
            spellings = (name, message.name, signal.name, signal.field, signal.field.removeprefix("icd."))
            if any(map(matches, spellings)):
                found.add(name)
        if not found:
            raise Error(f"{file}: no signal is called {pattern!r}; `mil1553 fields --icd FILE` lists them")
        chosen |= found
    return [column for column in columns if column.name in chosen]
