"""Finds the rows whose derived cells may disagree with their words. `derived.Edits` then decides, and reports."""

from dataclasses import replace
from typing import Any

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.bulk.cells import TextTable
from mil1553.io.formats.tables.columns import Columns, Lists, Numbers, WordRuns
from mil1553.io.formats.tables.derived import WORD_LISTS
from mil1553.model.addressing import ADDRESSING, addressing
from mil1553.model.batch import Batch
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import ABSENT
from mil1553.util import arrays, text_scanning
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells

KEYS = ("format", *ADDRESSING, *WORD_LISTS)
_NOT_GIVEN, _IMPOSSIBLE = ABSENT - 1, ABSENT - 2


def _code(key: str, value: Any) -> int:
    """A derived cell's value as a batch's layout has it."""
    if value is None:
        return _NOT_GIVEN
    if key == "format":
        return FORMAT_NAMES.index(value) if value in FORMAT_NAMES else _IMPOSSIBLE
    return value if isinstance(value, int) and ABSENT <= value <= 0xFF else _IMPOSSIBLE


def _values_differ(table: TextTable, key: str, due: Array) -> Array:
    codes, which = table.distinct(key, lambda cell: _code(key, table.value(key, cell)), _NOT_GIVEN)
    given = np.array(codes, np.int16).take(which)
    differ: Array = (given != due) & (given != _NOT_GIVEN)
    return differ


def _comparable(lists: Lists, rows: Array) -> Array:
    """The words of the rows in a mask, with -1 for each whose value is not known."""
    words, known = lists.items
    if known is not None and not known.all():
        words = np.where(known, words.astype(np.int64), -1)
    return words[rows.repeat(lists.counts)] if lists.counts[~rows].any() else words


def _repeats_words(table: TextTable, key: str, first: Array, counts: Array) -> Array:
    """Whether each cell lists so many of its row's words, from the index `first` on, in the very same text."""
    cells, (opening, closing) = table.cells[key], table.spelling.list_brackets
    repeats: Array = (counts > 0) & ~table.unusual & (cells.size > len(opening + closing))
    if opening:
        repeats &= cells.text.take(cells.start) == ord(opening)
        repeats &= cells.text.take(cells.start + cells.size - 1) == ord(closing)
    words = table.words.spelled
    firsts = (starts_of(table.words.lists.counts) + first)[repeats]
    lasts = firsts + counts[repeats] - 1
    start = words.start[firsts]
    runs = Cells(words.text, start, words.start[lasts] + words.size[lasts] - start)
    listed = cells.chosen(repeats).inside(len(opening), len(closing))
    repeats[np.flatnonzero(repeats)] = text_scanning.are_equal(runs, listed)
    return repeats


def _lists_differ(table: TextTable, key: str, due: Lists, among: Array) -> Array:
    """Which cells `among` those in a mask differ from the words that are due."""
    cells = table.cells[key]
    given, is_usual, _ = table.spelling.word_lists(cells._replace(size=cells.size * among))
    is_as_long = given.counts == due.counts
    differ: Array = ~is_as_long
    unequal = _comparable(given, is_as_long) != _comparable(due, is_as_long)
    differ[arrays.rows_of(unequal, given.counts * is_as_long)] = True
    is_filled = among & (cells.size > 0)
    if (is_other := is_filled & ~is_usual).any():
        is_given, which = table.distinct(key, lambda cell: table.value(key, cell) is not None, True, is_other)
        differ[is_other] = np.array(is_given).take(which)
    differ &= is_filled
    return differ


def maybe_edited(table: TextTable, batch: Batch, source: Source) -> Array:
    """Compare the table's derived cells with its batch. A cell that the format refuses makes its row unusual."""
    batch = replace(batch, edition_a=source.edition_a)
    differ = np.zeros(len(batch), bool)
    if not table.cells.keys() & KEYS:
        return differ
    values = {"format": batch.layout.format, "silent_rt": batch.layout.silent_rt}
    if (table.cells.keys() - values.keys()) & set(ADDRESSING):  # which our JSON Lines lack
        values.update(zip(ADDRESSING, batch.layout.column(addressing), strict=True))
    for key in table.cells.keys() & values:
        differ |= _values_differ(table, key, values[key])
    for key in table.cells.keys() & {"commands", "statuses"}:
        due = Columns(batch, source.metadata)[key]
        if isinstance(due, WordRuns):
            due = due.lists()
        assert isinstance(due, Lists)
        differ |= _lists_differ(table, key, due, np.ones(len(batch), bool))
    if "data" in table.cells:  # which is a third of the text, so it is read only where it is not a plain copy
        first, counts = batch.layout.data_start, batch.layout.data_count
        is_left = ~_repeats_words(table, "data", first, counts)
        due = Lists(Numbers(*batch.word_runs(first, counts * is_left)), counts * is_left)
        differ |= _lists_differ(table, "data", due, is_left)
    return differ
