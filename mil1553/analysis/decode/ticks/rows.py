"""Some rows of a table of ticks, whatever its file format."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mil1553.analysis.decode.decoder import Piece
from mil1553.util.ragged import Array

EMPTY = -1  # in `Rows.cells`


class Rows(NamedTuple):
    """Some ticks, and the value that each column holds at each of them."""

    elapsed_ns: Array
    time_ns: Array  # by the recorder's clock
    piece: Piece  # the transfers that the values come from
    cells: Array  # by column and tick: an index into the piece's values laid end to end, or EMPTY
    is_invalid: Array  # by column and tick: whether the cell has a value from an invalid transfer

    def is_valid(self, columns: range) -> Array:
        """For each tick, whether all its values in these columns are from valid transfers."""
        found: Array = np.logical_not(self.is_invalid[columns.start : columns.stop].any(axis=0))
        return found

    def filled(self, tables: Sequence[range]) -> tuple[Array, Array, list[int]]:
        """The rows of long tables with these columns, end to end: their ticks and columns, and each table's count."""
        ticks, columns = [], []
        for table in tables:
            own_ticks, places = np.nonzero(self.cells[table.start : table.stop].T != EMPTY)
            ticks.append(own_ticks)
            columns.append(table.start + places)
        return np.concatenate(ticks), np.concatenate(columns), list(map(len, ticks))
