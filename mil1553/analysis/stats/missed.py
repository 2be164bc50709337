"""The commands that the monitor missed, as shown by an answer that it recorded with no command.

Such an answer shows only its terminal and its length, so it may belong to any message that fits those. A
message's position is its count from 0 in the whole capture, selected or not.
"""

import numpy as np

from mil1553.analysis.channels import ADDRESSES, terminal_keys
from mil1553.analysis.stats.groups import Groups
from mil1553.protocol.words import MAX_DATA_WORDS, RT, TR
from mil1553.traffic.artefacts import NO_COMMAND, Artefact, SentCommands
from mil1553.traffic.facts import Facts
from mil1553.util.ragged import Array

NEVER = -1  # as a position
_LENGTHS = MAX_DATA_WORDS + 4  # the last takes all longer ones
_BELOW_EVERY_KEY = -1


def _answer_keys(terminal_key: Array, words_after_status: Array) -> Array:
    keys: Array = terminal_key * _LENGTHS + np.minimum(words_after_status, _LENGTHS - 1)
    return keys


class MissedCommands:
    """Remembers where each terminal last gave an answer of each length with no command before it."""

    def __init__(self) -> None:
        self._earlier = Groups()  # by answer key, the last position before this batch
        self._keys = self._positions = np.zeros(0, np.int64)  # of this batch's answers
        self._begin = self._end = 0  # this batch's positions

    def add(self, facts: Facts, artefacts: Array) -> Array:
        """Take in a whole batch, selected or not. Returns the position of each row."""
        self._earlier.add(self._keys, most=self._positions)
        self._begin = self._end
        self._end += len(artefacts)
        rows = np.flatnonzero(artefacts == Artefact.LONE_STATUS)
        terminals = terminal_keys(facts.batch.channel_key[rows], facts.rt[rows])
        self._keys = _answer_keys(terminals, facts.batch.word_count[rows] - 1)
        self._positions = self._begin + rows
        return np.arange(self._begin, self._end)

    def last_before(self, facts: Facts, sent: SentCommands, positions: Array) -> Array:
        """For each row, the position of the latest such answer that fits its commands, or NEVER."""
        found = np.full(len(positions), NEVER)
        channel_key = facts.batch.channel_key
        terminals = np.append(self._earlier.keys, self._keys) // _LENGTHS
        on_their_channels = np.flatnonzero(np.isin(channel_key, terminals // ADDRESSES))
        # The record may go on with the next command, and in RT-to-RT with the receiver's status before that.
        for commands, most_extra_words in ((sent.first, 1), (sent.second, 2)):
            rows = on_their_channels[commands[on_their_channels] != NO_COMMAND]
            addressed = terminal_keys(channel_key[rows], RT.of(commands[rows]))
            is_affected = np.isin(addressed, terminals)
            rows, addressed = rows[is_affected], addressed[is_affected]
            transmitted_words = facts.first_data_words[rows] * TR.of(commands[rows])
            for extra_words in range(most_extra_words + 1):
                keys = _answer_keys(addressed, transmitted_words + extra_words)
                found[rows] = np.maximum(found[rows], self._find(keys, positions[rows]))
        return found

    def _find(self, keys: Array, positions: Array) -> Array:
        """For each i, the latest position before positions[i] of an answer with keys[i], or NEVER."""
        known_keys = np.concatenate([[_BELOW_EVERY_KEY], self._earlier.keys, self._keys])
        known_positions = np.concatenate(
            [[NEVER], self._earlier.columns.get("most", keys[:0]), self._positions]
        )
        # The rank of the key and the row become one number, so that one binary search finds both.
        # This batch's rows count from 1, and all earlier batches count as row 0.
        distinct, ranks = np.unique(known_keys, return_inverse=True)
        width = self._end - self._begin + 1
        known = ranks * width + np.maximum(known_positions - self._begin + 1, 0)
        wanted = (distinct.searchsorted(keys, "right") - 1) * width + positions - self._begin + 1
        order = np.argsort(known)
        nearest = order[known[order].searchsorted(wanted) - 1]
        return np.where(known_keys[nearest] == keys, known_positions[nearest], NEVER)
