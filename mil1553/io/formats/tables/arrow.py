"""Converts a Batch to an Arrow record batch."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mil1553.io.base.metadata import Metadata
from mil1553.io.formats.tables.columns import (
    NAMES,
    Choices,
    Column,
    Columns,
    Details,
    Durations,
    Lists,
    Numbers,
    WordRuns,
    named,
)
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import arrays, times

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
    **dict.fromkeys(("file", "bus", "format", "stamp", "time_basis", "message"), pa.string()),
    **dict.fromkeys(("source", "channel", "reserved_flags"), pa.uint16()),
    **dict.fromkeys(("rt", "tr", "sa", "wc", "mode", "tx_rt", "tx_sa", "silent_rt"), pa.uint8()),
    **dict.fromkeys(("commands", "statuses", "data", "words"), pa.list_(pa.uint16())),
    **dict.fromkeys(("errors", "marks", "comments", "status_flags"), _TEXTS),
    **dict.fromkeys(("precision_ns", "gap_precision_ns"), pa.uint32()),
    "gaps_ns": pa.list_(pa.uint32()),
    **dict.fromkeys(("rt_rt", "changed", "retry"), pa.bool_()),
    **dict.fromkeys(("interval", "unchanged_for"), pa.float64()),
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


def _details(column: Details, kind: pa.DataType) -> pa.Array:
    records = column.records
    if not len(records):
        return arrays.list_array(pa.nulls(0, kind.value_type), column.counts)
    by_flags = named(records["flags"].astype(np.uint16), lambda flags: codec.decode_detail(flags, 0, 0, 0))
    children = [
        _choices(
            Choices([getattr(detail, name) for detail in by_flags.options], by_flags.chosen), _DETAIL[name]
        )
        for name in ("sync", "bus", "faults")
    ]
    for name, unknown in (("manchester_bit", 0), ("extra_bits", None), ("gap_ns", lt.UNKNOWN_GAP)):
        values = records[name].astype(records.dtype[name].newbyteorder("="))
        children.append(arrays.from_numpy(values, None if unknown is None else values != unknown))
    return arrays.list_array(
        pa.StructArray.from_arrays(children, fields=list(kind.value_type)), column.counts
    )


def _tags(options: Sequence[Sequence[tuple[int, bytes]]], kind: pa.DataType) -> pa.Array:
    tags = [tag for option in options for tag in option]
    items = pa.array(tags, kind.value_type) if tags else pa.nulls(0, kind.value_type)
    return arrays.list_array(items, [len(option) for option in options])


def _choices(column: Choices, kind: pa.DataType) -> pa.Array:
    if kind == _CODED:
        texts = sorted(set(column.options) - {None})
        code_of = {text: code for code, text in enumerate(texts)}
        codes = np.array([code_of.get(text, -1) for text in column.options], np.int32)
        chosen = codes.take(column.chosen)
        indices = arrays.from_numpy(chosen, chosen >= 0)
        return pa.DictionaryArray.from_arrays(indices, arrays.from_texts(texts))
    if kind == pa.bool_():
        is_known = np.array([option is not None for option in column.options])
        return arrays.from_numpy(
            np.array(column.options, bool).take(column.chosen), is_known.take(column.chosen)
        )
    if kind == _TYPES["tags"]:
        options = _tags(column.options, kind)
    elif kind == _TEXTS:
        options = arrays.from_lists_of_texts(column.options)
    else:
        options = arrays.from_texts(column.options)
    return options.take(arrays.from_numpy(column.chosen.astype(np.int32)))


def _array(column: Column, kind: pa.DataType) -> pa.Array:
    if isinstance(column, Numbers):
        return arrays.from_numpy(*column, kind)
    if isinstance(column, Durations):
        return arrays.from_numpy(column.values_ns / times.SECOND, column.known)
    if isinstance(column, Choices):
        return _choices(column, kind)
    if isinstance(column, WordRuns):
        column = column.lists()
    if isinstance(column, Lists):
        return arrays.list_array(arrays.from_numpy(*column.items, kind.value_type), column.counts)
    return _details(column, kind)


def record_batch(batch: Batch, metadata: Metadata, schema: pa.Schema = SCHEMA) -> pa.RecordBatch:
    columns = Columns(batch, metadata)
    return pa.RecordBatch.from_arrays(
        [_array(columns[field.name], field.type) for field in schema], schema=schema
    )


def reader(batches: Iterable[Batch], metadata: Metadata) -> pa.RecordBatchReader:
    return pa.RecordBatchReader.from_batches(SCHEMA, (record_batch(batch, metadata) for batch in batches))
