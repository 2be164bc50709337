"""Makes the `Message` of each row of a batch, for users' scripts.

`Message.__init__` sets nineteen frozen fields one by one, which costs more than all the reading. Most fields are the
same in most rows, so one row of each group is decoded in full, and the others start from a copy of its fields.
"""

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.header import SHARED_NAMES
from mil1553.model.message import Message, set_fields, set_layout
from mil1553.util.distinct import distinct_rows

if TYPE_CHECKING:
    from mil1553.model.batch.storage import Batch

_FEWEST_GROUPED = 64  # rows; for fewer, the grouping costs more than it saves


def messages_of(batch: "Batch") -> Iterator[Message]:
    """Each row's message."""
    if len(batch) < _FEWEST_GROUPED:
        return _decoded(batch)
    return _copied(batch)


def _decoded(batch: "Batch") -> Iterator[Message]:
    """The messages, each decoded from its packet."""
    numbers = [None] * len(batch) if batch.number is None else batch.number.tolist()
    comments = [()] * len(batch) if batch.comments is None else batch.comments
    for time_ns, packet, texts, number in zip(
        batch.time_ns.tolist(), batch.packets(), comments, numbers, strict=True
    ):
        yield codec.decode(time_ns, packet, texts, batch.edition_a, number)


def _copied(batch: "Batch") -> Iterator[Message]:
    """The messages, made from their group's fields. Only those with tags or comments are decoded."""
    is_unusual = batch.has_tags if batch.comments is None else batch.has_tags | batch.comments.astype(bool)
    unusual = _decoded(batch[is_unusual])
    groups = distinct_rows(is_unusual, *map(batch.column, SHARED_NAMES))
    shared: list[dict[str, Any]] = [{} for _ in groups.examples]  # which stays empty for unusual rows
    usual = np.flatnonzero(~is_unusual[groups.examples])
    for group, example in zip(usual.tolist(), _decoded(batch[groups.examples[usual]]), strict=True):
        shared[group] = vars(example)
    counts = np.unique(batch.word_count[~is_unusual]).tolist()
    unpack_words = {count: struct.Struct(f">{count}H").unpack_from for count in counts}
    pool, layouts = batch.pool.view(np.uint8).data, batch.layout.distinct

    new = object.__new__
    rows = zip(
        groups.which.tolist(),
        batch.layout.kinds.tolist(),
        batch.time_ns.tolist(),
        (2 * batch.start).tolist(),
        batch.word_count.tolist(),
        _gaps(batch),
        _counters(batch),
        [None] * len(batch) if batch.number is None else batch.number.tolist(),
        strict=True,
    )
    for group, kind, time_ns, offset, count, gaps_ns, counter_ns, number in rows:
        fields = shared[group].copy()
        if not fields:
            yield next(unusual)
            continue
        fields["time_ns"] = time_ns
        fields["words"] = unpack_words[count](pool, offset)
        fields["gaps_ns"] = gaps_ns
        fields["counter_ns"] = counter_ns
        if number is not None:
            fields["_number"] = number
        message = new(Message)
        set_fields(message, fields)
        set_layout(message, layouts[kind])
        yield message


def _gaps(batch: "Batch") -> list[tuple[int | None, int | None]]:
    """Each row's `gaps_ns`. Rows with the same response times share one tuple."""
    first, second = batch.column("gap1_ns"), batch.column("gap2_ns")
    examples, which = distinct_rows(first, second)
    pairs = map(codec.known_gaps, first[examples].tolist(), second[examples].tolist())
    gaps: list[tuple[int | None, int | None]] = np.fromiter(pairs, object).take(which).tolist()
    return gaps


def _counters(batch: "Batch") -> list[int | None]:
    column = batch.column("counter_ns")
    counters: list[int | None] = column.tolist()
    if (column == lt.NO_COUNTER).any():
        return [None if counter == lt.NO_COUNTER else counter for counter in counters]
    return counters
