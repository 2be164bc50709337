"""Finds words that repeat a word of another message, and follows each chain of them back to its origin.

`likeness` proposes sources for a word in the first round in which it changes freely. A `Link` then compares the two
in every transfer from that round on.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mil1553.analysis.words.likeness import LONGEST_DELAY_NS, Word, likely_sources
from mil1553.analysis.words.motion import lowest_bit
from mil1553.analysis.words.series import Series
from mil1553.util.ragged import Array

_LAGS = 64  # transfers of the source, by which a copy may be behind
_LEAST_VALUES = 5
_SHARE_OF_ONE_STEP = 0.65  # a word with more changes of the same size is too like a counter
_SHARE_WRONG, _SHARE_OF_CHANGES_WRONG = 0.02, 0.1
_SHARE_EXCUSED = 0.4
_SHARE_ON_TIME = 0.6  # of the transfers of a periodic message
_HOPELESS_SHARE = 0.25
_LEAST_EVIDENCE = 24  # bits that an unrelated word would have had to get right
_MOST_LINKS = 2  # for one word
_LONGEST_GAP = 16  # periods for which a source may be missed, and its copy go on changing
_SAMPLE = 256  # transfers


class Copy(NamedTuple):
    origin: Word
    delay_ns: int
    differing: int  # transfers


class _Aligned(NamedTuple):
    """The transfers of two messages in one round, side by side."""

    copy: Series
    source: Series
    latest: Array  # for each transfer of the copy, the last of the source before it; -1 if there is none
    gaps: Array  # for each transfer of the source, how many short gaps lie before it; then the total


@dataclass
class Link:
    """The evidence that a word is a copy of `source`, `lag` of the source's transfers behind."""

    source: Word
    lag: int
    bits_of_a_change: float
    wrong_changes: int  # at first, those before the link was proposed
    right_changes: int = 0
    compared: int = 0
    wrong: int = 0
    excused: int = 0
    timed: int = 0
    total_delay_ns: int = 0

    def add(self, at: int, aligned: _Aligned, first: int) -> None:
        """Compare the word with this index, from transfer `first` of the round on."""
        word, source = aligned.copy.words[at], aligned.source.words[self.source.at]
        values, expected = word[first:], aligned.latest[first:] - self.lag
        is_change = values != word.take(np.arange(first - 1, len(word) - 1), mode="clip")
        is_judged = expected >= 0
        is_exact = is_judged & (source.take(expected, mode="clip") == values)
        timed = np.flatnonzero(is_exact & is_change)
        delays_ns = aligned.copy.time_ns[first + timed] - aligned.source.time_ns[expected[timed]]
        self.timed += len(timed)
        self.total_delay_ns += int(delays_ns.sum())

        others = np.flatnonzero(is_judged & ~is_exact)
        near, latest = expected[others], aligned.latest[first + others]
        # The two schedules may drift, so that the copy is one transfer earlier or later.
        is_near = source.take(near - 1, mode="clip") == values[others]
        is_near |= source.take(np.minimum(near + 1, latest)) == values[others]
        # The monitor may have missed the very transfer that was copied.
        is_excused = aligned.gaps[latest + 1] > aligned.gaps.take(near - 1, mode="clip")
        # After the source's last transfer, a late copy catches up with it.
        is_after = latest == len(source) - 1
        if is_after.any():
            is_excused |= is_after & np.isin(values[others], source[-1 - self.lag :])
        wrong = others[~is_near & ~is_excused]
        self.compared += int(is_judged.sum())
        self.wrong += len(wrong)
        self.excused += int((is_excused & ~is_near).sum())
        self.wrong_changes += int(is_change[wrong].sum())
        self.right_changes += len(timed) + int(is_change[others[is_near]].sum())

    @property
    def delay_ns(self) -> int:
        return self.total_delay_ns // max(self.timed, 1)

    @property
    def is_hopeless(self) -> bool:
        return self.wrong > _HOPELESS_SHARE * self.compared

    @property
    def fits(self) -> bool:
        return (
            self.wrong <= _SHARE_WRONG * self.compared
            and self.wrong_changes <= _SHARE_OF_CHANGES_WRONG * self.right_changes
            and self.excused <= _SHARE_EXCUSED * self.compared
            and 2 * self.timed > self.right_changes
        )

    @property
    def is_proven(self) -> bool:
        has_evidence = self.timed >= _LEAST_VALUES and self.timed * self.bits_of_a_change >= _LEAST_EVIDENCE
        return self.fits and has_evidence and 0 <= self.delay_ns <= LONGEST_DELAY_NS


