"""Works out from its first lines how a waveform's CSV file is laid out."""

import csv
import math
import re
from itertools import pairwise
from typing import NamedTuple

from mil1553.io.base import text
from mil1553.io.formats.waveforms.traces import MAX_TRACES
from mil1553.util.csv_table import MOST_TITLE_LINES

HEAD = 65_536
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_SAMPLE = re.compile(rf"{_NUMBER}|[-+]?(?:∞|inf|infinity|nan)|", re.IGNORECASE)
_BINARY = re.compile("[\0-\x08\x0e-\x19]")
_MULTIPLES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "k": 1e3}
_UNIT = r"(?:^|[\s(\[_/])([muµμnpk]?)(?:{})[)\]]?$"
_SECONDS = re.compile(_UNIT.format("s|secs?|seconds?"), re.IGNORECASE)
_VOLTS = re.compile(r"(?:^|[\s(\[_/\d])([muµμnpk]?)(?:v|(?:illi)?volts?)[)\]]?$", re.IGNORECASE)  # also CH1mV
_ONLY_UNIT = re.compile(r"[(\[]?(?:[muµμnpk]?[sv]|seconds?|sequence|volts?)[)\]]?", re.IGNORECASE)
_TIME = re.compile(r"time|(?:x|t|x-axis|seconds?|zeit|temps|tiempo|tempo)\b", re.IGNORECASE)
_INDEX = re.compile(r"(?:sequence|index|samples?|n|no\.?|#)?", re.IGNORECASE)
_SETTING = re.compile(r"(?:start|increment)$|t0 *=|tinc *=", re.IGNORECASE)
_STEP = re.compile(rf'(?:sample interval|xinc|tinc)[":=,;\s]+(?:ch\d:)?({_NUMBER})', re.IGNORECASE)
_RATE = re.compile(rf'sample ?rate[":=,;\s]+({_NUMBER}) *([kmg]?)', re.IGNORECASE)
_MAKERS = re.compile(
    r"record length|sample interval|x-axis\W+\d|lecroy|digilent|xinc:|tinc *=|sequence\W+volt|second\W+volt|libsigrok",
    re.IGNORECASE,
)
_PROBE = re.compile(r"ch(?:annel)? ?[1-8a-d]|volts?\b|voltage|ampl", re.IGNORECASE)
_SLOWEST_CLAIMED = 2e-6  # a table of numbers with longer steps could be anything
_SLOWEST_WITH_PROBES = 1e-3  # the step, in seconds, where the headings name probes
_ROWS_SEEN = 40
_TDS_SETTINGS = 18  # lines
_RATE_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


class Preamble(NamedTuple):
    """Where a file's samples stand, and what they mean."""

    first_line: int  # from 0
    separator: str
    time: int | None  # its column
    columns: list[int]  # of the traces
    names: list[str]
    scales: list[float]  # to volts
    time_unit: float = 1.0  # in seconds
    step: float | None = None  # in seconds, if the header gives it
    segment_starts: tuple[float, ...] = ()


def is_text(head: bytes) -> bool:
    if not head or bytes(4) in head[:256]:
        return False  # without decoding: not even UTF-32 has four zeros in a row
    return not _BINARY.search(text.beginning(head, 256))


