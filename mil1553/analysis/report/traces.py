"""A signal over time, as the least and the most of each bin, so that a spike survives."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from mil1553.analysis.groups import Groups
from mil1553.analysis.report.raw_words import RawWord
from mil1553.errors import Error
from mil1553.icd import Icd
from mil1553.icd.columns import Columns
from mil1553.icd.model import Signal
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch, split_channel_key
from mil1553.util import times
from mil1553.util.ragged import Array

BINS = 4096
_DEFAULT_TRACES = 6
_MOST_TRACES = 64
_MOST_LINES = 8  # in one trace: a line for each channel, if the ICD ties the signal to none
Reader = Callable[[Batch], tuple[Array, Array, Array, Array]]  # gives what `Columns.read` does


class Trace:
    """One signal's plot, in BINS bins that double in width as the capture grows."""

    def __init__(self, name: str, signal: Signal, read: Reader) -> None:
        self.name = name
        self.unit = signal.unit
        self.count = self.not_finite = self.withheld = 0
        self._read = read
        self._labels = ((0, "false"), (1, "true")) if signal.type == "boolean" else signal.labels
        self._limits = [float(limit) for limit in (signal.minimum, signal.maximum) if limit is not None]
        self._bin_ns = times.MICROSECOND
        self._bins = Groups()  # by channel key and bin
        self._gaps = Groups()  # the same, where the data was invalid or had a code for no value

    def add(self, batch: Batch, elapsed_ns: Array) -> None:
        rows, values, exists, is_withheld = self._read(batch)
        rows, values, gap_rows = rows[exists], values[exists].astype(float), rows[is_withheld]
        is_finite = np.isfinite(values)
        rows, values = rows[is_finite], values[is_finite]
        self.count += len(rows)
        self.not_finite += len(is_finite) - len(rows)
        self.withheld += len(gap_rows)
        time_ns, gap_time_ns = np.maximum(elapsed_ns[rows], 0), np.maximum(elapsed_ns[gap_rows], 0)
        while max(time_ns.max(initial=0), gap_time_ns.max(initial=0)) >= self._bin_ns * BINS:
            self._bin_ns *= 2
            self._bins = self._bins.with_wider_bins(BINS, 2)
            self._gaps = self._gaps.with_wider_bins(BINS, 2)
        self._bins.add(batch.channel_key[rows] * BINS + time_ns // self._bin_ns, least=values, most=values)
        self._gaps.add(batch.channel_key[gap_rows] * BINS + gap_time_ns // self._bin_ns)

    def plot(self, most_bins: int) -> dict[str, Any]:
        """What page.js needs to draw the trace, with at most this many bins, a power of two."""
        factor = BINS // most_bins
        merged = self._bins.with_wider_bins(BINS, factor)
        channels, bins = np.divmod(merged.keys, BINS)
        gaps = self._gaps.with_wider_bins(BINS, factor).keys
        keys = np.unique(channels).tolist()
        lines = []
        for key in keys[:_MOST_LINES]:
            rows = channels == key
            extremes = {
                name: [float(f"{value:.12g}") for value in merged.columns[name][rows].tolist()]
                for name in ("least", "most")
            }
            line = {"channel": split_channel_key(key), "bin": bins[rows].tolist(), **extremes}
            lines.append(line | {"breaks": _breaks(merged.keys[rows], gaps)})
        seen = {value for line in lines for name in ("least", "most") for value in line[name]}
        return {
            "bin_ns": self._bin_ns * factor,
            "is_decimated": len(bins) < self.count,
            "lines": lines,
            "limits": self._limits,
            "more_channels": len(keys) - len(lines),
            "labels": {str(value): text for value, text in self._labels if value in seen},
        }


def _breaks(keys: Array, gaps: Array) -> list[int]:
    """The places of the bins that no line may reach from the one before, since a gap is in or between the two."""
    has_gap = gaps.searchsorted(keys[1:], "right") > gaps.searchsorted(keys[:-1])
    breaks: list[int] = (np.flatnonzero(has_gap) + 1).tolist()
    return breaks


def choose(icd: Icd | None, patterns: Sequence[str], metadata: Metadata) -> tuple[list[Trace], int]:
    """The traces of the signals and raw words that these patterns name, and how many of the ICD's signals have none.

    With no pattern, a few of the ICD's signals are chosen.
    """
    words = {pattern: RawWord.named(pattern) for pattern in patterns}
    others = [pattern for pattern, word in words.items() if not word]
    traces: list[Trace] = []
    unplotted = 0
    if icd and (others or not patterns):
        traces, unplotted = _of_icd(icd, others, metadata)
    for word in dict.fromkeys(filter(None, words.values())):
        traces.append(Trace(word.name, word.signal, word.read))
    if len(traces) > _MOST_TRACES:
        raise Error(
            f"{len(traces):,} signals and words are chosen, but a report plots at most {_MOST_TRACES}"
        )
    return traces, unplotted


def _of_icd(icd: Icd, patterns: Sequence[str], metadata: Metadata) -> tuple[list[Trace], int]:
    by_message = [
        [(f"{message.name}.{signal.name}", signal) for signal in message.signals if signal.type != "text"]
        for message in icd.messages
    ]
    plottable = list(chain.from_iterable(by_message))
    chosen = []
    if not patterns:
        from_each_in_turn = chain.from_iterable(zip_longest(*by_message))
        chosen = [entry for entry in from_each_in_turn if entry is not None][:_DEFAULT_TRACES]
    for pattern in patterns:
        found = [(name, signal) for name, signal in plottable if _matches(pattern, name, signal)]
        if not found:
            example = f"; the first is {plottable[0][1].field}" if plottable else ""
            raise Error(f"{icd.file}: no signal that can be plotted is named {pattern[:80]!r}{example}")
        chosen += found
    chosen = list(dict.fromkeys(chosen))
    if len(chosen) > _MOST_TRACES:
        raise Error(
            f"{icd.file}: {len(chosen):,} signals are chosen, but a report plots at most {_MOST_TRACES}"
        )
    columns = Columns(icd, False, metadata.bus_names)
    traces = [Trace(name, signal, partial(columns.read, signal.field)) for name, signal in chosen]
    return traces, len(plottable) - len(traces)


def _matches(pattern: str, name: str, signal: Signal) -> bool:
    pattern = pattern.casefold().replace("[", "[[]")  # names have brackets more often than patterns do
    spellings = (name, signal.name, signal.field, signal.field.partition(".")[2])
    return any(fnmatchcase(spelling.casefold(), pattern) for spelling in spellings)
