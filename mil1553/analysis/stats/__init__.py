"""Statistics of a capture: load, counts, response times and the schedule.

`Statistics` sets the monitor's artefacts aside, and hands each batch to `load` (how busy the bus was over time),
`frames` (the fullest minor frame), `terminals` (counts and response times) and the `Schedule` (each message's rate,
dropouts and retries).

The manual's page on `stats` describes the keys of the result.
"""

from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.channels import ChannelLimit, channel_json
from mil1553.analysis.groups import Groups
from mil1553.analysis.schedule import Schedule
from mil1553.analysis.schedule.periods import minor_frame_ns
from mil1553.analysis.stats.frames import Frames
from mil1553.analysis.stats.load import Load
from mil1553.analysis.stats.terminals import TerminalCounts, count_into, no_counts_by_bus
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.model.batch.history import Retry
from mil1553.model.stopwatch import Stopwatch
from mil1553.protocol.flags import BUSES
from mil1553.traffic.artefacts import Artefact, SentCommands
from mil1553.traffic.facts import Facts
from mil1553.traffic.history import Follower
from mil1553.util import times
from mil1553.util.grouping import NO_ROW
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED

__all__ = ["Counted", "Statistics"]
_LONGEST_NS = times.LATEST // 4  # 73 years, less than the stopwatch counts, since sums of times must fit


class Counted(NamedTuple):
    """The selected rows of a batch, as the statistics understood them."""

    facts: Facts
    artefacts: Array
    sent: SentCommands
    elapsed_ns: Array  # since the first message


class Statistics:
    """The totals of all the batches that are added."""

    def __init__(self, sees_all: bool = True) -> None:
        """Unless it `sees_all` messages, selected or not, it cannot tell that one has stopped."""
        self._sees_all = sees_all
        self._channels = ChannelLimit()
        self._stopwatch = Stopwatch()
        self._first_ns: int | None = None
        self._follower = Follower(compares_data=False)
        self._last_is_counted: dict[int, bool] = {}  # by channel key
        self._buses = Groups()  # by channel key and bus
        self._load = Load()
        self._frames = Frames()
        self._terminals = TerminalCounts()
        self._schedule = Schedule()

    def add(self, batch: Batch, selected: Array | None = None) -> Counted | None:
        """Count the `selected` rows, and return them, or None. All rows are evidence of the monitor's artefacts."""
        if selected is None:
            selected = np.ones(len(batch), bool)
        self._channels.add(batch)
        batch = self._follower.follow(batch)
        facts = Facts(batch)
        self._terminals.take_back_silences(facts, self._disproves_time_out(facts, selected))
        numbers = self._schedule.add(batch, selected)
        if not selected.any():
            return None
        return self._count(facts if selected.all() else Facts(batch[selected]), numbers[selected])

    def is_settled(self) -> bool:
        """Whether no further message can change the result, if none is selected."""
        return self._schedule.is_settled()

    def _disproves_time_out(self, facts: Facts, selected: Array) -> Array:
        """The rows that are the timely answer to a real, selected message, which the monitor recorded as silent."""
        artefacts, keys = facts.history.artefacts, facts.batch.channel_key
        is_counted = selected & (artefacts == Artefact.NONE)
        follows_counted = is_counted[facts.previous]
        firsts = facts.previous == NO_ROW
        follows_counted[firsts] = [self._last_is_counted.get(key, False) for key in keys[firsts].tolist()]
        self._last_is_counted.update(
            zip(keys[facts.is_last].tolist(), is_counted[facts.is_last].tolist(), strict=True)
        )
        found: Array = (artefacts == Artefact.TIMELY_REPLY) & follows_counted
        return found

    def _count(self, facts: Facts, numbers: Array) -> Counted:
        batch, history = facts.batch, facts.history
        artefacts, sent = history.artefacts, SentCommands(history.first_command, history.second_command)
        is_artefact = artefacts != Artefact.NONE
        elapsed_ns = self._stopwatch.read(batch).clip(-_LONGEST_NS, _LONGEST_NS)
        if self._first_ns is None:
            self._first_ns = int(batch.time_ns[0])
        bus_keys = batch.channel_key * len(BUSES) + facts.bus
        self._buses.add(bus_keys, errors=facts.has_errors, artefacts=is_artefact)
        self._load.add(facts, elapsed_ns)
        self._terminals.add(facts, sent, is_artefact)
        recurs = (history.retry == Retry.NO) & (numbers != UNLISTED)
        self._frames.add(facts, sent, elapsed_ns, numbers, recurs)
        return Counted(facts, artefacts, sent, elapsed_ns)

    def result(self, metadata: Metadata) -> dict[str, Any]:
        """The statistics as `stats --json` prints them."""
        channels = self._channel_results(metadata)
        return {
            "messages": sum(channel["messages"] for channel in channels),
            "errors": sum(channel["errors"] for channel in channels),
            "first_time": None if self._first_ns is None else times.to_iso(self._first_ns),
            "duration_ns": self._load.span_ns,
            "load_bin_ns": self._load.bin_ns,
            "schedule_is_complete": self._schedule.is_complete,
            "channels": channels,
        }

    def _channel_results(self, metadata: Metadata) -> list[dict[str, Any]]:
        terminals = self._terminals.by_channel()
        schedules = self._schedule.by_channel(finds_stops=self._sees_all)
        channels: dict[int, dict[str, Any]] = {}
        for key, load in self._load.by_channel().items():
            schedule = schedules[key]
            frame_ns = minor_frame_ns(schedule)
            channels[key] = {
                **channel_json(key, metadata),
                "messages": 0,
                "errors": 0,
                "artefacts": 0,
                "buses": no_counts_by_bus(),
                "retries": {
                    bus: sum(entry["retries"][bus] for entry in schedule) for bus in ("same_bus", "other_bus")
                },
                "minor_frame_ns": frame_ns,
                "load": load | {"fullest_frame": self._frames.fullest(key, schedule, frame_ns)},
                "terminals": terminals[key],
                "schedule": schedule,
            }
        for bus_key, totals in self._buses:
            key, bus = divmod(bus_key, len(BUSES))
            channels[key]["artefacts"] += totals["artefacts"]
            count_into(channels[key], totals)
            count_into(channels[key]["buses"][BUSES[bus]], totals)
        return list(channels.values())
