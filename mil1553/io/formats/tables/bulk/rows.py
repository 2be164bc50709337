"""Converts Arrow columns to a Batch, whatever types another program gave them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from mil1553.io.formats.tables.bulk.spelling import TIME, ZONE
from mil1553.io.formats.tables.columns import Details
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.batch import details as detail_flags
from mil1553.model.batch.details import OPAQUE_DETAIL
from mil1553.model.header import new_headers
from mil1553.model.message import WordDetail
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RESERVED_FLAGS, RT_RT
from mil1553.util import arrays, times
from mil1553.util.ragged import Array, spread, starts_of

UNIT_NS = {"s": times.SECOND, "ms": times.MILLISECOND, "us": times.MICROSECOND, "ns": 1}
_ERROR_BITS = {name: field.mask for name, field in ERRORS.items()}
_MARK_BITS = {name: 1 << bit for bit, name in enumerate(codec.MARK_NAMES)}
_FAULT_BITS = {name: field.mask for name, field in lt.FAULTS.items()}
_DETAIL_KEYS = {field.name for field in fields(WordDetail)}
_UNKNOWN_NAME = -1
_PLAIN_DETAIL = np.frombuffer(codec.encode_details([0], ()), OPAQUE_DETAIL)
_MOST_DETAILED_WORDS = (lt.MAX_PACKET - lt.HEADER.itemsize - lt.TAG_HEADER.itemsize) // (
    WORD.itemsize + lt.DETAIL.itemsize
)


def _numbers(array: pa.Array, most: int, default: int = 0, least: int = 0) -> tuple[Array, Array, Array]:
    """The values, which of them are given, and which of those are not plainly whole numbers in this range."""
    dtype = np.min_scalar_type(least or max(most, default))
    given = arrays.is_valid(array)
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)) or not given.any():
        return np.full(len(array), default, dtype), given, given
    values = arrays.stored(array)
    if values.dtype.kind == "f":
        values = values.astype(np.float64, copy=False)
        given = given & ~np.isnan(values)  # pandas has NaN for "not known"
        fits = (values >= least) & (values <= min(most, 2**53 - 1)) & (values == np.floor(values))
    else:
        limits = np.iinfo(values.dtype)
        fits = (values >= max(least, limits.min)) & (values <= min(most, limits.max))
    fits &= given
    if fits.all():
        return values.astype(dtype, copy=False), given, ~fits
    result = np.full(len(array), default, dtype)
    places = np.flatnonzero(fits)
    result[places] = values.take(places)
    return result, given, given & ~fits


def _coded(array: pa.Array, codes: Mapping[Any, int], default: int) -> Array:
    """The code of each name in a column of text: `default` for a null, and _UNKNOWN_NAME for any other text."""
    is_coded = pa.types.is_dictionary(array.type)
    is_text = (array.type.value_type if is_coded else array.type) in (pa.string(), pa.large_string())
    if array.null_count == len(array):
        return np.full(len(array), default, np.int32)
    if not is_text:
        return np.where(arrays.is_valid(array), _UNKNOWN_NAME, default).astype(np.int32)
    encoded = array if is_coded else array.dictionary_encode()
    table = np.array([codes.get(name, _UNKNOWN_NAME) for name in encoded.dictionary.to_pylist()], np.int32)
    found = table.take(arrays.integers(encoded.indices))
    return np.where(arrays.is_valid(encoded), found, default) if encoded.null_count else found


class _Table:
    """Converts whole columns, and marks in `unusual` each row that must be converted on its own."""

    def __init__(self, columns: Mapping[str, pa.Array], length: int) -> None:
        self._columns = columns
        self.unusual = np.zeros(length, bool)

    def column(self, name: str) -> pa.Array:
        return self._columns[name] if name in self._columns else pa.nulls(len(self.unusual))

    def mark_items(self, items: Array, counts: Array) -> None:
        """Mark the rows that hold the flagged items of a column of lists."""
        self.unusual[arrays.rows_of(items, counts)] = True

    def items(self, name: str) -> tuple[pa.Array, Array]:
        """The items of a column of lists, end to end, and the length of each row's list."""
        column = self.column(name)
        if not arrays.is_list(column.type):
            self.unusual |= arrays.is_valid(column)
            return pa.nulls(0), np.zeros(len(column), np.int64)
        return column.flatten(), arrays.lengths(column)

    def number(self, name: str, most: int, default: int = 0) -> Array:
        values, _, unusual = _numbers(self.column(name), most, default)
        self.unusual |= unusual
        return values

    def choice(self, name: str, names: Sequence[str | None]) -> Array:
        codes = _coded(self.column(name), {name: code for code, name in enumerate(names) if name}, 0)
        self.unusual |= codes == _UNKNOWN_NAME
        return codes

    def bits(self, name: str, masks: dict[str, int]) -> Array:
        """For each row, the masks of the names in its list, joined."""
        items, counts = self.items(name)
        bits = np.zeros(len(counts), np.int32)
        if len(items):
            rows = np.flatnonzero(counts > 0)
            bits[rows] = np.bitwise_or.reduceat(_coded(items, masks, _UNKNOWN_NAME), starts_of(counts[rows]))
            self.unusual |= bits == _UNKNOWN_NAME
        return bits


