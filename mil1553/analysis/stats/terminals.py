"""Counts and response times for each terminal and subaddress."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from mil1553.analysis.artefacts import SentCommands
from mil1553.analysis.facts import Facts
from mil1553.analysis.stats.groups import Groups
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import CODE, RT, SA, TR
from mil1553.util.ragged import Array

HISTOGRAM_STEP_NS = 100
_STEPS = 512  # the last takes all longer times


def _no_counts() -> dict[str, int]:
    return {"messages": 0, "errors": 0}


def no_counts_by_bus() -> dict[str, dict[str, int]]:
    return {bus: _no_counts() for bus in BUSES}


def count_into(totals: dict[str, Any], values: dict[str, int]) -> None:
    totals["messages"] += values["count"]
    totals["errors"] += values["errors"]


class TerminalCounts:
    """An RT-to-RT transfer counts for both of its terminals."""

    def __init__(self) -> None:
        self._counts, self._responses = Groups(), Groups()
        self._false_silences: Counter[int] = Counter()  # by channel key and terminal

    def take_back_silences(self, facts: Facts, replies: Array) -> None:
        """These rows are the answers to messages that were counted as unanswered, or are about to be."""
        keys, counts = np.unique(
            facts.batch.channel_key[replies] * 32 + facts.rt[replies], return_counts=True
        )
        self._false_silences.update(dict(zip(keys.tolist(), counts.tolist(), strict=True)))

    def add(self, facts: Facts, sent: SentCommands, is_artefact: Array) -> None:
        channel = facts.batch.channel_key
        for words in sent:
            rows = np.flatnonzero(words >= 0)
            word = words[rows]
            keys = channel[rows] << 17 | (word & (0xFFFF ^ CODE.mask)) << 1 | facts.bus[rows]
            is_silent = (facts.layout.silent_rt[rows] == RT.of(word)) & ~is_artefact[rows]
            self._counts.add(keys, errors=facts.has_errors[rows], silences=is_silent)
        # As in `check`: after an error that the monitor could not place, the time is not the terminal's.
        trusted = ~facts.has_unlocated_error & ~facts.is_damaged & ~is_artefact
        for answer in (facts.opening, facts.closing):
            rows = np.flatnonzero(trusted & (answer.response_ns >= 0) & (RT.of(answer.word) == answer.rt))
            time: Array = answer.response_ns[rows]
            keys = (channel[rows] * 32 + answer.rt[rows]) * _STEPS + np.minimum(
                time // HISTOGRAM_STEP_NS, _STEPS - 1
            )
            self._responses.add(keys, total=time, least=time, most=time)

    def by_channel(self) -> dict[int, list[dict[str, Any]]]:
        terminals: dict[tuple[int, int], dict[str, Any]] = {}
        for key, values in self._counts:
            word = key >> 1 & 0xFFFF
            fresh = {
                "rt": RT.of(word),
                **_no_counts(),
                "silences": -self._false_silences[(key >> 17) * 32 + RT.of(word)],
                "buses": no_counts_by_bus(),
                "response_time_ns": None,
            }
            terminal = terminals.setdefault((key >> 17, RT.of(word)), {**fresh, "subaddresses": []})
            place, listed = {"tr": TR.of(word), "sa": SA.of(word)}, terminal["subaddresses"]
            if not listed or not place.items() <= listed[-1].items():
                listed.append({**place, **_no_counts()})
            for totals in (terminal, terminal["buses"][BUSES[key & 1]], listed[-1]):
                count_into(totals, values)
            terminal["silences"] += values["silences"]
        steps = defaultdict(list)
        for key, values in self._responses:
            steps[divmod(key // _STEPS, 32)].append((key % _STEPS * HISTOGRAM_STEP_NS, values))
        for identity, found in steps.items():
            count = sum(values["count"] for _, values in found)
            terminals[identity]["response_time_ns"] = {
                "count": count,
                "least": found[0][1]["least"],
                "mean": round(sum(values["total"] for _, values in found) / count),
                "most": found[-1][1]["most"],
                "histogram": [[step, values["count"]] for step, values in found],
            }
        channels = defaultdict(list)
        for (channel, _), terminal in terminals.items():
            channels[channel].append(terminal)
        return channels
