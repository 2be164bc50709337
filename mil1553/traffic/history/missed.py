"""The commands that the monitor missed, as shown by an answer that it recorded with no command.

Such an answer shows only its terminal and its length, so it may belong to any message that fits those.
"""

import numpy as np

from mil1553.protocol.words import MAX_DATA_WORDS, RT, TR
from mil1553.traffic.artefacts import NO_COMMAND, Artefact, SentCommands
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.breaks import NEVER
from mil1553.util.ragged import Array

LENGTHS = MAX_DATA_WORDS + 4  # the last takes all longer ones
# The record may go on with the next command, and in RT-to-RT with the receiver's status before that.
MOST_EXTRA_WORDS = (1, 2)  # after an answer to the first command, and to the second
_BELOW_EVERY_KEY = -1


def _answer_keys(channel_key: Array, rt: Array, words_after_status: Array) -> Array:
    keys: Array = (channel_key << RT.width | rt) * LENGTHS + np.minimum(words_after_status, LENGTHS - 1)
    return keys


class MissedCommands:
    """Remembers where each terminal last gave an answer of each length with no command before it."""

    def __init__(self) -> None:
        # The answers of this batch, after the last one with each key from earlier batches.
        self._keys, self._positions = np.array([_BELOW_EVERY_KEY]), np.array([NEVER])
        self._begin = self._end = 0  # this batch's positions

    def add(self, facts: Facts, artefacts: Array) -> None:
        """Take in the next batch."""
        keys, lasts = np.unique(self._keys[::-1], return_index=True)
        self._begin = self._end
        self._end += len(artefacts)
        batch, rows = facts.batch, np.flatnonzero(artefacts == Artefact.LONE_STATUS)
        self._keys = np.append(
            keys, _answer_keys(batch.channel_key[rows], facts.rt[rows], batch.word_count[rows] - 1)
        )
        self._positions = np.append(self._positions[::-1][lasts], self._begin + rows)

    def last_before(self, facts: Facts, sent: SentCommands, rows: Array) -> Array:
        """For each of these rows, the position of the latest such answer that fits its commands, or NEVER."""
        found = np.full(len(rows), NEVER)
        if len(self._keys) == 1:
            return found
        terminals = self._keys[1:] // LENGTHS
        is_their_address = np.zeros(2**RT.width, bool)
        is_their_address[terminals % len(is_their_address)] = True
        for commands, most_extra_words in zip(sent, MOST_EXTRA_WORDS, strict=True):
            # The address alone rules out most rows, and is quicker to test than address and channel.
            places = np.flatnonzero(((commands != NO_COMMAND) & is_their_address.take(RT.of(commands)))[rows])
            addressed = facts.batch.channel_key[rows[places]] << RT.width | RT.of(commands[rows[places]])
            places = places[np.isin(addressed, terminals)]
            asking = rows[places]
            words = commands[asking]
            lengths = (
                facts.layout.first_data_words[asking] * TR.of(words)
                + np.arange(most_extra_words + 1)[:, None]
            )
            keys = _answer_keys(facts.batch.channel_key[asking], RT.of(words), lengths)
            found[places] = np.maximum(found[places], self._find(keys, asking).max(axis=0))
        return found

    def _find(self, keys: Array, rows: Array) -> Array:
        """For each key, the latest position before its row of an answer with that key, or NEVER."""
        # The rank of the key and the row become one number, so that one binary search finds both.
        # This batch's rows count from 1, and all earlier batches count as row 0.
        distinct, ranks = np.unique(self._keys, return_inverse=True)
        width = self._end - self._begin + 1
        known = ranks * width + np.maximum(self._positions - self._begin + 1, 0)
        wanted = (distinct.searchsorted(keys, "right") - 1) * width + rows + 1
        order = np.argsort(known)
        nearest = order[known[order].searchsorted(wanted) - 1]
        return np.where(self._keys[nearest] == keys, self._positions[nearest], NEVER)
