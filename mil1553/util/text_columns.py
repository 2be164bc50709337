"""Spells whole columns as UTF-8 text in numpy, and joins them into lines, with no Python step for each row."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from mil1553.util import times
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array, copy_runs, records, starts_of

PADDING = 8  # bytes that are read at once from the start of a cell, whatever its size
_FRACTION_DIGITS = 9
_MOST_EXTRA_BYTES = 63  # that are worth copying after a cell, to make it as long as others


class Cells(NamedTuple):
    """One column's cells in a shared buffer: row i is text[start[i]:][:size[i]]."""

    text: Array  # uint8
    start: Array
    size: Array

    def take(self, rows: Array) -> "Cells":
        return Cells(self.text, self.start.take(rows), self.size.take(rows))

    def chosen(self, mask: Array) -> "Cells":
        """The cells for which the mask is true."""
        return self if mask.all() else self.take(np.flatnonzero(mask))

    def inside(self, head: int, tail: int) -> "Cells":
        """The cells without so many bytes at either end."""
        return Cells(self.text, self.start + head, self.size - head - tail)

    def padded(self, padding: int = PADDING) -> "Cells":
        """The same cells in a text with so many bytes after each. It is copied only if it lacks them."""
        missing = int((self.start + self.size).max(initial=0)) + padding - len(self.text)
        if missing <= 0:
            return self
        return self._replace(text=np.append(self.text, np.zeros(missing, np.uint8)))


def end_to_end(text: bytes | Array, sizes: Array) -> Cells:
    """The cells of these sizes that follow each other in `text`."""
    return Cells(np.frombuffer(text, np.uint8), starts_of(sizes), sizes)


def choices(options: Iterable[str], chosen: Array) -> Cells:
    """A column in which row i holds options[chosen[i]]."""
    encoded = [option.encode(errors="replace") for option in options]
    return end_to_end(b"".join(encoded), np.array([len(option) for option in encoded])).take(chosen)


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


def decimals(values: Array, known: Array | None = None, suffix: bytes = b"", unknown: bytes = b"") -> Cells:
    """Whole numbers, none of them negative, each with the suffix. Those that are not known are spelled `unknown`."""
    values = (values if known is None else values * known).astype(np.uint64)
    width = len(str(values.max(initial=0)))
    stride = width + len(suffix)
    text = np.empty(len(values) * stride + len(unknown), np.uint8)
    rows = text[: len(values) * stride].reshape(-1, stride)
    rows[:, :width] = _digits(values, width)
    rows[:, width:] = list(suffix)
    size = np.full(len(values), 1 + len(suffix))
    for power in range(1, width):
        size += values >= np.uint64(10**power)
    start = np.arange(1, len(values) + 1) * stride - size
    if known is None:
        return Cells(text, start, size)
    text[rows.size :] = list(unknown)
    return Cells(text, np.where(known, start, rows.size), np.where(known, size, len(unknown)))


def durations(time_ns: Array, known: Array, unknown: bytes = b"") -> Cells:
    """Durations, none of them negative, with nine decimals. Each reads back as the double `time_ns / SECOND`."""
    time_ns = time_ns * known
    whole = time_ns // times.SECOND
    fraction = time_ns - whole * times.SECOND
    # From 104 days on, the nanoseconds are rounded before they are divided, so that double is what to spell.
    long = np.flatnonzero(time_ns > 2**53)
    rest, whole[long] = np.modf(time_ns[long] / times.SECOND)
    fraction[long] = np.rint(rest * times.SECOND)

    cells = decimals(whole, known, b"." + b"0" * _FRACTION_DIGITS, unknown)
    rows = cells.text[: len(cells.text) - len(unknown)].reshape(len(whole), -1)
    rows[:, -_FRACTION_DIGITS:] = _digits(fraction, _FRACTION_DIGITS)
    return cells


def spaces(counts: Array) -> Cells:
    """So many spaces in each row; none where the count is negative."""
    sizes = np.maximum(counts, 0)
    return Cells(np.full(int(sizes.max(initial=0)), ord(" "), np.uint8), np.zeros_like(sizes), sizes)


