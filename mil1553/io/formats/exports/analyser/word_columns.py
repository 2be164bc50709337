"""Reads the words that many rows list in their `data` or `words` columns."""

from typing import NamedTuple

import numpy as np

from mil1553.io.formats.exports.analyser import cells
from mil1553.util import text_scanning
from mil1553.util.csv_columns import Table
from mil1553.util.ragged import Array, spread, starts_of
from mil1553.util.text_columns import Cells, joined
from mil1553.util.text_scanning import CellValues

UNREADABLE = -2  # in place of a cell's value
_NO_WORD = -1
_MOST_WORDS = 52  # in a row, since a float has a bit for each
_NO_RUN, _RUN_OF_DIGITS, _RUN_WITH_LETTERS = range(3)


class ListedWords(NamedTuple):
    """The words of many rows. values[i] is word number places[i] of the row rows[i].

    `traits` are columns with everything about a row's words, short of their values, that `RowReader` goes by.
    """

    values: Array
    rows: Array
    places: Array
    traits: list[Array]
    is_read: Array  # for each row; one that is not must be read alone


def word_value(base: str | None, item: str) -> int:
    """The word in an item, or a negative number if it has none. `base` is for one that does not say its own."""
    item = item.lower()
    if item in cells.NOTHING:
        return _NO_WORD
    try:
        return cells.number(item, base, "the word")
    except ValueError:
        return UNREADABLE


def items_of(column: Cells, width: int) -> tuple[Cells, Array, Array]:
    """The items in cells that come `width` to a row, with the row of each and its place there.

    A row's only cell may hold many items.
    """
    if width == 1:
        items, rows = text_scanning.split(column, cells.DELIMITERS.encode())
        return items, rows, np.arange(len(rows)) - starts_of(np.bincount(rows)).take(rows)
    filled = np.flatnonzero(column.size > 0)
    rows = filled // (width or 1)
    return column.take(filled), rows, filled - rows * width


def listed_words(table: Table, columns: list[int], base: str | None, words: CellValues) -> ListedWords:
    """The words in these columns. `words` gives the `word_value` of items in this base."""
    count = len(table)
    items, rows, places = items_of(table.cells(columns), len(columns))
    runs = np.zeros(count, np.int64)
    if base != "decimal" and (is_run := _are_runs(items, rows, places)).any():
        run_rows, run_items = rows[is_run], items.chosen(is_run)
        runs[run_rows] = np.where(
            text_scanning.containing(run_items, "[a-fA-F]"), _RUN_WITH_LETTERS, _RUN_OF_DIGITS
        )
        run_values, counts = _words_of_runs(run_items)
        others = np.flatnonzero(~is_run)
        values = np.concatenate([words.of(items.take(others)), run_values])
        rows = np.concatenate([rows[others], np.repeat(run_rows, counts)])
        places = np.concatenate([places[others], spread(np.zeros_like(counts), counts)])
    else:
        values = words.of(items)

    is_word = values != _NO_WORD
    is_read = np.ones(count, bool)
    is_read[rows[(values == UNREADABLE) | (is_word & (places >= _MOST_WORDS))]] = False
    kept = is_word & is_read.take(rows)
    values, rows, places = values[kept], rows[kept], places[kept]
    listed = np.bincount(rows, 1 << places, count).astype(np.int64)  # a bit for each place that has a word

    # A run such as 00001234 may be one word, printed as 32 bits.
    is_read[rows[(places == 0) & (values == 0) & ((runs > 0) & (listed == 0b11)).take(rows)]] = False
    # Zeros that fill the last columns may be padding.
    last_nonzero = np.zeros(count, np.int64)
    if 1 < len(columns) <= _MOST_WORDS:
        counts_here = (values > 0) & (listed >> len(columns) - 1 > 0).take(rows)
        np.maximum.at(last_nonzero, rows[counts_here], places[counts_here] + 1)
    return ListedWords(values, rows, places, [listed, runs, last_nonzero], is_read)


def _are_runs(items: Cells, rows: Array, places: Array) -> Array:
    """Whether each item is a bare run of digits such as 00A10010, and the only item in its row."""
    is_run: Array = (items.size > cells.HEX_DIGITS) & (places == 0) & (np.bincount(rows) == 1).take(rows)
    shapes, which = text_scanning.distinct(text_scanning.translated(items.chosen(is_run), cells.HEX_SHAPE))
    is_bare = [not shape.strip("0") and bool(cells.words_of_run(shape)) for shape in shapes]
    is_run[is_run] = np.array(is_bare, bool).take(which)
    return is_run


def _words_of_runs(runs: Cells) -> tuple[Array, Array]:
    """The words of all these runs, and how many each has."""
    digits = joined([runs]).text.tobytes().decode()
    return np.frombuffer(bytes.fromhex(digits), ">u2"), runs.size // cells.HEX_DIGITS
