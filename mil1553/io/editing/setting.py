"""Gives signals a fixed value in every message that has them, and mends the checksums.

Messages are matched as they were recorded, so their recorded header chooses the layout.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mil1553.errors import Error, counted
from mil1553.icd.assignments import Assignment
from mil1553.icd.checksums import mended
from mil1553.icd.encoding import check_layout, placed
from mil1553.icd.matching import ChannelNames, Matcher, Matches
from mil1553.icd.model import Icd, Signal
from mil1553.icd.raw import Conditions, DataWords
from mil1553.io.editing.blanking import NOT_BLANKED, marked_edited
from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN
from mil1553.traffic.artefacts import Artefact, artefacts_of
from mil1553.traffic.facts import Facts
from mil1553.util.distinct import rows_by
from mil1553.util.ragged import Array


@dataclass
class _Progress:
    """How one assignment has fared, in messages."""

    assignment: Assignment
    matched: int = 0
    set: int = 0
    had_value: int = 0
    invalid: int = 0

    def notice(self) -> str:
        name = self.assignment.name
        if not self.matched:
            return f"no message of the output is {self.assignment.definition.name}, so {name} was not set"
        value = self.assignment.value
        if self.assignment.rounded is not None:
            value = f"{self.assignment.rounded}, the nearest step to {value},"
        text = f"set {name} to {value} in {counted(self.set, 'message')}"
        if self.had_value:
            text += f", of which {self.had_value:,} had that value already"
        if left := self.matched - self.set:
            text += f"; not in {left:,} more, where its words are missing, misread, blanked or a checksum"
        if self.invalid:
            governing = dict.fromkeys(condition.name for condition in self.assignment.signal.valid_if)
            text += f"; in {self.invalid:,} of them, {' or '.join(governing)} says that it is invalid"
        if self.assignment.is_beyond_limits:
            text += "; the value is beyond the ICD's limits"
        return text


class _Checksums(NamedTuple):
    """The checksums of one kind, in the same data word of some rows."""

    word: int
    kind: str
    rows: Array


class Setter:
    """Applies the assignments to the batches of one stream."""

    def __init__(self, icd: Icd, texts: Sequence[str], bus_names: ChannelNames | None) -> None:
        """Raises Error if one of the texts, each MESSAGE.SIGNAL=VALUE, cannot be applied."""
        self._progress = []
        by_message: dict[str, list[tuple[Signal, int]]] = defaultdict(list)
        for text in dict.fromkeys(texts):
            try:
                assignment = Assignment.parse(icd, text)
                wanted = by_message[assignment.definition.name]
                wanted.append((assignment.signal, assignment.bits))
                check_layout(assignment.definition, wanted)
            except ValueError as problem:
                raise Error(f"--set {text[:100]}: {problem}") from None
            self._progress.append(_Progress(assignment))
        # Another definition of the same transfers may be the one that states their checksum.
        assigned = {each.assignment.definition.name: each.assignment.definition for each in self._progress}
        others = [each for each in icd.messages if each.checksum and each.name not in assigned]
        self._definitions = (*assigned.values(), *others)
        self._indices = {name: index for index, name in enumerate(assigned)}
        self._matcher = Matcher(replace(icd, messages=self._definitions), bus_names)

    def notices(self) -> Iterator[str]:
        return (each.notice() for each in self._progress)

    def apply(self, batch: Batch) -> Batch:
        matches = self._matcher.match(batch)
        is_assigned = np.array([bool(each) and each[0] < len(self._indices) for each in matches.distinct])
        rows = np.flatnonzero(is_assigned.take(matches.which))
        if not len(rows):
            return batch
        # From here on, a row is one of `recorded`.
        recorded = DataWords(batch.classified_part(rows))
        matches = Matches(matches.distinct, matches.which[rows])
        checksums = self._checksums_in(recorded.batch, matches)
        targets = self._targets(recorded, matches, checksums)
        is_set = np.zeros(len(rows), bool)
        for _, some in targets:
            is_set[some] = True
        if not is_set.any():
            return batch

        edited = marked_edited(batch, rows[is_set])
        # The rows keep their layouts, and share the pool of `edited`.
        data = DataWords(recorded.batch.with_words(edited.pool, edited.start[rows]))
        for progress, some in targets:
            _set(recorded, data, some, progress)
        for word, kind, some in checksums:
            _mend(recorded, data, _Checksums(word, kind, some[is_set[some]]))
        for progress, some in targets:
            if conditions := progress.assignment.signal.valid_if:
                is_valid = Conditions([conditions]).hold(data, np.zeros_like(some), some)
                progress.invalid += int((~is_valid).sum())
        return _without_data_history(edited, rows[is_set])

    def _checksums_in(self, batch: Batch, matches: Matches) -> list[_Checksums]:
        """Where the rows' checksums are. The earlier words come first, since a later checksum covers them."""
        groups = defaultdict(list)
        for group in np.unique(matches.which).tolist():
            for index in matches.distinct[group]:
                if checksum := self._definitions[index].checksum:
                    groups[checksum.word, checksum.kind].append(group)
        found = []
        for (word, kind), members in groups.items():
            rows = np.flatnonzero(np.isin(matches.which, members))
            if word:
                found.append(_Checksums(word, kind, rows))
            else:
                counts = rows_by(batch.layout.data_asked[rows])
                found += [_Checksums(count, kind, rows[some]) for count, some in counts if count > 1]
        return sorted(found, key=lambda each: each.word)

    def _targets(
        self, recorded: DataWords, matches: Matches, checksums: list[_Checksums]
    ) -> list[tuple[_Progress, Array]]:
        """Each assignment, with the rows that have its signal's words, if there are any."""
        batch = recorded.batch
        is_as_sent = batch.layout.has_format & (artefacts_of(Facts(batch)) == Artefact.NONE)
        if batch.blanked_words is not None:
            is_as_sent &= batch.blanked_words == NOT_BLANKED
        settable = recorded.known * is_as_sent  # a bit for each word
        for word, _, rows in checksums:
            settable[rows] &= ~(1 << (word - 1))
        targets = []
        for progress in self._progress:
            signal = progress.assignment.signal
            rows = matches.rows_of(self._indices[progress.assignment.definition.name])
            progress.matched += len(rows)
            needed = ((1 << signal.words) - 1) << (signal.word - 1)
            if len(rows := rows[settable[rows] & needed == needed]):
                targets.append((progress, rows))
        return targets


