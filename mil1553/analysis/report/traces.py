"""A signal over time, as the least and the most of each bin, so that a spike survives."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from mil1553.analysis.stats.groups import Groups
from mil1553.errors import Error
from mil1553.icd import Icd, signals
from mil1553.icd.model import Signal
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

BINS = 4096
_BY_DEFAULT, _AT_MOST = 6, 64
_LINES = 8  # channels, for a signal that the ICD ties to none


class Trace:
    def __init__(self, name: str, signal: Signal, read: Callable[[Batch], tuple[Array, Array]]) -> None:
        self.name, self.unit, self._read = name, signal.unit, read
        self._labels = ((0, "false"), (1, "true")) if signal.type == "boolean" else signal.labels
        self.count = self.not_finite = 0
        self._bin_ns = times.MICROSECOND
        self._bins = Groups()

    def add(self, batch: Batch, elapsed_ns: Array) -> None:
        rows, values = self._read(batch)
        finite = np.isfinite(values := values.astype(float))
        time_ns, channel = np.maximum(elapsed_ns[rows][finite], 0), batch.channel_key[rows][finite]
        self.count += len(time_ns)
        self.not_finite += len(values) - len(time_ns)
        while time_ns.max(initial=0) >= self._bin_ns * BINS:
            self._bin_ns *= 2
            self._bins.rekey(_coarser(self._bins.keys, 2))
        self._bins.add(channel * BINS + time_ns // self._bin_ns, least=values[finite], most=values[finite])

    def plot(self, bins: int) -> dict[str, Any]:
        """With at most `bins` points for each channel; a power of two."""
        merged, factor = Groups(), BINS // bins
        merged.keys, merged.columns = self._bins.keys, self._bins.columns
        merged.rekey(_coarser(merged.keys, factor))
        channels, places = np.divmod(merged.keys, BINS)
        keys, lines = np.unique(channels).tolist(), []
        for key in keys[:_LINES]:
            rows = channels == key
            extremes = {
                name: [float(f"{value:.12g}") for value in merged.columns[name][rows].tolist()]
                for name in ("least", "most")
            }
            lines.append({"channel": divmod(key, 2**16), "bin": places[rows].tolist(), **extremes})
        seen = {value for line in lines for name in ("least", "most") for value in line[name]}
        return {
            "bin_ns": self._bin_ns * factor,
            "is_decimated": len(places) < self.count,
            "lines": lines,
            "more_channels": len(keys) - len(lines),
            "labels": {str(value): text for value, text in self._labels if value in seen},
        }


def choose(icd: Icd, patterns: Sequence[str], metadata: Metadata) -> tuple[list[Trace], int]:
    """The traces, and how many signals have none. With no pattern, the first few, from each message in turn."""
    by_message = [
        [(f"{message.name}.{signal.name}", signal) for signal in message.signals if signal.type != "text"]
        for message in icd.messages
    ]
    plottable = list(chain.from_iterable(by_message))
    chosen = [] if patterns else [*filter(None, chain.from_iterable(zip_longest(*by_message)))][:_BY_DEFAULT]
    for pattern in patterns:
        if not (found := [(name, signal) for name, signal in plottable if _matches(pattern, name, signal)]):
            example = f"; the first is {plottable[0][1].field}" if plottable else ""
            raise Error(f"{icd.file}: no signal that can be plotted is named {pattern[:80]!r}{example}")
        chosen += found
    if len(chosen := list(dict.fromkeys(chosen))) > _AT_MOST:
        raise Error(f"{icd.file}: {len(chosen):,} signals are chosen, but a report plots at most {_AT_MOST}")
    readers = signals(icd, channel_names=metadata.bus_names)
    traces = [Trace(name, signal, readers[signal.field]) for name, signal in chosen]
    return traces, len(plottable) - len(traces)


def _matches(pattern: str, name: str, signal: Signal) -> bool:
    pattern = pattern.casefold().replace("[", "[[]")  # names have brackets more often than patterns do
    spellings = (name, signal.name, signal.field, signal.field.partition(".")[2])
    return any(fnmatchcase(spelling.casefold(), pattern) for spelling in spellings)


def _coarser(keys: Array, factor: int) -> Array:
    merged: Array = keys // BINS * BINS + keys % BINS // factor
    return merged
