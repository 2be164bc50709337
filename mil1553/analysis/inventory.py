"""What a capture holds: its span, channels, terminals, formats and errors."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mil1553 import codec, times
from mil1553.batch import Batch
from mil1553.io.stream import Stream
from mil1553.linktype import TIME_BASIS
from mil1553.protocol.flags import ANY_ERROR, BUS, ERRORS
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import ABSENT
from mil1553.ragged import Array


@dataclass
class _Channel:
    flags: Counter[int] = field(default_factory=Counter)
    terminals: set[int] = field(default_factory=set)
    silent: Counter[int] = field(default_factory=Counter)


def _tally(values: Array) -> dict[int, int]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))


def _count(batch: Batch, channels: defaultdict[int, _Channel], formats: Counter[str]) -> None:
    layouts, kinds = batch.layouts
    for key, count in _tally(batch.channel_key << 16 | batch.flags).items():
        channels[key >> 16].flags[key & 0xFFFF] += count
    for key, count in _tally(batch.channel_key * len(layouts) + kinds).items():
        channel, layout = channels[key // len(layouts)], layouts[key % len(layouts)]
        formats[layout.format] += count
        channel.terminals.update(command.rt for command in layout.commands if not command.broadcast)
        if layout.silent_rt != ABSENT:
            channel.silent[layout.silent_rt] += count


def _flagged(flags: Counter[int], mask: int) -> int:
    return sum(count for value, count in flags.items() if value & mask)


def inventory(stream: Stream) -> dict[str, Any]:
    channels: defaultdict[int, _Channel] = defaultdict(_Channel)
    formats: Counter[str] = Counter()
    marks: Counter[str] = Counter()
    bases: set[int] = set()
    first, last = times.LATEST, 0
    for batch in stream:
        _count(batch, channels, formats)
        first, last = min(first, int(batch.time_ns.min())), max(last, int(batch.time_ns.max()))
        bases.update(np.flatnonzero(np.bincount(TIME_BASIS.of(batch.header["timing"]))).tolist())
        marked = batch.column("marks")
        for value, count in _tally(marked[marked > 0]).items():
            marks.update(dict.fromkeys(codec.mark_names(value), count))
    flags: Counter[int] = Counter()
    for channel in channels.values():
        flags.update(channel.flags)
    source = stream.sources[0]
    return {
        "file": source.name,
        "file_format": source.format,
        "messages": flags.total(),
        "first_time": times.to_iso(first) if flags else None,
        "last_time": times.to_iso(last) if flags else None,
        "duration_ns": max(last - first, 0),
        "time_bases": [codec.TIME_BASIS_NAMES[basis] for basis in sorted(bases)],
        "formats": {name: formats[name] for name in FORMAT_NAMES if formats[name]},
        "errors": {name: count for name, error in ERRORS.items() if (count := _flagged(flags, error.mask))},
        "marks": dict(sorted(marks.items())),
        "sources": [
            {"source": key, "name": name} for key, name in sorted(stream.metadata.source_names.items())
        ],
        "packets": dict(source.holds.most_common()),
        "channels": [
            {
                "source": key >> 16,
                "channel": key & 0xFFFF,
                "name": stream.metadata.channel_names.get((key >> 16, key & 0xFFFF)),
                "messages": channel.flags.total(),
                "bus_b": _flagged(channel.flags, BUS.mask),
                "with_errors": _flagged(channel.flags, ANY_ERROR),
                "terminals": sorted(channel.terminals),
                "silent": [{"rt": rt, "count": count} for rt, count in sorted(channel.silent.items())],
            }
            for key, channel in sorted(channels.items())
        ],
    }
