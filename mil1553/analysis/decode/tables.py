"""Decoded signals as Arrow record batches, and as Parquet."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from mil1553.analysis.decode.decoder import Decoder, Piece
from mil1553.icd.model import Signal
from mil1553.io.base.sink import Sink
from mil1553.io.formats.tables.arrow import SCHEMA, few_texts, number_array
from mil1553.io.formats.tables.columns import Numbers
from mil1553.protocol.flags import BUS, BUSES
from mil1553.util.ragged import Array

_GROUP_CELLS = 2**22
_MOST_COLUMNS = 8192  # a row group has room for every column, empty or not


def array(values: Array, exists: Array | None = None) -> pa.Array:
    """A numpy array as an Arrow one, with nulls where `exists` is false."""
    if values.dtype == bool:
        return array(values.view(np.uint8), exists).cast(pa.bool_())
    return number_array(Numbers(values, exists), pa.from_numpy_dtype(values.dtype))


def texts(options: Iterable[str | None]) -> pa.Array:
    return few_texts(list(options), pa.string())


def is_text(signal: Signal) -> bool:
    return signal.type == "text" or bool(signal.labels)


def distinct(signal: Signal, values: Array, exists: Array) -> tuple[list[str | int], pa.Array]:
    """Each text or label once, and each row's index into them. A number with no label stays a number."""
    options, chosen = np.unique(values, return_inverse=True)
    labels = dict(signal.labels)
    return [labels.get(option, option) for option in options.tolist()], array(chosen, exists)


def _values(signal: Signal, values: Array, exists: Array) -> pa.Array:
    if not is_text(signal):
        return array(values, exists)
    options, chosen = distinct(signal, values, exists)
    return texts(map(str, options)).take(chosen)


def _type(signal: Signal) -> pa.DataType:
    if is_text(signal):
        return pa.string()
    if signal.type == "boolean":
        return pa.bool_()
    if signal.type == "integer":
        return pa.uint64() if (signal.encoding, signal.width) == ("unsigned", 64) else pa.int64()
    return pa.float64()


def schema_of(decoder: Decoder) -> pa.Schema:
    fields = [SCHEMA.field(name) for name in ("time", "source", "channel", "bus")]
    if decoder.invalid:
        fields.append(pa.field("valid", pa.bool_()))
    fields.append(pa.field("message", pa.string()))
    if decoder.long:
        rest = {"signal": pa.string(), "value": pa.float64(), "text": pa.string(), "unit": pa.string()}
        return pa.schema([*fields, *rest.items()])
    for name, _, signal in decoder.columns:
        about = {"unit": signal.unit, "description": signal.description}
        fields.append(pa.field(name, _type(signal), metadata={k: v for k, v in about.items() if v} or None))
    return pa.schema(fields)


def record_batches(decoder: Decoder, pieces: Iterable[Piece]) -> Iterator[pa.RecordBatch]:
    schema = schema_of(decoder)
    for piece in pieces:
        batch, firsts = piece.batch, [decoder.columns[run.columns[0]] for run in piece.runs]
        run_of = array(np.repeat(np.arange(len(firsts)), [len(run.rows) for run in piece.runs])[piece.order])
        arrays = [
            array(batch.time_ns).view(schema.field("time").type),
            array(batch.column("source").astype(np.uint16)),
            array(batch.channel),
            texts(BUSES).take(array(BUS.of(batch.flags))),
            *([array(piece.valid)] if decoder.invalid else []),
            texts(column.message.name for column in firsts).take(run_of),
        ]
        if decoder.long:
            signals = [column.signal for column in firsts]
            arrays.append(texts(signal.name for signal in signals).take(run_of))
            arrays += _long(signals, piece)
            arrays.append(texts(signal.unit or None for signal in signals).take(run_of))
        else:
            arrays += _wide(decoder, piece)
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def _long(signals: list[Signal], piece: Piece) -> list[pa.Array]:
    """The `value` and `text` columns of the long layout."""
    numbers, words = [], []
    for signal, run in zip(signals, piece.runs, strict=True):
        [(values, exists)] = run.values
        no_number, no_text = pa.nulls(len(values), pa.float64()), pa.nulls(len(values), pa.string())
        numbers.append(no_number if signal.type == "text" else array(values.astype(np.float64)))
        words.append(_values(signal, values, exists) if is_text(signal) else no_text)
    return [pa.concat_arrays(parts).take(array(piece.order)) for parts in (numbers, words)]


def _wide(decoder: Decoder, piece: Piece) -> list[pa.Array]:
    """A column for each signal, which is null in the rows of other messages."""
    filled, start = {}, 0
    for run in piece.runs:
        own = piece.order - start
        chosen = array(own, (own >= 0) & (own < len(run.rows)))
        start += len(run.rows)
        for column, (values, exists) in zip(run.columns, run.values, strict=True):
            filled[column] = _values(decoder.columns[column].signal, values, exists).take(chosen)
    return [
        filled[index] if index in filled else pa.nulls(len(piece.order), _type(column.signal))
        for index, column in enumerate(decoder.columns)
    ]


def write_parquet(sink: Sink, decoder: Decoder, pieces: Iterable[Piece]) -> None:
    import pyarrow.parquet as pq

    from mil1553.io.formats.tables.parquet.writer import GROUP_ROWS, Outbox

    if not decoder.long and len(decoder.columns) > _MOST_COLUMNS:
        raise sink.error(
            f"{len(decoder.columns):,} signals are more than the limit of {_MOST_COLUMNS:,} columns in Parquet; "
            "use --long or --signal"
        )
    schema, outbox = schema_of(decoder), Outbox()
    group = min(GROUP_ROWS, max(4096, _GROUP_CELLS // len(schema)))
    coded = [field.name for field in schema if field.type in (pa.string(), pa.uint16())]
    waiting = pa.Table.from_batches([], schema)
    with pq.ParquetWriter(
        pa.PythonFile(outbox, "w"), schema, compression="zstd", use_dictionary=coded
    ) as file:
        for batch in record_batches(decoder, pieces):
            waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
            while len(waiting) >= group:
                file.write_table(waiting[:group].combine_chunks())
                waiting = waiting[group:]
                sink.write(b"".join(outbox.parts))
                outbox.parts.clear()
        if len(waiting):
            file.write_table(waiting.combine_chunks())
    sink.write(b"".join(outbox.parts))
