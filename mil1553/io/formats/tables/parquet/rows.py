"""Arrow rows as a Batch, whatever types another program gave the columns.

Plain rows are converted in bulk. The others, good or bad, go one by one the way of a line of JSON.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.io.formats.tables.records import Collector, from_record
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RESERVED_FLAGS, RT_RT
from mil1553.util import times
from mil1553.util.ragged import Array, starts_of

UNIT_NS = {"s": times.SECOND, "ms": times.MILLISECOND, "us": times.MICROSECOND, "ns": 1}
_ERROR_BITS = {name: field.mask for name, field in ERRORS.items()}
_MARK_BITS = {name: 1 << bit for bit, name in enumerate(codec.MARK_NAMES)}
_UNKNOWN_NAME = -1
MAX_ROW_BYTES, _BYTES_PER_VALUE = 16 * 2**20, 16


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def _numpy(array: pa.Array) -> Array:
    values: Array = array.to_numpy(zero_copy_only=False)
    return values


def _numbers(array: pa.Array, most: int, default: int = 0) -> tuple[Array, Array]:
    """The values, and which of them are not plainly whole numbers up to `most`."""
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return np.full(len(array), default, np.min_scalar_type(max(most, default))), _numpy(array.is_valid())
    missing = _numpy(array.is_null(nan_is_null=True))
    values = _numpy(array.fill_null(0) if array.null_count else array)
    if values.dtype.kind == "f":
        fits = (values >= 0) & (values <= min(most, 2**53 - 1)) & (values == np.floor(values))
    else:
        fits = (values >= 0) & (values <= min(most, np.iinfo(values.dtype).max))
    result = (values if fits.all() else np.where(fits, values, 0)).astype(
        np.min_scalar_type(max(most, default))
    )
    result[missing] = default
    return result, ~fits & ~missing


def _coded(array: pa.Array, codes: dict[str, int], default: int) -> Array:
    is_coded = pa.types.is_dictionary(array.type)
    if (array.type.value_type if is_coded else array.type) not in (pa.string(), pa.large_string()):
        return np.where(_numpy(array.is_valid()), _UNKNOWN_NAME, default)
    encoded = array if is_coded else array.dictionary_encode()
    names = encoded.dictionary.to_pylist()
    table = np.array([*(codes.get(name, _UNKNOWN_NAME) for name in names), default], np.int64)
    indices = encoded.indices
    return table.take(_numpy(indices.cast(pa.int64()).fill_null(-1) if indices.null_count else indices))


class _Bulk:
    """Reads whole columns, and notes in `odd` each row that it cannot vouch for."""

    def __init__(self, columns: dict[str, pa.Array]) -> None:
        self._columns = columns
        self.odd = _numpy(columns["time"].is_null()) | _numpy(columns["words"].is_null())

    def _column(self, name: str) -> pa.Array:
        return self._columns[name] if name in self._columns else pa.nulls(len(self.odd))

    def _items(self, name: str) -> tuple[pa.Array, Array]:
        column = self._column(name)
        if not _is_list(column.type):
            self.odd |= _numpy(column.is_valid())
            return pa.nulls(0), np.zeros(len(column), np.int64)
        return column.flatten(), _numpy(pc.list_value_length(column).fill_null(0)).astype(np.int64)

    def _rows_of(self, items: Array, counts: Array) -> Array:
        return np.searchsorted(np.cumsum(counts), np.flatnonzero(items), side="right")

    def _number(self, name: str, most: int, default: int = 0) -> Array:
        values, odd = _numbers(self._column(name), most, default)
        self.odd |= odd
        return values

    def _choice(self, name: str, names: Sequence[str]) -> Array:
        codes = _coded(self._column(name), {name: code for code, name in enumerate(names)}, 0)
        self.odd |= codes == _UNKNOWN_NAME
        return codes

    def _bits(self, name: str, masks: dict[str, int]) -> Array:
        items, counts = self._items(name)
        bits = np.zeros(len(counts), np.int64)
        np.bitwise_or.at(bits, np.repeat(np.arange(len(counts)), counts), _coded(items, masks, _UNKNOWN_NAME))
        self.odd |= bits == _UNKNOWN_NAME
        return bits

    def _time_ns(self) -> Array:
        column = self._columns["time"]
        if not pa.types.is_timestamp(column.type):
            self.odd[:] = True
            return np.zeros(len(column), np.int64)
        unit = UNIT_NS[column.type.unit]
        ticks, odd = _numbers(column.view(pa.int64()), times.LATEST // unit)
        self.odd |= odd
        return ticks.astype(np.int64) * unit

    def _header(self) -> Array:
        header = np.zeros(len(self.odd), lt.HEADER)
        header["magic"], header["version"] = lt.MAGIC_NUMBER, lt.VERSION
        stamp = self._choice("stamp", codec.STAMP_NAMES)
        header["timing"] = stamp << lt.STAMP.shift | self._choice("time_basis", codec.TIME_BASIS_NAMES)
        rt_rt = self._column("rt_rt")
        paired, odd = _numbers(rt_rt.cast(pa.uint8()) if rt_rt.type == pa.bool_() else rt_rt, 1)
        self.odd |= odd
        header["flags"] = (
            self._choice("bus", BUSES) << BUS.shift
            | paired.astype(np.int64) << RT_RT.shift
            | self._bits("errors", _ERROR_BITS)
            | self._number("reserved_flags", 0xFFFF) & RESERVED_FLAGS
        )
        header["marks"] = self._bits("marks", _MARK_BITS)
        for name in ("source", "channel", "precision_ns", "gap_precision_ns"):
            header[name] = self._number(name, np.iinfo(lt.HEADER[name]).max)
        header["counter_ns"] = self._number("counter_ns", lt.NO_COUNTER - 1, lt.NO_COUNTER)
        items, counts = self._items("gaps_ns")
        gaps, odd = _numbers(items, lt.UNKNOWN_GAP - 1, lt.UNKNOWN_GAP)
        self.odd[self._rows_of(odd, counts)] = True
        self.odd |= counts > 2
        for index, name in enumerate(("gap1_ns", "gap2_ns")):
            header[name] = lt.UNKNOWN_GAP
            header[name][counts > index] = gaps[starts_of(counts)[counts > index] + index]
        return header

    def batch(self) -> Batch:
        header = self._header()
        items, counts = self._items("words")
        words, odd = _numbers(items, 0xFFFF)
        self.odd[self._rows_of(odd | _numpy(items.is_null(nan_is_null=True)), counts)] = True
        self.odd |= counts > 0xFFFF
        header["word_count"] = counts
        for name in ("comments", "details", "tags"):
            self.odd |= self._items(name)[1] > 0
        return Batch(self._time_ns(), header, words.astype(WORD), starts_of(counts), counts)


def _plain(value: Any) -> Any:
    """As JSON would have it."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, bytes):
        return value.hex()
    return None if value != value else value  # pandas has NaN for "not known"


