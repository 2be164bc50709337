"""A batch as the columns of a table, in numpy. The CSV and Arrow writers both start from these."""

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
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import ABSENT
from mil1553.util.ragged import Array, copy_runs, spread, starts_of


class Numbers(NamedTuple):
    """A column of integers, some of which may be unknown."""

    values: Array
    known: Array | None = None  # None where all are


class Choices(NamedTuple):
    """A column with few distinct values: row i is options[chosen[i]]."""

    options: Sequence[Any]
    chosen: Array


class Lists(NamedTuple):
    """A column of lists: the items of all rows end to end, and how many each row has."""

    items: Numbers
    counts: Array


class Rare(NamedTuple):
    """A column of lists that are nearly all empty. In these rows, it is the message's attribute of its name."""

    messages: dict[int, Message]


Column = Numbers | Choices | Lists | Rare


def _known_unless(values: Array, unknown: int) -> Numbers:
    return Numbers(values, values != unknown)


def _named(values: Array, name: Callable[[int], Any]) -> Choices:
    """A column with the name of each 16-bit value. `name` is called once for each distinct value."""
    present = np.flatnonzero(np.bincount(values))
    index = np.zeros(2**16, np.int32)
    index[present] = np.arange(len(present))
    return Choices([name(value) for value in present.tolist()], index.take(values))


def _known_in_pool(batch: Batch, tagged: dict[int, Message]) -> Array | None:
    """Whether the value of each word in the pool is known. None if all are."""
    with_unknown_words = {row: message.words for row, message in tagged.items() if None in message.words}
    if not with_unknown_words:
        return None
    known = np.ones(len(batch.pool), bool)
    for row, words in with_unknown_words.items():
        known[batch.start[row] :][: len(words)] = [word is not None for word in words]
    return known


def _word_lists(batch: Batch, tagged: dict[int, Message]) -> dict[str, Lists]:
    """The columns that list each row's words: by role, and all together."""
    layout = batch.layout
    known = _known_in_pool(batch, tagged)

    def runs(starts: Array, counts: Array) -> Numbers:
        words = np.empty(int(counts.sum()), batch.pool.dtype)
        copy_runs(words, 2 * starts_of(counts), batch.pool, 2 * starts, 2 * counts)
        return Numbers(words.astype(np.uint16), None if known is None else known[spread(starts, counts)])

    statuses = np.stack([layout.opening_status, layout.closing_status], axis=1)
    status_starts = (statuses + batch.start[:, None])[statuses != ABSENT]
    return {
        "commands": Lists(runs(batch.start, layout.command_count), layout.command_count),
        "statuses": Lists(runs(status_starts, np.ones_like(status_starts)), layout.status_count),
        "data": Lists(runs(batch.start + layout.data_start, layout.data_count), layout.data_count),
        "words": Lists(runs(batch.start, batch.word_count), batch.word_count),
    }


def columns_of(batch: Batch, metadata: Metadata) -> dict[str, Column]:
    """Every column, by name and in the table's order. The batch must not be empty."""
    unusual = batch.has_tags if batch.comments is None else batch.has_tags | batch.comments.astype(bool)
    rare = dict(zip(np.flatnonzero(unusual).tolist(), batch[unusual], strict=True))
    addresses = batch.layout.column(addressing, np.int8)
    source = batch.column("source")
    gaps = np.stack([batch.column("gap1_ns"), batch.column("gap2_ns")], axis=1).ravel()
    return {
        "time": Numbers(batch.time_ns),
        "file": _named(source, metadata.source_names.get),
        "source": Numbers(source),
        "channel": Numbers(batch.channel),
        "bus": Choices(BUSES, BUS.of(batch.flags)),
        "format": _named(batch.layout.format, FORMAT_NAMES.__getitem__),
        **{name: _known_unless(values, ABSENT) for name, values in zip(ADDRESSING, addresses, strict=True)},
        "errors": _named(batch.flags & ANY_ERROR, codec.error_names),
        "gaps_ns": Lists(_known_unless(gaps, lt.UNKNOWN_GAP), np.full(len(batch), 2)),
        **_word_lists(batch, rare),
        "rt_rt": Choices((False, True), RT_RT.of(batch.flags)),
        "marks": _named(batch.column("marks"), codec.mark_names),
        **{name: Rare(rare) for name in ("comments", "details", "tags")},
        "reserved_flags": Numbers(batch.flags & RESERVED_FLAGS),
        "counter_ns": _known_unless(batch.column("counter_ns"), lt.NO_COUNTER),
        "precision_ns": _known_unless(batch.column("precision_ns"), 0),
        "gap_precision_ns": _known_unless(batch.column("gap_precision_ns"), 0),
        "stamp": Choices(codec.STAMP_NAMES, lt.STAMP.of(batch.column("timing"))),
        # This is the last observed column because it is never empty, so a CSV row that was cut short shows it.
        "time_basis": Choices(codec.TIME_BASIS_NAMES, batch.time_basis),
        "number": _known_unless(np.zeros(len(batch), np.int64) if batch.number is None else batch.number, 0),
    }


NAMES = tuple(columns_of(Batch.from_messages([Message(0, ())]), Metadata()))
