"""Finds retries: the same message again, straight after it failed or was refused."""

import numpy as np

from mil1553.model.batch.history import Retry
from mil1553.protocol.timing import WORD_NS
from mil1553.protocol.words import STATUS_ONLY
from mil1553.traffic.artefacts import Artefact
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util import times
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED, Runs

RETRY_WITHIN_NS = 2 * times.MILLISECOND  # after the words of the transfer that failed


class Retries:
    """Remembers each channel's last message."""

    def __init__(self) -> None:
        self._failed = np.full(MAX_MESSAGES, UNLISTED)  # its number, if it failed
        self._time_ns, self._words, self._bus = np.zeros((3, MAX_MESSAGES), np.int64)

    def add(self, facts: Facts, channels: Array, messages: Array, artefacts: Array) -> Array:
        """The Retry of each row. `channels` and `messages` are their numbers."""
        is_refused = (facts.opening.word | facts.closing.word) & STATUS_ONLY > 0
        has_failed = (facts.has_errors | is_refused) & (artefacts == Artefact.NONE)
        # A late answer that the monitor took for a command may stand between a transfer and its retry.
        runs = Runs(channels, facts.has_command & (artefacts < Artefact.LONE_STATUS))
        own = messages[runs.rows]
        failed_before = runs.before(np.where(has_failed[runs.rows], own, UNLISTED), self._failed)
        repeats = np.flatnonzero((failed_before == own) & (own != UNLISTED))
        rows = runs.rows[repeats]

        def before(column: Array, memory: Array) -> Array:
            earlier: Array = runs.before(column[runs.rows], memory)[repeats]
            return earlier

        batch = facts.batch
        waited_ns = batch.time_ns[rows] - before(batch.time_ns, self._time_ns)
        is_soon = (waited_ns >= 0) & (
            waited_ns < RETRY_WITHIN_NS + WORD_NS * before(batch.word_count, self._words)
        )
        is_same_bus = facts.bus[rows] == before(facts.bus, self._bus)
        found = np.zeros(len(batch), np.int8)
        found[rows] = np.where(is_same_bus, Retry.SAME_BUS, Retry.OTHER_BUS) * is_soon
        return found
