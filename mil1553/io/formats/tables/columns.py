"""A batch as the columns that docs/tables.md lists, in numpy. CSV and Arrow are two spellings of them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mil1553.io.base.metadata import Metadata
from mil1553.io.formats.tables.derived import ADDRESSING, addressing
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.message import Message
from mil1553.protocol.flags import ANY_ERROR, BUS, BUSES, RESERVED_FLAGS, RT_RT
from mil1553.protocol.roles import ABSENT
from mil1553.util.ragged import Array, copy_runs, spread, starts_of


class Numbers(NamedTuple):
    values: Array
    known: Array | None = None  # None where all are


class Choices(NamedTuple):
    """Row i is options[index[i]]."""

    options: Sequence[Any]
    chosen: Array


class Lists(NamedTuple):
    """The rows' items, end to end."""

    items: Numbers
    counts: Array


class Rare(NamedTuple):
    """A list that is empty but in these rows, where it is the message's attribute of the column's name."""

    messages: dict[int, Message]


Column = Numbers | Choices | Lists | Rare


def _unless(values: Array, unknown: int) -> Numbers:
    return Numbers(values, values != unknown)


def _named(values: Array, name: Callable[[int], Any]) -> Choices:
    present = np.flatnonzero(np.bincount(values))
    index = np.zeros(2**16, np.int32)
    index[present] = np.arange(len(present))
    return Choices([name(value) for value in present.tolist()], index.take(values))


def _word_lists(batch: Batch, tagged: dict[int, Message]) -> dict[str, Lists]:
    layouts, kinds = batch.layouts
    places = [
        (len(each.commands), each.data_start, each.data_count, each.opening_status, each.closing_status)
        for each in layouts
    ]
    commands, data_start, data_count, opening, closing = np.array(places).T.take(kinds, axis=1)
    known = None
    if partial := {row: message.words for row, message in tagged.items() if None in message.words}:
        known = np.ones(len(batch.pool), bool)
        for row, words in partial.items():
            known[batch.start[row] :][: len(words)] = [word is not None for word in words]

    def runs(starts: Array, counts: Array) -> Numbers:
        words = np.empty(int(counts.sum()), batch.pool.dtype)
        copy_runs(words, 2 * starts_of(counts), batch.pool, 2 * starts, 2 * counts)
        return Numbers(words.astype(np.uint16), None if known is None else known[spread(starts, counts)])

    statuses = np.stack([opening, closing], axis=1)
    answered = statuses != ABSENT
    status_at = (statuses + batch.start[:, None])[answered]
    return {
        "commands": Lists(runs(batch.start, commands), commands),
        "statuses": Lists(runs(status_at, np.ones_like(status_at)), answered.sum(axis=1)),
        "data": Lists(runs(batch.start + data_start, data_count), data_count),
        "words": Lists(runs(batch.start, batch.word_count), batch.word_count),
    }


def columns_of(batch: Batch, metadata: Metadata) -> dict[str, Column]:
    """The batch is not empty."""
    unusual = batch.has_tags if batch.comments is None else batch.has_tags | batch.comments.astype(bool)
    rare = dict(zip(np.flatnonzero(unusual).tolist(), batch[unusual], strict=True))
    layouts, kinds = batch.layouts
    addresses = np.array([addressing(layout) for layout in layouts], np.int8).T.take(kinds, axis=1)
    source, timing = batch.column("source"), batch.column("timing")
    gaps = np.stack([batch.column("gap1_ns"), batch.column("gap2_ns")], axis=1).ravel()
    return {
        "time": Numbers(batch.time_ns),
        "file": _named(source, metadata.source_names.get),
        "source": Numbers(source),
        "channel": Numbers(batch.channel),
        "bus": Choices(BUSES, BUS.of(batch.flags)),
        "format": Choices([layout.format for layout in layouts], kinds),
        **{name: _unless(values, ABSENT) for name, values in zip(ADDRESSING, addresses, strict=True)},
        "errors": _named(batch.flags & ANY_ERROR, codec.error_names),
        "gaps_ns": Lists(_unless(gaps, lt.UNKNOWN_GAP), np.full(len(batch), 2)),
        **_word_lists(batch, rare),
        "rt_rt": Choices((False, True), RT_RT.of(batch.flags)),
        "marks": _named(batch.column("marks"), codec.mark_names),
        **{name: Rare(rare) for name in ("comments", "details", "tags")},
        "reserved_flags": Numbers(batch.flags & RESERVED_FLAGS),
        "counter_ns": _unless(batch.column("counter_ns"), lt.NO_COUNTER),
        "precision_ns": _unless(batch.column("precision_ns"), 0),
        "gap_precision_ns": _unless(batch.column("gap_precision_ns"), 0),
        "stamp": Choices(codec.STAMP_NAMES, lt.STAMP.of(timing)),
        # The last observed one, since it is never empty: a CSV row that was cut short cannot pass for whole.
        "time_basis": Choices(codec.TIME_BASIS_NAMES, batch.time_basis),
        "number": _unless(np.zeros(len(batch), np.int64) if batch.number is None else batch.number, 0),
    }


NAMES = tuple(columns_of(Batch.from_messages([Message(0, ())]), Metadata()))
