"""The columns of a table of signals, and its pieces as Arrow record batches."""

from functools import cache, cached_property, partial

import numpy as np
import pyarrow as pa

from mil1553.analysis.decode.arrays import Speller, is_text
from mil1553.analysis.decode.decoder import Decoder, Piece
from mil1553.icd.model import Signal
from mil1553.io.formats.tables.arrow import SCHEMA
from mil1553.protocol.flags import BUS, BUSES
from mil1553.util.arrays import from_numpy, from_texts
from mil1553.util.ragged import starts_of

_LONG_FIELDS = {"signal": pa.string(), "value": pa.float64(), "text": pa.string(), "unit": pa.string()}
# Each piece costs a Python step for each column, so a wide table gets pieces of more than their due size.
_EMPTY_CELLS_PER_BYTE = 2


def _type(signal: Signal) -> pa.DataType:
    if is_text(signal):
        return pa.string()
    if signal.type == "boolean":
        return pa.bool_()
    if signal.type == "integer":
        return pa.uint64() if (signal.encoding, signal.width) == ("unsigned", 64) else pa.int64()
    return pa.float64()


class Table:
    """The table of all a decoder's messages, or of only the one with this index."""

    def __init__(self, decoder: Decoder, message: int | None = None) -> None:
        self.decoder = decoder
        self._messages = range(len(decoder.messages)) if message is None else range(message, message + 1)
        self.indices = range(len(decoder.columns)) if message is None else decoder.columns_of(message)
        self.columns = decoder.columns[self.indices.start : self.indices.stop]
        self.padding = 0 if decoder.long else len(self.columns) // _EMPTY_CELLS_PER_BYTE
        self._speller = Speller()

    def _leading_fields(self) -> list[pa.Field]:
        """The columns that come before those of the signals."""
        fields = [SCHEMA.field(name) for name in ("time", "source", "channel", "bus")]
        if self.decoder.invalid:
            fields.append(pa.field("valid", pa.bool_()))
        return [*fields, pa.field("message", pa.string())]

    @cached_property
    def schema(self) -> pa.Schema:
        fields = self._leading_fields()
        if self.decoder.long:
            return pa.schema([*fields, *_LONG_FIELDS.items()])
        for name, _, signal in self.columns:
            about = {"unit": signal.unit, "description": signal.description}
            metadata = {key: text for key, text in about.items() if text}
            fields.append(pa.field(name, _type(signal), metadata=metadata or None))
        return pa.schema(fields)

    def record_batch(self, piece: Piece) -> pa.RecordBatch:
        batch = piece.batch
        arrays = [
            from_numpy(batch.time_ns).view(SCHEMA.field("time").type),
            from_numpy(batch.column("source").astype(np.uint16)),
            from_numpy(batch.channel),
            from_texts(BUSES).take(from_numpy(BUS.of(batch.flags))),
            self._message_names.take(from_numpy(piece.messages - self._messages.start)),
        ]
        if self.decoder.long:
            pairs = from_numpy(np.repeat(np.arange(len(batch)), piece.widths))
            arrays = [*(each.take(pairs) for each in arrays), *self._long(piece)]
        else:
            arrays += self._wide(piece)
        if self.decoder.invalid:
            arrays.insert(
                self.schema.get_field_index("valid"), from_numpy(piece.valid_rows(self.decoder.long))
            )
        return pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    @cached_property
    def _message_names(self) -> pa.Array:
        return from_texts(self.decoder.messages[index].name for index in self._messages)

    @cached_property
    def _signal_names(self) -> pa.Array:
        return from_texts(column.signal.name for column in self.columns)

    @cached_property
    def _units(self) -> pa.Array:
        return from_texts(column.signal.unit or None for column in self.columns)

    def _long(self, piece: Piece) -> list[pa.Array]:
        """The columns in _LONG_FIELDS."""
        numbers, words = [], []
        for values in piece.values:
            signal, count = values.family.example, len(values.values)
            is_number = signal.type != "text"
            numbers.append(
                from_numpy(values.values.astype(np.float64), values.exists)
                if is_number
                else pa.nulls(count, pa.float64())
            )
            texts = self._speller.texts(values)
            words.append(pa.nulls(count, pa.string()) if texts is None else texts)
        columns, chosen = from_numpy(piece.cell_columns - self.indices.start), from_numpy(piece.cell_values)
        return [
            self._signal_names.take(columns),
            pa.concat_arrays(numbers).take(chosen),
            pa.concat_arrays(words).take(chosen),
            self._units.take(columns),
        ]

    def _wide(self, piece: Piece) -> list[pa.Array]:
        """A column for each signal, which is null in the rows of other messages."""

        @cache
        def ranks_in(message: int) -> pa.Array:
            is_own = piece.messages == message
            return from_numpy((piece.ranks * is_own).astype(np.int32), is_own)

        filled = {}
        for values in piece.values:
            whole = self._speller.array(values)
            owners = self.decoder.message_of.take(values.columns)
            runs = (values.columns, owners, starts_of(values.counts), values.counts)
            for column, message, start, count in zip(*(each.tolist() for each in runs), strict=True):
                filled[column] = whole.slice(start, count).take(ranks_in(message))
        nulls = cache(partial(pa.nulls, len(piece.messages)))
        return [
            filled[index] if index in filled else nulls(kind)
            for index, kind in zip(self.indices, self._types, strict=True)
        ]

    @cached_property
    def _types(self) -> list[pa.DataType]:
        return [_type(column.signal) for column in self.columns]
