"""Converts Arrow rows to a Batch, whatever types another program gave the columns.

Plain rows are converted in bulk. The others, valid or not, are converted one by one, as a line of JSON is.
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
from mil1553.model.header import new_headers
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RESERVED_FLAGS, RT_RT
from mil1553.util import times
from mil1553.util.ragged import Array, starts_of

UNIT_NS = {"s": times.SECOND, "ms": times.MILLISECOND, "us": times.MICROSECOND, "ns": 1}
_ERROR_BITS = {name: field.mask for name, field in ERRORS.items()}
_MARK_BITS = {name: 1 << bit for bit, name in enumerate(codec.MARK_NAMES)}
_UNKNOWN_NAME = -1
MAX_ROW_BYTES = 16 * 2**20
_BYTES_PER_VALUE = 16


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
    if not fits.all():
        values = np.where(fits, values, 0)
    result = values.astype(np.min_scalar_type(max(most, default)))
    result[missing] = default
    return result, ~fits & ~missing


def _coded(array: pa.Array, codes: dict[str, int], default: int) -> Array:
    """The code of each name in a column of text: `default` for a null, and _UNKNOWN_NAME for any other text."""
    is_coded = pa.types.is_dictionary(array.type)
    if (array.type.value_type if is_coded else array.type) not in (pa.string(), pa.large_string()):
        return np.where(_numpy(array.is_valid()), _UNKNOWN_NAME, default)
    encoded = array if is_coded else array.dictionary_encode()
    names = encoded.dictionary.to_pylist()
    table = np.array([*(codes.get(name, _UNKNOWN_NAME) for name in names), default], np.int64)
    indices = encoded.indices
    return table.take(_numpy(indices.cast(pa.int64()).fill_null(-1) if indices.null_count else indices))


class _Bulk:
    """Converts whole columns, and marks in `unusual` each row that must be converted on its own."""

    def __init__(self, columns: dict[str, pa.Array]) -> None:
        self._columns = columns
        self.unusual = _numpy(columns["time"].is_null()) | _numpy(columns["words"].is_null())

    def _column(self, name: str) -> pa.Array:
        return self._columns[name] if name in self._columns else pa.nulls(len(self.unusual))

    def _items(self, name: str) -> tuple[pa.Array, Array]:
        """The items of a column of lists, end to end, and the length of each row's list."""
        column = self._column(name)
        if not _is_list(column.type):
            self.unusual |= _numpy(column.is_valid())
            return pa.nulls(0), np.zeros(len(column), np.int64)
        return column.flatten(), _numpy(pc.list_value_length(column).fill_null(0)).astype(np.int64)

    def _rows_of(self, items: Array, counts: Array) -> Array:
        """The rows to which the flagged items belong."""
        return np.searchsorted(np.cumsum(counts), np.flatnonzero(items), side="right")

    def _number(self, name: str, most: int, default: int = 0) -> Array:
        values, unusual = _numbers(self._column(name), most, default)
        self.unusual |= unusual
        return values

    def _choice(self, name: str, names: Sequence[str]) -> Array:
        codes = _coded(self._column(name), {name: code for code, name in enumerate(names)}, 0)
        self.unusual |= codes == _UNKNOWN_NAME
        return codes

    def _bits(self, name: str, masks: dict[str, int]) -> Array:
        """For each row, the masks of the names in its list, joined."""
        items, counts = self._items(name)
        bits = np.zeros(len(counts), np.int64)
        np.bitwise_or.at(bits, np.repeat(np.arange(len(counts)), counts), _coded(items, masks, _UNKNOWN_NAME))
        self.unusual |= bits == _UNKNOWN_NAME
        return bits

    def _time_ns(self) -> Array:
        column = self._columns["time"]
        if not pa.types.is_timestamp(column.type):
            self.unusual[:] = True
            return np.zeros(len(column), np.int64)
        unit = UNIT_NS[column.type.unit]
        ticks, unusual = _numbers(column.view(pa.int64()), times.LATEST // unit)
        self.unusual |= unusual
        return ticks.astype(np.int64) * unit

    def _header(self) -> Array:
        header = new_headers(len(self.unusual))
        stamp = self._choice("stamp", codec.STAMP_NAMES)
        header["timing"] = stamp << lt.STAMP.shift | self._choice("time_basis", codec.TIME_BASIS_NAMES)
        rt_rt = self._column("rt_rt")
        paired, unusual = _numbers(rt_rt.cast(pa.uint8()) if rt_rt.type == pa.bool_() else rt_rt, 1)
        self.unusual |= unusual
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
        gaps, unusual = _numbers(items, lt.UNKNOWN_GAP - 1, lt.UNKNOWN_GAP)
        self.unusual[self._rows_of(unusual, counts)] = True
        self.unusual |= counts > 2
        for index, name in enumerate(("gap1_ns", "gap2_ns")):
            header[name][counts > index] = gaps[starts_of(counts)[counts > index] + index]
        return header

    def batch(self) -> Batch:
        header = self._header()
        items, counts = self._items("words")
        words, unusual = _numbers(items, 0xFFFF)
        self.unusual[self._rows_of(unusual | _numpy(items.is_null(nan_is_null=True)), counts)] = True
        self.unusual |= counts > 0xFFFF
        header["word_count"] = counts
        for name in ("comments", "details", "tags"):
            self.unusual |= self._items(name)[1] > 0
        return Batch(self._time_ns(), header, words.astype(WORD), starts_of(counts), counts)


def _plain(value: Any) -> Any:
    """An Arrow value as JSON would give it."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, bytes):
        return value.hex()
    return None if value != value else value  # pandas has NaN for "not known"


def _time_text(time_ns: int) -> str:
    return times.to_iso(codec.integer("time, in nanoseconds since 1970,", time_ns, times.LATEST))


def _unpacked_sizes(array: pa.Array) -> Array:
    """Roughly the bytes that each value takes, with the texts of a dictionary written out."""
    kind = array.type
    own = np.full(len(array), _BYTES_PER_VALUE)
    if pa.types.is_dictionary(kind):
        if not len(array.dictionary):
            return own
        return _unpacked_sizes(array.dictionary).take(_numpy(array.indices.fill_null(0)))
    if pa.types.is_struct(kind):
        return sum(map(_unpacked_sizes, array.flatten()), own)
    if _is_list(kind):
        counts = _numpy(pc.list_value_length(array).fill_null(0)).astype(np.int64)
        if pa.types.is_primitive(kind.value_type):
            own *= 1 + counts
            return own
        ends = np.cumsum(counts)
        sums = np.append(0, np.cumsum(_unpacked_sizes(array.flatten())))
        sizes: Array = own + sums[ends] - sums[ends - counts]
        return sizes
    if kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        own += _numpy(pc.binary_length(array).fill_null(0))
    return own


def to_batches(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Iterator[Batch]:
    """Convert the rows in batches of bounded size, however much they hold. `first_row` numbers them in notices."""
    sizes = np.sum([_unpacked_sizes(column) for column in columns.values()], axis=0)
    ends = np.cumsum(sizes)
    begin = 0
    while begin < len(ends):
        end = int(ends.searchsorted(ends[begin] - sizes[begin] + MAX_ROW_BYTES, "right"))
        if end > begin:
            some = {name: column[begin:end] for name, column in columns.items()}
            yield _to_batch(some, first_row + begin, collector)
        else:
            collector.reject(
                f"row {first_row + begin:,}", f"larger than the limit of {MAX_ROW_BYTES:,} bytes"
            )
        begin = max(end, begin + 1)


def _to_batch(columns: dict[str, pa.Array], first_row: int, collector: Collector) -> Batch:
    """Convert the rows, keeping their order. Those that are not valid go to the collector's `reject`."""
    bulk = _Bulk(columns)
    batch = bulk.batch()
    if not bulk.unusual.all():
        collector.found_good()
    if not bulk.unusual.any():
        return batch
    unusual = np.flatnonzero(bulk.unusual)
    kept = []
    unit = UNIT_NS[columns["time"].type.unit] if pa.types.is_timestamp(columns["time"].type) else 0
    if unit:
        columns["time"] = columns["time"].view(pa.int64())
    values = zip(*(column.take(unusual).to_pylist() for column in columns.values()), strict=True)
    for row, cells in zip(unusual.tolist(), values, strict=True):
        record = dict(zip(columns, map(_plain, cells), strict=True))
        try:
            if unit and record["time"] is not None:
                record["time"] = _time_text(record["time"] * unit)
            collector.add(from_record(record))
            kept.append(row)
        except ValueError as error:
            collector.reject(f"row {first_row + row:,}", error)
    places = np.append(np.flatnonzero(~bulk.unusual), kept)
    return Batch.concat([batch[~bulk.unusual], collector.take()])[np.argsort(places)]