def recognise(head: bytes) -> bool:
    """Whether the file has rows of samples, and an instrument's header, probes' names or very short steps."""
    if not is_text(head):
        return False
    lines = text.beginning(head, HEAD).splitlines()
    preamble = find_preamble(lines)
    if not preamble:
        return False
    if _MAKERS.search("\n".join(lines[: preamble.first_line + 1])):
        return True
    are_probes = all(_PROBE.match(name) for name in preamble.names)
    if preamble.time is None:
        return are_probes and len(preamble.names) == 1
    rows = [cells(line, preamble.separator) for line in lines[preamble.first_line : -1][:_ROWS_SEEN]]
    rows = [_without_text(row) for row in rows if len(row) > max(preamble.time, *preamble.columns)]
    times = filter(math.isfinite, (number(row[preamble.time]) for row in rows))
    steps = [(later - earlier) * preamble.time_unit for earlier, later in pairwise(times)]
    if len(steps) < 3 or min(steps) < 0:
        return False
    is_logic = all(row[column] in ("0", "1") for row in rows for column in preamble.columns)
    median = sorted(steps)[len(steps) // 2]
    is_fast = median <= _SLOWEST_CLAIMED and (is_logic or max(steps) <= 10 * _SLOWEST_CLAIMED)
    return (is_fast and max(steps) > 0) or (are_probes and median < _SLOWEST_WITH_PROBES)


def cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    line = line[:HEAD].strip(" \x1a\ufeff").replace("\0", "")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def number(cell: str) -> float:
    """The number in a cell; NaN for an empty one. Raises ValueError for text."""
    return float(cell.replace(",", ".").replace("∞", "inf").replace("\u2212", "-") or "nan")


def _is_numbers(row: list[str]) -> bool:
    return any(row) and all(len(cell) < 40 and _SAMPLE.fullmatch(cell.replace("\u2212", "-")) for cell in row)


def _without_text(row: list[str]) -> list[str]:
    return [cell if _is_numbers([cell]) else "" for cell in row]


def _filled(row: list[str]) -> list[bool]:
    """For each cell, whether it holds a number."""
    return list(map(bool, _without_text(row)))


def _width(row: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((index for index, cell in enumerate(row, 1) if cell), default=0)


def find_preamble(lines: list[str]) -> Preamble | None:
    """Find the first row of samples, with any separator, and describe the file by it and the lines above."""
    segments = sum(line.startswith("#") for line in lines)  # LeCroy gives each a line
    for at, line in enumerate(lines[: MOST_TITLE_LINES + segments]):
        separators = [each for each in ";\t|, " if each in line.strip()] or [","]
        for separator in separators:
            row = cells(line, separator)
            if _width(row) > 1 + MAX_TRACES:
                continue
            if len(row) >= 5 and row[0].lower() == "record length" and row[3] and _is_numbers(row[3:5]):
                return _tektronix_tds(lines, at, separator)
            filled = _filled(row)
            if _is_numbers(row):
                below = [cells(each, separator) for each in lines[at : at + _ROWS_SEEN]]
                below = [each for each in below if any(each)]
                if all(_is_numbers(each) and len(each) <= len(row) + 1 for each in below[:3]):
                    return _described(lines[:at], separator, [each for each in below if _is_numbers(each)])
            elif at and sum(filled) > 1 and len(lines) > at + _ROWS_SEEN:
                # Samples beside a column of remarks. Settings may look so too, but not for long.
                more = lines[at : at + _ROWS_SEEN // 2]
                if all(_filled(cells(each, separator)) == filled for each in more):
                    rows = [_without_text(cells(each, separator)) for each in more]
                    return _with_only(_described(lines[:at], separator, rows), filled)
    return None


def _tektronix_tds(lines: list[str], first_line: int, separator: str) -> Preamble:
    """The preamble of a Tektronix TDS, whose settings stand in three columns beside the first samples."""
    beside = [cells(line, separator) for line in lines[first_line : first_line + _TDS_SETTINGS]]
    name = next((row[1] for row in beside if len(row) > 1 and row[0] == "Source"), "1")
    step = _step("\n".join(" ".join(row[:2]) for row in beside))
    return Preamble(first_line, separator, time=3, columns=[4], names=[name], scales=[1.0], step=step)


def _with_only(preamble: Preamble, filled: list[bool]) -> Preamble | None:
    """The preamble without the traces whose columns hold no numbers. None if that leaves no trace, or no time."""
    numeric = {column for column, is_filled in enumerate(filled) if is_filled}
    kept = [place for place, column in enumerate(preamble.columns) if column in numeric]
    if not kept or (preamble.time is not None and preamble.time not in numeric):
        return None
    return preamble._replace(
        columns=[preamble.columns[place] for place in kept],
        names=[preamble.names[place] for place in kept],
        scales=[preamble.scales[place] for place in kept],
    )


def _described(header: list[str], separator: str, rows: list[list[str]]) -> Preamble:
    """The preamble of a file with these lines above these first rows of samples."""
    above = [row for line in header if any(row := cells(line.lstrip("#"), separator))]
    width = min(max(map(_width, rows)), 1 + MAX_TRACES)
    if above and separator == "," and (len(above[-1]), width) == (1, 2) and _PROBE.match(above[-1][0]):
        separator, width = ";", 1  # one column, with decimal commas
    headings, units = _headings_and_units(above, width)
    step = _step("\n".join(" ".join(row) for row in above) if separator == "," else "\n".join(header))
    for heading, cell in zip(headings, units, strict=False):
        if heading.lower() == "increment" and _is_numbers([cell]):
            step = number(cell)
    for heading in headings[width : 1 + MAX_TRACES]:
        if not heading or _SETTING.match(heading):
            break
        width += 1  # a channel whose first cells are empty
    units = units + [""] * width
    time, columns = _time_and_traces(headings[:width], units, [number(row[0]) for row in rows], step)
    names = [_name(headings[at]) for at in columns]
    segments = [cells(line, separator) for line in header if line.startswith("#")]  # LeCroy's
    return Preamble(
        first_line=len(header),
        separator=separator,
        time=time,
        columns=columns,
        names=[
            name if name and names.count(name) == 1 else str(place) for place, name in enumerate(names, 1)
        ],
        scales=[_multiple(_VOLTS, units[at]) for at in columns],
        time_unit=1.0 if time is None else _multiple(_SECONDS, units[time]),
        step=step,
        segment_starts=tuple(number(row[2]) for row in segments if _is_numbers(row[2:3])),
    )


def _headings_and_units(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """The rows that name the columns and their units. Mostly that is one row, the last above the samples."""
    units = above[-1] if above and len(above[-1]) >= width else [""] * width
    has_two_rows = len(above) > 1 and len(above[-2]) >= width
    if has_two_rows and ("Increment" in above[-2] or all(map(_ONLY_UNIT.fullmatch, units[:width]))):
        return above[-2], units
    return units, units


def _time_and_traces(
    headings: list[str], units: list[str], first_column: list[float], step: float | None
) -> tuple[int | None, list[int]]:
    """The column of the time, if there is one, and those of the traces. One that numbers the rows is neither."""
    width = len(headings)
    if width <= 1:
        return None, [0]
    values = [value for value in first_column if math.isfinite(value)] or first_column
    counts_up = all(later - earlier == 1 for earlier, later in pairwise(values))
    is_index = counts_up and (_INDEX.fullmatch(units[0]) or (step and headings[0].lower() == "x"))
    others = range(1 if is_index else 0, width)
    time = next((at for at in others if _SECONDS.search(units[at]) or _TIME.match(headings[at])), None)
    never_falls = all(earlier <= later for earlier, later in pairwise(values))
    is_rising = never_falls and (values[0] < values[-1] or not step)
    if time is None and not is_index and is_rising and not _PROBE.match(headings[0]):
        time = 0
    return time, [at for at in others if at != time] or [0]


def _name(heading: str) -> str:
    """A trace's name: its heading without the unit."""
    return re.sub(r" ?[(\[][mk]?V[)\]]$|(?<=\d)V$", "", heading[:80])


def _multiple(unit: re.Pattern[str], heading: str) -> float:
    """The factor that the prefix of a heading's unit stands for: 0.001 for 'CH1 (mV)'."""
    found = unit.search(heading)
    return _MULTIPLES.get(found[1].lower(), 1.0) if found else 1.0


def _step(header: str) -> float | None:
    """The seconds between samples, if the header gives a sample interval or a rate."""
    if found := _STEP.search(header):
        return number(found[1]) or None
    found = _RATE.search(header)
    if found and number(found[1]):
        return 1 / (number(found[1]) * _RATE_MULTIPLES[found[2].lower()])
    return None
