"""Decoded signals as CSV and JSON Lines, formatted a column at a time."""

import codecs
import json
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.analysis.decode.decoder import Decoder, Piece, Run
from mil1553.analysis.decode.tables import array, distinct, is_text, schema_of, texts
from mil1553.icd.model import Signal
from mil1553.io.base.sink import Sink
from mil1553.io.formats.tables.csv import cells
from mil1553.protocol.flags import BUS, BUSES
from mil1553.util.ragged import Array
from mil1553.util.text_columns import iso_times

Parts = list[str | pa.Array]


def _joined(parts: Parts, null: str = "") -> pa.Array:
    """One string for each row, from constant strings and columns. `null` stands for a missing value."""
    columns = [texts([part])[0] if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*columns, null_handling="replace", null_replacement=null)


def _as_text(signal: Signal, values: Array, exists: Array, quote: Callable[[str], str]) -> pa.Array:
    if not is_text(signal):
        return array(values, exists).cast(pa.string())
    options, chosen = distinct(signal, values, exists)
    return texts(quote(each) if isinstance(each, str) else str(each) for each in options).take(chosen)


def _value_and_text(signal: Signal, values: Array, exists: Array, quote: Callable[[str], str]) -> Parts:
    """The `value` and `text` cells of the long layout."""
    nothing = pa.nulls(len(values), pa.string())
    numbers = values.view(np.uint8) if values.dtype == bool else values
    return [
        nothing if signal.type == "text" else array(numbers, exists).cast(pa.string()),
        _as_text(signal, values, exists, quote) if is_text(signal) else nothing,
    ]


def _lines(
    piece: Piece, opening: str, place: Callable[[int, int, str, bool], str], ends: Sequence[pa.Array]
) -> Array:
    """The bytes of a piece's lines.

    Each line is `opening`, the time, what `place` makes of the source, channel, bus and validity, and the row's
    entry in `ends`, which has one array for each run.
    """
    batch = piece.batch
    stamps = iso_times(batch.time_ns)
    offsets = np.append(stamps.start, len(stamps.text)).astype(np.int32)
    times = pa.Array.from_buffers(
        pa.string(), len(batch), [None, pa.py_buffer(offsets), pa.py_buffer(stamps.text)]
    )
    # Few combinations occur, so they are packed into one number, and each is formatted once.
    keys = array(batch.channel_key << 2 | BUS.of(batch.flags) << 1 | piece.valid).dictionary_encode()
    places = (
        place(k >> 18, k >> 2 & 0xFFFF, BUSES[k >> 1 & 1], bool(k & 1)) for k in keys.dictionary.to_pylist()
    )
    lines = _joined(
        [opening, times, texts(places).take(keys.indices), pa.concat_arrays(ends).take(array(piece.order))]
    )
    _, bounds, text = lines.buffers()
    return np.frombuffer(text, np.uint8, np.frombuffer(bounds, np.int32)[len(lines)])


def write_csv(sink: Sink, decoder: Decoder, pieces: Iterable[Piece]) -> None:
    columns, line_end = decoder.columns, cells.LINE_END.decode()
    units = {} if decoder.long else {name: f" [{s.unit}]" for name, _, s in columns if s.unit}
    header = ",".join(cells.text_cell(name + units.get(name, "")) for name in schema_of(decoder).names)
    shown = (c.name + c.signal.unit + "".join(label for _, label in c.signal.labels) for c in columns)
    # Excel needs the mark to read UTF-8, but it trips other readers.
    mark = b"" if all(map(str.isascii, shown)) else codecs.BOM_UTF8
    sink.write(mark + (header + line_end).encode(errors="replace"))

    def place(source: int, channel: int, bus: str, valid: bool) -> str:
        validity = f"{valid},".lower() if decoder.invalid else ""
        return f",{source},{channel},{bus},{validity}"

    def end(run: Run) -> pa.Array:
        _, message, signal = columns[run.columns[0]]
        name = cells.text_cell(message.name)
        if decoder.long:
            value, text = _value_and_text(signal, *run.values[0], cells.text_cell)
            unit = cells.text_cell(signal.unit)
            return _joined(
                [f"{name},{cells.text_cell(signal.name)},", value, ",", text, f",{unit}{line_end}"]
            )
        parts: Parts = [name + "," * run.columns.start]
        for column, (values, exists) in zip(run.columns, run.values, strict=True):
            parts += [",", _as_text(columns[column].signal, values, exists, cells.text_cell)]
        return _joined([*parts, "," * (len(columns) - run.columns.stop) + line_end])

    for piece in pieces:
        sink.write(_lines(piece, "", place, [end(run) for run in piece.runs]).data)


def write_jsonl(sink: Sink, decoder: Decoder, pieces: Iterable[Piece]) -> None:
    def place(source: int, channel: int, bus: str, valid: bool) -> str:
        validity = f'"valid": {json.dumps(valid)}, ' if decoder.invalid else ""
        return f'", "source": {source}, "channel": {channel}, "bus": "{bus}", {validity}'

    def end(run: Run) -> pa.Array:
        parts: Parts = [f'"message": {json.dumps(decoder.columns[run.columns[0]].message.name)}']
        for column, (values, exists) in zip(run.columns, run.values, strict=True):
            name, _, signal = decoder.columns[column]
            known = exists & np.isfinite(values) if signal.type == "float" else exists  # JSON has no NaN
            if decoder.long:
                value, text = _value_and_text(signal, values, known, json.dumps)
                parts += [f', "signal": {json.dumps(signal.name)}, "value": ', value, ', "text": ', text]
                parts.append(f', "unit": {json.dumps(signal.unit or None)}')
            else:
                parts += [f", {json.dumps(name)}: ", _as_text(signal, values, known, json.dumps)]
        return _joined([*parts, "}\n"], "null")

    for piece in pieces:
        sink.write(_lines(piece, '{"time": "', place, [end(run) for run in piece.runs]).data)
