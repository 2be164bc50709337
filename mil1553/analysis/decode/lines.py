"""Decoded signals as CSV and JSON Lines.

A line is a series of snippets: its time, its place, the text before a value, the value, and so on. The distinct
snippets of a piece go into one Arrow array, and a single `take` then copies them into the order of the lines.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.analysis.decode.arrays import Speller
from mil1553.analysis.decode.decoder import Column, Decoder, Piece, Values
from mil1553.analysis.decode.tables import Table
from mil1553.io.formats.tables.csv import cells
from mil1553.model.batch import split_channel_key
from mil1553.protocol.flags import BUS, BUSES
from mil1553.util import times
from mil1553.util.arrays import from_cells, from_numpy, from_texts
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells, stamps

_SEPARATOR, _LINE_END = cells.SEPARATOR.decode(), cells.LINE_END.decode()


class Snippets:
    """The texts that the lines of one piece are made of, numbered as they are added."""

    def __init__(self) -> None:
        self._arrays: list[pa.Array] = []
        self._count = 0

    def add(self, *arrays: pa.Array) -> int:
        """Add the texts of these arrays, and return the number of the first."""
        first = self._count
        self._arrays += arrays
        self._count += sum(map(len, arrays))
        return first

    def joined(self, numbers: Array, firsts: Array) -> Cells:
        """The texts with these numbers, end to end. Cell i begins with that of numbers[firsts[i]]."""
        _, offsets, text = pa.concat_arrays(self._arrays).take(from_numpy(numbers)).buffers()
        bounds = np.frombuffer(offsets, np.int32).take(np.append(firsts, len(numbers)))
        return Cells(np.frombuffer(text, np.uint8, bounds[-1]), bounds[:-1], np.diff(bounds))


def _side_by_side(first: pa.Array, second: pa.Array, between: str = "") -> pa.Array:
    return pc.binary_join_element_wise(first, second, from_texts([between])[0])


class Lines(ABC):
    """Spells a decoder's pieces in one format. With `is_split`, each message has a table of its own.

    A wide line is: time, place, the message's opening, then for each signal its prefix and value, then the closing.
    A long line is: time, place, the signal's prefix, its value and text, and its suffix.
    """

    _quote: Callable[[str], str]
    _before_time: str
    _between_value_and_text: str
    _missing: str
    _holds_infinity_and_nan: bool

    def __init__(self, decoder: Decoder, is_split: bool) -> None:
        self._decoder, self._is_split = decoder, is_split
        self._speller = Speller(self._quote)
        self._prefixes = from_texts(map(self._prefix, decoder.columns))
        if decoder.long:
            self._suffixes = from_texts(map(self._suffix, decoder.columns))
        self._openings = from_texts(self._opening(message.name) for message in decoder.messages)

    @property
    def padding(self) -> int:
        """The bytes of a line's empty cells, at most."""
        return 0

    def header(self, table: Table) -> bytes:
        return b""

    @abstractmethod
    def _place(self, source: int, channel: int, bus: str, valid: bool) -> str:
        """The text between the time and the message's name."""

    @abstractmethod
    def _opening(self, message: str) -> str:
        """The text that names a line's message."""

    @abstractmethod
    def _prefix(self, column: Column) -> str:
        """The text before a value. In a long line, it begins with the opening."""

    @abstractmethod
    def _suffix(self, column: Column) -> str:
        """The end of a long line."""

    @abstractmethod
    def _openings_and_closings(self, messages: Array) -> tuple[pa.Array, pa.Array]:
        """Those of every message of the decoder, for wide lines. Only those of these `messages` need be right."""

    def of(self, piece: Piece) -> Cells:
        """The line or lines of each pair in a piece, end to end."""
        snippets = Snippets()
        spelled_times = stamps(piece.batch.time_ns, lambda time: self._before_time + times.to_iso(time))
        time = snippets.add(from_cells(spelled_times)) + np.arange(len(piece.batch))
        places, which_place = self._places(piece)
        place = snippets.add(places) + which_place
        prefix = snippets.add(self._prefixes) + piece.cell_columns
        spell = self._values_and_texts if self._decoder.long else self._values
        value = snippets.add(*map(spell, piece.values)) + piece.cell_values
        if self._decoder.long:
            suffix = snippets.add(self._suffixes) + piece.cell_columns
            parts = [np.repeat(time, piece.widths), place, prefix, value, suffix]
            numbers = np.stack(parts, axis=1, dtype=np.int32).ravel()
            return snippets.joined(numbers, len(parts) * starts_of(piece.widths))
        opening, closing = (
            snippets.add(each) + piece.messages for each in self._openings_and_closings(piece.messages)
        )
        return snippets.joined(*_interleaved([time, place, opening], [prefix, value], closing, piece.widths))

    def _places(self, piece: Piece) -> tuple[pa.Array, Array]:
        """The text of each distinct place, and each line's index into those."""
        # Few combinations occur, so they are packed into one number, and each is spelled once.
        batch = piece.batch
        keys = from_numpy(batch.channel_key << 1 | BUS.of(batch.flags)).dictionary_encode()
        places = from_texts(
            self._place(*split_channel_key(key >> 1), BUSES[key & 1], valid)
            for key in keys.dictionary.to_pylist()
            for valid in (False, True)
        )
        which = 2 * np.frombuffer(keys.indices.buffers()[1], np.int32, len(batch))
        if self._decoder.long:
            which = np.repeat(which, piece.widths)
        return places, which + piece.valid_rows(self._decoder.long) if self._decoder.invalid else which

    def _values(self, values: Values) -> pa.Array:
        if values.family.example.type == "float" and not self._holds_infinity_and_nan:
            values = values._replace(exists=values.exists & np.isfinite(values.values))
        return self._filled(self._speller.array(values).cast(pa.string()))

    def _filled(self, spelled: pa.Array) -> pa.Array:
        return pc.coalesce(spelled, from_texts([self._missing])[0]) if spelled.null_count else spelled

    def _values_and_texts(self, values: Values) -> pa.Array:
        """The `value` and `text` cells of long lines."""
        signal = values.family.example
        value = text = from_texts([self._missing])[0]
        if signal.type != "text":
            numbers = values.values.view(np.uint8) if signal.type == "boolean" else values.values
            value = self._values(values._replace(values=numbers, labels=None))
        if (texts := self._speller.texts(values)) is not None:
            text = self._filled(texts)
        return _side_by_side(value, text, self._between_value_and_text)


