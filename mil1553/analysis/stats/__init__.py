"""Statistics of a capture: load, counts, response times and the schedule. docs/stats.md describes the keys."""

from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.artefacts import Artefact, ArtefactFinder, SentCommands, sent_commands
from mil1553.analysis.channels import ChannelLimit, channel_json
from mil1553.analysis.facts import Facts
from mil1553.analysis.stats.groups import Groups
from mil1553.analysis.stats.load import Load
from mil1553.analysis.stats.missed import Unheard
from mil1553.analysis.stats.schedule import Schedule, minor_frame_ns
from mil1553.analysis.stats.terminals import TerminalCounts, count_into, no_counts_by_bus
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.model.stopwatch import Stopwatch
from mil1553.protocol.flags import BUSES
from mil1553.util import times
from mil1553.util.ragged import Array

__all__ = ["Counted", "Statistics"]
_LONGEST_NS = times.LATEST // 4  # 73 years, less than the stopwatch counts, since sums of times must fit


class Counted(NamedTuple):
    """The selected rows of a batch, as the statistics understood them."""

    facts: Facts
    artefacts: Array
    sent: SentCommands
    elapsed_ns: Array  # since the first message


class Statistics:
    def __init__(self) -> None:
        self._stopwatch, self._buses = Stopwatch(), Groups()
        self._load, self._terminals, self._schedule = Load(), TerminalCounts(), Schedule()
        self._first_ns: int | None = None
        self._channels = ChannelLimit()
        self._artefacts, self._unheard = ArtefactFinder(), Unheard()

    def add(self, batch: Batch, selected: Array | None = None) -> Counted | None:
        """Only `selected` rows count, but all are evidence of the monitor's artefacts. None if no row counts."""
        selected = np.ones(len(batch), bool) if selected is None else selected
        self._channels.add(batch)
        facts = Facts(batch)
        artefacts, disproves_time_out = self._artefacts.add(facts, selected)
        places = self._unheard.add(facts, artefacts)
        self._terminals.take_back_silences(facts, disproves_time_out)
        if not selected.any():
            return None
        if not selected.all():
            batch, artefacts, places = batch[selected], artefacts[selected], places[selected]
            facts = Facts(batch)

        sent, is_artefact = sent_commands(facts, artefacts), artefacts != Artefact.NONE
        elapsed_ns = self._stopwatch.read(batch).clip(-_LONGEST_NS, _LONGEST_NS)
        if self._first_ns is None:
            self._first_ns = int(batch.time_ns[0])
        self._buses.add(batch.channel_key << 1 | facts.bus, errors=facts.has_errors, artefacts=is_artefact)
        self._load.add(facts, elapsed_ns)
        self._terminals.add(facts, sent, is_artefact)
        last_unheard = self._unheard.last_before(facts, sent, places)
        self._schedule.add(facts, sent, is_artefact, elapsed_ns, places, last_unheard)
        return Counted(facts, artefacts, sent, elapsed_ns)

    def result(self, metadata: Metadata) -> dict[str, Any]:
        loads, terminals, schedules = (
            self._load.by_channel(),
            self._terminals.by_channel(),
            self._schedule.by_channel(),
        )
        channels: dict[int, dict[str, Any]] = {}
        for key, values in self._buses:
            if key >> 1 not in channels:
                schedule = schedules[key >> 1]
                channels[key >> 1] = {
                    **channel_json(key >> 1, metadata),
                    "messages": 0,
                    "errors": 0,
                    "artefacts": 0,
                    "buses": no_counts_by_bus(),
                    "retries": {
                        bus: sum(entry["retries"][bus] for entry in schedule)
                        for bus in ("same_bus", "other_bus")
                    },
                    "minor_frame_ns": minor_frame_ns(schedule),
                    "load": loads[key >> 1],
                    "terminals": terminals[key >> 1],
                    "schedule": schedule,
                }
            channels[key >> 1]["artefacts"] += values["artefacts"]
            for totals in (channels[key >> 1], channels[key >> 1]["buses"][BUSES[key & 1]]):
                count_into(totals, values)
        return {
            "messages": sum(channel["messages"] for channel in channels.values()),
            "errors": sum(channel["errors"] for channel in channels.values()),
            "first_time": None if self._first_ns is None else times.to_iso(self._first_ns),
            "duration_ns": self._load.span_ns,
            "load_bin_ns": self._load.bin_ns,
            "schedule_is_complete": self._schedule.is_complete,
            "channels": list(channels.values()),
        }
