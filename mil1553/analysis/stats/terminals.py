"""Counts and response times for each terminal and subaddress."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from mil1553.analysis.channels import ADDRESSES, terminal_keys
from mil1553.analysis.groups import Groups
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import CODE, RT, SA, STATUS_FLAGS, TR
from mil1553.traffic.artefacts import NO_COMMAND, SentCommands
from mil1553.traffic.facts import Facts, StatusColumns
from mil1553.util.grouping import count_by
from mil1553.util.ragged import Array

HISTOGRAM_STEP_NS = 100
_STEPS = 512  # the last takes all longer times
_COMMAND_WORDS = 2**16
_ANY_STATUS_FLAG = sum(field.mask for field in STATUS_FLAGS.values())


def _no_counts() -> dict[str, int]:
    return {"messages": 0, "errors": 0}


def no_counts_by_bus() -> dict[str, dict[str, int]]:
    return {bus: _no_counts() for bus in BUSES}


def count_into(entry: dict[str, Any], totals: dict[str, int]) -> None:
    """Add one row of a `Groups` to an entry of the result."""
    entry["messages"] += totals["count"]
    entry["errors"] += totals["errors"]


class TerminalCounts:
    """The messages, errors, silences, status flags and response times of each terminal. RT-to-RT counts for both."""

    def __init__(self) -> None:
        self._counts = Groups()  # by channel key, command word without its count, and bus
        self._responses = Groups()  # by terminal key and step of the histogram
        self._flags = Groups()  # by channel key and command word without its count
        self._false_silences: Counter[int] = Counter()  # by terminal key

    def take_back_silences(self, facts: Facts, replies: Array) -> None:
        """Discount a silence for each of these rows, which answer messages that count as unanswered."""
        self._false_silences.update(
            count_by(terminal_keys(facts.batch.channel_key[replies], facts.rt[replies]))
        )

    def add(self, facts: Facts, sent: SentCommands, is_artefact: Array) -> None:
        channel_key = facts.batch.channel_key
        for commands in sent:
            rows = np.flatnonzero(commands != NO_COMMAND)
            without_count = commands[rows] & ~CODE.mask
            keys = (channel_key[rows] * _COMMAND_WORDS + without_count) * len(BUSES) + facts.bus[rows]
            is_silent = (facts.layout.silent_rt[rows] == RT.of(without_count)) & ~is_artefact[rows]
            self._counts.add(keys, errors=facts.has_errors[rows], silences=is_silent)

        is_sound = ~facts.has_unlocated_error & ~facts.is_damaged & ~is_artefact
        for status in facts.statuses:
            rows = np.flatnonzero(is_sound & (status.response_ns >= 0) & status.has_right_address)
            time_ns: Array = status.response_ns[rows]
            steps = np.minimum(time_ns // HISTOGRAM_STEP_NS, _STEPS - 1)
            keys = terminal_keys(channel_key[rows], status.rt[rows]) * _STEPS + steps
            self._responses.add(keys, total=time_ns, least=time_ns, most=time_ns)
        # The opening status word answers the last command, and the closing one the first (4.3.3.6.3).
        last_commands = np.where(sent.second != NO_COMMAND, sent.second, sent.first)
        self._add_flags(channel_key, last_commands, facts.opening, is_sound)
        self._add_flags(channel_key, sent.first, facts.closing, is_sound)

    def _add_flags(self, channel_key: Array, commands: Array, status: StatusColumns, is_sound: Array) -> None:
        """Count the flags in the status words that answer `commands`."""
        is_flagged = is_sound & status.is_readable & (status.word & _ANY_STATUS_FLAG > 0)
        rows = np.flatnonzero(is_flagged & status.has_right_address & (commands != NO_COMMAND))
        words = status.word[rows]
        self._flags.add(
            channel_key[rows] * _COMMAND_WORDS + (commands[rows] & ~CODE.mask),
            **{name: words & field.mask > 0 for name, field in STATUS_FLAGS.items()},
        )

    def by_channel(self) -> dict[int, list[dict[str, Any]]]:
        """The entries of the result for each channel's terminals, by channel key."""
        terminals = self._entries()
        histograms = defaultdict(list)
        for key, totals in self._responses:
            terminal_key, step = divmod(key, _STEPS)
            histograms[terminal_key].append((step * HISTOGRAM_STEP_NS, totals))
        for terminal_key, histogram in histograms.items():
            terminals[terminal_key]["response_time_ns"] = _response_times(histogram)
        channels = defaultdict(list)
        for terminal_key, terminal in terminals.items():
            channels[terminal_key // ADDRESSES].append(terminal)
        return channels

    def _entries(self) -> dict[int, dict[str, Any]]:
        """Each terminal's entry, still without response times, by terminal key."""
        terminals: dict[int, dict[str, Any]] = {}
        flags = dict(iter(self._flags))
        for key, totals in self._counts:
            command_key, bus = divmod(key, len(BUSES))
            channel_key, command = divmod(command_key, _COMMAND_WORDS)
            terminal_key = channel_key * ADDRESSES + RT.of(command)
            if terminal_key not in terminals:
                terminals[terminal_key] = {
                    "rt": RT.of(command),
                    **_no_counts(),
                    "silences": -self._false_silences[terminal_key],
                    "status_flags": Counter(),
                    "buses": no_counts_by_bus(),
                    "response_time_ns": None,
                    "subaddresses": [],
                }
            terminal = terminals[terminal_key]
            # The keys are in order, so a subaddress's two buses come one after the other.
            subaddresses = terminal["subaddresses"]
            tr, sa = TR.of(command), SA.of(command)
            if not subaddresses or (subaddresses[-1]["tr"], subaddresses[-1]["sa"]) != (tr, sa):
                its_flags = _flags_set(flags.get(command_key, {}))
                subaddresses.append({"tr": tr, "sa": sa, **_no_counts(), "status_flags": its_flags})
                terminal["status_flags"].update(its_flags)
            for entry in (terminal, terminal["buses"][BUSES[bus]], subaddresses[-1]):
                count_into(entry, totals)
            terminal["silences"] += totals["silences"]
        return terminals


def _flags_set(totals: dict[str, int]) -> dict[str, int]:
    """The counts of those status flags that were ever set."""
    return {name: totals[name] for name in STATUS_FLAGS if totals.get(name)}


def _response_times(histogram: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
    """The summary of one terminal's response times, from the time and totals of each step, in order."""
    steps = [totals for _, totals in histogram]
    count = sum(step["count"] for step in steps)
    return {
        "count": count,
        "least": steps[0]["least"],
        "mean": round(sum(step["total"] for step in steps) / count),
        "most": steps[-1]["most"],
        "histogram": [[time_ns, totals["count"]] for time_ns, totals in histogram],
    }
