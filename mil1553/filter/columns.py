"""Every occurrence of a field in a Batch. Nothing is worked out until a filter asks for it."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.batch.details import ANY_FAULT, tags_at
from mil1553.model.batch.history import UNKNOWN, Retry
from mil1553.model.fields import Field
from mil1553.protocol.flags import ANY_ERROR, BUS
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.words import RT, SA, TR
from mil1553.traffic.history.names import names_of
from mil1553.util.ragged import Array, spread
from mil1553.util.times import MICROSECOND, SECOND


class Found(NamedTuple):
    """The occurrences of a field: values[i] occurs in row rows[i]. Our own strings are indexes into Field.values."""

    rows: Array | None  # None: once in each row
    values: Array
    spelled: Array | None = None  # for strings that only the batch can list: `values` are indexes into these


def _only_where(present: Array, values: Array, rows: Array | None = None) -> Found:
    places = np.flatnonzero(present)
    return Found(places if rows is None else rows[places], values[places])


def _joined(*parts: Found) -> Found:
    rows = [part.rows for part in parts if part.rows is not None]
    return Found(np.concatenate(rows), np.concatenate([part.values for part in parts]))


def _bits(words: Array, mask: int) -> Array:
    """The bits of each word under the mask, shifted down. With no mask, the whole word."""
    if not mask:
        return words
    lowest_bit = (mask & -mask).bit_length() - 1
    return (words & mask) >> lowest_bit


def _end(name: str, batch: Batch) -> Array:
    """The values of tx.rt, tx.sa, rx.rt or rx.sa: from the first command with that T/R bit."""
    end, _, member = name.partition(".")
    values = np.full(len(batch), ABSENT, np.int32)
    for index in (1, 0):
        words = batch.word(index)
        is_end = (batch.layout.command_count > index) & (TR.of(words) == (end == "tx"))
        np.copyto(values, (RT if member == "rt" else SA).of(words), where=is_end)
    return values


class Columns:
    """The fields of one batch. `origin_ns` is the time of the capture's first message.

    Each `Field.part` is read by the method of that name: "header" by `_header`, and so on.
    """

    def __init__(self, batch: Batch, origin_ns: int) -> None:
        self.batch = batch
        self.origin_ns = origin_ns
        self._found: dict[str, Found] = {}

    def __len__(self) -> int:
        return len(self.batch)

    def once(self, name: str, read: Callable[[], Found]) -> Found:
        """Call `read` the first time that this name is asked for, and keep its result."""
        if name not in self._found:
            self._found[name] = read()
        return self._found[name]

    def field(self, field: Field) -> Found:
        return self.once(field.name, lambda: getattr(self, f"_{field.part}")(field))

    def _header(self, field: Field) -> Found:
        name, batch = field.name, self.batch
        if name == "bus":
            return Found(None, BUS.of(batch.flags))
        if name in ("stamp", "time_basis"):
            return Found(None, (lt.STAMP if name == "stamp" else lt.TIME_BASIS).of(batch.column("timing")))
        if field.type == "bool":
            flags = batch.column("marks") if name.startswith("mark.") else batch.flags
            true = flags & (field.mask or ANY_ERROR) > 0
            return _only_where(true, true)
        if name == "response_time":
            gaps = map(batch.column, ("gap1_ns", "gap2_ns"))
            return _joined(*(_only_where(gap != lt.UNKNOWN_GAP, gap / MICROSECOND) for gap in gaps))
        values = batch.column(name)
        if name.endswith("_ns"):
            return _only_where(values != np.uint64(lt.NO_COUNTER if name == "counter_ns" else 0), values)
        return Found(None, values)

    def _transfer(self, field: Field) -> Found:
        layout = self.batch.layout
        if field.name == "format":
            return Found(None, layout.format)
        if field.name == "broadcast":
            return _only_where(layout.broadcast, layout.broadcast)
        values = layout.silent_rt if field.name == "silent_rt" else _end(field.name, self.batch)
        return _only_where(values != ABSENT, values)

    def _history(self, field: Field) -> Found:
        history = self.batch.history
        assert history is not None  # `Filter` sees to that
        if field.name == "message":
            names, which = names_of(self.batch, history)
            spelled = np.array([name or "" for name in names])
            return _only_where(history.has_message, which)._replace(spelled=spelled)
        if field.name == "retry":
            is_retry = history.retry != Retry.NO
            return _only_where(is_retry, is_retry)
        if field.name == "changed":
            is_changed = np.asarray(history.changed == 1)
            return _only_where(is_changed, is_changed)
        time_ns = history.interval_ns if field.name == "interval" else history.unchanged_ns
        assert time_ns is not None
        return _only_where(time_ns != UNKNOWN, time_ns / SECOND)

    def _command(self, field: Field) -> Found:
        if field.name in ("wc", "mode"):
            return _joined(*(self._count_or_mode(index, field.name == "mode") for index in (0, 1)))
        rows, words, _ = self._commands
        return Found(rows, _bits(words, field.mask))

    @cached_property
    def _commands(self) -> Found:
        count = self.batch.layout.command_count
        return _joined(*(self._words_at(np.flatnonzero(count > index), index) for index in (0, 1)))

    def _count_or_mode(self, index: int, mode: bool) -> Found:
        """The mode code, or else the word count, of each row's command number `index`, if it has one."""

        def fact(layout: Layout) -> int:
            if index >= len(layout.commands) or (layout.commands[index].mode is not None) != mode:
                return ABSENT
            command = layout.commands[index]
            return command.data_words if command.mode is None else command.mode

        values = self.batch.layout.column(fact)
        return _only_where(values != ABSENT, values)

    def _status(self, field: Field) -> Found:
        rows, words, _ = self._statuses
        return Found(rows, _bits(words, field.mask))

    @cached_property
    def _statuses(self) -> Found:
        parts = []
        for status in self.batch.layout.statuses:
            rows = np.flatnonzero(status.is_present)
            parts.append(self._words_at(rows, status.at[rows]))
        return _joined(*parts)

    def _data(self, field: Field) -> Found:
        start, count = self.batch.layout.data_start, self.batch.layout.data_count
        if field.name == "data":
            return self._word_runs(start, count)
        index = int(field.name.removeprefix("data.")) - 1
        rows = np.flatnonzero(count > index)
        return self._words_at(rows, start[rows] + index)

    def _stray(self, _: Field) -> Found:
        """The words that are neither command, status nor data."""
        return self._words_at(*self.batch.layout.strays(self.batch.word_count))

    def _word(self, _: Field) -> Found:
        return self._word_runs(np.zeros(len(self), np.int64), self.batch.word_count)

    def _word_runs(self, first: Array, count: Array) -> Found:
        rows = np.repeat(np.arange(len(self), dtype=np.int32), count)
        return self._known_words(rows, spread(self.batch.start + first, count))

    def _words_at(self, rows: Array, index: Array | int) -> Found:
        return self._known_words(rows, self.batch.start[rows] + index)

    def _known_words(self, rows: Array, places: Array) -> Found:
        """The words at these places in the pool, except those whose value is not known."""
        batch = self.batch
        words = batch.pool.take(places).astype(np.uint16)
        if not batch.details.has_any_unknown:
            return Found(rows, words)
        return _only_where(batch.details.is_known(rows, places - batch.start[rows]), words, rows)

    def _detail(self, field: Field) -> Found:
        rows, details = self.batch.details.row, self.batch.details.records
        flags = self.batch.details.flags
        name = field.name.removeprefix("word.")
        if field.type == "bool":
            true = flags & (field.mask or ANY_FAULT) > 0
            return _only_where(true, true, rows)
        if field.type == "string":
            stored = lt.DETAIL_SYNCS if name == "sync" else lt.DETAIL_BUSES
            table = np.array([field.values.index(value) if value else ABSENT for value in stored])
            values = table[lt.DETAIL_FLAGS[name].of(flags)]
            return _only_where(values != ABSENT, values, rows)
        values = details[name].astype(field.type)
        return _only_where(values != (lt.UNKNOWN_GAP if name == "gap_ns" else 0), values, rows)

    def _tag(self, _: Field) -> Found:
        offset = self.batch.word_count + self.batch.details.tag_words
        rows, parts = np.arange(len(self)), []
        while True:
            rows, tags, offset = tags_at(self.batch, rows, offset)
            parts.append(Found(rows, tags["type"].astype(np.uint16)))
            if not len(rows):
                return _joined(*parts)
