"""Parses the numbers of a waveform's CSV file, in bulk."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.scope.preamble import Preamble, cells, number
from mil1553.util.ragged import Array

_FEW_LINES = 64
_OVER_RANGE = 1e30  # instruments write 9.9E+37
_DECIMAL_COMMA = re.compile(r'("[-+]?\d*),(\d+(?:[eE][-+]?\d+)?")')


def tables(source: Source, preamble: Preamble, rails: list[set[float]]) -> Iterator[Array]:
    """Rows of a time in seconds (0 if there is none), then each trace's volts.

    Each trace's set in `rails` gains the values that were put in place of samples out of range.
    """
    columns = preamble.columns if preamble.time is None else [preamble.time, *preamble.columns]
    line = 0
    header: set[str] = set()  # its lines, which may come again before each segment
    previous = np.zeros(len(preamble.columns))
    for chunk in text.chunks(source):
        lines = _respelled(chunk, preamble.separator).removesuffix("\n").split("\n")
        skipped = lines[: max(preamble.first_line - line, 0)]
        header.update(skipped)
        table = _parsed(
            lines[len(skipped) :], line + len(skipped), columns, preamble.separator, header, source
        )
        line += len(lines)
        if preamble.time is None:
            table = np.column_stack([np.zeros(len(table)), table])
        table = table[np.abs(table[:, 0]) < _OVER_RANGE]
        if len(table):
            table *= [preamble.time_unit, *preamble.scales]
            for trace, before, its_rails in zip(table.T[1:], previous, rails, strict=True):
                _fill_in(trace, before, its_rails)
            previous = table[-1, 1:]
            yield table


def _respelled(chunk: str, separator: str) -> str:
    """The text with its decimal marks, infinities and minus signs as numpy reads them."""
    if separator != ",":
        chunk = chunk.replace(",", ".")
    elif '"' in chunk:
        chunk = _DECIMAL_COMMA.sub(r"\1.\2", chunk)
    return chunk.replace("∞", "inf").replace("\u2212", "-")


def _parsed(
    lines: list[str], before: int, columns: list[int], separator: str, header: set[str], source: Source
) -> Array:
    """The numbers in these columns of lines that follow `before` others.

    numpy parses them. Only the few lines around one that it refuses are taken cell by cell.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that there are no rows
            delimiter = separator.strip(" ") or None
            table = np.loadtxt(lines, delimiter=delimiter, usecols=columns, quotechar='"', ndmin=2)
        return table.reshape(-1, len(columns))
    except ValueError:
        pass
    if len(lines) > _FEW_LINES:
        size = max(_FEW_LINES, len(lines) // 16)
        return np.concatenate(
            [
                _parsed(lines[at : at + size], before + at, columns, separator, header, source)
                for at in range(0, len(lines), size)
            ]
        )
    rows = []
    for place, line in enumerate(lines, before + 1):
        row = cells(line, separator)
        if any(row) and line not in header and not line.startswith("#"):
            try:
                rows.append([number(row[column]) for column in columns])
            except (ValueError, IndexError):
                source.damage(f"skipped line {place:,}: {line[:40]!r} is not a row of samples")
    return np.array(rows, float).reshape(-1, len(columns))


def _fill_in(trace: Array, before: float, rails: set[float]) -> None:
    """Replace a sample that is out of range by the peak, and an empty cell by the sample before it."""
    is_in_range = np.abs(trace) < _OVER_RANGE
    if is_in_range.all():
        return
    peak = np.abs(trace[is_in_range]).max(initial=1)
    rails.update((peak * np.unique(np.sign(trace[np.abs(trace) >= _OVER_RANGE]))).tolist())
    np.clip(trace, -peak, peak, out=trace)
    latest = np.maximum.accumulate(np.where(np.isnan(trace), 0, np.arange(1, len(trace) + 1)))
    trace[:] = np.append(before, trace)[latest]
