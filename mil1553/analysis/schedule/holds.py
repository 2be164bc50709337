"""Finds frozen data. A *hold* is a run of one message's valid transfers with the same data, and its length their count."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mil1553.analysis.groups import Groups
from mil1553.analysis.schedule.episodes import (
    EpisodeGroup,
    Episodes,
    Place,
    no_places,
    places_before,
    single_episode,
)
from mil1553.analysis.schedule.periods import BINS, bins_of, is_habit, rests_among
from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

_SHORTEST_FREEZE = 12
# A freeze is this many times the usual hold, and the hold before it. The crest of a slow sine is not.
_TIMES_LONGER = 10
_USUAL = 0.9  # the share of holds that are no longer than the usual one
_FEWEST_CHANGES = 10


class Holds:
    """The lengths of each message's holds. The arrays are by its number."""

    def __init__(self) -> None:
        self._repeats = np.zeros(MAX_MESSAGES, np.int64)  # the transfers so far whose data did not change
        self._last_ns = np.zeros(MAX_MESSAGES, np.int64)  # of its last valid data
        # At its last change: the repeats until then, the time, the hold that it ended, and whether it was selected.
        self._repeats_then, self._changed_ns, self._length_before = np.zeros((3, MAX_MESSAGES), np.int64)
        self._change_is_selected = np.zeros(MAX_MESSAGES, bool)
        self._change_place = no_places(MAX_MESSAGES)
        self._single = np.zeros(MAX_MESSAGES, np.int64)  # the holds of length 1, which are the commonest
        self._longer = Groups()  # by number and length
        self._sudden = Episodes()  # the same, for the holds that may be freezes

    def add(self, batch: Batch, changed: Array, numbers: Array, selected: Array, clock_ns: Array) -> None:
        compared = Runs(numbers, changed != UNKNOWN)
        is_change, is_selected = changed[compared.rows] == 1, selected[compared.rows]
        repeats = compared.totals(is_selected & ~is_change, self._repeats)[is_change]
        np.maximum.at(self._last_ns, compared.numbers[is_selected], clock_ns[compared.rows[is_selected]])

        changes = compared.only(is_change)
        lengths = 1 + repeats - changes.before(repeats, self._repeats_then)
        is_selected, changed_ns = is_selected[is_change], clock_ns[changes.rows]
        # This is false for a message's first hold.
        began_selected = changes.before(is_selected, self._change_is_selected)
        is_single = lengths == 1
        np.add.at(self._single, changes.numbers[is_single & is_selected], 1)
        keys = changes.numbers * BINS + bins_of(lengths)
        self._longer.add(keys[~is_single], total=lengths[~is_single], most=lengths[~is_single])

        sudden = np.flatnonzero(
            _is_sudden(lengths, changes.before(lengths, self._length_before)) & began_selected
        )
        length_ns = (changed_ns - changes.before(changed_ns, self._changed_ns))[sudden]
        starts = places_before(batch, changes, sudden, self._change_place)
        self._sudden.add(keys[sudden], starts, length_ns, transfers=lengths[sudden])

    def freezes_of(self, number: int) -> Iterator[EpisodeGroup]:
        """The holds that are far longer than usual, in groups, if the message's data usually keep changing."""
        last_length = int(1 + self._repeats[number] - self._repeats_then[number])
        single = int(self._single[number])
        # For each range of lengths: the longest hold, the count of holds, and their transfers.
        holds = [(1, single, single), (last_length, 1, last_length)]
        for _, totals in self._longer.between(number * BINS, (number + 1) * BINS):
            holds.append((totals["most"], totals["count"], totals["total"]))
        longest, counts, transfers = np.array(sorted(holds)).T
        usual = longest[np.cumsum(counts).searchsorted(_USUAL * counts.sum())]
        shortest_freeze = max(_SHORTEST_FREEZE, _TIMES_LONGER * usual)
        is_long = longest >= shortest_freeze
        changing = transfers[~is_long].sum()
        rests = rests_among(list(zip(longest[is_long], counts[is_long], strict=True)), changing)
        is_lively = is_habit(changing / transfers.sum(), rests)
        if not is_lively or counts[~is_long].sum() < _FEWEST_CHANGES:
            return
        for totals, episodes in self._sudden.between(number * BINS, (number + 1) * BINS):
            if totals["transfers"] >= shortest_freeze * totals["count"]:
                yield totals, episodes
        is_sudden = _is_sudden(last_length, self._length_before[number]) and self._change_is_selected[number]
        if is_sudden and last_length >= shortest_freeze:
            start = Place(*self._change_place[number].tolist())
            yield single_episode(start, int(self._last_ns[number] - self._changed_ns[number]))


def _is_sudden(length: Any, length_before: Any) -> Any:
    return (length >= _SHORTEST_FREEZE) & (length >= _TIMES_LONGER * length_before)
