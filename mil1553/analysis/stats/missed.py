"""The messages that the monitor may have missed, since it recorded an answer to them with no command."""

import numpy as np

from mil1553.analysis.artefacts import Artefact, SentCommands
from mil1553.analysis.facts import Facts
from mil1553.analysis.stats.groups import Groups
from mil1553.protocol.words import MAX_DATA_WORDS, RT, TR
from mil1553.util.ragged import Array

_LENGTHS = MAX_DATA_WORDS + 4  # the last takes all longer ones


def _answer_keys(channel_key: Array, rt: Array, words_after_status: Array) -> Array:
    keys: Array = (channel_key * 32 + rt) * _LENGTHS + np.minimum(words_after_status, _LENGTHS - 1)
    return keys


class Unheard:
    """An answer without its command shows only its terminal and its length. A place counts all messages from 0."""

    def __init__(self) -> None:
        self._latest = Groups()  # by answer key, the last place before this batch
        self._keys = self._places = np.zeros(0, np.int64)  # of this batch's answers
        self._begin = self._end = 0

    def add(self, facts: Facts, artefacts: Array) -> Array:
        """Takes a whole batch, selected or not. Returns the place of each row."""
        self._latest.add(self._keys, most=self._places)
        self._begin, self._end = self._end, self._end + len(artefacts)
        rows, batch = np.flatnonzero(artefacts == Artefact.LONE_STATUS), facts.batch
        self._keys = _answer_keys(batch.channel_key[rows], facts.rt[rows], batch.word_count[rows] - 1)
        self._places = self._begin + rows
        return np.arange(self._begin, self._end)

    def last_before(self, facts: Facts, sent: SentCommands, places: Array) -> Array:
        """For each row, the place of the latest such answer that fits its commands, or -1."""
        found = np.full(len(places), -1)
        channel_key = facts.batch.channel_key
        terminals = np.append(self._latest.keys, self._keys) // _LENGTHS
        on_their_channels = np.flatnonzero(np.isin(channel_key, terminals // 32))
        # The record may go on with the next command, and in RT-to-RT with the receiver's status before that.
        for commands, most_extra in ((sent.first, 1), (sent.second, 2)):
            rows = on_their_channels[commands[on_their_channels] >= 0]
            rows = rows[np.isin(channel_key[rows] * 32 + RT.of(commands[rows]), terminals)]
            data_words = facts.first_data_words[rows] * TR.of(commands[rows])
            for extra in range(most_extra + 1):
                keys = _answer_keys(channel_key[rows], RT.of(commands[rows]), data_words + extra)
                found[rows] = np.maximum(found[rows], self._find(keys, places[rows]))
        return found

    def _find(self, keys: Array, places: Array) -> Array:
        """The latest place with each key, before each place."""
        known_keys = np.concatenate([[-1], self._latest.keys, self._keys])
        known_places = np.concatenate([[-1], self._latest.columns.get("most", keys[:0]), self._places])
        # One number for key and row, in which all earlier batches count as row 0.
        distinct, ranks = np.unique(known_keys, return_inverse=True)
        width = self._end - self._begin + 1
        known = ranks * width + np.maximum(known_places - self._begin + 1, 0)
        order = np.argsort(known)
        wanted = (distinct.searchsorted(keys, "right") - 1) * width + places - self._begin + 1
        nearest = order[known[order].searchsorted(wanted) - 1]
        return np.where(known_keys[nearest] == keys, known_places[nearest], -1)
