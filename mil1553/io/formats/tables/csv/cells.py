"""The cells of a CSV file, a whole column at a time, spelled so that a spreadsheet leaves them alone."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from mil1553.util import times
from mil1553.util.ragged import Array, copy_runs, starts_of

LINE_END = b"\r\n"  # RFC 4180
UNKNOWN_WORD = "0x????"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/%-]*\d(e[+-]?\d+)?[\s%]*", re.IGNORECASE)


class Cells(NamedTuple):
    """One column's cells in a shared buffer: row i is text[start[i]:][:size[i]]."""

    text: Array  # uint8
    start: Array
    size: Array


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def text_cell(text: str) -> str:
    """Users' text as one cell on one line. An apostrophe goes before what would become a formula or a number."""
    text = _FORMULA.sub(r"\1'", _CONTROL.sub(" ", text))
    return quoted("'" + text if len(text) < 64 and _NUMBER_OR_DATE.fullmatch(text) else text)


def choices(options: Iterable[str], chosen: Array) -> Cells:
    """A column in which row i holds options[chosen[i]]."""
    encoded = [option.encode(errors="replace") for option in options]
    sizes = np.array([len(option) for option in encoded])
    return Cells(np.frombuffer(b"".join(encoded), np.uint8), starts_of(sizes)[chosen], sizes[chosen])


@cache
def _four_digits() -> Array:
    """The four characters of each number below 10,000, as one 32-bit value."""
    digits = np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")
    table: Array = digits.astype(np.uint8).view(np.uint32).ravel()
    return table


def _digits(values: Array, width: int) -> Array:
    """A row of `width` characters for each value, with leading zeros."""
    groups = np.empty((len(values), math.ceil(width / 4)), np.uint32)
    for group in reversed(range(groups.shape[1])):
        higher = values // 10_000
        groups[:, group] = _four_digits().take((values - higher * 10_000).astype(np.intp))
        values = higher
    return groups.view(np.uint8)[:, -width:]


def decimals(values: Array, known: Array | None = None, suffix: bytes = b"") -> Cells:
    """Whole numbers, none of them negative. Those not known are empty."""
    values = (values if known is None else values * known).astype(np.uint64)
    width = len(str(values.max()))
    text = np.empty((len(values), width + len(suffix)), np.uint8)
    text[:, :width] = _digits(values, width)
    text[:, width:] = list(suffix)
    size = np.full(len(values), 1 + len(suffix))
    for power in range(1, width):
        size += values >= np.uint64(10**power)
    ends = np.arange(1, len(values) + 1) * text.shape[1]
    return Cells(text.ravel(), ends - size, size if known is None else size * known)


def iso_times(time_ns: Array) -> Cells:
    """Times in ISO 8601. With the T and Z, a spreadsheet takes them for text, and so keeps the nanoseconds."""
    seconds, which = np.unique(time_ns // times.SECOND, return_inverse=True)
    whole = "".join(times.to_iso(second * times.SECOND) for second in seconds.tolist())
    text = np.frombuffer(whole.encode(), np.uint8).reshape(len(seconds), -1).take(which, axis=0)
    text[:, -10:-1] = _digits(time_ns % times.SECOND, 9)
    return Cells(text.ravel(), np.arange(len(text)) * text.shape[1], np.full(len(text), text.shape[1]))


@cache
def _hexadecimal() -> Array:
    """The characters of each word, such as '0x1E10 ', as a row of bytes."""
    table = np.tile(np.frombuffer(f"{UNKNOWN_WORD} ".encode(), np.uint8), (2**16, 1))
    table[:, 2:6] = np.frombuffer(b"0123456789ABCDEF", np.uint8)[
        np.arange(2**16)[:, None] >> [12, 8, 4, 0] & 15
    ]
    return table


def word_lists(words: Array, known: Array | None, counts: Array) -> Cells:
    """Cells such as '0x1E10 0x0012'. Without the 0x, a spreadsheet would make numbers of the words."""
    text = _hexadecimal().take(words, axis=0)
    if known is not None:
        text[~known, 2:6] = ord("?")
    width = text.shape[1]
    return Cells(text.ravel(), starts_of(counts) * width, np.maximum(counts * width - 1, 0))


def joined(parts: Sequence[Cells], separator: bytes = b"", end: bytes = b"") -> Cells:
    """The parts of each row, side by side. `separator` is one byte at most."""
    size = np.sum([part.size for part in parts], axis=0) + len(separator) * (len(parts) - 1) + len(end)
    text = np.full(int(size.sum()), ord(separator or b" "), np.uint8)
    start = starts_of(size)
    at = start.copy()
    for part in parts:
        if part.size.any():
            copy_runs(text, at, part.text, part.start, part.size)
        at += part.size + len(separator)
    for index, byte in enumerate(end):
        text[at + index - len(separator)] = byte
    return Cells(text, start, size)


def lines(columns: Sequence[Cells]) -> Array:
    """The bytes of the rows that these columns make."""
    return joined(columns, b",", LINE_END).text
