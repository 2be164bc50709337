"""Counts the hits of each rule, by channel, terminal and bus."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mil1553.analysis.facts import Facts
from mil1553.protocol.rules import CONTROLLER, RULES, TERMINAL
from mil1553.util.ragged import Array

FIRST_PACKETS = 5
NOBODY = -1


class Subject(NamedTuple):
    rule: str
    culprit: str
    channel_key: int
    rt: int  # the terminal at fault, or the one that a faulty controller addressed
    bus: int
    paragraph: str | None = None  # if it is not the rule's own


class Occurrence(NamedTuple):
    packet: int
    time_ns: int
    time_basis: int  # an index into codec.TIME_BASIS_NAMES


@dataclass
class Hits:
    count: int = 0
    first: list[Occurrence] = field(default_factory=list)
    last: Occurrence = Occurrence(0, 0, 0)  # noqa: RUF009 (a tuple)
    # The least and the most, where the rule measures a time.
    values_ns: list[int] = field(default_factory=list)

    @property
    def packets(self) -> list[int]:
        return [occurrence.packet for occurrence in self.first]

    def add(self, other: "Hits") -> None:
        self.count += other.count
        if len(self.first) < FIRST_PACKETS or other.first[0] < self.first[-1]:
            self.first = sorted({*self.first, *other.first})[:FIRST_PACKETS]
        self.last = max(self.last, other.last)
        if values := self.values_ns + other.values_ns:
            self.values_ns = [min(values), max(values)]


class Tally:
    def __init__(self) -> None:
        self.hits: dict[Subject, Hits] = {}
        self.answers: Counter[tuple[int, int]] = Counter()  # by channel key and terminal
        self.traffic: Counter[tuple[int, int, bool]] = Counter()  # by channel key, bus and whether flagged


class Recorder:
    """Takes the hits of one batch. Only the `counted` rows count."""

    def __init__(self, tally: Tally, facts: Facts, counted: Array) -> None:
        self._tally, self._facts, self._counted = tally, facts, counted

    def hit(
        self,
        rule: str,
        mask: Array,
        rt: Array | None = None,
        values_ns: Array | None = None,
        paragraph: str | None = None,
    ) -> None:
        """For a terminal's rule, an `rt` of NOBODY blames the controller."""
        rows = np.flatnonzero(mask & self._counted)
        if not len(rows):
            return
        facts, culprit = self._facts, RULES[rule].culprit
        blamed = np.full(len(rows), NOBODY) if rt is None else rt[rows].astype(np.int64)
        is_controller = (culprit == CONTROLLER) | ((culprit == TERMINAL) & (blamed == NOBODY))
        blamed = np.where(is_controller, facts.rt[rows], blamed)
        keys = facts.batch.channel_key[rows] << 8 | blamed + 1 << 2 | is_controller << 1 | facts.bus[rows]
        order = np.argsort(keys, kind="stable")
        distinct, firsts = np.unique(keys[order], return_index=True)
        for key, group in zip(distinct.tolist(), np.split(rows[order], firsts[1:]), strict=True):
            subject = Subject(
                rule, CONTROLLER if key & 2 else culprit, key >> 8, (key >> 2 & 63) - 1, key & 1, paragraph
            )
            values = [] if values_ns is None else [int(values_ns[group].min()), int(values_ns[group].max())]
            *first, last = self._occurrences(np.append(group[:FIRST_PACKETS], group[-1]))
            self._tally.hits.setdefault(subject, Hits()).add(Hits(len(group), first, last, values))

    def _occurrences(self, rows: Array) -> list[Occurrence]:
        batch = self._facts.batch
        numbers = rows + 1 if batch.number is None else batch.number[rows]
        bases = batch[rows].time_basis
        return list(map(Occurrence, numbers.tolist(), batch.time_ns[rows].tolist(), bases.tolist()))
