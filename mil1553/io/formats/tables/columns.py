"""A batch as the columns of a table, in numpy. Every writer of a table starts from these."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mil1553.io.base.metadata import Metadata
from mil1553.io.formats.tables.derived import HISTORY, WORD_LISTS
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.addressing import ADDRESSING
from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN, HistoryColumns, Retry
from mil1553.protocol.flags import ANY_ERROR, BUS, BUSES, RESERVED_FLAGS, RT_RT
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import RT, STATUS
from mil1553.traffic.history.names import names_of
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells, joined

NAMES = (
    *(
        "time",
        "file",
        "source",
        "channel",
        "bus",
        "format",
        *ADDRESSING,
        "errors",
        "gaps_ns",
        *WORD_LISTS,
        "words",
    ),
    *("rt_rt", "marks", "comments", "details", "tags", "reserved_flags", "counter_ns", "precision_ns"),
    # time_basis is the last observed column because it is never empty, so a CSV row that was cut short shows it.
    *("gap_precision_ns", "stamp", "time_basis", *HISTORY, "status_flags", "number"),
)
# The others are the same in all the rows of one of `Batch.groups`.
_VARYING = {"time", "gaps_ns", *WORD_LISTS, "words", "comments", "details", "tags", "counter_ns", "number"}
_VARYING |= {*HISTORY, "status_flags"}
_STATUS_BITS = {name: bits.mask for name, bits in STATUS.items() if bits.mask != RT.mask}
Text = TypeVar("Text")


class Numbers(NamedTuple):
    """A column of integers, some of which may be unknown."""

    values: Array
    known: Array | None = None  # None where all are

    def every(self, step: int, start: int) -> "Numbers":
        """Every step-th number, from this one on."""
        return Numbers(self.values[start::step], None if self.known is None else self.known[start::step])


class Durations(NamedTuple):
    """A column of times, some of which may be unknown. Tables give them in seconds."""

    values_ns: Array
    known: Array


class Choices(NamedTuple):
    """A column with few distinct values: row i is options[chosen[i]]."""

    options: Sequence[Any]
    chosen: Array


class Lists(NamedTuple):
    """A column of lists: the items of all rows end to end, and how many each row has."""

    items: Numbers
    counts: Array


class Words:
    """The words of a batch's rows, end to end. Several columns are parts of these, and share their text."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self._texts: dict[object, Any] = {}

    def spelled(self, spell: Callable[[Array, Array | None], Text]) -> Text:
        """What `spell` makes of the words, and of whether each is known. It is called only once."""
        if spell not in self._texts:
            self._texts[spell] = spell(*self.batch.word_runs(0, self.batch.word_count))
        text: Text = self._texts[spell]
        return text


class WordRuns(NamedTuple):
    """A column of lists: so many of each row's words, from its index `first` on."""

    words: Words
    first: Array | int
    counts: Array

    def starts(self) -> Array:
        """Where each list starts among all the words; 0 if it is empty."""
        starts: Array = (starts_of(self.words.batch.word_count) + self.first) * (self.counts > 0)
        return starts

    def lists(self) -> Lists:
        return Lists(Numbers(*self.words.batch.word_runs(self.first, self.counts)), self.counts)


class Details(NamedTuple):
    """The column of word details: a linktype.DETAIL for each word of the rows that have any, and how many those are."""

    records: Array
    counts: Array


Column = Numbers | Durations | Choices | Lists | WordRuns | Details


def _known_unless(values: Array, unknown: int) -> Numbers:
    return Numbers(values, values != unknown)


def named(values: Array, name: Callable[[int], Any]) -> Choices:
    """A column with the name of each 16-bit value. `name` is called once for each distinct value."""
    counts = np.bincount(values)
    index = (np.cumsum(counts > 0) - 1).astype(np.int32)
    return Choices([name(value) for value in np.flatnonzero(counts).tolist()], index.take(values))


def _status_bit_names(word: int) -> tuple[str, ...]:
    return tuple(name for name, mask in _STATUS_BITS.items() if word & mask)


def _rare_lists(length: int, rows: Array, lists: Sequence[tuple[Any, ...]]) -> Choices:
    """A column of lists that are empty except in these rows."""
    numbers: dict[tuple[Any, ...], int] = {(): 0}
    chosen = np.zeros(length, np.int32)
    chosen[rows] = [numbers.setdefault(items, len(numbers)) for items in lists]
    return Choices(list(numbers), chosen)


