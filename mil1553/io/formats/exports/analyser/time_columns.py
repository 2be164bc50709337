"""Splits a column of times into the part that changes from row to row, and the stem that seldom does.

In `192:15:54:50.456225` the stem is `192:15:`, and the changing part is worth 54 minutes and 50.456225 seconds.
numpy reads the changing parts. `stamps.Clock` need then read only the ends of each run of rows with one stem.
"""

import re
from typing import NamedTuple

import numpy as np

from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser.cells import DECIMAL_SHAPE, HEX_SHAPE
from mil1553.io.formats.exports.analyser.columns import Places
from mil1553.util import text_columns, text_scanning, times
from mil1553.util.csv_columns import Table
from mil1553.util.ragged import Array, gather
from mil1553.util.text_columns import Cells

# These patterns match a cell's shape, in which every digit is 0.
_CLOCK = re.compile(
    r"(?:[ -~]{0,40}[^0\W]|[ -~]{0,40}[-:/ ,])?00?:"
    r"(?P<changing>00:00(?:[.,](?:0{1,12}|(?P<grouped>000(?:[. ]000){1,2})))?)"
    r"(?: ?(?:[AP]M|Z|UTC|GMT|[+-]00:?00)| 0000)?",
    re.IGNORECASE | re.ASCII,
)
_NUMBER = re.compile(
    r"(?P<changing>(?P<whole>0+)(?:(?P<point>[.,])(?P<fraction>0{1,18}))?)(?P<unit> ?[mnuµμ]?s)?"
)
_COUNTER = re.compile(r"0x(?P<changing>0{1,16})", re.IGNORECASE)
_HAS_SECONDS = re.compile(r"\d:\d\d:\d\d")
_DIGIT_VALUES = np.zeros(256, np.uint64)
_DIGIT_VALUES[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]
_MOST_DIGITS = 19  # that fit in 64 bits
_SIXTY = 6  # as the first digit of minutes or seconds
_UNSPLIT, _AS_NUMBER, _AS_COUNTER, _AS_CLOCK, _AS_GROUPED_CLOCK = range(5)


class SplitTimes(NamedTuple):
    """A column of times. Within a run, a row's time less its `changing_ns` is the same for all."""

    changing_ns: Array
    continues_run: Array  # whether the row is in the same run as the row before


class _Changing(NamedTuple):
    """The changing part of the cells of one shape."""

    form: int
    span: tuple[int, int]
    value_ns: Array  # uint64
    is_valid: Array | bool = True


def time_cells(table: Table, places: Places) -> Cells:
    """Each row's date and time as one text, as `evidence.time_cell` joins them."""
    time = table.cells(places["time"])
    if "date" not in places:
        return time
    date = table.cells(places["date"])
    space = text_columns.spaces(((date.size > 0) & (time.size > 0)).astype(np.int64))
    return text_columns.joined([date, space, time])


def may_begin_run(time: str) -> bool:
    """Whether a time, without its month's name, was split rightly. `25-Mar-24:15:06` only seems to have seconds."""
    return ":" not in time or bool(_HAS_SECONDS.search(time))


def split(cells: Cells, clock: stamps.Clock) -> SplitTimes:
    """Split the times that have a usual shape. Each other time is a run of its own."""
    count = len(cells.size)
    form = np.full(count, _UNSPLIT)
    changing_ns, begin, end = np.zeros((3, count), np.int64)
    shaped = text_scanning.translated(cells, HEX_SHAPE if clock.tick_ns else DECIMAL_SHAPE)
    for shape, rows in text_scanning.rows_by_text(shaped):
        if found := _changing(shape, cells.take(rows), clock):
            is_valid = found.is_valid & (found.value_ns <= np.uint64(times.LATEST))
            valid = rows[is_valid]
            form[valid], changing_ns[valid] = found.form, found.value_ns[is_valid]
            begin[valid], end[valid] = found.span
    before = text_scanning.distinct(Cells(cells.text, cells.start, begin)).which
    after = text_scanning.distinct(Cells(cells.text, cells.start + end, cells.size - end)).which
    continues_run = form != _UNSPLIT
    for part in (form, before, after):
        continues_run &= np.diff(part, prepend=-1) == 0
    if clock.tick_ns:  # the clock must see a counter fall
        continues_run &= np.diff(changing_ns, prepend=0) >= 0
    return SplitTimes(changing_ns, continues_run)


def _changing(shape: str, cells: Cells, clock: stamps.Clock) -> _Changing | None:
    """The changing part of cells that all have this shape; None if it is no usual one."""
    if clock.tick_ns:
        match = _COUNTER.fullmatch(shape)
        return _of_counter(match, _digits(match, cells), clock.tick_ns) if match else None
    if match := _CLOCK.fullmatch(shape):
        return _of_clock(match, _digits(match, cells))
    if match := _NUMBER.fullmatch(shape):
        return _of_number(match, _digits(match, cells), clock)
    return None


def _digits(match: re.Match[str], cells: Cells) -> Array:
    """A row for each cell, with the value of each digit in its changing part."""
    changing = match["changing"]
    characters = gather(cells.text, cells.start + match.start("changing"), np.dtype(f"V{len(changing)}"))
    places = [place for place, character in enumerate(changing) if character == "0"]
    return _DIGIT_VALUES.take(characters.view(np.uint8).reshape(-1, len(changing)).take(places, axis=1))


def _number(digits: Array, base: int = 10) -> Array:
    """The number that each row of digits spells."""
    powers = np.array([base**power for power in reversed(range(digits.shape[1]))], np.uint64)
    number: Array = digits @ powers
    return number


def _of_counter(match: re.Match[str], digits: Array, tick_ns: int) -> _Changing:
    counts = _number(digits, 16)
    fits = counts <= np.uint64(times.LATEST // tick_ns)
    return _Changing(_AS_COUNTER, match.span("changing"), counts * np.uint64(tick_ns), fits)


def _of_clock(match: re.Match[str], digits: Array) -> _Changing:
    minutes, seconds, fraction = digits[:, :2], digits[:, 2:4], digits[:, 4:13]
    value_ns = (_number(minutes) * 60 + _number(seconds)) * times.SECOND
    value_ns += _number(fraction) * (times.SECOND // 10 ** fraction.shape[1])
    form = _AS_GROUPED_CLOCK if match["grouped"] else _AS_CLOCK
    return _Changing(
        form, match.span("changing"), value_ns, (minutes[:, 0] < _SIXTY) & (seconds[:, 0] < _SIXTY)
    )


def _of_number(match: re.Match[str], digits: Array, clock: stamps.Clock) -> _Changing | None:
    if match["point"] == "," and not clock.decimal_comma:
        return None
    try:
        unit_ns = clock.elapsed("1" + (match["unit"] or ""))
    except ValueError:
        return None
    kept = len(match["whole"]) + len(str(unit_ns)) - 1  # the digits down to that of nanoseconds
    if kept > _MOST_DIGITS:
        return None
    value_ns = _number(digits[:, :kept]) * 10 ** max(0, kept - digits.shape[1])
    if surplus := digits[:, kept:].shape[1]:  # round half to even, as Python does
        rest, half = _number(digits[:, kept:]), 10**surplus // 2
        value_ns += (rest > half) | ((rest == half) & (value_ns % 2 == 1))
    return _Changing(_AS_NUMBER, match.span("changing"), value_ns)
