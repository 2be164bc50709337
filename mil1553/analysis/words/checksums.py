"""Tests whether a word of one message is a checksum of the words before it."""

from dataclasses import dataclass

import numpy as np

from mil1553.icd.checksums import KINDS, checksum_of
from mil1553.util.ragged import Array

_LEAST_MATCHES = 5  # each has one chance in 65,536
_SHARE_WRONG = 0.05
_HOPELESS_FROM = 4  # wrong ones, if they are also the most


@dataclass
class Guess:
    """That a word is a checksum of one kind. Only transfers that differ from the one before count as evidence."""

    index: int
    kind: str
    wrong: int = 0  # transfers
    new_right: int = 0
    new_wrong: int = 0


class ChecksumGuesses:
    """The guesses that still stand for one message."""

    def __init__(self, words: Array) -> None:
        """Guess the last word, and the last that changes in these first transfers, since spares may follow it."""
        changing = np.flatnonzero((words != words[:, :1]).any(axis=1))
        indices = sorted({len(words) - 1, *changing[-1:].tolist()} - {0, 1}, reverse=True)
        self._guesses = [Guess(index, kind) for index in indices for kind in KINDS]
        self._repeats = {index: np.ones(index, bool) for index in indices}  # which words it always equals
        self._transfers = 0

    def add(self, words: Array) -> None:
        """Take in more transfers. Except the first time, they follow a repeat of the last one."""
        if not self._guesses:
            return
        is_new = np.concatenate(([True], (words[:, 1:] != words[:, :-1]).any(axis=0)))
        starts = np.flatnonzero(is_new)
        lengths = np.diff(starts, append=len(is_new))
        if self._transfers:
            lengths[0] -= 1
        self._transfers += int(lengths.sum())
        distinct = words.T[starts]
        for guess in self._guesses:
            is_wrong = checksum_of(guess.kind, distinct[:, : guess.index]) != distinct[:, guess.index]
            # The word must change too: the sum of any words that happen to cancel is constant.
            has_changed = distinct[1:, guess.index] != distinct[:-1, guess.index]
            guess.wrong += int(lengths[is_wrong].sum())
            guess.new_wrong += int(is_wrong[1:].sum())
            guess.new_right += int((has_changed & ~is_wrong[1:]).sum())
        self._guesses = [
            guess for guess in self._guesses if guess.new_wrong < max(_HOPELESS_FROM, guess.new_right)
        ]
        for index in {guess.index for guess in self._guesses}:
            self._repeats[index] &= (distinct[:, :index] == distinct[:, index, None]).all(axis=0)

    def found(self) -> Guess | None:
        """The guess that held best, if any did. A word that only repeats another beside zeros is no checksum."""
        held = [
            guess
            for guess in self._guesses
            if guess.new_right >= _LEAST_MATCHES
            and guess.new_wrong <= _SHARE_WRONG * guess.new_right
            and guess.wrong <= _SHARE_WRONG * self._transfers
            and not self._repeats[guess.index].any()
        ]
        return min(held, key=lambda guess: guess.wrong, default=None)
