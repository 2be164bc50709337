"""Proposes which words may be copies of which: those that take the same values, one soon after the other."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mil1553.analysis.words.series import Series
from mil1553.icd.model import WORD_BITS
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util import times
from mil1553.util.ragged import Array

LONGEST_DELAY_NS = times.SECOND
_ASKED = 24  # changes of each word
_LOOKED_BACK = 24  # earlier changes to the same value, in any word
_SHARE_OF_VOTES = 0.5
_MOST_PROPOSED = 6  # for one word
_POSITION_BITS = 62 - WORD_BITS


class Word(NamedTuple):
    message: int  # its number
    at: int  # the index among the data words


def likely_sources(round_: Mapping[int, Series], changes: Mapping[Word, Array]) -> dict[Word, list[Word]]:
    """For each word of `changes`, the words of other messages that most often took its values just before it did.

    `changes` gives the transfers in which the word changed. Of equally likely sources, the latest comes first.
    """
    asked = {word: at[:: -(-len(at) // _ASKED)] for word, at in changes.items()}
    values = np.concatenate([round_[word.message].words[word.at, at] for word, at in asked.items()])
    positions = np.concatenate([round_[word.message].position[at] for word, at in asked.items()])
    asked_ns = np.concatenate([round_[word.message].time_ns[at] for word, at in asked.items()])
    askers = np.repeat([_code(word) for word in asked], [len(at) for at in asked.values()])
    keys, codes, time_ns = _index(round_, values)

    places = keys.searchsorted(_keys(values, positions))[:, None] - np.arange(1, _LOOKED_BACK + 1)
    is_vote = places >= 0
    is_vote &= keys[places.clip(0)] >> _POSITION_BITS == values[:, None]
    sources, delays_ns = codes[places.clip(0)], asked_ns[:, None] - time_ns[places.clip(0)]
    is_vote &= (sources // MAX_DATA_WORDS != askers[:, None] // MAX_DATA_WORDS) & (
        delays_ns <= LONGEST_DELAY_NS
    )
    # Each change votes once for a source, by that source's latest change.
    changes_voting, _ = is_vote.nonzero()
    sources, delays_ns = sources[is_vote], delays_ns[is_vote]
    _, once = np.unique(changes_voting << 32 | sources, return_index=True)
    pairs, which, votes = np.unique(
        askers[changes_voting[once]] << 32 | sources[once], return_inverse=True, return_counts=True
    )
    mean_delays_ns = np.bincount(which, delays_ns[once]) / votes

    found: dict[Word, list[Word]] = defaultdict(list)
    ranked = np.lexsort((mean_delays_ns, -votes))
    ranked = ranked[votes[ranked] > 1]
    for pair, count in zip(pairs[ranked].tolist(), votes[ranked].tolist(), strict=True):
        word, source = (Word(*divmod(code, MAX_DATA_WORDS)) for code in divmod(pair, 1 << 32))
        if count >= _SHARE_OF_VOTES * len(asked[word]) and len(found[word]) < _MOST_PROPOSED:
            found[word].append(source)
    return found


def _code(word: Word) -> int:
    return word.message * MAX_DATA_WORDS + word.at


def _keys(values: Array, positions: Array) -> Array:
    keys: Array = values.astype(np.int64) << _POSITION_BITS | positions
    return keys


def _index(round_: Mapping[int, Series], wanted: Array) -> tuple[Array, Array, Array]:
    """Every change of any word to a wanted value, by value and then position: its key, its word and its time."""
    is_wanted = np.zeros(1 << WORD_BITS, bool)
    is_wanted[wanted] = True
    parts = []
    for number, series in round_.items():
        is_change = np.ones(series.words.shape, bool)
        is_change[:, 1:] = series.words[:, 1:] != series.words[:, :-1]
        indices, at = (is_change & is_wanted[series.words]).nonzero()
        keys = _keys(series.words[indices, at], series.position[at])
        parts.append((keys, (number * MAX_DATA_WORDS + indices).astype(np.int32), series.time_ns[at]))
    keys, codes, time_ns = map(np.concatenate, zip(*parts, strict=True))
    parts.clear()
    order = np.argsort(keys)
    return keys[order], codes[order], time_ns[order]
