"""Makes the `Message` of each row of a batch, for users' scripts.

`Message.__init__` sets nineteen frozen fields one by one, which costs more than all the reading. Most fields are the
same in most rows, so one row of each group is decoded in full, and the others start from a copy of its fields.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.message import Message, from_fields
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

if TYPE_CHECKING:
    from mil1553.model.batch.storage import Batch

_FEWEST_GROUPED = 64  # rows; for fewer, the grouping costs more than it saves
_ROWS_AT_ONCE = 4096  # so that their Python numbers stay in the processor's cache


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
    groups = distinct_rows(is_unusual, batch.groups.which)
    shared: list[dict[str, Any]] = [{} for _ in groups.examples]  # which stays empty for unusual rows
    usual = np.flatnonzero(~is_unusual[groups.examples])
    for group, example in zip(usual.tolist(), _decoded(batch[groups.examples[usual]]), strict=True):
        shared[group] = vars(example)
    layouts = [batch.layout.distinct[kind] for kind in batch.layout.kinds[groups.examples].tolist()]

    for first in range(0, len(batch), _ROWS_AT_ONCE):
        part = batch[first : first + _ROWS_AT_ONCE].compacted()
        words = tuple(part.pool.tolist())
        rows = zip(
            groups.which[first : first + _ROWS_AT_ONCE].tolist(),
            part.time_ns.tolist(),
            part.start.tolist(),
            (part.start + part.word_count).tolist(),
            zip(*(_known(part.column(name), lt.UNKNOWN_GAP) for name in ("gap1_ns", "gap2_ns")), strict=True),
            _known(part.column("counter_ns"), lt.NO_COUNTER),
            [None] * len(part) if part.number is None else part.number.tolist(),
            strict=True,
        )
        for group, time_ns, start, end, gaps_ns, counter_ns, number in rows:
            fields = shared[group].copy()
            if not fields:
                yield next(unusual)
                continue
            fields["time_ns"] = time_ns
            fields["words"] = words[start:end]
            fields["gaps_ns"] = gaps_ns
            fields["counter_ns"] = counter_ns
            if number is not None:
                fields["_number"] = number
            yield from_fields(fields, layouts[group])


def _known(values: Array, unknown: int) -> list[int | None]:
    """The values as a list, with None for those that stand for "unknown"."""
    known: list[int | None] = np.where(values == unknown, None, values).tolist()  # type: ignore[call-overload]
    return known
