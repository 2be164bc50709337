"""The schedule, inferred from the times between messages that have the same channel and commands.

Each such recurring message is one entry of the schedule. Entries are numbered in the order in which they first come.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.stats import periods
from mil1553.analysis.stats.groups import Groups
from mil1553.analysis.stats.missed import NEVER
from mil1553.model.linktype import MARKS
from mil1553.protocol.editions import Command, edition_of, read_command
from mil1553.protocol.formats import format_name
from mil1553.protocol.summary import command_text
from mil1553.protocol.words import STATUS_ONLY
from mil1553.traffic.artefacts import NO_COMMAND, SentCommands
from mil1553.traffic.facts import Facts
from mil1553.util import times
from mil1553.util.grouping import NO_ROW, last_rows, previous_rows
from mil1553.util.ragged import Array

MAX_ENTRIES = 65_536  # over all channels
_UNLISTED = MAX_ENTRIES  # the number for messages beyond that limit, and for records with no command
_NO_FAILURE = -1  # in place of an entry's number
_BINS_PER_OCTAVE, _BINS = 16, 1024  # intervals are kept as a histogram on a logarithmic scale
_RETRY_WITHIN_NS = 2 * times.MILLISECOND  # after the end of the failed message
_BREAKS_IN_TIME = MARKS["clock_step"].mask | MARKS["time_doubtful"].mask


class _Entry(NamedTuple):
    channel_key: int
    command_words: list[int]
    commands: tuple[Command, ...]


class Schedule:
    """The counts, retries and intervals of each recurring message."""

    def __init__(self) -> None:
        self.is_complete = True  # false once there are more than MAX_ENTRIES
        self._entries: list[_Entry] = []
        self._numbers: dict[int, int] = {}  # of the entries, by channel key and command words
        self._last_sent_ns = np.full(MAX_ENTRIES + 1, NEVER)  # by number
        self._last_position = np.full(MAX_ENTRIES + 1, NEVER)
        # By channel key, its last message: the number if it failed, the bus, and when it ended.
        self._last_on_channel: dict[int, tuple[int, int, int]] = {}
        self._counts = Groups()  # by number
        self._intervals = Groups()  # by number and bin

    def add(
        self,
        facts: Facts,
        sent: SentCommands,
        is_artefact: Array,
        elapsed_ns: Array,
        positions: Array,
        last_missed: Array,
    ) -> tuple[Array, Array]:
        """Count one batch. `positions` and `last_missed` are from `MissedCommands`.

        Returns each row's number, and whether the row is an entry's message and no retry.
        """
        numbers = self._numbers_of(facts, sent)
        is_retry, is_on_other_bus = self._retries(facts, numbers, is_artefact, elapsed_ns)
        self._counts.add(
            numbers,
            errors=facts.has_errors,
            same_bus=is_retry & ~is_on_other_bus,
            other_bus=is_retry & is_on_other_bus,
        )
        rows = np.flatnonzero(~is_retry)
        time_ns = np.maximum(elapsed_ns[rows], 0)
        follows_break = facts.marks[rows] & _BREAKS_IN_TIME > 0
        self._add_intervals(numbers[rows], time_ns, follows_break, positions[rows], last_missed[rows])
        return numbers, ~is_retry & (numbers != _UNLISTED)

    def _add_intervals(
        self, numbers: Array, time_ns: Array, follows_break: Array, positions: Array, last_missed: Array
    ) -> None:
        """Add to the histograms the time from each message's last occurrence to this one."""
        before = previous_rows(numbers)
        earlier_ns = np.where(before != NO_ROW, time_ns[before], self._last_sent_ns[numbers])
        earlier_position = np.where(before != NO_ROW, positions[before], self._last_position[numbers])
        last = np.flatnonzero(last_rows(before))
        self._last_sent_ns[numbers[last]] = time_ns[last]
        self._last_position[numbers[last]] = positions[last]

        is_known = (earlier_ns != NEVER) & (time_ns > earlier_ns) & ~follows_break
        interval_ns = (time_ns - earlier_ns)[is_known]
        bins = (np.log2(interval_ns) * _BINS_PER_OCTAVE).astype(np.int64)
        self._intervals.add(
            numbers[is_known] * _BINS + bins,
            total=interval_ns,
            squares=interval_ns.astype(float) ** 2,
            least=interval_ns,
            most=interval_ns,
            doubtful=(last_missed > earlier_position)[is_known],
        )

    def _numbers_of(self, facts: Facts, sent: SentCommands) -> Array:
        """The number of each row's entry. Messages that were not seen before get new entries."""
        command_words = sent.first << 16 | np.maximum(sent.second, 0)
        keys = np.where(sent.first != NO_COMMAND, facts.batch.channel_key << 32 | command_words, NO_COMMAND)
        distinct, which = np.unique(keys, return_inverse=True)
        first_rows = np.full(len(distinct), len(keys))
        np.minimum.at(first_rows, which, np.arange(len(keys)))  # `return_index` would take a slower sort
        for row in np.sort(first_rows).tolist():
            key = int(keys[row])
            if key == NO_COMMAND or key in self._numbers:
                continue
            if len(self._entries) == MAX_ENTRIES:
                self.is_complete = False
                break
            self._numbers[key] = len(self._entries)
            self._entries.append(_entry_of(facts, sent, row))
        numbers: Array = np.array([self._numbers.get(key, _UNLISTED) for key in distinct.tolist()])[which]
        return numbers

    def _retries(
        self, facts: Facts, numbers: Array, is_artefact: Array, elapsed_ns: Array
    ) -> tuple[Array, Array]:
        """Whether each row is a retry, and whether it is on the other bus than the message before.

        A retry is the same message again, straight after it failed or was refused.
        """
        channel_key = facts.batch.channel_key
        is_refused = (facts.opening.word | facts.closing.word) & STATUS_ONLY > 0
        failed = np.where((facts.has_errors | is_refused) & ~is_artefact, numbers, _NO_FAILURE)
        own = np.stack([failed, facts.bus, elapsed_ns + facts.duration_ns])
        before = own[:, facts.previous]
        for row in np.flatnonzero(facts.previous == NO_ROW).tolist():
            before[:, row] = self._last_on_channel.get(int(channel_key[row]), (_NO_FAILURE, 0, 0))
        for row in np.flatnonzero(facts.is_last).tolist():
            self._last_on_channel[int(channel_key[row])] = tuple(own[:, row].tolist())
        failed_before, bus_before, end_before_ns = before
        is_retry = (failed_before == numbers) & (elapsed_ns - end_before_ns < _RETRY_WITHIN_NS)
        return is_retry, bus_before != facts.bus

    def by_channel(self) -> dict[int, list[dict[str, Any]]]:
        """Each channel's schedule as the result gives it, fastest first, by channel key."""
        histograms = defaultdict(list)
        for key, totals in self._intervals:
            histograms[key // _BINS].append(totals)
        channels = defaultdict(list)
        for number, totals in self._counts:
            if number == _UNLISTED:
                continue
            entry = self._entries[number]
            channels[entry.channel_key].append(
                {
                    "commands": entry.command_words,
                    "summary": " / ".join(map(command_text, entry.commands)),
                    "format": format_name(*entry.commands),
                    "messages": totals["count"],
                    "errors": totals["errors"],
                    "retries": {"same_bus": totals["same_bus"], "other_bus": totals["other_bus"]},
                    "mean_rate_hz": periods.mean_rate_hz(histograms[number]),
                    "interval_deviation_ns": periods.interval_deviation_ns(histograms[number]),
                    **periods.timing(histograms[number]),
                }
            )
        for schedule in channels.values():
            schedule.sort(key=_fastest_first)
        return channels


def _entry_of(facts: Facts, sent: SentCommands, row: int) -> _Entry:
    batch = facts.batch
    words = [int(commands[row]) for commands in sent if commands[row] != NO_COMMAND]
    channel = int(batch.channel[row])
    commands = tuple(read_command(word, edition_of(channel, word, batch.edition_a)) for word in words)
    return _Entry(int(batch.channel_key[row]), words, commands)


def _fastest_first(entry: dict[str, Any]) -> tuple[int, list[int]]:
    rate_hz = entry["rate_hz"] or entry["mean_rate_hz"] or 0
    return -round(rate_hz), entry["commands"]
