"""Counts the hits of each rule, by channel, terminal and bus."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.channels import ADDRESSES
from mil1553.analysis.schedule.episodes import FIRST_PLACES, Place, places_of
from mil1553.protocol.flags import BUSES
from mil1553.protocol.rules import CONTROLLER, RULES, TERMINAL
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import RecurringMessage
from mil1553.util.ragged import Array, spread

NO_TERMINAL = -1


class PayloadField(NamedTuple):
    """A checksum or a signal of the ICD, with the display filter for the transfers in which it is wrong."""

    message: str
    test: str
    signal: str = ""
    unit: str = ""
    limits: tuple[float | None, ...] = ()


class Subject(NamedTuple):
    """What hits must share to be counted together."""

    rule: str
    culprit: str
    channel_key: int
    rt: int  # the terminal at fault, or the one that a faulty controller addressed
    bus: int
    paragraph: str | None = None  # if it is not the rule's own
    severity: str | None = None  # the same
    # For the rules on the schedule: the message, its period, and its name if it never came.
    message: RecurringMessage | None = None
    period_ns: int | None = None
    message_name: str | None = None
    payload: PayloadField | None = None  # for the rules on the data words


@dataclass
class Hits:
    """How often a rule was broken, with the first few occurrences and the last."""

    count: int = 0
    first: list[Place] = field(default_factory=list)
    last: Place = Place(0, 0, 0, 0, 0)  # noqa: RUF009 (a tuple)
    # The least and the most, where the rule measures a time.
    values_ns: list[int] = field(default_factory=list)
    extremes: list[float] = field(default_factory=list)  # the same, of a signal's values

    @property
    def packets(self) -> list[int]:
        return [occurrence.packet for occurrence in self.first]

    def add(self, other: "Hits") -> None:
        self.count += other.count
        if len(self.first) < FIRST_PLACES or other.first[0] < self.first[-1]:
            self.first = sorted({*self.first, *other.first})[:FIRST_PLACES]
        self.last = max(self.last, other.last)
        values_ns = self.values_ns + other.values_ns
        if values_ns:
            self.values_ns = [min(values_ns), max(values_ns)]
        if extremes := self.extremes + other.extremes:
            self.extremes = [min(extremes), max(extremes)]


class Tally:
    """The counts of a whole capture, from which the findings are made."""

    def __init__(self) -> None:
        self.hits: dict[Subject, Hits] = {}
        self.answers: Counter[tuple[int, int]] = Counter()  # by channel key and terminal
        self.addressed: Counter[tuple[int, int]] = Counter()  # likewise; only kept for a unit under test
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
        NO_TERMINAL or is not given. In a controller's rule it is the terminal that was addressed, if given.
        `values_ns` has the time that the rule measures, if it measures one.
        """
        rows = np.flatnonzero(mask & self._counted)
        if not len(rows):
            return
        which = np.zeros(len(rows), np.int64)
        for subject, _, hits, least_and_most in self._runs(rule, rows, rt, which, _at(values_ns, rows)):
            hits.values_ns = least_and_most
            self._tally.hits.setdefault(subject._replace(paragraph=paragraph), Hits()).add(hits)

    def hit_payloads(
        self,
        rule: str,
        rows: Array,
        rt: Array,
        fields: Sequence[PayloadField],
        which: Array,
        values: Array | None,
    ) -> None:
        """Count fields[which[i]] as breaking this rule in row rows[i], with the value values[i] if it has one.

        Each field's rows must be in order. `rt` is as for `hit`.
        """
        if not len(kept := np.flatnonzero(self._counted[rows])):
            return
        for subject, number, hits, extremes in self._runs(
            rule, rows[kept], rt, which[kept], _at(values, kept)
        ):
            hits.extremes = extremes
            self._tally.hits.setdefault(subject._replace(payload=fields[number]), Hits()).add(hits)

    def _runs(
        self, rule: str, rows: Array, rt: Array | None, which: Array, values: Array | None
    ) -> Iterator[tuple[Subject, int, Hits, list[Any]]]:
        """For the rows that share a subject and a number in `which`: those two, the hits and the range of `values`."""
        facts, culprit = self._facts, RULES[rule].culprit
        address = np.full(len(rows), NO_TERMINAL) if rt is None else rt[rows].astype(np.int64)
        is_controller = (culprit == CONTROLLER) | ((culprit == TERMINAL) & (address == NO_TERMINAL))
        address = np.where(is_controller & (address == NO_TERMINAL), facts.rt[rows], address)
        channel_key, bus = facts.batch.channel_key[rows], facts.bus[rows]
        keys = np.ravel_multi_index(
            (which, channel_key, address - NO_TERMINAL, is_controller, bus),
            (int(which.max()) + 1, int(channel_key.max()) + 1, ADDRESSES + 1, 2, len(BUSES)),
        )
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        ranges: list[list[Any]] = [[] for _ in starts]
        if values is not None:
            extremes = [extreme.reduceat(values[order], starts) for extreme in (np.minimum, np.maximum)]
            ranges = np.stack(extremes, axis=1).tolist()
        columns = (each[order[starts]].tolist() for each in (which, is_controller, channel_key, address, bus))
        for hits, least_and_most, number, by_controller, channel, terminal, side in zip(
            self._hits(rows[order], starts), ranges, *columns, strict=True
        ):
            subject = Subject(rule, CONTROLLER if by_controller else culprit, channel, terminal, side)
            yield subject, number, hits, least_and_most

    def _hits(self, rows: Array, starts: Array) -> Iterator[Hits]:
        """The hits of each run of `rows`, which begin at `starts`."""
        counts = np.diff(starts, append=len(rows))
        named = np.minimum(counts, FIRST_PLACES)
        firsts = self._occurrences(rows[spread(starts, named)])
        lasts = self._occurrences(rows[starts + counts - 1])
        for count, last in zip(counts.tolist(), lasts, strict=True):
            yield Hits(count, list(islice(firsts, min(count, FIRST_PLACES))), last)

    def _occurrences(self, rows: Array) -> Iterator[Place]:
        return map(Place._make, places_of(self._facts.batch, rows).tolist())


def _at(values: Array | None, places: Array) -> Array | None:
    return None if values is None else values[places]
