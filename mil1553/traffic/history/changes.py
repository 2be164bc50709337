"""Whether a message's data differ from its last valid data, and when they last did."""

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.traffic.artefacts import Artefact
from mil1553.traffic.history.breaks import NEVER
from mil1553.traffic.history.intervals import time_between, trusted_positions
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.traffic.payloads import data_words, has_whole_data
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

_WIDE_WORDS = MAX_DATA_WORDS // 4  # data words are compared four at a time


class Changes:
    """Remembers each message's last valid data, and its last change."""

    def __init__(self) -> None:
        self._data = np.zeros((MAX_MESSAGES, _WIDE_WORDS), np.uint64)
        self._has_data = np.zeros(MAX_MESSAGES, bool)
        self._changed_ns = np.zeros(MAX_MESSAGES, np.int64)
        self._changed_position = np.full(MAX_MESSAGES, NEVER)

    def add(
        self, batch: Batch, artefacts: Array, messages: Array, positions: Array, last_break: Array
    ) -> tuple[Array, Array]:
        """The `changed` and `unchanged_ns` of each row. `messages` are their numbers."""
        # Edited data say nothing of what the sender did.
        runs = Runs(messages, has_whole_data(batch) & (artefacts == Artefact.NONE) & ~batch.is_edited)
        rows = runs.rows
        data = data_words(batch, rows).view(np.uint64)
        parts_differ = runs.differs_from_before(data, self._data)
        differs = parts_differ.view(np.uint64)[:, 0] > 0  # tests a row's eight booleans at once
        is_compared = runs.before(np.ones(len(rows), bool), self._has_data)
        is_changed = differs & is_compared

        time_ns, position = batch.time_ns[rows], trusted_positions(batch, positions)[rows]
        changed_ns = runs.latest(time_ns, is_changed, self._changed_ns)
        changed_position = runs.latest(position, is_changed, self._changed_position)
        unchanged_ns = time_between(changed_ns, changed_position, time_ns, position, last_break[rows])
        changed = np.where(is_compared, is_changed, UNKNOWN).astype(np.int8)
        return runs.by_row(changed, len(batch), UNKNOWN), runs.by_row(unchanged_ns, len(batch), UNKNOWN)
