"""The silences of each channel, which tell a message that is missing from a bus that has fallen silent."""

import numpy as np

from mil1553.analysis.schedule.episodes import Place, no_places, places_of
from mil1553.model.batch import Batch, split_channel_key
from mil1553.model.linktype import MARKS
from mil1553.model.stopwatch import Stopwatch
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array
from mil1553.util.runs import Numbering, Runs


class Channels:
    """Keeps a clock for each channel. It starts at the first message, and stands still where data was lost.

    The arrays are by the channel's number.
    """

    def __init__(self) -> None:
        self._numbering = Numbering(MAX_MESSAGES)
        self.clock_ns = np.zeros(MAX_MESSAGES, np.int64)  # at its last message
        self.last_is_selected = np.zeros(MAX_MESSAGES, bool)
        self.is_all_selected = True
        self._first_place, self._last_place = no_places(MAX_MESSAGES), no_places(MAX_MESSAGES)
        self._elapsed_ns = np.zeros(MAX_MESSAGES, np.int64)  # of its last message, in the whole capture
        self._misread = np.zeros(MAX_MESSAGES, np.int64)
        self._stopwatch = Stopwatch()

    def __len__(self) -> int:
        return len(self._numbering.keys)

    def add(self, batch: Batch, is_misread: Array, selected: Array) -> "Silences":
        known = len(self)
        numbers = self._numbering.of(batch.channel_key)
        runs = Runs(numbers)
        elapsed_ns = self._stopwatch.read(batch)[runs.rows]
        new = runs.starts[runs.distinct >= known]
        self._elapsed_ns[runs.numbers[new]] = elapsed_ns[new]
        self._first_place[runs.numbers[new]] = places_of(batch, runs.rows[new])
        silence_ns = np.maximum(elapsed_ns - runs.before(elapsed_ns, self._elapsed_ns), 0)
        silence_ns[batch.column("marks")[runs.rows] & MARKS["data_lost"].mask > 0] = 0

        lasts = runs.rows[runs.lasts]
        self._last_place[runs.distinct] = places_of(batch, lasts)
        self.last_is_selected[runs.distinct] = selected[lasts]
        self.is_all_selected &= bool(selected.all())
        clock_ns, misread = (
            runs.by_row(runs.totals(column, memory), len(batch), 0)
            for column, memory in ((silence_ns, self.clock_ns), (is_misread[runs.rows], self._misread))
        )
        return Silences(numbers, runs, silence_ns, clock_ns, misread)

    def key(self, number: int) -> int:
        return self._numbering.keys[number]

    def first_place(self, number: int) -> Place:
        return Place(*self._first_place[number].tolist())

    def last_place(self, number: int) -> Place:
        return Place(*self._last_place[number].tolist())

    def final_silences_ns(self) -> list[int]:
        """For each channel, how long the other channels of its recorder go on after its last message."""
        count = len(self)
        sources = np.array([split_channel_key(self.key(number))[0] for number in range(count)], np.int64)
        ends_ns = np.zeros(sources.max(initial=0) + 1, np.int64)
        np.maximum.at(ends_ns, sources, self._elapsed_ns[:count])
        silences_ns: list[int] = (ends_ns[sources] - self._elapsed_ns[:count]).tolist()
        return silences_ns


class Silences:
    """The silences in one batch.

    For each row, `channels` has its channel's number, `clock_ns` the time on that channel's clock, and `misread` how
    many of that channel's records the monitor has misread so far.
    """

    def __init__(
        self, channels: Array, runs: Runs, silence_ns: Array, clock_ns: Array, misread: Array
    ) -> None:
        self.channels, self.clock_ns, self.misread = channels, clock_ns, misread
        self._runs = runs
        self._silence_ns = np.append(silence_ns, 0)  # before each row, in the order of `runs`
        self._index = runs.by_row(np.arange(len(runs)), len(channels), 0)

    def longest_between(self, earlier_rows: Array, rows: Array) -> Array:
        """The longest silence from each earlier row to a later one of its channel."""
        return self._longest(self._index[earlier_rows] + 1, self._index[rows] + 1)

    def longest_before(self, rows: Array) -> Array:
        """The longest silence of this batch before each row."""
        return self._longest(self._runs.starts[self._run_of(rows)], self._index[rows] + 1)

    def longest_after(self, rows: Array) -> Array:
        """The longest silence of this batch after each row."""
        return self._longest(self._index[rows] + 1, self._runs.lasts[self._run_of(rows)] + 1)

    def longest_on(self, channels: Array) -> Array:
        """The longest silence of this batch on each of these channels."""
        longest_ns = np.zeros(max(channels.max(initial=0), self.channels.max()) + 1, np.int64)
        longest_ns[self._runs.distinct] = self._longest(self._runs.starts, self._runs.lasts + 1)
        found: Array = longest_ns[channels]
        return found

    def _run_of(self, rows: Array) -> Array:
        return self._runs.distinct.searchsorted(self.channels[rows])

    def _longest(self, begins: Array, ends: Array) -> Array:
        # `reduceat` also takes the stretch from each end to the next beginning. Falling order keeps those empty.
        order = np.argsort(-begins)
        bounds = np.stack([begins[order], ends[order]], axis=1).ravel()
        longest_ns = np.zeros(len(begins), np.int64)
        longest_ns[order] = np.maximum.reduceat(self._silence_ns, bounds)[::2]
        return np.where(ends > begins, longest_ns, 0)
