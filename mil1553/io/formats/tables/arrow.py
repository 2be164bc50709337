"""Converts a Batch to an Arrow record batch.

Arrays are made from buffers, since `pyarrow.array` imports pandas, which takes longer than most conversions.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mil1553.io.base.metadata import Metadata
from mil1553.io.formats.tables.columns import NAMES, Choices, Column, Columns, Details, Lists, Numbers, named
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

_TEXTS = pa.list_(pa.string())
_DETAIL = {
    "sync": pa.string(),
    "bus": pa.string(),
    "faults": _TEXTS,
    "manchester_bit": pa.uint8(),
    "extra_bits": pa.int8(),
    "gap_ns": pa.uint32(),
}
_TYPES = {
    "time": pa.timestamp("ns", "UTC"),
    **dict.fromkeys(("file", "bus", "format", "stamp", "time_basis"), pa.string()),
    **dict.fromkeys(("source", "channel", "reserved_flags"), pa.uint16()),
    **dict.fromkeys(("rt", "tr", "sa", "wc", "mode", "tx_rt", "tx_sa", "silent_rt"), pa.uint8()),
    **dict.fromkeys(("commands", "statuses", "data", "words"), pa.list_(pa.uint16())),
    **dict.fromkeys(("errors", "marks", "comments"), _TEXTS),
    **dict.fromkeys(("precision_ns", "gap_precision_ns"), pa.uint32()),
    "gaps_ns": pa.list_(pa.uint32()),
    "rt_rt": pa.bool_(),
    "counter_ns": pa.uint64(),
    "number": pa.int64(),
    "details": pa.list_(pa.struct(_DETAIL)),
    "tags": pa.list_(pa.struct({"type": pa.uint16(), "value": pa.binary()})),
}
SCHEMA = pa.schema([(name, _TYPES[name]) for name in NAMES])
# The same with each distinct text stored once, which Parquet encodes faster.
_CODED = pa.dictionary(pa.int32(), pa.string())
CODED_SCHEMA = pa.schema(
    [field.with_type(_CODED) if field.type == pa.string() else field for field in SCHEMA]
)


def _bits(flags: Array | None) -> pa.Buffer:
    """Arrow's bitmap of the valid values; None if all are valid."""
    return None if flags is None or flags.all() else pa.py_buffer(np.packbits(flags, bitorder="little"))


def _offsets(counts: Array | Sequence[int]) -> pa.Buffer:
    """Arrow's offsets for items of these lengths."""
    offsets = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=offsets[1:])
    return pa.py_buffer(offsets)


def number_array(column: Numbers, kind: pa.DataType) -> pa.Array:
    values = pa.py_buffer(np.ascontiguousarray(column.values))
    return pa.Array.from_buffers(kind, len(column.values), [_bits(column.known), values])


def _lists(items: pa.Array, counts: Array | Sequence[int], kind: pa.DataType) -> pa.Array:
    return pa.Array.from_buffers(kind, len(counts), [None, _offsets(counts)], children=[items])


def few_texts(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """An array of texts, or of lists of texts. It takes a Python step for each, so it is for short ones."""
    if kind == _TEXTS:
        texts = few_texts([text for value in values for text in value], pa.string())
        return _lists(texts, [len(value) for value in values], kind)
    encoded = [(value or "").encode(errors="replace") for value in values]
    known = _bits(np.array([value is not None for value in values]))
    buffers = [known, _offsets([len(text) for text in encoded]), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(kind, len(values), buffers)


def _details(column: Details, kind: pa.DataType) -> pa.Array:
    records = column.records
    if not len(records):
        return _lists(pa.nulls(0, kind.value_type), column.counts, kind)
    by_flags = named(records["flags"].astype(np.uint16), lambda flags: codec.decode_detail(flags, 0, 0, 0))
    children = [
        _choices(
            Choices([getattr(detail, name) for detail in by_flags.options], by_flags.chosen), _DETAIL[name]
        )
        for name in ("sync", "bus", "faults")
    ]
    for name, unknown in (("manchester_bit", 0), ("extra_bits", None), ("gap_ns", lt.UNKNOWN_GAP)):
        values = records[name].astype(records.dtype[name].newbyteorder("="))
        children.append(
            number_array(Numbers(values, None if unknown is None else values != unknown), _DETAIL[name])
        )
    return _lists(pa.StructArray.from_arrays(children, fields=list(kind.value_type)), column.counts, kind)


def _tags(options: Sequence[Sequence[tuple[int, bytes]]], kind: pa.DataType) -> pa.Array:
    tags = [tag for option in options for tag in option]
    items = pa.array(tags, kind.value_type) if tags else pa.nulls(0, kind.value_type)
    return _lists(items, [len(option) for option in options], kind)


def _choices(column: Choices, kind: pa.DataType) -> pa.Array:
    if kind == _CODED:
        texts = sorted(set(column.options) - {None})
        codes = np.array([-1 if text is None else texts.index(text) for text in column.options], np.int32)
        chosen = codes.take(column.chosen)
        indices = number_array(Numbers(chosen, chosen >= 0), pa.int32())
        return pa.DictionaryArray.from_arrays(indices, few_texts(texts, pa.string()))
    if kind == pa.bool_():
        flags = np.packbits(np.array(column.options).take(column.chosen), bitorder="little")
        return pa.Array.from_buffers(kind, len(column.chosen), [None, pa.py_buffer(flags)])
    options = _tags(column.options, kind) if kind == _TYPES["tags"] else few_texts(column.options, kind)
    return options.take(number_array(Numbers(column.chosen.astype(np.int32)), pa.int32()))


def _array(column: Column, kind: pa.DataType) -> pa.Array:
    if isinstance(column, Numbers):
        return number_array(column, kind)
    if isinstance(column, Choices):
        return _choices(column, kind)
    if isinstance(column, Lists):
        return _lists(number_array(column.items, kind.value_type), column.counts, kind)
    return _details(column, kind)


def record_batch(batch: Batch, metadata: Metadata, schema: pa.Schema = SCHEMA) -> pa.RecordBatch:
    columns = Columns(batch, metadata)
    return pa.RecordBatch.from_arrays(
        [_array(columns[field.name], field.type) for field in schema], schema=schema
    )


def reader(batches: Iterable[Batch], metadata: Metadata) -> pa.RecordBatchReader:
    return pa.RecordBatchReader.from_batches(SCHEMA, (record_batch(batch, metadata) for batch in batches))
