"""Decides which messages of a capture a bus can reproduce, and makes a `RecordedMessage` of each of those."""

from dataclasses import replace
from enum import IntEnum, auto
from itertools import compress
from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import BEYOND_TIME_OUT
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.words import STATUS_ONLY
from mil1553.sim.replaying import faulty
from mil1553.sim.replaying.recorded import RecordedMessage, Senders, senders_of
from mil1553.sim.replaying.timing import RecordedTimes
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_MOST_VERDICTS = 100_000


class Route(IntEnum):
    """The way that a message takes: over the bus, or past it for one of the BYPASS_REASONS."""

    ON_BUS = auto()
    MISTIMED = auto()
    DETAILED = auto()
    FLAGGED = auto()
    UNEXPLAINED = auto()
    OVERLAP = auto()  # which only its channel can tell


# As the notice gives them.
BYPASS_REASONS: dict[int, str] = {
    Route.MISTIMED: "with a doubtful stamp or an impossible response time",
    Route.DETAILED: "with unknown words or tags, or details that no one transfer can have",
    Route.FLAGGED: "flagged with an error that the recording does not place on a word",
    Route.UNEXPLAINED: "with flags that their words do not explain",
    Route.OVERLAP: "overlapping the message before",
}


class Sorted(NamedTuple):
    routes: Array  # the Route of each row
    messages: list[RecordedMessage]  # one for each row that goes on the bus


class Triage:
    """Sorts the batches of one capture, which must come in order."""

    def __init__(self) -> None:
        self._verdicts: dict[tuple[Layout, int, int, bool], bool] = {}  # of `_is_explained`

    def sort(
        self, batch: Batch, first_row: int, times: RecordedTimes, defects: dict[int, faulty.Defects | None]
    ) -> Sorted:
        """Sort a batch that begins at this row of the capture. `defects` are by row of the batch."""
        senders = _senders_by_kind(batch)
        has_senders = np.array([each is not None for each in senders])[batch.layout.kinds]
        rows = np.flatnonzero(has_senders & ~times.is_doubtful)
        messages = _messages(batch, rows, first_row, senders, times)
        is_playable = np.zeros(len(batch), bool)
        if messages:
            is_playable[rows] = self._are_playable(batch, rows, messages, defects)
        routes = np.select(
            [is_playable, times.is_doubtful, batch.has_tags, batch.flags & BEYOND_TIME_OUT > 0],
            [Route.ON_BUS, Route.MISTIMED, Route.DETAILED, Route.FLAGGED],
            Route.UNEXPLAINED,
        )
        return Sorted(routes, list(compress(messages, is_playable[rows].tolist())))

    def _are_playable(
        self,
        batch: Batch,
        rows: Array,
        messages: list[RecordedMessage],
        defects: dict[int, faulty.Defects | None],
    ) -> Array:
        """Whether a bus can reproduce each of these rows, whose messages are given.

        Each with a known fault has a trial of its own. Of the others, the first stands for all that are like it.
        """
        has_known_fault = (batch.has_tags | faulty.is_miscounted(batch))[rows]
        traits = (batch.layout.kinds[rows], batch.flags[rows], _is_refused(batch)[rows], has_known_fault)
        groups = distinct_rows(*traits, np.where(has_known_fault, rows, 0)).which
        firsts = np.sort(np.unique(groups, return_index=True)[1])
        verdicts = []
        for index, row, kind, flags, is_refused, is_faulty in zip(
            *(column.tolist() for column in (firsts, rows[firsts], *(trait[firsts] for trait in traits))),
            strict=True,
        ):
            message, layout = messages[index], batch.layout.distinct[kind]
            if is_faulty and (found := defects.get(row, {})) is not None:
                message.defects = found
                message.trial = faulty.passed_trial(message, layout, flags, batch.edition_a)
            if message.trial or row in defects or flags & BEYOND_TIME_OUT:
                verdicts.append(message.trial is not None)
            else:
                verdicts.append(self._is_explained(message, layout, flags, is_refused, batch.edition_a))
        by_group = np.empty(len(firsts), bool)
        by_group[groups[firsts]] = verdicts
        is_playable: Array = by_group[groups]
        return is_playable

    def _is_explained(
        self, message: RecordedMessage, layout: Layout, flags: int, is_refused: bool, edition_a: Terminals
    ) -> bool:
        """Whether a message's words explain its flags. The verdict is kept for all messages that are alike."""
        alike = (layout, len(message.words), flags, is_refused)
        verdict = self._verdicts.get(alike)
        if verdict is None:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            typical = replace(message, responses_ns=(DEFAULT_RESPONSE_NS, DEFAULT_RESPONSE_NS))
            verdict = self._verdicts[alike] = typical.explains(flags, edition_a)
        return verdict


def _senders_by_kind(batch: Batch) -> list[Senders | None]:
    """Who sent which words, for each of a batch's distinct layouts."""
    word_counts = np.zeros(len(batch.layout.distinct), np.int64)
    word_counts[batch.layout.kinds] = batch.word_count
    return list(map(senders_of, batch.layout.distinct, word_counts.tolist()))


def _is_refused(batch: Batch) -> Array:
    """The rows whose first status word says that no data follows it."""
    layout = batch.layout
    first_status = np.where(layout.opening_status != ABSENT, layout.opening_status, layout.closing_status)
    is_refused: Array = batch.word(first_status) & STATUS_ONLY > 0
    return is_refused


def _messages(
    batch: Batch, rows: Array, first_row: int, senders: list[Senders | None], times: RecordedTimes
) -> list[RecordedMessage]:
    """The messages of these rows, which must have senders, as yet without any defects."""
    chosen = batch[rows]
    packed = replace(chosen, size=chosen.word_count).compacted()
    pool = packed.pool.astype(np.uint16).tolist()
    spans = zip(packed.start.tolist(), (packed.start + packed.size).tolist(), strict=True)
    return list(
        map(
            RecordedMessage,
            (first_row + rows).tolist(),
            chosen.channel_key.tolist(),
            [pool[begin:end] for begin, end in spans],
            np.fromiter(senders, object, len(senders))[batch.layout.kinds[rows]].tolist(),
            zip(*(column[rows].tolist() for column in times.responses_ns), strict=True),
        )
    )
