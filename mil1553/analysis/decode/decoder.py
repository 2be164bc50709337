"""Batches to the rows of a table of signals, whatever its file format.

`Decoder.find` pairs the rows of a batch with the messages of the ICD that they match. `Decoder.decode` reads the
signals of those pairs, a family at a time. Neither takes a Python step for each message or signal of the ICD, so
the cost follows the number of values.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import translate
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from mil1553.analysis.decode.omissions import Omissions
from mil1553.errors import Error, counted
from mil1553.icd.matching import ChannelNames, Matcher, Matches, Payloads
from mil1553.icd.model import Definition, Icd, Signal
from mil1553.icd.raw import Checksums
from mil1553.icd.values import NO_LABEL, Family, families_among
from mil1553.model.batch import Batch
from mil1553.util.grouping import stable_order
from mil1553.util.ragged import Array, slices_within, spread, starts_of

_PIECE_BYTES = 2**23  # roughly, in one `Piece` and its text
_BYTES_PER_VALUE = 64  # apart from its names
_MOST_NAMES = 10


class Column(NamedTuple):
    name: str
    message: Definition
    signal: Signal


class Found(NamedTuple):
    """Pairs of a transfer and a message that it matches: row rows[i] of the batch, and Decoder.messages[messages[i]]."""

    payloads: Payloads
    rows: Array
    messages: Array

    def take(self, pairs: Array | slice) -> "Found":
        return Found(self.payloads, self.rows[pairs], self.messages[pairs])

    def by_message(self) -> "Found":
        return self.take(stable_order(self.messages))


class Values(NamedTuple):
    """The values of one family: counts[0] of the column columns[0], then those of the next column, and so on."""

    family: Family
    columns: Array  # indices into Decoder.columns
    counts: Array
    values: Array
    exists: Array
    labels: Array | None  # each value's index into the family's labels, if it has any
    is_withheld: Array  # these three are as in `Readings`
    codes: Array | None
    is_valid: Array | None

    @property
    def has_text_or_value(self) -> Array:
        """Whether each value exists, or else has the name of a code for no value."""
        return self.exists if self.codes is None else self.exists | (self.codes != NO_LABEL)


class Piece(NamedTuple):
    """Some decoded pairs of a transfer and a message. Each is a row of a wide table.

    A pair has a cell for each signal of its message. For a long table, in which each cell is a row, it has only
    those that have a value, or a code for none.
    """

    batch: Batch  # the transfer of each pair
    valid: Array  # the transfer, with its checksum
    messages: Array  # indices into Decoder.messages
    ranks: Array  # of each pair's value among those of any of its columns
    widths: Array  # the number of cells in each pair, never 0
    cell_columns: Array  # the column of each cell, pair after pair
    cell_values: Array  # the index of each cell's value, with all `values` laid end to end
    values: list[Values]

    def valid_cells(self) -> Array:
        """Whether each cell's transfer is valid, and its signal's `valid_if` holds."""
        valid = np.repeat(self.valid, self.widths)
        if any(each.is_valid is not None for each in self.values):
            held = [
                np.ones_like(each.exists) if each.is_valid is None else each.is_valid for each in self.values
            ]
            valid &= np.concatenate(held).take(self.cell_values)
        return valid

    def valid_rows(self, long: bool) -> Array:
        """The column `valid` of a long or a wide table."""
        if long:
            return self.valid_cells()
        return np.logical_and.reduceat(self.valid_cells(), starts_of(self.widths))


class Decoder:
    """Decodes the signals of an ICD that match the patterns in `wanted`, or else all of them.

    `long` gives each value a row of its own, and `invalid` includes invalid messages and values.
    """

    def __init__(
        self, icd: Icd, wanted: Sequence[str] = (), long: bool = False, invalid: bool = False
    ) -> None:
        self.icd, self.long, self.invalid = icd, long, invalid
        every = [Column(f"{m.name}.{s.name}", m, s) for m in icd.messages for s in m.signals]
        if not every:
            raise Error(f"{icd.file}: the ICD defines no signal")
        self.columns = _chosen(every, wanted, icd.file) if wanted else every
        signals_of = defaultdict(list)
        for _, message, signal in self.columns:
            signals_of[message.field].append(signal)
        # The messages that have columns, each with only those signals.
        self.messages = tuple(
            replace(message, signals=tuple(signals_of[message.field]))
            for message in icd.messages
            if message.field in signals_of
        )
        self.widths = np.array([len(message.signals) for message in self.messages])
        self.first_columns = starts_of(self.widths)
        self.message_of = np.repeat(np.arange(len(self.messages)), self.widths)  # for each column
        self.row_bytes = np.add.reduceat(np.array(list(map(_cell_bytes, self.columns))), self.first_columns)
        signals = [column.signal for column in self.columns]
        self._families = [
            (Family([signals[column] for column in columns]), np.array(columns))
            for columns in families_among(signals)
        ]
        self._seen = np.zeros(len(self.messages), bool)
        self._checksums = Checksums([message.checksum for message in self.messages])
        self._omissions = Omissions()

    def columns_of(self, message: int) -> range:
        """The indices of the columns of the message with this index."""
        first = int(self.first_columns[message])
        return range(first, first + int(self.widths[message]))

    def pieces(
        self, batches: Iterable[Batch], channel_names: ChannelNames, padding: int = 0
    ) -> Iterator[Piece]:
        """The table for these batches, in the order of the capture. `padding` is as for `decode`."""
        for found in self.find(batches, channel_names):
            yield from self.decode(found, padding)

    def find(self, batches: Iterable[Batch], channel_names: ChannelNames) -> Iterator[Found]:
        """The pairs to decode, in the order of the capture."""
        return self.find_with(self.matcher(channel_names), batches)

    def matcher(self, channel_names: ChannelNames) -> Matcher:
        """A matcher of `messages`, and after them of their other layouts, so that those do not pass for unknown."""
        chosen = {message.field for message in self.messages}
        ends = {(message.transmit, message.receive) for message in self.messages if message.when}
        others = [
            m
            for m in self.icd.messages
            if m.when and m.field not in chosen and (m.transmit, m.receive) in ends
        ]
        return Matcher(replace(self.icd, messages=(*self.messages, *others)), channel_names)

    def find_with(self, matcher: Matcher, batches: Iterable[Batch]) -> Iterator[Found]:
        """As `find`, for a caller that gives a few batches at a time, and so keeps the matcher."""
        for batch in batches:
            matches = matcher.match(batch)
            if matches.fits_no_layout is not None:  # and so there may be other layouts
                own = [tuple(i for i in each if i < len(self.messages)) for each in matches.distinct]
                matches = matches._replace(distinct=own)
            elif not any(matches.distinct):
                continue
            self._seen[list(chain.from_iterable(matches.distinct))] = True
            payloads = Payloads(batch)
            for rows, messages in matches.pairs(self._rows_to_decode(matches, payloads.valid)):
                found = Found(payloads, rows, messages)
                if self._checksums and not self.invalid:
                    _, is_wrong = self._checksums.test(payloads, messages, rows)
                    self._omissions.bad_checksums += len(np.unique(rows[is_wrong]))
                    found = found.take(~is_wrong)
                if len(found.rows):
                    yield found

    def _rows_to_decode(self, matches: Matches, valid: Array) -> Array:
        """The rows that match a message and are wanted. The others of the ICD's subaddresses are counted."""
        is_wanted = valid | self.invalid
        is_match = np.array(list(map(bool, matches.distinct))).take(matches.which)
        is_addressed = is_match
        if matches.fits_no_layout is not None:
            fits_none = matches.fits_no_layout.take(matches.which)
            self._omissions.unknown_layouts += int(np.count_nonzero(fits_none & is_wanted & ~is_match))
            is_addressed = is_match | fits_none
        self._omissions.invalid_messages += int(np.count_nonzero(is_addressed & ~is_wanted))
        return np.flatnonzero(is_match & is_wanted)

    def decode(self, found: Found, padding: int = 0) -> Iterator[Piece]:
        """The values of these pairs, in pieces of bounded size. `padding` is the bytes of a row's empty cells."""
        for part in slices_within(self.row_bytes.take(found.messages) + padding, _PIECE_BYTES):
            piece = self._without_missing(self.piece(found.take(part)))
            if len(piece.messages):
                yield piece

    def piece(self, found: Found) -> Piece:
        """The values of these pairs, with a cell for every signal, even if it has no value."""
        payloads, rows, messages = found
        order, pair_counts = stable_order(messages), np.bincount(messages, minlength=len(self.messages))
        rows_by_message, first_pairs = rows.take(order), starts_of(pair_counts)
        ranks = np.empty_like(order)
        ranks[order] = spread(np.zeros_like(pair_counts), pair_counts)

        values, value_count = [], 0
        first_values = np.empty(len(self.columns), np.int64)
        for family, every_column in self._families:
            members = np.flatnonzero(pair_counts.take(self.message_of.take(every_column)))
            if not len(members):
                continue
            columns = every_column.take(members)
            owners = self.message_of.take(columns)
            counts = pair_counts.take(owners)
            which = np.repeat(members, counts)
            rows_to_read = rows_by_message.take(spread(first_pairs.take(owners), counts))
            numbers, exists, is_withheld, codes, is_valid = payloads.readings(
                family, which, rows_to_read, self.invalid
            )
            labels = family.label_indices(which, numbers) if family.labels else None
            values.append(
                Values(family, columns, counts, numbers, exists, labels, is_withheld, codes, is_valid)
            )
            first_values[columns] = value_count + starts_of(counts)
            value_count += len(which)

        widths = self.widths.take(messages)
        cell_columns = spread(self.first_columns.take(messages), widths)
        cell_values = first_values.take(cell_columns) + np.repeat(ranks, widths)
        batch, valid = payloads.batch[rows], payloads.valid.take(rows)
        if self._checksums and self.invalid:
            _, is_wrong = self._checksums.test(payloads, messages, rows)
            valid &= ~is_wrong
        return Piece(batch, valid, messages, ranks, widths, cell_columns, cell_values, values)

    def _without_missing(self, piece: Piece) -> Piece:
        """The piece less the pairs that have nothing to show, and for a long table, less each such cell."""
        for each in piece.values:
            self._omissions.add(each.exists, each.is_withheld, each.codes, self.long)
        is_shown = np.concatenate(
            [each.has_text_or_value if self.long else each.exists for each in piece.values]
        )
        if is_shown.all():
            return piece
        is_filled = is_shown.take(piece.cell_values)
        filled_counts = np.add.reduceat(is_filled, starts_of(piece.widths), dtype=np.int64)
        pairs = np.flatnonzero(filled_counts)
        if self.long:
            widths, cells = filled_counts, is_filled
        else:
            widths, cells = piece.widths, np.repeat(filled_counts > 0, piece.widths)
        return Piece(
            piece.batch[pairs],
            piece.valid[pairs],
            piece.messages[pairs],
            piece.ranks[pairs],
            widths[pairs],
            piece.cell_columns[cells],
            piece.cell_values[cells],
            piece.values,
        )

    def remarks(self, filtered: bool) -> Iterator[str]:
        """Notices about the messages and signals that gave no value. Call it once all is read."""
        yield from self._omissions.remarks()
        if absent := [self.messages[index].name for index in np.flatnonzero(~self._seen)]:
            never = "never passed the filter" if filtered else "never occurred"
            yield f"{counted(len(absent), 'message')} {never}: {some_of(absent)}"


