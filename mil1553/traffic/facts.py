"""The columns that `check`, `stats` and history read, for one batch."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.batch.details import UNKNOWN, DetailColumns
from mil1553.model.batch.history import HistoryColumns
from mil1553.model.batch.layouts import StatusPosition
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, BUS, ERRORS, RT_RT
from mil1553.protocol.timing import BIT_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import CODE, RT, SA, STATUS, TR
from mil1553.util.grouping import last_rows, previous_rows
from mil1553.util.ragged import Array

_UNKNOWN_TIME = -1
_FEW = 0.25  # of the rows
_UNREADABLE = UNKNOWN.mask | lt.FAULTS["manchester"].mask


class StatusColumns(NamedTuple):
    """One of a transfer's two status words, for each row."""

    is_present: Array
    is_readable: Array  # present, with its value recorded and no Manchester error
    word: Array  # 0 where it is not present
    rt: Array  # the terminal that was asked for it, whatever address it has
    is_edition_a: Array
    response_ns: Array  # negative where unknown

    @property
    def has_right_address(self) -> Array:
        found: Array = RT.of(self.word) == self.rt
        return found

    def has(self, name: str) -> Array:
        """Whether the status field of this name is not zero."""
        found: Array = self.word & STATUS[name].mask > 0
        return found


class Facts:
    """What each message of a batch shows by itself. Every array has one value for each row."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.layout = batch.layout
        self.bus = BUS.of(batch.flags)
        self.marks = batch.column("marks")

        # The first word is read as a command, though it is one only where `has_command`.
        self.first_word, self.second_word = batch.first_words
        self.rt, self.tr, self.sa, self.code = (field.of(self.first_word) for field in (RT, TR, SA, CODE))
        self.has_command = self.layout.command_count > 0
        self.has_two_commands = self.layout.command_count == 2

        self.has_rt_rt_flag = batch.flags & RT_RT.mask > 0
        self.has_errors = batch.flags & ANY_ERROR > 0
        self.has_error_beyond_time_out = batch.flags & BEYOND_TIME_OUT > 0
        self.is_damaged = self.marks & lt.DAMAGED > 0  # in the recording, not on the bus

        # The header has the response times in bus order, whichever status words they belong to.
        opening, closing = self.layout.statuses
        first_gap, second_gap = (batch.column(name).astype(np.int64) for name in ("gap1_ns", "gap2_ns"))
        opening_word, closing_word = batch.status_words
        self.opening = self._status(opening, opening_word, first_gap)
        self.closing = self._status(
            closing, closing_word, np.where(opening.is_present, second_gap, first_gap)
        )
        self.statuses = (self.opening, self.closing)

    def _status(self, position: StatusPosition, word: Array, gap_ns: Array) -> StatusColumns:
        is_readable = position.is_present
        if self.batch.details:
            is_readable = is_readable & (self.batch.details.flags_at(position.at) & _UNREADABLE == 0)
        return StatusColumns(
            position.is_present,
            is_readable,
            word,
            position.rt,
            self.batch.is_edition_a(position.rt),
            np.where(position.is_present & (gap_ns != lt.UNKNOWN_GAP), gap_ns, _UNKNOWN_TIME),
        )

    @property
    def history(self) -> HistoryColumns:
        """The batch's history, which a `Follower` must have given it."""
        assert self.batch.history is not None
        return self.batch.history

    def flagged(self, error: str) -> Array:
        """Whether the monitor set the error flag of this name."""
        found: Array = self.batch.flags & ERRORS[error].mask > 0
        return found

    @cached_property
    def has_invalid_word_flag(self) -> Array:
        """Whether the monitor flagged some word as invalid, or as having the wrong sync."""
        found: Array = self.flagged("invalid_word") | self.flagged("sync")
        return found

    @property
    def has_word_faults(self) -> Array:
        """Whether the capture says of some particular word that it was invalid."""
        return self.batch.details.has_faults

    @cached_property
    def has_unlocated_error(self) -> Array:
        """Whether the monitor flagged more than a time-out, without saying in which word.

        It may then have lost words, so the message's length and response times prove nothing.
        """
        found: Array = self.has_error_beyond_time_out & ~self.batch.has_tags
        return found

    @cached_property
    def duration_ns(self) -> Array:
        """The time from first bit to last. An unknown response time is taken at its shortest."""
        duration = self._duration_without_faults_ns(slice(None))
        if self.batch.details:
            _add_time_of_faults(duration, self.batch.details)
        return duration

    def duration_of(self, rows: Array) -> Array:
        """The `duration_ns` of these rows, without the work for all the others if they are few."""
        if self.batch.details or len(rows) > len(self.batch) * _FEW:
            return self.duration_ns.take(rows)
        return self._duration_without_faults_ns(rows)

    def _duration_without_faults_ns(self, rows: Array | slice) -> Array:
        shortest_ns, _ = EDITION_B.response_ns
        duration: Array = self.batch.word_count[rows] * WORD_NS
        for status in self.statuses:
            measured_ns = status.response_ns[rows]
            response_ns = np.where(measured_ns < 0, shortest_ns, measured_ns)
            duration += (response_ns - GAP_OVERLAP_NS) * status.is_present[rows]
        return duration

    @cached_property
    def previous(self) -> Array:
        """The row of the message before, on the same channel; NO_ROW for a channel's first."""
        return previous_rows(self.batch.channel_key)

    @cached_property
    def is_last(self) -> Array:
        """Whether the row is the last of its channel in this batch."""
        return last_rows(self.previous)


def _add_time_of_faults(duration_ns: Array, details: DetailColumns) -> None:
    """Add to each row the time that its extra bits, and the gaps between its words, take."""
    rows, _, records = details.words(details.records["extra_bits"] != 0)
    np.add.at(duration_ns, rows, records["extra_bits"].astype(np.int64) * BIT_NS)
    rows, _, records = details.faulty
    has_gap = (records["flags"] & lt.FAULTS["gap"].mask > 0) & (records["gap_ns"] != lt.UNKNOWN_GAP)
    np.add.at(duration_ns, rows[has_gap], records["gap_ns"][has_gap].astype(np.int64))
