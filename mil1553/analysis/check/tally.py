"""Counts the hits of each rule, by channel, terminal and bus."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mil1553.analysis.channels import ADDRESSES
from mil1553.analysis.facts import Facts
from mil1553.analysis.grouping import rows_by
from mil1553.protocol.flags import BUSES
from mil1553.protocol.rules import CONTROLLER, RULES, TERMINAL
from mil1553.util.ragged import Array

FIRST_PACKETS = 5  # a finding names this many of its packets
NO_TERMINAL = -1


class Subject(NamedTuple):
    """What hits must share to be counted together."""

    rule: str
    culprit: str
    channel_key: int
    rt: int  # the terminal at fault, or the one that a faulty controller addressed
    bus: int
    paragraph: str | None = None  # if it is not the rule's own


class Occurrence(NamedTuple):
    """One message that broke a rule."""

    packet: int
    time_ns: int
    time_basis: int  # an index into codec.TIME_BASIS_NAMES


@dataclass
class Hits:
    """How often a rule was broken, with the first few occurrences and the last."""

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
        values_ns = self.values_ns + other.values_ns
        if values_ns:
            self.values_ns = [min(values_ns), max(values_ns)]


class Tally:
    """The counts of a whole capture, from which the findings are made."""

    def __init__(self) -> None:
        self.hits: dict[Subject, Hits] = {}
        self.answers: Counter[tuple[int, int]] = Counter()  # by channel key and terminal
        self.messages: Counter[tuple[int, int]] = Counter()  # by channel key and bus
        self.errors: Counter[tuple[int, int]] = Counter()  # of those, the ones that the monitor flagged


class Recorder:
    """Adds the hits of one batch to a tally. Only the `counted` rows count."""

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
        """Count the rows in `mask` as breaking this rule.

        `rt` has the address to blame in each row. A terminal's rule blames the controller where that is
        NO_TERMINAL or is not given. `values_ns` has the time that the rule measures, if it measures one.
        """
        rows = np.flatnonzero(mask & self._counted)
        if not len(rows):
            return
        facts, culprit = self._facts, RULES[rule].culprit
        address = np.full(len(rows), NO_TERMINAL) if rt is None else rt[rows].astype(np.int64)
        is_controller = (culprit == CONTROLLER) | ((culprit == TERMINAL) & (address == NO_TERMINAL))
        address = np.where(is_controller, facts.rt[rows], address)
        channel_key, bus = facts.batch.channel_key[rows], facts.bus[rows]
        keys = np.ravel_multi_index(
            (channel_key, address - NO_TERMINAL, is_controller, bus),
            (int(channel_key.max()) + 1, ADDRESSES + 1, 2, len(BUSES)),
        )
        for _, group in rows_by(keys):
            first = group[0]
            party = CONTROLLER if is_controller[first] else culprit
            subject = Subject(
                rule, party, int(channel_key[first]), int(address[first]), int(bus[first]), paragraph
            )
            self._tally.hits.setdefault(subject, Hits()).add(self._hits(rows[group], values_ns))

    def _hits(self, rows: Array, values_ns: Array | None) -> Hits:
        *first, last = self._occurrences(np.append(rows[:FIRST_PACKETS], rows[-1]))
        if values_ns is None:
            return Hits(len(rows), first, last)
        return Hits(len(rows), first, last, [int(values_ns[rows].min()), int(values_ns[rows].max())])

    def _occurrences(self, rows: Array) -> list[Occurrence]:
        batch = self._facts.batch
        numbers = rows + 1 if batch.number is None else batch.number[rows]
        bases = batch[rows].time_basis
        return list(map(Occurrence, numbers.tolist(), batch.time_ns[rows].tolist(), bases.tolist()))
