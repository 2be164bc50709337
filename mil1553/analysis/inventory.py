"""What a capture holds: its span, channels, terminals, formats and errors. This is the result of `info`."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mil1553.analysis.channels import ChannelLimit, channel_json
from mil1553.io.base.stream import Stream
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.protocol.flags import ANY_ERROR, BUS, BUSES, ERRORS
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import ABSENT
from mil1553.util import times
from mil1553.util.grouping import count_by, count_by_pair
from mil1553.util.ragged import Array

_FLAG_VALUES = 2**16


@dataclass
class _ChannelCounts:
    flags: Counter[int] = field(default_factory=Counter)  # messages, by the value of the monitor's flags
    terminals: set[int] = field(default_factory=set)
    silences: Counter[int] = field(default_factory=Counter)  # by terminal


@dataclass
class _TimeRange:
    """The earliest and latest of some times. Until there are any, `first_ns` is the later."""

    first_ns: int = times.LATEST
    last_ns: int = 0

    def add(self, time_ns: Array) -> None:
        self.first_ns = int(time_ns.min(initial=self.first_ns))
        self.last_ns = int(time_ns.max(initial=self.last_ns))


class _Counts:
    """The totals of all the batches that are added."""

    def __init__(self) -> None:
        self.channels: defaultdict[int, _ChannelCounts] = defaultdict(_ChannelCounts)
        self.formats: Counter[str] = Counter()
        self.marks: Counter[str] = Counter()
        self.time_bases: set[int] = set()
        self._certain_times = _TimeRange()
        self._all_times = _TimeRange()
        self._limit = ChannelLimit()

    def add(self, batch: Batch) -> None:
        self._limit.add(batch)
        for (key, flags), count in count_by_pair(batch.channel_key, batch.flags, _FLAG_VALUES).items():
            self.channels[key].flags[flags] += count
        for key, layout, count in batch.layout.counts_by(batch.channel_key):
            channel = self.channels[key]
            self.formats[layout.format] += count
            channel.terminals.update(command.rt for command in layout.commands if not command.broadcast)
            if layout.silent_rt != ABSENT:
                channel.silences[layout.silent_rt] += count
        marks = batch.column("marks")
        for value, count in count_by(marks[marks > 0]).items():
            self.marks.update(dict.fromkeys(codec.mark_names(value), count))
        self.time_bases.update(np.flatnonzero(np.bincount(batch.time_basis)).tolist())
        self._certain_times.add(batch.time_ns[~batch.is_time_doubtful])
        self._all_times.add(batch.time_ns)

    @property
    def time_range(self) -> _TimeRange:
        """The range of the stamps. Doubtful ones count only if there are no others."""
        has_certain_times = self._certain_times.first_ns <= self._certain_times.last_ns
        return self._certain_times if has_certain_times else self._all_times


def inventory(stream: Stream) -> dict[str, Any]:
    """Read a whole capture, and describe it as `info --json` does."""
    counts = _Counts()
    for batch in stream:
        counts.add(batch)
    flags: Counter[int] = Counter()
    for channel in counts.channels.values():
        flags.update(channel.flags)
    error_flags = {name: _flagged(flags, error.mask) for name, error in ERRORS.items()}
    source = stream.sources[0]
    span = counts.time_range
    return {
        "file": source.name,
        "file_format": source.format,
        **_totals(flags),
        "first_time": times.to_iso(span.first_ns) if flags else None,
        "last_time": times.to_iso(span.last_ns) if flags else None,
        "duration_ns": max(span.last_ns - span.first_ns, 0),
        "time_bases": [codec.TIME_BASIS_NAMES[basis] for basis in sorted(counts.time_bases)],
        "formats": {name: counts.formats[name] for name in FORMAT_NAMES if counts.formats[name]},
        "error_flags": {name: count for name, count in error_flags.items() if count},
        "marks": dict(sorted(counts.marks.items())),
        "sources": [
            {"source": key, "file": name} for key, name in sorted(stream.metadata.source_names.items())
        ],
        "packet_counts": dict(source.holds.most_common()),
        "channels": [
            channel_json(key, stream.metadata) | _channel_result(channel)
            for key, channel in sorted(counts.channels.items())
        ],
    }


def _channel_result(channel: _ChannelCounts) -> dict[str, Any]:
    by_bus: dict[str, Counter[int]] = {bus: Counter() for bus in BUSES}
    for flags, count in channel.flags.items():
        by_bus[BUSES[BUS.of(flags)]][flags] = count
    return {
        **_totals(channel.flags),
        "buses": {bus: _totals(flags) for bus, flags in by_bus.items()},
        "terminals": [{"rt": rt, "silences": channel.silences[rt]} for rt in sorted(channel.terminals)],
    }


def _flagged(flags: Counter[int], mask: int) -> int:
    """How many of these messages have any flag in the mask."""
    return sum(count for value, count in flags.items() if value & mask)


def _totals(flags: Counter[int]) -> dict[str, int]:
    return {"messages": flags.total(), "errors": _flagged(flags, ANY_ERROR)}
