"""The `Layout` of each row of a batch, as numpy columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mil1553.protocol.formats import FORMAT_NAMES, INVALID
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.util.ragged import Array, spread

_FORMAT_INDEXES = {name: index for index, name in enumerate(FORMAT_NAMES)}


class StatusPosition(NamedTuple):
    """Where one of a transfer's two status words stands in each row, and whose it should be."""

    at: Array  # its index among the row's words, or ABSENT
    is_present: Array
    rt: Array  # the terminal that the commands ask for it


class LayoutColumns:
    """Row i has the layout distinct[kinds[i]].

    Each column is worked out when first asked for, from the distinct layouts alone. It is ABSENT in a row
    that lacks the thing, and is shared by all who ask, so do not write to it. For a value that has no
    column here, call `column`.
    """

    def __init__(self, distinct: list[Layout], kinds: Array) -> None:
        self.distinct = distinct
        self.kinds = kinds

    def of_row(self, row: int) -> Layout:
        layout: Layout = self.distinct[self.kinds[row]]
        return layout

    def column(self, value_of: Callable[[Layout], int | Sequence[int]], dtype: DTypeLike = np.int32) -> Array:
        """A value of each row's layout. Where `value_of` gives several values, a column for each."""
        by_kind = np.array([value_of(layout) for layout in self.distinct], dtype)
        return by_kind.T.take(self.kinds, axis=-1)

    def counts_by(self, keys: Array) -> Iterator[tuple[int, Layout, int]]:
        """How many rows have each key and layout, in order of key. `keys` has one for each row: its channel, say."""
        pairs, counts = np.unique(keys.astype(np.int64) * len(self.distinct) + self.kinds, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            key, kind = divmod(pair, len(self.distinct))
            yield key, self.distinct[kind], count

    @cached_property
    def format(self) -> Array:
        """An index into FORMAT_NAMES."""
        return self.column(lambda layout: _FORMAT_INDEXES[layout.format])

    @cached_property
    def has_format(self) -> Array:
        """Whether the commands ask for one of the ten formats."""
        return self.column(lambda layout: layout.format != INVALID, bool)

    @cached_property
    def command_count(self) -> Array:
        return self.column(lambda layout: len(layout.commands))

    @cached_property
    def first_rt(self) -> Array:
        """The first command's terminal: in RT-to-RT, the receiver."""
        return self.column(lambda layout: layout.commands[0].rt if layout.commands else ABSENT)

    @cached_property
    def last_rt(self) -> Array:
        """The last command's terminal: in RT-to-RT, the transmitter."""
        return self.column(lambda layout: layout.commands[-1].rt if layout.commands else ABSENT)

    @cached_property
    def mode(self) -> Array:
        """The first command's mode code."""
        return self.column(_mode_code)

    @cached_property
    def broadcast(self) -> Array:
        """Whether the first command is a broadcast."""
        return self.column(lambda layout: bool(layout.commands) and layout.commands[0].broadcast, bool)

    @cached_property
    def opening_status(self) -> Array:
        return self.column(lambda layout: layout.opening_status)

    @cached_property
    def closing_status(self) -> Array:
        return self.column(lambda layout: layout.closing_status)

    @cached_property
    def statuses(self) -> tuple[StatusPosition, StatusPosition]:
        """The opening status word, which comes before any data, and the closing one, which comes after."""
        return (
            StatusPosition(self.opening_status, self.opening_status != ABSENT, self.last_rt),
            StatusPosition(self.closing_status, self.closing_status != ABSENT, self.first_rt),
        )

    @cached_property
    def status_count(self) -> Array:
        counts: Array = (self.opening_status != ABSENT).astype(np.int32) + (self.closing_status != ABSENT)
        return counts

    @cached_property
    def data_start(self) -> Array:
        return self.column(lambda layout: layout.data_start)

    @cached_property
    def data_count(self) -> Array:
        return self.column(lambda layout: layout.data_count)

    @cached_property
    def data_asked(self) -> Array:
        return self.column(lambda layout: layout.data_asked)

    @cached_property
    def silent_rt(self) -> Array:
        return self.column(lambda layout: layout.silent_rt)

    def roles(self, rows: Array, index: Array) -> tuple[Array, Array, Array]:
        """Whether word index[i] of row rows[i] is a command, a status, and a data word, as in `Layout.role`."""
        is_command = index < self.command_count[rows]
        is_status = (index == self.opening_status[rows]) | (index == self.closing_status[rows])
        in_data = index - self.data_start[rows]
        is_data = (in_data >= 0) & (in_data < self.data_count[rows]) & ~is_command & ~is_status
        return is_command, is_status, is_data

    def strays(self, word_count: Array) -> tuple[Array, Array]:
        """The row and the index of each word that has no role, given how many words each row has."""
        rows = np.flatnonzero(word_count > self.command_count + self.data_count + self.status_count)
        index = spread(np.zeros_like(rows), word_count[rows])
        rows = np.repeat(rows, word_count[rows])
        is_command, is_status, is_data = self.roles(rows, index)
        is_stray = ~(is_command | is_status | is_data)
        return rows[is_stray], index[is_stray]


def _mode_code(layout: Layout) -> int:
    if not layout.commands or layout.commands[0].mode is None:
        return ABSENT
    return layout.commands[0].mode