class Columns:
    """The columns of a batch, by name, each worked out on demand. The batch must have rows, and its history."""

    def __init__(self, batch: Batch, metadata: Metadata) -> None:
        self._batch = batch
        self._metadata = metadata
        self._all_words = Words(batch)

    def __getitem__(self, name: str) -> Column:
        batch = self._batch
        if name in ADDRESSING:
            return _known_unless(batch.layout.addressing(name), ABSENT)
        if name in ("source", "channel"):
            return Numbers(batch.column(name))
        if name in ("precision_ns", "gap_precision_ns"):
            return _known_unless(batch.column(name), 0)
        column: Column = getattr(self, f"_{name}")()
        return column

    def _time(self) -> Column:
        return Numbers(self._batch.time_ns)

    def _file(self) -> Column:
        return named(self._batch.column("source"), self._metadata.source_names.get)

    def _bus(self) -> Column:
        return Choices(BUSES, BUS.of(self._batch.flags))

    def _format(self) -> Column:
        return named(self._batch.layout.format, FORMAT_NAMES.__getitem__)

    def _errors(self) -> Column:
        return named(self._batch.flags & ANY_ERROR, codec.error_names)

    def _gaps_ns(self) -> Column:
        gaps = np.stack([self._batch.column("gap1_ns"), self._batch.column("gap2_ns")], axis=1).ravel()
        return Lists(_known_unless(gaps, lt.UNKNOWN_GAP), np.full(len(self._batch), 2))

    def _commands(self) -> Column:
        return WordRuns(self._all_words, 0, self._batch.layout.command_count)

    def _statuses(self) -> Column:
        batch, layout = self._batch, self._batch.layout
        both = np.stack([layout.opening_status, layout.closing_status], axis=1).ravel()
        present = np.flatnonzero(both != ABSENT)
        rows, at = present // 2, both.take(present)
        words = batch.pool.take(batch.start.take(rows) + at).astype(np.uint16)
        known = batch.details.is_known(rows, at) if batch.details.has_any_unknown else None
        return Lists(Numbers(words, known), layout.status_count)

    def _data(self) -> Column:
        return WordRuns(self._all_words, self._batch.layout.data_start, self._batch.layout.data_count)

    def _words(self) -> Column:
        return WordRuns(self._all_words, 0, self._batch.word_count)

    def _rt_rt(self) -> Column:
        return Choices((False, True), RT_RT.of(self._batch.flags))

    def _marks(self) -> Column:
        return named(self._batch.column("marks"), codec.mark_names)

    def _comments(self) -> Column:
        comments = np.zeros(0, object) if self._batch.comments is None else self._batch.comments
        rows = np.flatnonzero(comments.astype(bool))
        return _rare_lists(len(self._batch), rows, comments[rows].tolist())

    def _details(self) -> Column:
        return Details(*self._batch.details.without_plain_rows())

    def _tags(self) -> Column:
        batch = self._batch
        rows = np.flatnonzero(batch.size > batch.word_count + batch.details.tag_words)
        return _rare_lists(len(batch), rows, [message.tags for message in batch[rows]])

    def _reserved_flags(self) -> Column:
        return Numbers(self._batch.flags & RESERVED_FLAGS)

    def _counter_ns(self) -> Column:
        return _known_unless(self._batch.column("counter_ns"), lt.NO_COUNTER)

    def _stamp(self) -> Column:
        return Choices(codec.STAMP_NAMES, lt.STAMP.of(self._batch.column("timing")))

    def _time_basis(self) -> Column:
        return Choices(codec.TIME_BASIS_NAMES, self._batch.time_basis)

    @property
    def _history(self) -> HistoryColumns:
        assert self._batch.history is not None  # `FileFormat.needs_history` and `Capture` see to that
        return self._batch.history

    def _message(self) -> Column:
        return Choices(*names_of(self._batch, self._history))

    def _interval(self) -> Column:
        interval_ns = self._history.interval_ns
        return Durations(interval_ns, interval_ns != UNKNOWN)

    def _changed(self) -> Column:
        changed = self._history.changed
        assert changed is not None
        return Choices((False, True, None), np.where(changed == UNKNOWN, 2, changed))

    def _unchanged_for(self) -> Column:
        unchanged_ns = self._history.unchanged_ns
        assert unchanged_ns is not None
        return Durations(unchanged_ns, unchanged_ns != UNKNOWN)

    def _retry(self) -> Column:
        return Choices((False, True), (self._history.retry != Retry.NO).view(np.uint8))

    def _status_flags(self) -> Column:
        batch = self._batch
        either = np.zeros(len(batch), np.uint16)
        for status, words in zip(batch.layout.statuses, batch.status_words, strict=True):
            if batch.details.has_any_unknown:
                words = words * (batch.details.flags_at(status.at) & lt.DETAIL_FLAGS["unknown"].mask == 0)
            either |= words.astype(np.uint16)
        return named(either & sum(_STATUS_BITS.values()), _status_bit_names)

    def _number(self) -> Column:
        number = self._batch.number
        return _known_unless(np.zeros(len(self._batch), np.int64) if number is None else number, 0)


Spell = Callable[[str, Column], Sequence[Cells | bytes]]


def spelled(batch: Batch, metadata: Metadata, names: Sequence[str], spell: Spell) -> Iterator[Cells | bytes]:
    """The parts of the text of these columns, as `spell` gives them for each, ready to be joined.

    Neighbouring columns that are the same throughout a group of rows are spelled and joined once for each group.
    """
    examples, which = batch.groups
    of_all, of_examples = Columns(batch, metadata), Columns(batch.classified_part(examples), metadata)
    for is_varying, neighbours in groupby(names, _VARYING.__contains__):
        columns = of_all if is_varying else of_examples
        parts = [part for name in neighbours for part in spell(name, columns[name])]
        if is_varying:
            yield from parts
        else:
            yield joined(parts).take(which)
