"""Drops the transfers that no tick will see, since each of their values comes again before the next tick."""

import numpy as np

from mil1553.analysis.decode.decoder import Decoder, Piece
from mil1553.analysis.decode.ticks.waiting import Waiting
from mil1553.icd.model import Signal
from mil1553.util.grouping import stable_order
from mil1553.util.ragged import Array, slices_within

_MOST_CELLS = 2**18  # decoded at once


class Thinner:
    """Most transfers are dropped unread. Only where a signal may have no value does that take decoding."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._may_lack_values = np.array(
            [any(map(_may_lack_value, each.signals)) for each in decoder.messages]
        )
        self.was_withheld = np.zeros(len(decoder.columns), bool)  # by the ICD, in some transfer

    def seen_by(self, waiting: Waiting, ticks_ns: Array) -> Waiting:
        """The pairs that may give one of these ticks, or a later one, a value."""
        ticks = ticks_ns.searchsorted(waiting.batch.time_ns)
        order = stable_order(waiting.messages)
        known = waiting.known.take(order)
        is_repeated = (np.diff(waiting.messages.take(order)) == 0) & (np.diff(ticks.take(order)) == 0)
        is_seen = np.ones(len(order), bool)
        has_words_that_next_lacks = (known[:-1] & ~known[1:]) != 0
        is_seen[order[:-1]] = ~is_repeated | has_words_that_next_lacks

        has_rival = np.append(is_repeated, False) | np.append(False, is_repeated) if len(order) else is_seen
        doubtful = order[has_rival & self._may_lack_values.take(waiting.messages.take(order))]
        is_seen[doubtful] = False
        for part in slices_within(self._decoder.widths.take(waiting.messages.take(doubtful)), _MOST_CELLS):
            pairs = doubtful[part]
            piece = self._decoder.piece(waiting.take(pairs).found())
            is_seen[pairs[self._givers_of_last_values(piece, ticks.take(pairs))]] = True
        return waiting.take(is_seen)

    def cells_with_values(self, piece: Piece) -> Array:
        """The indices of the cells that have a value. The columns in which the ICD withheld one are noted."""
        exists = np.concatenate([np.zeros(0, bool), *(values.exists for values in piece.values)])
        is_withheld = np.concatenate([np.zeros(0, bool), *(values.is_withheld for values in piece.values)])
        if is_withheld.any():
            self.was_withheld[piece.cell_columns[is_withheld.take(piece.cell_values)]] = True
        return np.flatnonzero(exists.take(piece.cell_values))

    def _givers_of_last_values(self, piece: Piece, ticks: Array) -> Array:
        """The pairs that give some column its last value before a tick. Those of a message must be in order."""
        cells = self.cells_with_values(piece)[::-1]
        pairs = np.repeat(np.arange(len(piece.widths)), piece.widths).take(cells)
        places = ticks.take(pairs) * len(self._decoder.columns) + piece.cell_columns.take(cells)
        _, lasts = np.unique(places, return_index=True)
        return pairs.take(lasts)


def _may_lack_value(signal: Signal) -> bool:
    """Whether a signal's words can come, and still give no value."""
    return bool(signal.valid_if or signal.no_values) or signal.encoding == "bcd"
