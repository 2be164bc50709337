"""The gaps in each message's arrivals, and its last arrival. Which of them are faults is known only at the end."""

import math
from collections.abc import Iterator

import numpy as np

from mil1553.analysis.schedule.episodes import (
    EpisodeGroup,
    Episodes,
    Place,
    no_places,
    places_before,
    places_of,
)
from mil1553.analysis.schedule.periods import BINS, bins_of
from mil1553.analysis.schedule.silences import Silences
from mil1553.analysis.schedule.variants import Variants
from mil1553.model.batch import Batch
from mil1553.model.batch.history import HistoryColumns, Retry
from mil1553.traffic.history.intervals import LONGEST_COMPARED_NS, ROOM_FOR_MISSED, shortest_before
from mil1553.traffic.history.names import MAX_MESSAGES, MessageNumbers
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

_FIRST_ARRIVALS = 8  # may all follow gaps, so that the shortest interval so far says little
_BINS_MERGED = 8  # silences need fewer bins than intervals
_KEY_PARTS = (BINS, BINS // _BINS_MERGED, 2, 2)


class Arrivals:
    """The arrays are by the message's number, and their times are on its channel's clock."""

    def __init__(self, messages: MessageNumbers) -> None:
        self.variants = Variants(messages)
        self._messages = messages
        self.channel, self.count, self.first_ns, self.last_ns = np.zeros((4, MAX_MESSAGES), np.int64)
        self.last_is_selected = np.zeros(MAX_MESSAGES, bool)
        # The channel's longest silence since the last arrival.
        self.silence_since_ns = np.zeros(MAX_MESSAGES, np.int64)
        self._misread_then, self._variants_then = np.zeros((2, MAX_MESSAGES), np.int64)  # at the last arrival
        self._shortest_ns = np.full(MAX_MESSAGES, LONGEST_COMPARED_NS)
        self._first_place, self._last_place = no_places(MAX_MESSAGES), no_places(MAX_MESSAGES)
        self._was_selected = np.zeros(MAX_MESSAGES, bool)
        self._gaps = Episodes()  # by number, length, longest silence, and what came meanwhile

    def add(
        self, batch: Batch, history: HistoryColumns, numbers: Array, selected: Array, silences: Silences
    ) -> None:
        runs = Runs(numbers, history.retry == Retry.NO)
        new = runs.rows[runs.starts[self.count[runs.distinct] == 0]]
        self.channel[numbers[new]] = silences.channels[new]
        self.first_ns[numbers[new]] = silences.clock_ns[new]
        firsts = runs.only(selected[runs.rows] & ~self._was_selected[runs.numbers])
        self._first_place[firsts.distinct] = places_of(batch, firsts.rows[firsts.starts])
        self._was_selected[firsts.distinct] = True
        self._add_gaps(batch, history, runs, selected, silences)

        lasts = runs.rows[runs.lasts]
        self.last_ns[runs.distinct] = silences.clock_ns[lasts]
        self.last_is_selected[runs.distinct] = selected[lasts]
        since_ns = self.silence_since_ns[: len(self._messages)]
        np.maximum(since_ns, silences.longest_on(self.channel[: len(self._messages)]), out=since_ns)
        since_ns[runs.distinct] = silences.longest_after(lasts)

    def _add_gaps(
        self, batch: Batch, history: HistoryColumns, runs: Runs, selected: Array, silences: Silences
    ) -> None:
        """Keep the intervals that have room for a missed message, each with the longest silence in it."""
        unseen_ns = history.unseen_ns[runs.rows]
        is_long = unseen_ns > ROOM_FOR_MISSED * shortest_before(runs, unseen_ns, self._shortest_ns)
        is_long |= runs.totals(np.ones(len(runs), bool), self.count) <= _FIRST_ARRIVALS
        gaps = np.flatnonzero(is_long & (unseen_ns > 0) & (selected & ~history.may_be_missed)[runs.rows])
        numbers, rows, length_ns = runs.numbers[gaps], runs.rows[gaps], unseen_ns[gaps]

        began_earlier = np.isin(gaps, runs.starts)  # in an earlier batch
        silence_ns = np.empty(len(gaps), np.int64)
        silence_ns[~began_earlier] = silences.longest_between(
            runs.rows[gaps[~began_earlier] - 1], rows[~began_earlier]
        )
        silence_ns[began_earlier] = np.maximum(
            silences.longest_before(rows[began_earlier]), self.silence_since_ns[numbers[began_earlier]]
        )

        # Any of these may have stood in the message's place.
        misread, variants = (
            (so_far - runs.before(so_far, memory))[gaps]
            for so_far, memory in (
                (silences.misread[runs.rows], self._misread_then),
                (self.variants.arrivals_so_far(runs, len(batch)), self._variants_then),
            )
        )
        parts = (
            numbers,
            bins_of(length_ns),
            bins_of(silence_ns + 1) // _BINS_MERGED,
            misread > 0,
            variants > 0,
        )
        keys = np.ravel_multi_index(parts, (MAX_MESSAGES, *_KEY_PARTS))
        starts = places_before(batch, runs, gaps, self._last_place)
        self._gaps.add(keys, starts, length_ns, silence_ns=silence_ns, misread=misread, variants=variants)

    def gaps_of(self, number: int) -> Iterator[EpisodeGroup]:
        """A message's long intervals, in groups that are alike.

        Their totals also have the longest `silence_ns` in each, and how many `misread` records and `variants` came.
        """
        keys = math.prod(_KEY_PARTS)
        return self._gaps.between(number * keys, (number + 1) * keys)

    def first_place(self, number: int) -> Place:
        """The first of its arrivals that was selected."""
        return Place(*self._first_place[number].tolist())

    def last_place(self, number: int) -> Place:
        return Place(*self._last_place[number].tolist())