def some_of(names: Sequence[str]) -> str:
    """The first few names, for a notice."""
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def runs_of(messages: Array) -> Iterator[tuple[int, slice]]:
    """Each message, and where it stands, in a column that is sorted by message."""
    bounds = [*np.flatnonzero(np.diff(messages, prepend=-1)).tolist(), len(messages)]
    return ((int(messages[start]), slice(start, end)) for start, end in pairwise(bounds))


def _cell_bytes(column: Column) -> int:
    longest_label = max(
        (len(label) for _, label in (*column.signal.labels, *column.signal.no_values)), default=0
    )
    return _BYTES_PER_VALUE + len(column.name) + len(column.signal.unit) + longest_label


def _chosen(columns: list[Column], wanted: Sequence[str], file: str) -> list[Column]:
    """The columns that any of the patterns names, in the ICD's order."""
    chosen: set[str] = set()
    for pattern in wanted:
        # Brackets are common in names, so only * and ? are wild.
        matches = re.compile(translate(pattern.removeprefix("mil1553.").replace("[", "[[]")), re.I).match
        found = set()
        for name, message, signal in columns:
            spellings = (name, message.name, signal.name, signal.field, signal.field.removeprefix("icd."))
            if any(map(matches, spellings)):
                found.add(name)
        if not found:
            raise Error(f"{file}: no signal is called {pattern!r}; `mil1553 fields --icd FILE` lists them")
        chosen |= found
    return [column for column in columns if column.name in chosen]