def _set(recorded: DataWords, data: DataWords, rows: Array, progress: _Progress) -> None:
    had_value = np.ones(len(rows), bool)
    for index, mask, bits in placed(progress.assignment.signal, progress.assignment.bits):
        had_value &= recorded.words(rows, index, 1)[0] & mask == bits
        other_bits = data.words(rows, index, 1)[0] & (0xFFFF ^ mask)
        data.batch.pool[data.start[rows] + index] = other_bits | bits
    progress.set += len(rows)
    progress.had_value += int(had_value.sum())


def _mend(recorded: DataWords, data: DataWords, checksums: _Checksums) -> None:
    """Change each checksum word that is there by as much as the edits changed what it should be."""
    word, kind, rows = checksums
    rows = rows[recorded.has(rows, word - 1, 1)]
    before, after = recorded.words(rows, 0, word), data.words(rows, 0, word - 1)
    data.batch.pool[data.start[rows] + word - 1] = mended(kind, before[-1], before[:-1].T, after.T)


def _without_data_history(batch: Batch, rows: Array) -> Batch:
    """The batch, with no `changed` or `unchanged_for` in these rows, as in every edited message."""
    history = batch.history
    if history is None or history.changed is None or history.unchanged_ns is None:
        return batch
    changed, unchanged_ns = history.changed.copy(), history.unchanged_ns.copy()
    changed[rows] = unchanged_ns[rows] = UNKNOWN
    return replace(batch, history=replace(history, changed=changed, unchanged_ns=unchanged_ns))
