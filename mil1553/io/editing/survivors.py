"""Finds the messages of an output that still hold words which were blanked in others.

A message is searched only after many more have been read, so that a copy is found before its original too.

A run of equal words may be chance, the more so the more words are compared. So each run counts for the bits that it
tells, less those needed to pick one of the remembered runs. Where consecutive transfers of a message match the same
place of the same original, these add up. A copy is reported once they exceed the bits needed to pick one of the words
searched. A long run is then enough by itself, and a run of two words if it keeps coming.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mil1553.io.editing.continuations import is_like_status
from mil1553.io.editing.recall import RING_WORDS, Recall, openings_of
from mil1553.model.batch import Batch
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.words import CODE
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array, starts_of
from mil1553.util.runs import UNLISTED, Numbering, Runs

_WAIT_WORDS = RING_WORDS // 4  # of the output, or of blanked data
_LEAST_BITS = 22  # of a run: more than any one word has
_MARGIN_BITS = 8  # so that about one capture in 250 could have a chance match
_SHIFTS = 2**18  # room for the difference between two counts of words
_NO_MATCH = -1


class Copy(NamedTuple):
    """The first proof that the messages with some opening hold blanked words."""

    number: int | None  # its packet number in the input
    origin: int  # the number of the blanked message's opening in `Recall.openings`


class _Waiting(NamedTuple):
    words: Array  # of the rows, end to end
    starts: Array
    ends: Array
    openings: Array  # their numbers
    numbers: Array | None
    words_before: int  # the count of the output's words when it came
    blanked_before: int  # and that of the blanked words


class Survivors:
    def __init__(self, recall: Recall) -> None:
        self.copies: dict[int, Copy] = {}  # by opening
        # The openings of status words with data, whose command was not recorded.
        self.lone_answers: set[int] = set()
        self._recall = recall
        self._openings = Numbering(MAX_MESSAGES)
        self._waiting: deque[_Waiting] = deque()
        self._word_count = 0
        self._is_reported = np.zeros(MAX_MESSAGES + 1, bool)  # the last place is that of UNLISTED
        # For each opening: where its last transfer matched, and the bits in all and before that series of matches.
        self._alignment = np.full(MAX_MESSAGES, _NO_MATCH)
        self._total_bits, self._bits_before = np.zeros((2, MAX_MESSAGES), np.int64)

    @property
    def is_complete(self) -> bool:
        return self._openings.is_complete

    def add(self, batch: Batch, is_blanked: Array) -> None:
        """Take the next batch of the output."""
        if is_blanked.all():
            return
        openings = openings_of(batch)
        self._note_lone_answers(batch, openings, is_blanked)
        if not np.array_equal(batch.start, starts_of(batch.size)):
            batch = batch.compacted()
        words = batch.pool[: batch.size.sum()].astype(np.uint16)
        numbers = np.where(is_blanked, UNLISTED, self._openings.of(openings))
        ends = batch.start + batch.word_count
        self._waiting.append(
            _Waiting(words, batch.start, ends, numbers, batch.number, self._word_count, self._recall.count)
        )
        self._word_count += len(words) + len(batch)  # so that empty messages do not pile up
        self.search_due()

    def search_due(self) -> None:
        """Search the messages that have waited long enough."""
        while self._waiting:
            oldest = self._waiting[0]
            words_since = self._word_count - oldest.words_before - len(oldest.words) - len(oldest.starts)
            if max(words_since, self._recall.count - oldest.blanked_before) < _WAIT_WORDS:
                return
            self._search(self._waiting.popleft())

    def finish(self) -> None:
        while self._waiting:
            self._search(self._waiting.popleft())

    def _note_lone_answers(self, batch: Batch, openings: Array, is_blanked: Array) -> None:
        # Table I has no receive mode command with so low a code.
        is_answer = (
            is_like_status(batch) & (batch.word_count > 1) & (CODE.of(batch.word(0)) < FIRST_WITH_DATA)
        )
        if len(self.lone_answers) < MAX_MESSAGES:
            self.lone_answers.update(np.unique(openings[is_answer & ~is_blanked]).tolist())

    def _search(self, waiting: _Waiting) -> None:
        bits, alignment = self._best_runs(waiting)
        if not bits.any():
            self._alignment[waiting.openings[waiting.openings != UNLISTED]] = _NO_MATCH
            return
        remembered_bits = int(math.log2(min(self._recall.anchors, RING_WORDS)))
        runs = Runs(waiting.openings, ~self._is_reported[waiting.openings])
        alignment, bits = alignment[runs.rows], bits[runs.rows]
        gain = np.where(bits > 0, np.maximum(bits - remembered_bits, 1), 0)
        begins_series = alignment != runs.before(alignment, self._alignment)
        total = runs.totals(gain, self._total_bits)
        evidence = total - runs.latest(total - gain, begins_series, self._bits_before)
        needed = math.log2(waiting.words_before + len(waiting.words)) + _MARGIN_BITS
        proofs = np.flatnonzero((gain > 0) & (evidence >= needed))
        for at in proofs[np.unique(runs.numbers[proofs], return_index=True)[1]].tolist():
            opening = runs.numbers[at]
            number = None if waiting.numbers is None else int(waiting.numbers[runs.rows[at]])
            self._is_reported[opening] = True
            self.copies[self._openings.keys[opening]] = Copy(number, int(alignment[at]) // _SHIFTS)

    def _best_runs(self, waiting: _Waiting) -> tuple[Array, Array]:
        """For each row, the bits of its most telling run, or 0, and a number for the origin and shift of that run."""
        at, places = self._recall.pairs_in(waiting.words)
        rows = waiting.starts.searchsorted(at, "right") - 1
        is_open = ~self._is_reported[waiting.openings[rows]] & (at + 1 < waiting.ends[rows])
        at, places, rows = at[is_open], places[is_open], rows[is_open]
        matches = self._recall.runs_from(waiting.words, at, waiting.ends[rows], places)
        shifts = waiting.ends[rows] - at - matches.words_left + _SHIFTS // 2
        bits, alignment = np.zeros(len(waiting.starts), np.int64), np.full(len(waiting.starts), _NO_MATCH)
        np.maximum.at(bits, rows, matches.bits * (matches.bits >= _LEAST_BITS))
        best = np.flatnonzero(matches.bits == bits[rows])
        np.maximum.at(alignment, rows[best], matches.origin[best].astype(np.int64) * _SHIFTS + shifts[best])
        return bits, alignment
