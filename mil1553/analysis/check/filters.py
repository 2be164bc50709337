"""A display filter for each finding, which never selects a message that the finding does not count.

A test on fields, such as `mil1553.silent_rt == 5`, selects every message of its finding, but may select more: a
rule may excuse a message for what came before, or -Y may leave it out. So `FieldMatches` counts what each such
test would select. If that equals the finding's count, the test is exact. Otherwise the filter names packet numbers.
"""

from collections import Counter
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from mil1553.analysis.channels import ADDRESSES
from mil1553.analysis.check.tally import Hits, PayloadField, Subject
from mil1553.analysis.schedule.episodes import FIRST_PLACES
from mil1553.analysis.schedule.periods import SHORTEST_DROPOUT
from mil1553.model.batch import split_channel_key
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import RT, STATUS, STATUS_FLAGS
from mil1553.traffic.facts import Facts
from mil1553.util.grouping import count_by_pair
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND


def _counted_as(rule: str) -> str:
    """The rule whose test on fields this rule shares."""
    return "no_response" if rule == "dead_terminal" else rule


def _test_on_fields(rule: str, rt: int | None, bus: str) -> str | None:
    """The test for a rule's messages on one channel. `FieldMatches.add` must count all that it selects."""
    if _counted_as(rule) == "no_response":
        return f"mil1553.silent_rt == {rt}"
    if rule == "monitor_stub":
        return f'mil1553.bus == "{bus}" && (mil1553.error.invalid_word || mil1553.error.sync)'
    if rule in STATUS_FLAGS:
        return f"mil1553.status.rt == {rt} && mil1553.status.{rule} == 1"
    return None


def _test_on_history(finding: dict[str, Any]) -> str:
    """The test for the ends of a message's dropouts, or for its frozen data."""
    if finding["rule"] == "dropout":
        return f"mil1553.interval > {SHORTEST_DROPOUT * finding['period_ns'] / SECOND:.6f}"
    return f"mil1553.unchanged_for > {finding['values_ns'][0] / 2 / SECOND:.6f}"


class FieldMatches:
    """Counts the messages that each test on fields would select, and so chooses each finding's filter."""

    def __init__(self) -> None:
        self.is_complete = True  # false if the input may not be read to its end
        self._has_sources = False
        # By rule, channel key, and the terminal or bus that the test names.
        self._counts: Counter[tuple[str, int, int]] = Counter()
        self._payload_counts: Counter[tuple[str, int]] = Counter()  # by test and channel key

    def add(self, facts: Facts, is_new: Array) -> None:
        """Count the rows that are new, whether they are selected or not."""
        channel_key = facts.batch.channel_key
        highest_source, _ = split_channel_key(int(channel_key.max()))
        self._has_sources |= highest_source > 0

        def count(rule: str, rows: Array, rt_or_bus: Array) -> None:
            for pair, number in count_by_pair(channel_key[rows], rt_or_bus, ADDRESSES).items():
                self._counts[(rule, *pair)] += number

        rows = np.flatnonzero(is_new & (facts.layout.silent_rt != ABSENT))
        count("no_response", rows, facts.layout.silent_rt[rows])
        rows = np.flatnonzero(is_new & facts.has_invalid_word_flag)
        count("monitor_stub", rows, facts.bus[rows])
        # In RT-to-RT, a filter takes the address from either status word and the flag from either.
        either = (facts.opening.word | facts.closing.word) * is_new
        for name in STATUS_FLAGS:
            flagged = np.flatnonzero(either & STATUS[name].mask)
            if not len(flagged):
                continue
            for status in facts.statuses:
                rows = flagged[status.is_present[flagged]]
                count(name, rows, RT.of(status.word[rows]))

    def add_payloads(self, fields: Sequence[PayloadField], which: Array, channel_key: Array) -> None:
        """Count a new row, selected or not, in which fields[which[i]] is wrong on the channel channel_key[i]."""
        for (key, number), count in count_by_pair(channel_key, which, len(fields)).items():
            self._payload_counts[fields[number].test, key] += count

    def filter_for(self, subject: Subject, hits: Hits) -> tuple[str, bool]:
        """A finding's filter, and whether that selects all of its messages and not only the first."""
        test = _test_on_fields(subject.rule, subject.rt, BUSES[subject.bus])
        rt_or_bus = subject.bus if subject.rule == "monitor_stub" else subject.rt
        matches = self._counts[_counted_as(subject.rule), subject.channel_key, rt_or_bus]
        if subject.payload:
            test = subject.payload.test
            matches = self._payload_counts[test, subject.channel_key]
        if test and self.is_complete and matches == hits.count:
            return f"{self._on_channel(*split_channel_key(subject.channel_key))} && {test}", True
        # A message may break a rule twice, so fewer packets than hits can still be all.
        has_all = len(hits.packets) < FIRST_PLACES or hits.count == FIRST_PLACES
        return f"frame.number in {{{', '.join(map(str, hits.packets))}}}", has_all

    def labelled(self, finding: dict[str, Any], expert_rules: Container[str]) -> dict[str, str]:
        """A finding's filters, by their labels. One that names only the first packets may get a looser one too.

        `expert_rules` are those that the Wireshark dissector applies.
        """
        if finding["filter_is_complete"]:
            return {"filter": finding["filter"]}
        found = {f"first {len(finding['packets'])}": finding["filter"]}
        rule, rt = finding["rule"], finding["rt"]
        on_channel = self._on_channel(finding["source"], finding["channel"])
        main_bus = max(BUSES, key=finding["count_by_bus"].get)
        if test := _test_on_fields(rule, rt, main_bus):
            found["similar"] = f"{on_channel} && {test}"
        elif finding["message"]:
            found["similar"] = f'mil1553.message == "{finding["message"]}" && {_test_on_history(finding)}'
        elif rule in expert_rules:
            field = "status.rt" if rule == "answered_broadcast" else "rt"
            terminal = "" if rt is None else f" && mil1553.{field} == {rt}"
            found["similar, in Wireshark"] = f"{on_channel}{terminal} && mil1553.expert.{rule}"
        return found

    def _on_channel(self, source: int, channel: int) -> str:
        on_source = f"mil1553.source == {source} && " if self._has_sources else ""
        return f"{on_source}mil1553.channel == {channel}"