def _time_ns(table: _Table) -> Array:
    column = table.column("time")
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if not pa.types.is_timestamp(column.type):
        return _times_in_text(column, table)
    unit = UNIT_NS[column.type.unit]
    ticks, given, unusual = _numbers(column.view(pa.int64()), times.LATEST // unit)
    table.unusual |= unusual | ~given
    return ticks.astype(np.int64) * unit


def _times_in_text(column: pa.Array, table: _Table) -> Array:
    """The times in a column of ISO 8601 text, as pandas leaves those that it read from JSON Lines."""
    time_ns, is_read = np.zeros(len(column), np.int64), np.zeros(len(column), bool)
    if column.type in (pa.string(), pa.large_string()):
        for pattern, kind in ((TIME + ZONE, pa.timestamp("ns", "UTC")), (TIME, pa.timestamp("ns"))):
            fits = arrays.matching(column, pattern) & arrays.is_valid(column)
            with suppress(pa.ArrowInvalid):  # such as 30 February
                read = column.take(arrays.from_numpy(np.flatnonzero(fits))).cast(kind)
                time_ns[fits] = arrays.stored(read.view(pa.int64()))
                is_read |= fits
    table.unusual |= ~is_read | (time_ns < 0)
    return time_ns


def _headers(table: _Table) -> Array:
    """The headers, but for their word counts."""
    header = new_headers(len(table.unusual))
    stamp = table.choice("stamp", codec.STAMP_NAMES)
    header["timing"] = stamp << lt.STAMP.shift | table.choice("time_basis", codec.TIME_BASIS_NAMES)
    rt_rt = table.column("rt_rt")
    paired, _, unusual = _numbers(rt_rt.cast(pa.uint8()) if rt_rt.type == pa.bool_() else rt_rt, 1)
    table.unusual |= unusual
    header["flags"] = (
        table.choice("bus", BUSES) << BUS.shift
        | paired.astype(np.int32) << RT_RT.shift
        | table.bits("errors", _ERROR_BITS)
        | table.number("reserved_flags", 0xFFFF) & RESERVED_FLAGS
    )
    header["marks"] = table.bits("marks", _MARK_BITS)
    for name in ("source", "channel", "precision_ns", "gap_precision_ns"):
        header[name] = table.number(name, np.iinfo(lt.HEADER[name]).max)
    header["counter_ns"] = table.number("counter_ns", lt.NO_COUNTER - 1, lt.NO_COUNTER)
    items, counts = table.items("gaps_ns")
    gaps, _, unusual = _numbers(items, lt.UNKNOWN_GAP - 1, lt.UNKNOWN_GAP)
    table.mark_items(unusual, counts)
    table.unusual |= counts > 2
    for index, name in enumerate(("gap1_ns", "gap2_ns")):
        header[name][counts > index] = gaps[starts_of(counts)[counts > index] + index]
    return header


def _details(table: _Table) -> Details:
    """The word details in a column of lists of structs."""
    items, counts = table.items("details")
    names = [field.name for field in items.type] if pa.types.is_struct(items.type) else []
    if not len(items) or not names or len(set(names)) < len(names):
        table.unusual |= counts > 0
        return Details(np.zeros(0, lt.DETAIL), np.zeros_like(counts))
    words = _Table(dict(zip(names, items.flatten(), strict=True)), len(items))
    for name in set(names) - _DETAIL_KEYS:
        words.unusual |= arrays.is_valid(words.column(name))
    flags = words.choice("sync", lt.DETAIL_SYNCS) << detail_flags.SYNC.shift
    flags |= words.choice("bus", lt.DETAIL_BUSES) << detail_flags.BUS.shift
    flags |= words.bits("faults", _FAULT_BITS)
    records = np.empty(len(items), lt.DETAIL)
    records["flags"] = flags
    records["manchester_bit"] = words.number("manchester_bit", 0xFF)
    records["gap_ns"] = words.number("gap_ns", lt.UNKNOWN_GAP - 1, lt.UNKNOWN_GAP)
    records["extra_bits"], given, unusual = _numbers(words.column("extra_bits"), 127, least=-128)
    is_nan = given != arrays.is_valid(words.column("extra_bits"))  # which this field alone cannot be
    table.mark_items(words.unusual | unusual | is_nan, counts)
    return Details(records, counts)


def _with_details(batch: Batch, details: Details, known: Array, table: _Table) -> Batch:
    """The batch with a details tag in each row that has details, or a word whose value is not `known`."""
    counts = batch.size  # which, unlike the header, can count the words of an unusual row
    has_details = details.counts > 0
    table.unusual |= has_details & (details.counts != counts)
    is_tagged = has_details.copy()
    is_tagged[arrays.rows_of(~known, counts)] = True
    table.unusual |= is_tagged & (counts > _MOST_DETAILED_WORDS)
    is_tagged &= ~table.unusual
    rows = np.flatnonzero(is_tagged)
    if not len(rows):
        return batch
    records = details.records
    if (is_tagged != has_details).any():
        given = records.view(OPAQUE_DETAIL)[np.repeat(is_tagged, details.counts)]
        opaque = np.repeat(_PLAIN_DETAIL, counts[rows].sum())
        opaque[np.repeat(has_details[rows], counts[rows])] = given
        records = opaque.view(lt.DETAIL)
    if not known.all():
        records["flags"][~known.take(spread(batch.start[rows], counts[rows]))] |= detail_flags.UNKNOWN.mask
    return batch.with_details(rows, records)


def to_batch(columns: Mapping[str, pa.Array], details: Details | None = None) -> tuple[Batch, Array]:
    """A message for each row, and which rows are unusual: their messages mean nothing.

    `details`, if they are given, take the place of that column.
    """
    table = _Table(columns, len(columns["time"]))
    header = _headers(table)
    items, counts = table.items("words")
    words, known, unusual = _numbers(items, 0xFFFF)
    table.mark_items(unusual, counts)
    table.unusual |= ~arrays.is_valid(columns["words"]) | (counts > 0xFFFF)
    header["word_count"] = counts
    for name in ("comments", "tags"):
        table.unusual |= table.items(name)[1] > 0
    batch = Batch(_time_ns(table), header, words.astype(WORD), starts_of(counts), counts)
    return _with_details(batch, details or _details(table), known, table), table.unusual
