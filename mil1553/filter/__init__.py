"""Wireshark's display filters, compiled to masks over a Batch. docs/reference/filters.md describes the language.

`syntax` parses the text, and `compiler` turns the tree into a function. It looks up names in `operands`, and reads
values with `literals` and times with `moments`. For each batch, that function asks `columns` for every occurrence
of a field, and `relations` reduces those to one answer for each row. `context` adds the messages around each match,
and `span` is the filter behind --start and --until.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mil1553.errors import Error
from mil1553.filter.columns import Columns
from mil1553.filter.compiler import Compiler, Test
from mil1553.filter.context import MAX_CONTEXT, with_context
from mil1553.filter.operands import Signal
from mil1553.filter.syntax import Mistake, parse
from mil1553.model.batch import Batch
from mil1553.model.fields import DATA_HISTORY, FIELDS
from mil1553.traffic.history import followed
from mil1553.util.ragged import Array

__all__ = ["Filter", "compile_filter", "selected", "tested_by_each"]


@dataclass(frozen=True)
class Filter:
    """A compiled filter. `a & b` matches the messages that both match."""

    _test: Test
    _fields: frozenset[str] = frozenset()  # those that it reads

    def __and__(self, other: "Filter") -> "Filter":
        return Filter(
            lambda columns: self._test(columns) & other._test(columns), self._fields | other._fields
        )

    def mask(self, batch: Batch) -> Array:
        """Which rows match. Time from the start counts from this batch's first row, as does history if it has none."""
        return next((mask for _, mask in self.tested([batch])), np.zeros(0, bool))

    def select(self, batches: Iterable[Batch], context: int = 0) -> Iterator[Batch]:
        """The matches in input order, with `context` messages before and after each on its channel."""
        return selected(self.tested(batches), context)

    def tested(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Array]]:
        """Every batch, with which of its rows match."""
        return ((batch, mask) for batch, (mask,) in tested_by_each([self], batches))


def tested_by_each(
    filters: Sequence[Filter], batches: Iterable[Batch]
) -> Iterator[tuple[Batch, list[Array]]]:
    """Every batch, with which of its rows match each filter."""
    origin_ns = None
    batches = filter(len, batches)
    fields = {name for each in filters for name in each._fields}
    if any(FIELDS[name].part == "history" for name in fields):
        batches = followed(batches, compares_data=not fields.isdisjoint(DATA_HISTORY))
    for batch in batches:
        if origin_ns is None:
            origin_ns = int(batch.time_ns[0])
        columns = Columns(batch, origin_ns)
        yield batch, [each._test(columns) for each in filters]


def selected(tested: Iterable[tuple[Batch, Array]], context: int = 0) -> Iterator[Batch]:
    """The rows in these masks, with `context` messages before and after each on its channel."""
    if not 0 <= context <= MAX_CONTEXT:
        raise Error(f"the context must be from 0 to {MAX_CONTEXT:,} messages, not {context:,}")
    if context:
        return with_context(tested, context)
    return (batch if mask.all() else batch[mask] for batch, mask in tested if mask.any())


def compile_filter(text: str, signals: Mapping[str, Signal] | None = None) -> Filter:
    """Compile a filter's text. A mistake in it raises Error, with a caret under its place.

    `signals` are further fields, each named without its "icd.".
    """
    try:
        compiler = Compiler(signals or {})
        test = compiler.test(parse(text))
        return Filter(test, frozenset(compiler.named & FIELDS.keys()))
    except Mistake as mistake:
        raise Error(mistake.shown_in(text)) from None
