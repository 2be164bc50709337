"""What a capture holds: its span, channels, terminals, formats and errors. docs/stats.md describes the keys."""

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
from mil1553.util.ragged import Array

_NO_SPAN = times.LATEST, 0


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


def _totals(flags: Counter[int]) -> dict[str, int]:
    return {"messages": flags.total(), "errors": _flagged(flags, ANY_ERROR)}


def inventory(stream: Stream) -> dict[str, Any]:
    channels: defaultdict[int, _Channel] = defaultdict(_Channel)
    formats: Counter[str] = Counter()
    marks: Counter[str] = Counter()
    bases: set[int] = set()
    spans: dict[bool, tuple[int, int]] = {}  # by whether the stamps are doubtful
    limit = ChannelLimit()
    for batch in stream:
        limit.add(batch)
        _count(batch, channels, formats)
        bases.update(np.flatnonzero(np.bincount(batch.time_basis)).tolist())
        doubtful = batch.is_time_doubtful
        time_ns = batch.time_ns if (all_doubtful := bool(doubtful.all())) else batch.time_ns[~doubtful]
        first, last = spans.get(all_doubtful, _NO_SPAN)
        spans[all_doubtful] = min(first, int(time_ns.min())), max(last, int(time_ns.max()))
        marked = batch.column("marks")
        for value, count in _tally(marked[marked > 0]).items():
            marks.update(dict.fromkeys(codec.mark_names(value), count))
    flags: Counter[int] = Counter()
    for channel in channels.values():
        flags.update(channel.flags)
    source = stream.sources[0]
    first, last = spans.get(False) or spans.get(True, _NO_SPAN)
    return {
        "file": source.name,
        "file_format": source.format,
        **_totals(flags),
        "first_time": times.to_iso(first) if flags else None,
        "last_time": times.to_iso(last) if flags else None,
        "duration_ns": max(last - first, 0),
        "time_bases": [codec.TIME_BASIS_NAMES[basis] for basis in sorted(bases)],
        "formats": {name: formats[name] for name in FORMAT_NAMES if formats[name]},
        "error_flags": {
            name: count for name, error in ERRORS.items() if (count := _flagged(flags, error.mask))
        },
        "marks": dict(sorted(marks.items())),
        "sources": [
            {"source": key, "file": name} for key, name in sorted(stream.metadata.source_names.items())
        ],
        "packet_counts": dict(source.holds.most_common()),
        "channels": [
            {
                **channel_json(key, stream.metadata),
                **_totals(channel.flags),
                "buses": {
                    bus: _totals(Counter({f: n for f, n in channel.flags.items() if BUS.of(f) == index}))
                    for index, bus in enumerate(BUSES)
                },
                "terminals": [{"rt": rt, "silences": channel.silent[rt]} for rt in sorted(channel.terminals)],
            }
            for key, channel in sorted(channels.items())
        ],
    }
