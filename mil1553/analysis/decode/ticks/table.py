"""The columns of a table of ticks, and its rows as Arrow record batches."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from mil1553.analysis.decode.tables import Table
from mil1553.analysis.decode.ticks.rows import EMPTY, Rows
from mil1553.io.formats.tables.arrow import SCHEMA
from mil1553.util import times
from mil1553.util.arrays import from_numpy
from mil1553.util.ragged import Array, starts_of


class TickTable(Table):
    """A table whose rows have a tick in place of a transfer. It has all a decoder's messages, or only one."""

    def _leading_fields(self) -> list[pa.Field]:
        fields = [SCHEMA.field("time"), pa.field("seconds", pa.float64(), metadata={"unit": "s"})]
        if self.decoder.invalid:
            fields.append(pa.field("valid", pa.bool_()))
        if self.decoder.long:
            fields.append(pa.field("message", pa.string()))
        return fields

    def record_batches(self, rows: Rows, tables: Sequence["TickTable"]) -> Iterator[pa.RecordBatch]:
        """The rows of each of these tables. This one must have all the messages."""
        if self.decoder.long:
            ticks, columns, counts = rows.filled([table.indices for table in tables])
            whole = self._long_batch(rows, ticks, columns)
            yield from map(whole.slice, starts_of(np.array(counts)).tolist(), counts)
            return
        stamps, signals = _stamps(rows.time_ns, rows.elapsed_ns), self._held(rows)
        for table in tables:
            valid = [from_numpy(rows.is_valid(table.indices))] if self.decoder.invalid else []
            own = signals[table.indices.start : table.indices.stop]
            yield pa.RecordBatch.from_arrays([*stamps, *valid, *own], schema=table.schema)

    def _long_batch(self, rows: Rows, ticks: Array, columns: Array) -> pa.RecordBatch:
        if not len(ticks):
            return self._no_rows
        arrays = _stamps(rows.time_ns.take(ticks), rows.elapsed_ns.take(ticks))
        if self.decoder.invalid:
            arrays.append(from_numpy(~rows.is_invalid[columns, ticks]))
        arrays.append(self._message_names.take(from_numpy(self.decoder.message_of.take(columns))))
        arrays += self._long(
            rows.piece._replace(cell_columns=columns, cell_values=rows.cells[columns, ticks])
        )
        return pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    @cached_property
    def _no_rows(self) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays(
            [pa.nulls(0, kind) for kind in self.schema.types], schema=self.schema
        )

    def _held(self, rows: Rows) -> list[pa.Array]:
        """A column for each signal."""
        count, first_value = len(rows.time_ns), 0
        nulls = {kind: pa.nulls(count, kind) for kind in set(self._types)}
        columns = [nulls[kind] for kind in self._types]
        for values in rows.piece.values:
            cells = rows.cells[values.columns].ravel()
            chosen = from_numpy(np.maximum(cells - first_value, 0), cells != EMPTY)
            whole = self._speller.array(values).take(chosen)
            for place, column in enumerate(values.columns.tolist()):
                columns[column] = whole.slice(place * count, count)
            first_value += len(values.values)
        return columns


def _stamps(time_ns: Array, elapsed_ns: Array) -> list[pa.Array]:
    return [from_numpy(time_ns, kind=SCHEMA.field("time").type), from_numpy(elapsed_ns / times.SECOND)]
