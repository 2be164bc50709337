"""The `Layout` of each row of a batch, as numpy columns."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mil1553.model.addressing import ADDRESSING, addressing
from mil1553.protocol.formats import FORMAT_NAMES, INVALID
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.util.ragged import Array, spread

_FORMAT_INDEXES = {name: index for index, name in enumerate(FORMAT_NAMES)}


class StatusPosition(NamedTuple):
    """Where one of a transfer's two status words stands in each row, and whose it should be."""

    at: Array  # its index among the row's words, or ABSENT
    is_present: Array
    rt: Array  # the terminal that the commands ask for it


def _usual_values(layout: Layout) -> dict[str, int]:
    """A layout's value in each of the usual columns."""
    first = layout.commands[0] if layout.commands else None
    return {
        "format": _FORMAT_INDEXES[layout.format],
        "has_format": layout.format != INVALID,
        "command_count": len(layout.commands),
        "first_rt": first.rt if first else ABSENT,
        "last_rt": layout.commands[-1].rt if first else ABSENT,
        "first_data_words": first.data_words if first else 0,
        "mode": first.mode if first and first.mode is not None else ABSENT,
        "broadcast": first.broadcast if first else False,
        "opening_status": layout.opening_status,
        "closing_status": layout.closing_status,
        "data_start": layout.data_start,
        "data_count": layout.data_count,
        "data_asked": layout.data_asked,
        "silent_rt": layout.silent_rt,
        **{f"addressing {name}": value for name, value in zip(ADDRESSING, addressing(layout), strict=True)},
    }


_USUAL = np.dtype([(name, np.int32) for name in _usual_values(Layout())])


class Kind(NamedTuple):
    """A layout, with its values in the usual columns packed once, so that no later batch needs a Python step for each."""

    key: int  # all that decides the layout
    layout: Layout
    packed: bytes

    @classmethod
    def of(cls, key: int, layout: Layout) -> "Kind":
        return cls(key, layout, array("i", _usual_values(layout).values()).tobytes())


class LayoutColumns:
    """Row i has the layout distinct[kinds[i]].

    Each column is worked out when first asked for, from the distinct layouts alone. It is ABSENT in a row
    that lacks the thing, and is shared by all who ask, so do not write to it. For a value that has no
    column here, call `column`.
    """

    def __init__(self, distinct: list[Kind], kinds: Array) -> None:
        """`distinct` is in order of key, and has only the kinds that occur."""
        self._distinct_kinds = distinct
        self.distinct = [kind.layout for kind in distinct]
        self._by_kind = np.frombuffer(b"".join([kind.packed for kind in distinct]), _USUAL)
        self.kinds = kinds

    @classmethod
    def concat(cls, parts: Sequence["LayoutColumns"]) -> "LayoutColumns":
        """The rows of all the parts, in turn."""
        by_key = {kind.key: kind for part in parts for kind in part._distinct_kinds}
        index_of = {key: index for index, key in enumerate(sorted(by_key))}
        kinds = [
            np.array([index_of[kind.key] for kind in part._distinct_kinds], np.int64).take(part.kinds)
            for part in parts
        ]
        return cls([by_key[key] for key in index_of], np.concatenate(kinds))

    def __getitem__(self, rows: Array | slice) -> "LayoutColumns":
        kinds = self.kinds[rows]
        occurs = np.zeros(len(self.distinct), bool)
        occurs[kinds] = True
        distinct = list(compress(self._distinct_kinds, occurs.tolist()))
        return LayoutColumns(distinct, (np.cumsum(occurs) - 1).take(kinds))

    def of_row(self, row: int) -> Layout:
        layout: Layout = self.distinct[self.kinds[row]]
        return layout

    def column(self, value_of: Callable[[Layout], int | Sequence[int]], dtype: DTypeLike = np.int32) -> Array:
        """A value of each row's layout. Where `value_of` gives several values, a column for each."""
        by_kind = np.array([value_of(layout) for layout in self.distinct], dtype)
        return by_kind.T.take(self.kinds, axis=-1)

    def _usual(self, name: str, dtype: DTypeLike = np.int32) -> Array:
        return self._by_kind[name].astype(dtype).take(self.kinds)

    def addressing(self, name: str) -> Array:
        """The column of one of the names in ADDRESSING."""
        return self._usual(f"addressing {name}", np.int8)

    def counts_by(self, keys: Array) -> Iterator[tuple[int, Layout, int]]:
        """How many rows have each key and layout, in order of key. `keys` has one for each row: its channel, say."""
        pairs, counts = np.unique(keys.astype(np.int64) * len(self.distinct) + self.kinds, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            key, kind = divmod(pair, len(self.distinct))
            yield key, self.distinct[kind], count

    @cached_property
    def format(self) -> Array:
        """An index into FORMAT_NAMES."""
        return self._usual("format")

    @cached_property
    def has_format(self) -> Array:
        """Whether the commands ask for one of the ten formats."""
        return self._usual("has_format", bool)

    @cached_property
    def command_count(self) -> Array:
        return self._usual("command_count")

    @cached_property
    def first_rt(self) -> Array:
        """The first command's terminal: in RT-to-RT, the receiver."""
        return self._usual("first_rt")

    @cached_property
    def last_rt(self) -> Array:
        """The last command's terminal: in RT-to-RT, the transmitter."""
        return self._usual("last_rt")

    @cached_property
    def first_data_words(self) -> Array:
        """The number of data words that the first command asks for."""
        return self._usual("first_data_words")

    @cached_property
    def mode(self) -> Array:
        """The first command's mode code."""
        return self._usual("mode")

    @cached_property
    def broadcast(self) -> Array:
        """Whether the first command is a broadcast."""
        return self._usual("broadcast", bool)

    @cached_property
    def opening_status(self) -> Array:
        return self._usual("opening_status")

    @cached_property
    def closing_status(self) -> Array:
        return self._usual("closing_status")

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
        return self._usual("data_start")

    @cached_property
    def data_count(self) -> Array:
        return self._usual("data_count")

    @cached_property
    def data_asked(self) -> Array:
        return self._usual("data_asked")

    @cached_property
    def silent_rt(self) -> Array:
        return self._usual("silent_rt")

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
