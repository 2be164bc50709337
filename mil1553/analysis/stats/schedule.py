"""The schedule, inferred from the intervals of each recurring message."""

from collections import defaultdict
from typing import Any

import numpy as np

from mil1553.analysis.stats import periods
from mil1553.analysis.stats.groups import Groups
from mil1553.model.batch.history import Retry
from mil1553.protocol.formats import format_name
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.names import MessageNumbers
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED

_BINS_PER_OCTAVE, _BINS = 16, 1024  # intervals are kept as a histogram on a logarithmic scale


class Schedule:
    """The counts, retries and intervals of each recurring message."""

    def __init__(self) -> None:
        self._messages = MessageNumbers()
        self._counts = Groups()  # by number
        self._intervals = Groups()  # by number and bin

    @property
    def is_complete(self) -> bool:
        return self._messages.is_complete

    def add(self, facts: Facts) -> tuple[Array, Array]:
        """Count one batch. Returns each row's number, and whether it is a listed message and no retry."""
        history = facts.history
        numbers = self._messages.of(facts.batch, history.first_command, history.second_command)
        self._counts.add(
            numbers,
            errors=facts.has_errors,
            same_bus=history.retry == Retry.SAME_BUS,
            other_bus=history.retry == Retry.OTHER_BUS,
        )
        rows = np.flatnonzero((history.unseen_ns > 0) & (numbers != UNLISTED))
        interval_ns = history.unseen_ns[rows]
        bins = (np.log2(interval_ns) * _BINS_PER_OCTAVE).astype(np.int64)
        self._intervals.add(
            numbers[rows] * _BINS + bins,
            total=interval_ns,
            squares=interval_ns.astype(float) ** 2,
            least=interval_ns,
            most=interval_ns,
            doubtful=history.may_be_missed[rows],
        )
        return numbers, (history.retry == Retry.NO) & (numbers != UNLISTED)

    def by_channel(self) -> dict[int, list[dict[str, Any]]]:
        """Each channel's schedule as the result gives it, fastest first, by channel key."""
        histograms = defaultdict(list)
        for key, totals in self._intervals:
            histograms[key // _BINS].append(totals)
        channels = defaultdict(list)
        for number, totals in self._counts:
            if number == UNLISTED:
                continue
            entry = self._messages[number]
            channels[entry.channel_key].append(
                {
                    "commands": list(entry.command_words),
                    "message": entry.name,
                    "summary": entry.summary,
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


def _fastest_first(entry: dict[str, Any]) -> tuple[int, list[int]]:
    rate_hz = entry["rate_hz"] or entry["mean_rate_hz"] or 0
    return -round(rate_hz), entry["commands"]
