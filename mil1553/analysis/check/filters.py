"""A display filter for each finding, which never selects a message that the finding does not count.

Fields describe one message, but a rule may excuse it for what came before, or for the monitor's sake, and -Y may leave
it out. So `FieldMatches` counts what each filter on fields would select. Such a filter takes in all of its finding's
messages, and therefore is exact if the two counts are equal. Otherwise the finding gets packet numbers.
"""

from collections import Counter
from collections.abc import Container
from typing import Any

import numpy as np

from mil1553.analysis.check.tally import FIRST_PACKETS, Hits, Subject
from mil1553.analysis.facts import Facts
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import RT, STATUS, STATUS_FLAGS
from mil1553.util.ragged import Array

_SILENCE, _STUB = "no_response", "monitor_stub"


def _topic(rule: str) -> str:
    return _SILENCE if rule == "dead_terminal" else rule


def _on_fields(rule: str, rt: int | None, bus: str) -> str | None:
    """The test for a rule's messages on one channel. `FieldMatches.add` must count all that it selects."""
    if _topic(rule) == _SILENCE:
        return f"mil1553.silent_rt == {rt}"
    if rule == _STUB:
        return f'mil1553.bus == "{bus}" && (mil1553.error.invalid_word || mil1553.error.sync)'
    if rule in STATUS_FLAGS:
        return f"mil1553.status.rt == {rt} && mil1553.status.{rule} == 1"
    return None


class FieldMatches:
    def __init__(self) -> None:
        self.is_complete = True  # false if the input may not be read to its end
        self._has_sources = False
        self._counts: Counter[tuple[str, int]] = Counter()  # by topic, and channel key with terminal or bus

    def add(self, facts: Facts, is_new: Array) -> None:
        """Counts the rows that are new, whether they are selected or not."""
        channel_key = facts.batch.channel_key
        self._has_sources |= bool(channel_key.max() >> 16)

        def count(topic: str, rows: Array, which: Array) -> None:
            keys, counts = np.unique(channel_key[rows] * 32 + which, return_counts=True)
            for key, number in zip(keys.tolist(), counts.tolist(), strict=True):
                self._counts[topic, key] += number

        rows = np.flatnonzero(is_new & (facts.silent_rt != ABSENT))
        count(_SILENCE, rows, facts.silent_rt[rows])
        rows = np.flatnonzero(is_new & (facts.flagged("invalid_word") | facts.flagged("sync")))
        count(_STUB, rows, facts.bus[rows])
        # In RT-to-RT, a filter takes the address from either status word and the flag from either.
        either = (facts.opening.word | facts.closing.word) * is_new
        for name in STATUS_FLAGS:
            flagged = np.flatnonzero(either & STATUS[name].mask)
            for answer in (facts.opening, facts.closing) if len(flagged) else ():
                rows = flagged[answer.present[flagged]]
                count(name, rows, RT.of(answer.word[rows]))

    def filter_for(self, subject: Subject, hits: Hits) -> tuple[str, bool]:
        """A finding's filter, and whether that selects all of its messages and not only the first."""
        test = _on_fields(subject.rule, subject.rt, BUSES[subject.bus])
        key = subject.channel_key * 32 + (subject.bus if subject.rule == _STUB else subject.rt)
        if test and self.is_complete and self._counts[_topic(subject.rule), key] == hits.count:
            return f"{self._on_channel(*divmod(subject.channel_key, 2**16))} && {test}", True
        # A message may break a rule twice, so fewer packets than hits can still be all.
        has_all = len(hits.packets) < FIRST_PACKETS or hits.count == FIRST_PACKETS
        return f"frame.number in {{{', '.join(map(str, hits.packets))}}}", has_all

    def labelled(self, finding: dict[str, Any], expert_rules: Container[str]) -> dict[str, str]:
        """A finding's filter, by what it selects. If that is only the first messages, also a looser one, if any."""
        if finding["filter_is_complete"]:
            return {"filter": finding["filter"]}
        found = {f"first {len(finding['packets'])}": finding["filter"]}
        rule, rt = finding["rule"], finding["rt"]
        place = self._on_channel(finding["source"], finding["channel"])
        if test := _on_fields(rule, rt, max(BUSES, key=finding["count_by_bus"].get)):
            found["similar"] = f"{place} && {test}"
        elif rule in expert_rules:
            field = "status.rt" if rule == "answered_broadcast" else "rt"
            terminal = "" if rt is None else f" && mil1553.{field} == {rt}"
            found["similar, in Wireshark"] = f"{place}{terminal} && mil1553.expert.{rule}"
        return found

    def _on_channel(self, source: int, channel: int) -> str:
        on_source = f"mil1553.source == {source} && " if self._has_sources else ""
        return f"{on_source}mil1553.channel == {channel}"