class Copies:
    """Follows the words of all messages, round by round."""

    def __init__(self) -> None:
        self._links: dict[Word, list[Link]] = {}
        self._tails: dict[int, Series] = {}  # each message's last transfers
        self._early_changes: dict[int, Array] = {}  # by message and word; -1 once sources were sought
        self._round: dict[int, Series] = {}
        self._firsts: dict[int, int] = {}  # where each message's new transfers begin in the round
        self._gaps: dict[int, Array] = {}
        self._latest: dict[int, Array] = {}  # by source, for the message being compared
        self._compared = -1

    def add(self, round_: Mapping[int, Series]) -> None:
        self._round, self._firsts = dict(self._tails), {}
        for number, series in round_.items():
            tail = self._tails.get(number)
            self._firsts[number] = tail.transfers if tail else 0
            self._round[number] = tail.then(series) if tail else series
            self._tails[number] = self._round[number].last(_LAGS + 2)
        for word, links in self._links.items():
            if word.message in round_:
                for link in links:
                    link.add(word.at, self._aligned(word, link.source), self._firsts[word.message])
                links[:] = [link for link in links if not link.is_hopeless]
        self._seek_sources()
        self._round, self._gaps, self._latest = {}, {}, {}

    def _aligned(self, word: Word, source_word: Word) -> _Aligned:
        number = source_word.message
        copy, source = self._round[word.message], self._round[number]
        if word.message != self._compared:
            self._compared, self._latest = word.message, {}
        if number not in self._latest:
            self._latest[number] = source.position.searchsorted(copy.position) - 1
        if number not in self._gaps:
            self._gaps[number] = np.cumsum(np.r_[False, _has_gap(source), False])
        return _Aligned(copy, source, self._latest[number], self._gaps[number])

    def _seek_sources(self) -> None:
        """Link each word that changes freely for the first time to its likely sources."""
        changes, early = {}, {}
        for number, first in self._firsts.items():
            words = self._round[number].words
            counts = self._early_changes.setdefault(number, np.zeros(len(words), np.int64))
            begin = max(first, 1)
            is_change = words[:, begin:] != words[:, begin - 1 : -1]
            for index in np.flatnonzero((counts >= 0) & is_change.any(axis=1)).tolist():
                at = begin + np.flatnonzero(is_change[index])
                if _changes_freely(words[index, at[:_SAMPLE]]):
                    changes[Word(number, index)], early[Word(number, index)] = at, int(counts[index])
                    counts[index] = -1
                else:
                    counts[index] += len(at)
        if changes:
            for word, sources in sorted(likely_sources(self._round, changes).items()):
                self._link(word, sources, changes[word][:_SAMPLE], early[word])

    def _link(self, word: Word, sources: list[Word], at: Array, early_changes: int) -> None:
        """Keep the first few sources that fit in this round. `at` are transfers in which the word changed."""
        series = self._round[word.message]
        values = series.words[word.at, at]
        bits = _bits_of_a_change(values)
        links = self._links.setdefault(word, [])
        for source in sources:
            aligned = self._aligned(word, source)
            behind = aligned.latest[at] - np.arange(_LAGS)[:, None]
            matches = aligned.source.words[source.at].take(behind, mode="clip") == values
            scores = np.count_nonzero(matches & (behind >= 0), axis=1)
            # A periodic value matches again a whole cycle behind, so the least lag of the best is taken.
            link = Link(source, int(np.argmax(scores >= 0.95 * scores.max())), bits, 0)
            link.add(word.at, aligned, self._firsts[word.message])
            if link.fits:
                link.wrong_changes += early_changes
                links.append(link)
            if len(links) == _MOST_LINKS:
                break

    def found(self, counters: Collection[Word]) -> dict[Word, Copy]:
        """The origin of each copy. Counters can be alike without being copies, and so are left out."""
        proven = [
            (link.delay_ns, word, link)
            for word, links in self._links.items()
            for link in links
            if link.is_proven and word not in counters and link.source not in counters
        ]
        parents: dict[Word, Link] = {}

        def chain(word: Word) -> list[Link]:
            links = []
            while word in parents:
                links.append(parents[word])
                word = links[-1].source
            return links

        # A periodic value also seems a late copy of its own copy. Taking short delays first leaves that link out.
        for _, word, link in sorted(proven, key=lambda entry: entry[:2]):
            if word not in parents and all(each.source != word for each in chain(link.source)):
                parents[word] = link
        found = {}
        for word, own in parents.items():
            links = chain(word)
            if links[-1].source.message != word.message:
                found[word] = Copy(links[-1].source, sum(link.delay_ns for link in links), own.wrong)
        return found


def _has_gap(series: Series) -> Array:
    """For each step between two transfers, whether a few are missing. Only a periodic message shows that by time."""
    periods = np.diff(series.sent)
    if len(periods) and np.mean((by_time := series.periods()) == 1) >= _SHARE_ON_TIME:
        periods = by_time
    found: Array = (periods > 1) & (periods <= _LONGEST_GAP)
    return found


def _changes_freely(values: Array) -> bool:
    """Whether these successive values of a word are varied enough to be evidence of a copy."""
    if len(values) < _LEAST_VALUES or len(set(values.tolist())) < _LEAST_VALUES:
        return False
    steps = values[1:] - values[:-1]
    ((_, commonest),) = Counter(steps.tolist()).most_common(1)
    return commonest <= _SHARE_OF_ONE_STEP * len(steps)


def _bits_of_a_change(values: Array) -> float:
    """Roughly how hard the word's next value is to guess, in bits."""
    steps = (values[1:] - values[:-1]).view(np.int16).astype(np.int64)
    unit = 1 << lowest_bit(int(np.bitwise_or.reduce(steps)))
    by_size = math.log2(2 + np.abs(np.diff(steps)).mean() / unit)
    return min(by_size, math.log2(len(set(steps.tolist())) + 1) + 1)
