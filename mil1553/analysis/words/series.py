"""Gathers the valid data of a stream into rounds, in which each recurring message has one series of transfers."""

from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.traffic.artefacts import Artefact, ArtefactFinder, sent_commands
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import MAX_MESSAGES, MessageNumbers
from mil1553.traffic.payloads import data_words, has_whole_data
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

LEAST_TRANSFERS = 8  # with fewer, nothing is said of a message's words


class Series(NamedTuple):
    """Some valid transfers of one message, in order. The last axis of each array has one place for each."""

    words: Array  # uint16, with a row for each data word
    time_ns: Array
    position: Array  # the count from 0 in the whole input
    sent: Array  # how often the message has been recorded so far, valid or not

    @property
    def transfers(self) -> int:
        return len(self.time_ns)

    def then(self, later: "Series") -> "Series":
        return Series(*(np.concatenate(both, axis=-1) for both in zip(self, later, strict=True)))

    def last(self, count: int) -> "Series":
        """A copy of the last transfers, which does not keep the round in memory."""
        return Series(*(column[..., -count:].copy() for column in self))

    def periods(self) -> Array:
        """For each step between two transfers, how many periods it may span. That is 1 unless some were missed."""
        waits_ns = np.diff(self.time_ns)
        quartile = len(waits_ns) // 4  # which is one period even if half the transfers are missed
        period_ns = max(np.partition(waits_ns, quartile)[quartile], 1)
        found: Array = np.maximum(np.rint(waits_ns / period_ns).astype(np.int64), np.diff(self.sent))
        return found


class Gatherer:
    """Keeps the transfers that have valid data until they are taken."""

    def __init__(self) -> None:
        self.messages = MessageNumbers()
        self.formats: dict[int, int] = {}  # of each message taken, as an index into FORMAT_NAMES
        self.waiting = 0
        self._artefacts = ArtefactFinder()
        self._sent = np.zeros(MAX_MESSAGES, np.int64)
        self._word_counts, self._formats = np.zeros((2, MAX_MESSAGES), np.int32)
        self._position = 0
        self._parts: list[tuple[Array, ...]] = []

    def add(self, batch: Batch, selected: Array | None) -> None:
        facts = Facts(batch)
        artefacts = self._artefacts.add(facts)
        runs = Runs(self.messages.of(batch, *sent_commands(facts, artefacts)))
        sent = runs.totals(np.ones(len(runs), np.int64), self._sent)
        is_wanted = has_whole_data(batch) & (artefacts == Artefact.NONE)
        if selected is not None:
            is_wanted &= selected
        kept = is_wanted[runs.rows]
        rows, numbers = runs.rows[kept], runs.numbers[kept]
        self._word_counts[numbers] = batch.layout.data_count[rows]
        self._formats[numbers] = batch.layout.format[rows]
        self._parts.append(
            (numbers, data_words(batch, rows), batch.time_ns[rows], self._position + rows, sent[kept])
        )
        self._position += len(batch)
        self.waiting += len(rows)

    def take(self) -> dict[int, Series]:
        """The series that have gathered, by the number of their message."""
        if not self.waiting:
            self._parts = []
            return {}
        numbers, words, *others = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts, self.waiting = [], 0
        runs = Runs(numbers)
        found = {}
        for number, rows in zip(runs.distinct.tolist(), np.split(runs.rows, runs.starts[1:]), strict=True):
            own_words = words.take(rows, axis=0)[:, : self._word_counts[number]]
            found[number] = Series(own_words.T.copy(), *(column.take(rows) for column in others))
            self.formats[number] = int(self._formats[number])
        return found
