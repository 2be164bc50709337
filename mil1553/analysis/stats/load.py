"""Bus load over time, in bins that double in width as the capture grows."""

from typing import Any

import numpy as np

from mil1553.analysis.facts import Facts
from mil1553.analysis.stats.groups import Groups
from mil1553.util import times
from mil1553.util.ragged import Array

_BINS = 1024


class Load:
    def __init__(self) -> None:
        self.bin_ns = 100 * times.MILLISECOND
        self.span_ns = 0
        self._bins = Groups()

    def add(self, facts: Facts, elapsed_ns: Array) -> None:
        self.span_ns = max(self.span_ns, int((elapsed_ns + facts.duration_ns).max()))
        while self.span_ns >= self.bin_ns * _BINS:
            self.bin_ns *= 2
            self._bins.rekey(self._bins.keys // _BINS * _BINS + self._bins.keys % _BINS // 2)
        keys = facts.batch.channel_key * _BINS + np.maximum(elapsed_ns, 0) // self.bin_ns
        self._bins.add(keys, busy_ns=facts.duration_ns, errors=facts.has_errors)

    def by_channel(self) -> dict[int, dict[str, Any]]:
        count = max(-(-self.span_ns // self.bin_ns), 1)
        # The last bin may be too short to mean much, so it is never taken for less than half a bin.
        widths = np.full(count, self.bin_ns)
        widths[-1] = max(self.span_ns - (count - 1) * self.bin_ns, self.bin_ns // 2 if count > 1 else 1)
        channels, places = np.divmod(self._bins.keys, _BINS)
        found = {}
        for channel in np.unique(channels).tolist():
            rows = channels == channel
            busy, errors = (
                np.bincount(np.minimum(places[rows], count - 1), self._bins.columns[name][rows], count)
                for name in ("busy_ns", "errors")
            )
            percent = np.round(100 * busy / widths, 2)
            found[channel] = {
                "mean_percent": round(100 * float(busy.sum()) / max(self.span_ns, 1), 2),
                "peak_percent": float(percent.max()),
                "percent": percent.tolist(),
                "errors": errors.astype(int).tolist(),
            }
        return found
