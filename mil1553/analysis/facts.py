"""The columns that `check` and `stats` read, for one batch."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.message import Message
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, BUS, ERRORS
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import BIT_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import CODE, RT, SA, TR
from mil1553.util.ragged import Array


class Answer(NamedTuple):
    """One of a transfer's two status words."""

    present: Array
    known: Array  # present, and its value recorded
    word: Array
    rt: Array  # the terminal that was addressed
    is_edition_a: Array
    response_ns: Array  # -1 where unknown


class Facts:
    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.layouts, self.kinds = batch.layouts
        self.flags, self.marks = batch.flags, batch.column("marks")
        self.bus = BUS.of(self.flags)
        self.first, self.second = batch.word(0), batch.word(1)
        self.rt, self.tr, self.sa, self.code = (field.of(self.first) for field in (RT, TR, SA, CODE))
        places = batch.places
        self.commands, self.transmitter, self.mode = places.commands, places.last_rt, places.mode
        self.opening_at, self.closing_at = places.opening_status, places.closing_status
        self.data_start, self.data_count, self.data_asked = (
            places.data_start,
            places.data_count,
            places.data_asked,
        )
        self.silent_rt, self.broadcast = places.silent_rt, places.broadcast > 0
        self.has_errors = self.flags & ANY_ERROR > 0
        self.is_flagged = self.flags & BEYOND_TIME_OUT > 0
        self.is_damaged = self.marks & lt.DAMAGED > 0
        self.detailed = batch.detailed
        self.opening, self.closing = self._answer(self.opening_at, True), self._answer(self.closing_at, False)

    def flagged(self, error: str) -> Array:
        found: Array = self.flags & ERRORS[error].mask > 0
        return found

    def by_layout(self, number: Callable[[Layout], int]) -> Array:
        return np.array([number(layout) if layout.commands else 0 for layout in self.layouts]).take(
            self.kinds
        )

    def by_message(self, test: Callable[[Message], bool]) -> Array:
        """For the rows that have word details; false for the others."""
        found = np.zeros(len(self.batch), bool)
        found[[row for row, message in self.detailed.items() if test(message)]] = True
        return found

    def _answer(self, at: Array, opens: bool) -> Answer:
        present = at != ABSENT
        known = present.copy()
        for row, message in self.detailed.items():
            known[row] &= (
                present[row] and message.words[at[row]] is not None and not _is_spoilt(message, at[row])
            )
        first_gap, second_gap = (self.batch.column(name).astype(np.int64) for name in ("gap1_ns", "gap2_ns"))
        gap = first_gap if opens else np.where(self.opening_at != ABSENT, second_gap, first_gap)
        rt = self.transmitter if opens else self.rt.astype(np.int32)
        edition_a = self.batch.is_edition_a(rt)
        response_ns = np.where(present & (gap != lt.UNKNOWN_GAP), gap, -1)
        return Answer(present, known, self.batch.word(at), rt, edition_a, response_ns)

    @cached_property
    def first_data_words(self) -> Array:
        """The number of data words that the first command asks for."""
        return self.by_layout(lambda layout: layout.commands[0].data_words)

    @cached_property
    def has_faults(self) -> Array:
        """Which rows say of some word that it was invalid."""
        return self.by_message(lambda message: any(detail.faults for detail in message.details))

    @cached_property
    def previous(self) -> Array:
        """The row of the message before, on the same channel; -1 for the first."""
        return previous_rows(self.batch.channel_key)

    @cached_property
    def duration_ns(self) -> Array:
        """From first bit to last. An unknown response time is taken at its shortest."""
        duration: Array = self.batch.word_count * WORD_NS
        for answer in (self.opening, self.closing):
            response = np.where(answer.response_ns < 0, EDITION_B.response_ns[0], answer.response_ns)
            duration += (response - GAP_OVERLAP_NS) * answer.present
        for row, message in self.detailed.items():
            duration[row] += sum(
                d.extra_bits * BIT_NS + (d.gap_ns or 0) * ("gap" in d.faults) for d in message.details
            )
        return duration

    @cached_property
    def is_last(self) -> Array:
        """Which rows are the last of their channel."""
        return last_rows(self.previous)

    @cached_property
    def sender(self) -> Array:
        """The terminal that was to send the data; -1 for the controller."""
        return np.where((self.tr > 0) | (self.commands == 2), self.transmitter, -1)


def _is_spoilt(message: Message, index: int) -> bool:
    return bool(message.details) and "manchester" in message.details[index].faults


def previous_rows(keys: Array) -> Array:
    """For each row, the nearest earlier one with the same key, or -1."""
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    previous = np.full(len(keys), -1)
    previous[order[1:]] = np.where(keys[order[1:]] == keys[order[:-1]], order[:-1], -1)
    return previous


def last_rows(previous: Array) -> Array:
    """Which rows are the last with their key, given the result of `previous_rows`."""
    is_last = np.ones(len(previous), bool)
    is_last[previous[previous >= 0]] = False
    return is_last
