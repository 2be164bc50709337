"""Splits many lines of JSON into a column of cells for each key, and converts those.

pyarrow's JSON reader is too slow here. One bad line fails its whole block, and it accepts lines that we refuse, so a
regular expression must first prove each line plain. On our own output those two steps alone take 4.9 µs of CPU time
a line (pyarrow 27), where all of `convert` takes 4.2.

So a line is cut into labels, such as `, "bus": `, and the cells between them. The cuts are guesses, which a brace or
a quotation mark in a string can mislead. But if every label and every cell is valid, the line is that object.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables import records
from mil1553.io.formats.tables.bulk import edits
from mil1553.io.formats.tables.bulk.cells import TextTable
from mil1553.io.formats.tables.bulk.lines import Converted
from mil1553.io.formats.tables.bulk.spelling import TIME, ZONE, Form, Spelling
from mil1553.io.formats.tables.jsonl.word_lists import word_lists
from mil1553.util import text_scanning
from mil1553.util.ragged import Array, count_before
from mil1553.util.text_columns import Cells

_MOST_KEYS = 64
_PLAIN_TEXT = r'[^"\\\x00-\x1f]*'
_LABEL = re.compile(rf'[{{,] ?"({_PLAIN_TEXT})": ?')
_WHOLE = "(?:0|[1-9][0-9]{0,18})"
_NUMBER = rf"-?{_WHOLE}(?:\.[0-9]{{1,20}})?(?:[eE][-+]?[0-9]{{1,2}})?"
# The values that are plainly valid, and the empty cell of a line without the key.
_PLAIN_VALUE = rf'|null|true|false|{_NUMBER}|"{_PLAIN_TEXT}"|\[(?:{_WHOLE}(?:, ?{_WHOLE})*)?\]'


def _value(_key: str, cell: str) -> Any:
    """The value in a cell. In its line it stands one level deep, which counts toward the limit."""
    (value,) = records.parse_json(f"[{cell}]")
    return value


_SPELLING = Spelling(
    _value,
    zoned_time=Form(f'"{TIME}{ZONE}"', 1, 1),
    utc_time=Form(f'"{TIME}"', 1, 1),
    counters=(Form(_WHOLE), Form(r"[1-9][0-9]{0,14}\.0", tail=2)),  # the second as pandas writes it
    word_lists=word_lists,
    list_brackets=(b"[", b"]"),
)


class _Members(NamedTuple):
    """The members of all lines. Member i has the label text[label[i]:cell[i]], and then its cell up to end[i]."""

    line: Array
    label: Array
    cell: Array
    end: Array


def _members(lines: Cells) -> _Members:
    """Guess the members of the outermost objects."""
    text, begins, ends = lines.text, lines.start, lines.start + lines.size
    quotes = np.flatnonzero(text == ord('"'))
    before_colon = np.flatnonzero(text[1:].take(quotes[1:]) == ord(":"))
    opening, closing = quotes.take(before_colon), quotes[1:].take(before_colon)
    line = count_before(ends, closing)
    if np.count_nonzero(text == ord("{")) > len(begins):
        opens, closes = np.flatnonzero(text == ord("{")), np.flatnonzero(text == ord("}"))
        depth_at_begin = opens.searchsorted(begins) - closes.searchsorted(begins)
        depth = count_before(opens, closing) - count_before(closes, closing)
        outermost = np.flatnonzero(depth == depth_at_begin.take(line) + 1)
        line, opening, closing = line.take(outermost), opening.take(outermost), closing.take(outermost)
    label = opening - 1
    label -= text.take(label) == ord(" ")
    cell = closing + len('":')
    cell += text.take(cell) == ord(" ")
    # A line must start with its first label, and end with a brace. Commas start the other labels.
    firsts = np.flatnonzero(np.diff(line, prepend=-1) > 0)
    lasts = np.roll(firsts - 1, -1)
    end = np.roll(label, -1)
    end[lasts] = ends.take(line.take(lasts)) - 1
    is_opened = text.take(label) == ord(",")
    is_opened[firsts] = (label.take(firsts) == begins.take(line.take(firsts))) & (
        text.take(label.take(firsts)) == ord("{")
    )
    is_closed = np.roll(is_opened, -1)
    is_closed[lasts] = text.take(end.take(lasts)) == ord("}")
    is_whole = is_opened & is_closed & (cell < end)
    members = _Members(line, label, cell, end)
    if is_whole.all():
        return members
    is_sound = np.ones(len(begins), bool)
    is_sound[line[~is_whole]] = False
    return _Members(*(column[is_sound.take(line)] for column in members))


def _cells(lines: Cells) -> dict[str, Cells]:
    """The cells by key, with an empty one where a line lacks the key. A line with a bad or repeated label gets none."""
    members, length = _members(lines), len(lines.size)
    labels, which = text_scanning.distinct(Cells(lines.text, members.label, members.cell - members.label))
    keys: dict[str, int] = {}  # the number of each, from 1
    numbers = np.zeros(len(labels), np.int64)
    for index, label in enumerate(labels):
        if found := _LABEL.fullmatch(label):
            key = records.key_of(found[1])
            if key in keys or len(keys) < _MOST_KEYS:
                numbers[index] = keys.setdefault(key, len(keys) + 1)
    places = (numbers * length).take(which) + members.line
    starts = np.tile(lines.start, (len(keys) + 1, 1))
    sizes = np.zeros_like(starts)
    starts.ravel()[places], sizes.ravel()[places] = members.cell, members.end - members.cell
    is_malformed = np.count_nonzero(sizes[1:], axis=0) != np.bincount(members.line, minlength=length)
    sizes[:, is_malformed] = 0
    return {key: Cells(lines.text, starts[number], sizes[number]) for key, number in keys.items()}


def _check_ignored(table: TextTable, key: str) -> None:
    """Mark the rows whose cell is not JSON, in a column that is not read."""
    is_other = ~text_scanning.matching(table.cells[key], _PLAIN_VALUE)
    if is_other.any():
        table.distinct(key, lambda cell: table.value(key, cell), None, is_other)


def convert(lines: Cells, source: Source, looks_for_edits: bool) -> Converted | None:
    """Convert the lines. None if all are unusual."""
    cells = _cells(lines)
    if not cells.keys() >= set(records.REQUIRED):
        return None
    table = TextTable(cells, _SPELLING)
    batch = table.batch()
    edited = edits.maybe_edited(table, batch, source) if looks_for_edits else np.zeros(len(lines.size), bool)
    for key in cells.keys() - records.OBSERVED - set(edits.KEYS if looks_for_edits else ()):
        _check_ignored(table, key)
    # The careful path gathers the unknown keys for their notice, so it gets the first valid line with each.
    is_usual = ~table.unusual
    for key in records.unknown_keys(cells):
        table.unusual[np.flatnonzero(is_usual & (cells[key].size > 0))[:1]] = True
    return Converted(batch, table.unusual, edited)
