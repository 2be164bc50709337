"""Remembers the latest blanked words, and finds runs of them among other words.

As in LZ77, the words lie in a ring, and a hash table leads from a pair of words to its latest place there. A pair that
is found is then compared onwards, word by word. So every match is real, and memory is fixed; what is old is forgotten.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mil1553.icd.model import WORD_BITS
from mil1553.model.batch import Batch
from mil1553.protocol.words import TR
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array
from mil1553.util.runs import Numbering

RING_WORDS = 2**21
NO_COMMAND = 2**16  # in an opening, in place of the command word
_SLOT_BITS = 21
_SPREAD = np.uint32(0x9E3779B1)  # 2^32 over the golden ratio, as in Fibonacci hashing
_ANCHOR_BITS = 6  # a run is looked for only from a word that tells this much
_LONGEST_RUN = 12  # that is compared: more words would prove no more
_PLACE_BITS = 8


def openings_of(batch: Batch) -> Array:
    """Each row's channel and first command as one number, which a filter can test with no history."""
    # Only a word's details can say that the first is no command, and classifying takes time.
    has_command = batch.layout.command_count > 0 if batch.details else batch.word_count > 0
    commands = np.where(has_command, batch.word(0).astype(np.int64), NO_COMMAND)
    openings: Array = batch.channel_key * 2 * NO_COMMAND + commands
    return openings


def split_opening(opening: int) -> tuple[int, int]:
    """The `Batch.channel_key` and the command word, or NO_COMMAND."""
    return divmod(opening, 2 * NO_COMMAND)


@cache
def _telling_bits() -> Array:
    """For each value of a word, about how many bits of evidence it gives when it turns up again.

    Small numbers of either sign, round numbers, masks and fill patterns are everywhere, and tell little or nothing.
    """
    words = np.arange(2**WORD_BITS)
    magnitude = np.where(words >> (WORD_BITS - 1), words ^ 0xFFFF, words)
    length, lowest_one = np.frexp(magnitude)[1], np.frexp(words & -words)[1]
    bits = np.clip(length - lowest_one + 3, 2, WORD_BITS - 1)
    edges = np.bitwise_count((words ^ words >> 1) & 0x7FFF)
    is_pattern = (edges <= 2) | (words >> 8 == words & 0xFF)
    bits[is_pattern] = np.minimum(bits[is_pattern], 3)
    bits[[0, -1]] = 0
    table: Array = bits.astype(np.uint8)
    return table


def _slots(first: Array, second: Array) -> Array:
    pairs = first.astype(np.uint32) << np.uint32(WORD_BITS) | second
    slots: Array = pairs * _SPREAD >> np.uint32(32 - _SLOT_BITS)
    return slots


class FoundRuns(NamedTuple):
    """Runs of words that were blanked elsewhere."""

    bits: Array  # of evidence
    origin: Array  # the number of the blanked message's opening
    words_left: Array  # in the blanked data, from the run's first on


class Recall:
    def __init__(self) -> None:
        self.openings = Numbering(MAX_MESSAGES - 1)  # of the blanked messages that had data
        self.senders: set[tuple[int, int]] = set()  # the channel key and address of each that transmitted any
        self.count = 0  # of the words added so far
        self.anchors = 0  # how many of those can begin a run
        self._words = np.zeros(RING_WORDS, np.uint16)
        self._origins = np.zeros(RING_WORDS, np.uint16)
        self._words_left = np.zeros(RING_WORDS, np.uint8)  # in its message, with itself
        self._places = np.zeros(2**_SLOT_BITS, np.int32)
        self._is_anchor = np.zeros(2**WORD_BITS, bool)  # by value: whether a run of blanked words begins so

    def add(self, batch: Batch, words: Array, counts: Array) -> None:
        """Remember the data of a batch: counts[i] words of row i, end to end."""
        has_data = counts > 0
        self._note_senders(batch, has_data)
        origins, counts = self.openings.of(openings_of(batch)[has_data]), counts[has_data]
        left = np.repeat(np.cumsum(counts, dtype=np.int32), counts)
        left -= np.arange(len(words), dtype=np.int32)
        words, left = words[-RING_WORDS:], left[-RING_WORDS:].clip(max=2**_PLACE_BITS - 1).astype(np.uint8)
        begin = self.count % RING_WORDS
        room = RING_WORDS - begin
        for ring, values in (
            (self._words, words),
            (self._origins, np.repeat(origins.astype(np.uint16), counts)[-RING_WORDS:]),
            (self._words_left, left),
        ):
            ring[begin:][: len(values)] = values[:room]
            ring[: len(values[room:])] = values[room:]
        anchors = np.flatnonzero((_telling_bits().take(words) >= _ANCHOR_BITS) & (left > 1))
        firsts = words.take(anchors)
        self._is_anchor[firsts] = True
        self._places[_slots(firsts, words[1:].take(anchors))] = (begin + anchors) & (RING_WORDS - 1)
        self.count += len(words)
        self.anchors += len(anchors)

    def _note_senders(self, batch: Batch, has_data: Array) -> None:
        layout = batch.layout
        transmits = has_data & (layout.command_count > 0) & (TR.of(batch.word(layout.command_count - 1)) == 1)
        if transmits.any() and len(self.senders) < MAX_MESSAGES:
            keys, addresses = batch.channel_key[transmits], layout.last_rt[transmits]
            examples = distinct_rows(keys, addresses).examples
            self.senders.update(zip(keys[examples].tolist(), addresses[examples].tolist(), strict=True))

    def pairs_in(self, words: Array) -> tuple[Array, Array]:
        """The indices at which these words have a remembered pair, and its places in the ring."""
        at = np.flatnonzero(self._is_anchor.take(words[:-1]))
        first, second = words.take(at), words.take(at + 1)
        places = self._places.take(_slots(first, second))
        is_same = (self._words.take(places) == first) & (self._words.take(places + 1, mode="wrap") == second)
        return at[is_same], places[is_same]

    def runs_from(self, words: Array, at: Array, ends: Array, places: Array) -> FoundRuns:
        """How far each pair that `pairs_in` found goes on to match, up to the index in `ends`."""
        words_left = self._words_left.take(places)
        longest = np.minimum(words_left, ends - at)
        bits = _telling_bits().take(words.take(at)).astype(np.int64)
        going = np.arange(len(at))
        for step in range(1, _LONGEST_RUN):
            going = going[longest[going] > step]
            word = words.take(at[going] + step)
            is_same = word == self._words.take(places[going] + step, mode="wrap")
            going, word = going[is_same], word[is_same]
            # A word that repeats or counts on from those before it tells nothing new.
            is_new = np.abs(word.astype(np.int32) - words.take(at[going] + step - 1)) > 1
            if step > 1:
                is_new &= word != words.take(at[going] + step - 2)
            bits[going] += _telling_bits().take(word) * is_new
        return FoundRuns(bits, self._origins.take(places), words_left)
