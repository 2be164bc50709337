"""Decides which messages of a capture a bus can reproduce, and makes a `RecordedMessage` of each of those."""

from array import array
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum, auto
from itertools import repeat
from operator import getitem

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.model.batch import Batch
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import BEYOND_TIME_OUT
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import TIME_OUT_NS
from mil1553.protocol.words import STATUS_ONLY
from mil1553.sim.replaying import faulty
from mil1553.sim.replaying.recorded import RecordedMessage, senders_of
from mil1553.sim.replaying.timing import RecordedTimes
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_MOST_VERDICTS = 100_000
_NO_DEFECTS: faulty.Defects = {}


class Route(IntEnum):
    """The way that a message takes: over the bus, or past it for one of the BYPASS_REASONS."""

    ON_BUS = auto()
    MISTIMED = auto()
    DETAILED = auto()
    FLAGGED = auto()
    UNEXPLAINED = auto()
    OVERLAP = auto()  # which only its channel can tell
    TAKEN_OVER = auto()  # by a controller device; such a message is only passed on to the Takeover


# As the notice gives them.
BYPASS_REASONS: dict[int, str] = {
    Route.MISTIMED: "with a doubtful stamp or an impossible response time",
    Route.DETAILED: "with unknown words or tags, or details that no one transfer can have",
    Route.FLAGGED: "flagged with an error that the recording does not place on a word",
    Route.UNEXPLAINED: "with flags that their words do not explain",
    Route.OVERLAP: "overlapping the message before",
}


class BatchMessages:
    """Makes the `RecordedMessage` of any row of a batch that a bus could carry."""

    def __init__(
        self, batch: Batch, first_row: int, times: RecordedTimes, defects: dict[int, faulty.Defects | None]
    ) -> None:
        """The batch begins at `first_row` of the capture. All other rows here are counted within the batch."""
        self.batch = batch
        self.times = times
        self.trials: dict[int, HeardTransfer] = {}  # of the faulty rows that have passed one
        self.first_row = first_row
        self._defects = {row: found for row, found in defects.items() if found}
        self._senders = _senders_of_rows(batch)
        packed = replace(batch, size=batch.word_count).compacted()
        self._pool = array("H", packed.pool.astype(np.uint16).tobytes())
        self._first_words = packed.start
        self.is_sendable: Array = self._senders.astype(bool) & ~times.is_doubtful
        self.is_sendable[[row for row, found in defects.items() if found is None]] = False

    def of(self, rows: Array) -> Iterator[RecordedMessage]:
        """The messages of these rows. Each is made as it is needed, and so is in the processor's cache."""
        begins = self._first_words[rows]
        spans = map(slice, begins.tolist(), (begins + self.batch.word_count[rows]).tolist())
        listed_rows = rows.tolist()
        return map(
            RecordedMessage,
            (self.first_row + rows).tolist(),
            self.batch.channel_key[rows].tolist(),
            map(getitem, repeat(self._pool), spans),
            self._senders[rows].tolist(),
            zip(*(column[rows].tolist() for column in self.times.responses_ns), strict=True),
            self.times.time_out_ns[rows].tolist(),
            map(self._defects.get, listed_rows, repeat(_NO_DEFECTS)),
            map(self.trials.get, listed_rows),
        )


class Triage:
    """Sorts the batches of one capture, which must come in order."""

    def __init__(self) -> None:
        self._verdicts: dict[tuple[Layout, int, int, bool], bool] = {}  # of `_is_explained`

    def routes(self, messages: BatchMessages) -> Array:
        """The Route of each row of a batch. The trials that its faulty messages pass are added to `messages`."""
        batch = messages.batch
        is_flagged = batch.flags & BEYOND_TIME_OUT > 0
        has_known_fault = batch.has_tags | faulty.is_miscounted(batch)
        is_playable = _pass_trials(messages, messages.is_sendable & has_known_fault)
        plain_rows = np.flatnonzero(messages.is_sendable & ~(is_playable | batch.has_tags | is_flagged))
        if len(plain_rows):
            is_playable[plain_rows] = self._are_explained(messages, plain_rows)
        return np.select(
            [is_playable, messages.times.is_doubtful, batch.has_tags, is_flagged],
            [Route.ON_BUS, Route.MISTIMED, Route.DETAILED, Route.FLAGGED],
            Route.UNEXPLAINED,
        )

    def _are_explained(self, messages: BatchMessages, rows: Array) -> Array:
        """Whether the words of each of these rows explain its flags. The first of rows that are alike stands for all."""
        batch = messages.batch
        traits = (batch.layout.kinds[rows], batch.flags[rows], _is_refused(batch)[rows])
        groups = distinct_rows(*traits).which
        firsts = np.sort(np.unique(groups, return_index=True)[1])
        examples = zip(messages.of(rows[firsts]), *(trait[firsts].tolist() for trait in traits), strict=True)
        verdicts = np.empty(len(firsts), bool)
        verdicts[groups[firsts]] = [
            self._is_explained(message, batch.layout.distinct[kind], flags, is_refused, batch.edition_a)
            for message, kind, flags, is_refused in examples
        ]
        are_explained: Array = verdicts[groups]
        return are_explained

    def _is_explained(
        self, message: RecordedMessage, layout: Layout, flags: int, is_refused: bool, edition_a: Terminals
    ) -> bool:
        """Whether a message's words explain its flags. The verdict is kept for all messages that are alike."""
        alike = (layout, len(message.words), flags, is_refused)
        verdict = self._verdicts.get(alike)
        if verdict is None:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            typical = replace(
                message, responses_ns=(DEFAULT_RESPONSE_NS, DEFAULT_RESPONSE_NS), time_out_ns=TIME_OUT_NS
            )
            verdict = self._verdicts[alike] = typical.explains(flags, edition_a)
        return verdict


def _pass_trials(messages: BatchMessages, is_faulty: Array) -> Array:
    """Give each faulty row a trial of its own, and return a mask of those that pass."""
    batch, rows = messages.batch, np.flatnonzero(is_faulty)
    columns = (rows, batch.layout.kinds[rows], batch.flags[rows])
    for message, row, kind, flags in zip(
        messages.of(rows), *(each.tolist() for each in columns), strict=True
    ):
        if trial := faulty.passed_trial(message, batch.layout.distinct[kind], flags, batch.edition_a):
            messages.trials[row] = trial
    passed = np.zeros(len(batch), bool)
    passed[list(messages.trials)] = True
    return passed


def _senders_of_rows(batch: Batch) -> Array:
    """Each row's Senders, or None."""
    layout = batch.layout
    word_counts = np.zeros(len(layout.distinct), np.int64)
    word_counts[layout.kinds] = batch.word_count
    by_kind: Array = np.fromiter(map(senders_of, layout.distinct, word_counts.tolist()), object)
    return by_kind.take(layout.kinds)


def _is_refused(batch: Batch) -> Array:
    """The rows whose first status word says that no data follows it."""
    layout = batch.layout
    first_status = np.where(layout.opening_status != ABSENT, layout.opening_status, layout.closing_status)
    is_refused: Array = batch.word(first_status) & STATUS_ONLY > 0
    return is_refused
