"""Finds the records that hold the rest of a broken message, which a filter on that message does not match."""

import numpy as np

from mil1553.model.batch import Batch
from mil1553.protocol.flags import WORD_COUNT
from mil1553.protocol.words import SA, TR
from mil1553.traffic.artefacts import ArtefactFinder, is_reply
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.ragged import Array
from mil1553.util.runs import Numbering, Runs


def is_like_status(batch: Batch) -> Array:
    """Whether each row's first word reads as a receive command on subaddress 0, as a status word with few flags does."""
    found: Array = batch.word(0) & (TR.mask | SA.mask) == 0
    return found


class Continuations:
    """A record continues the one before it on its channel if it has no command, or is an answer after a time-out."""

    def __init__(self) -> None:
        self._channels = Numbering(MAX_MESSAGES)
        self._artefacts = ArtefactFinder()
        self._was_chosen = np.zeros(MAX_MESSAGES, bool)  # each channel's last record

    def added_to(self, batch: Batch, is_chosen: Array) -> Array:
        """The mask of the next batch's rows, with the rows that continue a chosen one."""
        runs = Runs(self._channels.of(batch.channel_key))
        continues = batch.layout.command_count == 0
        # Few rows can be such an answer. The evidence is the record before, which may be the last of its batch.
        may_answer = (is_like_status(batch) | (batch.flags & WORD_COUNT.mask > 0)) & ~is_chosen
        is_needed = may_answer[runs.rows]
        is_needed[:-1] |= is_needed[1:].copy()
        is_needed[runs.lasts] = True
        rows = np.sort(runs.rows[is_needed])
        if len(rows):
            artefacts = self._artefacts.add(Facts(batch.classified_part(rows)))
            continues[rows] |= is_reply(artefacts) & may_answer[rows]
        decides = is_chosen | ~continues
        found = is_chosen.copy()
        found[runs.rows] = runs.latest(is_chosen[runs.rows], decides[runs.rows], self._was_chosen)
        return found