def _time_text(time_ns: int | None) -> str | None:
    if time_ns is None:
        return None
    return times.to_iso(codec.integer("time, in nanoseconds since 1970,", time_ns, times.LATEST))


def _weights(array: pa.Array) -> Array:
    """Roughly the bytes that each value takes once it is spelt out."""
    kind, own = array.type, np.full(len(array), _BYTES_PER_VALUE)
    if pa.types.is_dictionary(kind):
        if not len(array.dictionary):
            return own
        return _weights(array.dictionary).take(_numpy(array.indices.fill_null(0)))
    if pa.types.is_struct(kind):
        return sum(map(_weights, array.flatten()), own)
    if _is_list(kind):
        counts = _numpy(pc.list_value_length(array).fill_null(0)).astype(np.int64)
        if pa.types.is_primitive(kind.value_type):
            own *= 1 + counts
            return own
        ends, sums = np.cumsum(counts), np.append(0, np.cumsum(_weights(array.flatten())))
        weights: Array = own + sums[ends] - sums[ends - counts]
        return weights
    if kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        own += _numpy(pc.binary_length(array).fill_null(0))
    return own


def to_batches(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Iterator[Batch]:
    """In pieces of bounded size, however much the rows hold."""
    weights = np.sum([_weights(column) for column in columns.values()], axis=0)
    ends, begin = np.cumsum(weights), 0
    while begin < len(ends):
        end = int(ends.searchsorted(ends[begin] - weights[begin] + MAX_ROW_BYTES, "right"))
        if end > begin:
            some = {name: column[begin:end] for name, column in columns.items()}
            yield _to_batch(some, first_row + begin, collector)
        else:
            collector.reject(
                f"row {first_row + begin:,}", f"larger than the limit of {MAX_ROW_BYTES:,} bytes"
            )
        begin = max(end, begin + 1)


def _to_batch(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Batch:
    bulk = _Bulk(columns)
    batch = bulk.batch()
    if not bulk.odd.all():
        collector.found_good()
    if not bulk.odd.any():
        return batch
    odd, kept = np.flatnonzero(bulk.odd), []
    unit = UNIT_NS[columns["time"].type.unit] if pa.types.is_timestamp(columns["time"].type) else 0
    if unit:
        columns["time"] = columns["time"].view(pa.int64())
    values = zip(*(column.take(odd).to_pylist() for column in columns.values()), strict=True)
    for row, cells in zip(odd.tolist(), values, strict=True):
        record = dict(zip(columns, map(_plain, cells), strict=True))
        try:
            if unit:
                record["time"] = _time_text(record["time"] and record["time"] * unit)
            collector.add(from_record(record))
            kept.append(row)
        except ValueError as error:
            collector.reject(f"row {first_row + row:,}", error)
    places = np.append(np.flatnonzero(~bulk.odd), kept)
    return Batch.concat([batch[~bulk.odd], collector.take()])[np.argsort(places)]