def _interleaved(
    before: Sequence[Array], within: Sequence[Array], after: Array, widths: Array
) -> tuple[Array, Array]:
    """The numbers of the snippets of wide lines, in order, and where among them each line begins.

    `before` and `after` have numbers for each line, and `within` for each cell. Line i has widths[i] cells.
    """
    sizes = len(before) + len(within) * widths + 1
    firsts = starts_of(sizes)
    numbers = np.empty(int(sizes.sum()), np.int32)
    for place, column in enumerate(before):
        numbers[place:][firsts] = column
    numbers[firsts + sizes - 1] = after
    cell_firsts = np.repeat(np.arange(len(widths)) * (len(before) + 1) + len(before), widths)
    cell_firsts += np.arange(0, len(within) * len(cell_firsts), len(within))
    for place, column in enumerate(within):
        numbers[place:][cell_firsts] = column
    return numbers, firsts


class Csv(Lines):
    _quote = staticmethod(cells.text_cell)
    _before_time = ""
    _between_value_and_text = _SEPARATOR
    _missing = ""
    _holds_infinity_and_nan = True

    @property
    def padding(self) -> int:
        return 0 if self._decoder.long or self._is_split else len(self._decoder.columns)

    def header(self, table: Table) -> bytes:
        units = {name: f" [{signal.unit}]" for name, _, signal in table.columns if signal.unit}
        names = (name + units.get(name, "") for name in table.schema.names)
        shown = (
            name + signal.unit + "".join(label for _, label in signal.labels)
            for name, _, signal in table.columns
        )
        return cells.header(names, all(map(str.isascii, shown)))

    def _place(self, source: int, channel: int, bus: str, valid: bool) -> str:
        validity = [str(valid).lower()] if self._decoder.invalid else []
        return _SEPARATOR.join(["", str(source), str(channel), bus, *validity, ""])

    def _opening(self, message: str) -> str:
        return cells.text_cell(message)

    def _prefix(self, column: Column) -> str:
        if not self._decoder.long:
            return _SEPARATOR
        return _SEPARATOR.join([self._opening(column.message.name), cells.text_cell(column.signal.name), ""])

    def _suffix(self, column: Column) -> str:
        return _SEPARATOR + cells.text_cell(column.signal.unit) + _LINE_END

    def _openings_and_closings(self, messages: Array) -> tuple[pa.Array, pa.Array]:
        decoder = self._decoder
        # The empty cells of all messages together would grow with the square of the ICD.
        is_padded = np.zeros(len(decoder.messages), bool)
        is_padded[messages] = self.padding > 0
        cells_before = decoder.first_columns
        cells_after = len(decoder.columns) - cells_before - decoder.widths
        separator, line_end = from_texts([_SEPARATOR, _LINE_END])
        before, after = (
            pc.binary_repeat(separator, from_numpy(count * is_padded))
            for count in (cells_before, cells_after)
        )
        return _side_by_side(self._openings, before), _side_by_side(after, line_end)


class JsonLines(Lines):
    _quote = staticmethod(json.dumps)
    _before_time = '{"time": "'
    _between_value_and_text = ', "text": '
    _missing = "null"
    _holds_infinity_and_nan = False

    def _place(self, source: int, channel: int, bus: str, valid: bool) -> str:
        validity = f'"valid": {json.dumps(valid)}, ' if self._decoder.invalid else ""
        return f'", "source": {source}, "channel": {channel}, "bus": "{bus}", {validity}'

    def _opening(self, message: str) -> str:
        return f'"message": {json.dumps(message)}'

    def _prefix(self, column: Column) -> str:
        if not self._decoder.long:
            return f", {json.dumps(column.name)}: "
        return f'{self._opening(column.message.name)}, "signal": {json.dumps(column.signal.name)}, "value": '

    def _suffix(self, column: Column) -> str:
        return f', "unit": {json.dumps(column.signal.unit or None)}}}\n'

    def _openings_and_closings(self, messages: Array) -> tuple[pa.Array, pa.Array]:
        return self._openings, pa.repeat(from_texts(["}\n"])[0], len(self._openings))
