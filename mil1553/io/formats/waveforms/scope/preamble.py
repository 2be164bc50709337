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
_VOLTS = re.compile(_UNIT.format("v|volts?"), re.IGNORECASE)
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
_ROWS_SEEN = 40


class Preamble(NamedTuple):
    first_line: int  # from 0
    separator: str
    time: int | None  # its column
    columns: list[int]
    names: list[str]
    scales: list[float]  # to volts
    time_unit: float = 1.0  # in seconds
    step: float | None = None  # in seconds, if the header gives it
    segment_starts: tuple[float, ...] = ()


def is_text(head: bytes) -> bool:
    return bool(head) and not _BINARY.search(text.beginning(head, 256))


def recognise(head: bytes) -> bool:
    if not is_text(head):
        return False
    lines = text.beginning(head, HEAD).splitlines()
    if not (preamble := find_preamble(lines)):
        return False
    if _MAKERS.search("\n".join(lines[: preamble.first_line + 1])):
        return True
    are_probes = all(_PROBE.match(name) for name in preamble.names)
    if preamble.time is None:
        return are_probes and len(preamble.names) == 1
    rows = [cells(line, preamble.separator) for line in lines[preamble.first_line : -1][:_ROWS_SEEN]]
    rows = [_without_text(row) for row in rows if len(row) > max(preamble.time, *preamble.columns)]
    times = [time for row in rows if math.isfinite(time := number(row[preamble.time]))]
    steps = [(b - a) * preamble.time_unit for a, b in pairwise(times)]
    if len(steps) < 3 or min(steps) < 0:
        return False
    is_logic = all(row[column] in ("0", "1") for row in rows for column in preamble.columns)
    median = sorted(steps)[len(steps) // 2]
    is_fast = median <= _SLOWEST_CLAIMED and (is_logic or max(steps) <= 10 * _SLOWEST_CLAIMED)
    return (is_fast and max(steps) > 0) or (are_probes and median < 1e-3)


def cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    line = line[:HEAD].strip(" \x1a\ufeff").replace("\0", "")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def number(cell: str) -> float:
    """An empty cell is not a number. Raises ValueError for text."""
    return float(cell.replace(",", ".").replace("∞", "inf").replace("\u2212", "-") or "nan")


def _is_numbers(row: list[str]) -> bool:
    return any(row) and all(len(cell) < 40 and _SAMPLE.fullmatch(cell.replace("\u2212", "-")) for cell in row)


def _without_text(row: list[str]) -> list[str]:
    return [cell if _is_numbers([cell]) else "" for cell in row]


def _filled(row: list[str]) -> list[bool]:
    return list(map(bool, _without_text(row)))


def _width(row: list[str]) -> int:
    return max((index for index, cell in enumerate(row, 1) if cell), default=0)


def find_preamble(lines: list[str]) -> Preamble | None:
    segments = sum(line.startswith("#") for line in lines)  # LeCroy gives each a line
    for at, line in enumerate(lines[: MOST_TITLE_LINES + segments]):
        for separator in [each for each in ";\t|, " if each in line.strip()] or ",":
            row = cells(line, separator)
            if _width(row) > 1 + MAX_TRACES:
                continue
            if len(row) >= 5 and row[0].lower() == "record length" and row[3] and _is_numbers(row[3:5]):
                # Tektronix TDS: the settings stand beside the first samples.
                beside = [cells(each, separator) for each in lines[at : at + 18]]
                name = next((each[1] for each in beside if each[:1] == ["Source"] and each[1:]), "1")
                step = _step("\n".join(" ".join(each[:2]) for each in beside))
                return Preamble(at, separator, 3, [4], [name], [1.0], step=step)
            if _is_numbers(row):
                below = [cells(each, separator) for each in lines[at : at + _ROWS_SEEN]]
                below = [each for each in below if any(each)]
                if all(_is_numbers(each) and len(each) <= len(row) + 1 for each in below[:3]):
                    return _described(lines[:at], separator, [each for each in below if _is_numbers(each)])
            elif at and sum(filled := _filled(row)) > 1 and len(lines) > at + _ROWS_SEEN:
                # Samples beside a column of remarks. Settings may look so too, but not for long.
                more = lines[at : at + _ROWS_SEEN // 2]
                if all(_filled(cells(each, separator)) == filled for each in more):
                    rows = [_without_text(cells(each, separator)) for each in more]
                    preamble = _described(lines[:at], separator, rows)
                    return _only(preamble, filled)
    return None


def _only(preamble: Preamble, filled: list[bool]) -> Preamble | None:
    kept = [place for place, at in enumerate(preamble.columns) if filled[at : at + 1] == [True]]
    if not kept or (preamble.time is not None and filled[preamble.time : preamble.time + 1] != [True]):
        return None
    return preamble._replace(
        columns=[preamble.columns[place] for place in kept],
        names=[preamble.names[place] for place in kept],
        scales=[preamble.scales[place] for place in kept],
    )


def _described(header: list[str], separator: str, rows: list[list[str]]) -> Preamble:
    above = [row for line in header if any(row := cells(line.lstrip("#"), separator))]
    width = min(max(map(_width, rows)), 1 + MAX_TRACES)
    if above and separator == "," and (len(above[-1]), width) == (1, 2) and _PROBE.match(above[-1][0]):
        separator, width = ";", 1  # one column, with decimal commas
    blank = [""] * width
    headings = units = above[-1] if above and len(above[-1]) >= width else blank
    has_two_rows = len(above) > 1 and len(above[-2]) >= width
    if has_two_rows and ("Increment" in above[-2] or all(map(_ONLY_UNIT.fullmatch, units[:width]))):
        headings = above[-2]
    step = _step("\n".join(" ".join(row) for row in above) if separator == "," else "\n".join(header))
    for heading, cell in zip(headings, units, strict=False):
        if heading.lower() == "increment" and _is_numbers([cell]):
            step = number(cell)
    while (
        width < min(len(headings), 1 + MAX_TRACES) and headings[width] and not _SETTING.match(headings[width])
    ):
        width += 1  # a channel whose first cells are empty
    units = [*units, *[""] * width]

    firsts = [number(row[0]) for row in rows]
    firsts = [first for first in firsts if math.isfinite(first)] or firsts
    counts = all(b - a == 1 for a, b in pairwise(firsts))
    is_rising = all(a <= b for a, b in pairwise(firsts)) and (firsts[0] < firsts[-1] or not step)
    timed = [at for at in range(width) if _SECONDS.search(units[at]) or _TIME.match(headings[at])]
    is_index = (
        width > 1 and counts and bool(_INDEX.fullmatch(units[0]) or (step and headings[0].lower() == "x"))
    )
    time = next((at for at in timed if at or not is_index), None) if width > 1 else None
    if time is None and width > 1 and not is_index and is_rising and not _PROBE.match(headings[0]):
        time = 0
    columns = [at for at in range(is_index, width) if at != time] or [0]
    names = [_name(headings[at]) for at in columns]
    starts = [row[2] for row in (cells(line, separator) for line in header if line[:1] == "#") if row[2:]]
    return Preamble(
        len(header),
        separator,
        time,
        columns,
        [name if name and names.count(name) == 1 else str(place) for place, name in enumerate(names, 1)],
        [_multiple(_VOLTS, units[at]) for at in columns],
        1.0 if time is None else _multiple(_SECONDS, units[time]),
        step,
        tuple(number(start) for start in starts if _is_numbers([start])),
    )


def _name(heading: str) -> str:
    return re.sub(r" ?[(\[][mk]?V[)\]]$|(?<=\d)V$", "", heading[:80])


def _multiple(unit: re.Pattern[str], heading: str) -> float:
    found = unit.search(heading)
    return _MULTIPLES.get(found[1].lower(), 1.0) if found else 1.0


def _step(header: str) -> float | None:
    if found := _STEP.search(header):
        return number(found[1]) or None
    if (found := _RATE.search(header)) and number(found[1]):
        return 1 / (number(found[1]) * 1000.0 ** ["", "k", "m", "g"].index(found[2].lower()))
    return None