def stamps(time_ns: Array, spell: Callable[..., str], *details: Array) -> Cells:
    """Times as `spell` gives them, with nine digits after their last point. It is called once for each second.

    `spell` gets a time, and that row's value in each of the `details`.
    """
    seconds = time_ns // times.SECOND
    examples, which = distinct_rows(seconds, *details)
    arguments = (column[examples].tolist() for column in (seconds * times.SECOND, *details))
    whole = [text.encode() for text in map(spell, *arguments)]
    width = max(map(len, whole))
    table = np.frombuffer(b"".join(text.rjust(width) for text in whole), np.uint8).reshape(-1, width)
    fraction_at = whole[0].rjust(width).rindex(b".") + 1
    text = table.take(which, axis=0)
    text[:, fraction_at:][:, :_FRACTION_DIGITS] = _digits(time_ns - seconds * times.SECOND, _FRACTION_DIGITS)
    size = np.array([len(text) for text in whole]).take(which)
    return Cells(text.ravel(), np.arange(1, len(text) + 1) * width - size, size)


def iso_times(time_ns: Array) -> Cells:
    """Times in ISO 8601. With the T and Z, a spreadsheet takes them for text, and so keeps the nanoseconds."""
    return stamps(time_ns, times.to_iso)


def without_padding(padded: Array) -> bytes:
    """The bytes of an array of texts that zero bytes have padded to one width."""
    return padded.tobytes().translate(None, b"\0")


def lists(items: Cells, counts: Array, trailing: int = 0, firsts: Array | None = None) -> Cells:
    """Row i holds counts[i] items, which must stand end to end, less the last `trailing` bytes.

    They are the next ones, or else those from firsts[i] on.
    """
    if not len(items.start):
        return Cells(items.text, *np.zeros((2, len(counts)), np.int64))
    firsts = starts_of(counts) if firsts is None else firsts
    lasts = firsts + counts - 1
    start = items.start.take(firsts, mode="clip")
    end = items.start.take(lasts, mode="clip") + items.size.take(lasts, mode="clip")
    return Cells(items.text, start, np.maximum(end - start - trailing, 0) * (counts > 0))


def joined(parts: Sequence[Cells | bytes], separator: bytes = b"") -> Cells:
    """The parts of each row side by side, and the rows end to end. Bytes are the same in every row."""
    columns: list[Cells] = []
    between = [b""]  # the bytes before each column, and after the last
    for index, part in enumerate(parts):
        between[-1] += separator if index else b""
        if isinstance(part, bytes):
            between[-1] += part
        elif part.size.any() or not columns:
            columns.append(part)
            between.append(b"")
    size = sum((column.size for column in columns), np.int64(sum(map(len, between))))
    result = end_to_end(np.empty(int(size.sum()), np.uint8), np.asarray(size))
    if not len(result.text):
        return result
    at, ends = result.start.copy(), result.start + result.size
    for constant, column in zip(between, [*columns, None], strict=True):
        if constant:
            records(result.text, len(constant))[at] = np.void(constant)
            at += len(constant)
        if column is not None:
            after = at + column.size
            _copy_cells(result.text, at, column, spare=int((ends - after).min()))
            at = after
    return result


def _copy_cells(text: Array, at: Array, cells: Cells, spare: int) -> None:
    """Copy the cells into a text, where up to `spare` bytes after each may be spoilt.

    Copying costs a sort, and a step for each size. So cells are lengthened to a few sizes, or best of all to one.
    """
    shortest, longest = int(cells.size.min()), int(cells.size.max())
    spare = min(spare, longest - shortest, _MOST_EXTRA_BYTES)
    if spare == longest - shortest:
        sizes = np.full(len(at), longest)
    else:
        step = spare + 1
        sizes = (cells.size + np.int64(spare)) // step * step
    copy_runs(text, at, cells.padded(spare).text, cells.start, sizes)
