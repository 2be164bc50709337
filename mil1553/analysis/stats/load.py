"""Bus load over time, in bins that double in width as the capture grows."""

from typing import Any

import numpy as np

from mil1553.analysis.groups import Groups
from mil1553.traffic.facts import Facts
from mil1553.util import times
from mil1553.util.ragged import Array

_BINS = 1024


class Load:
    """The time for which each channel was in use, and its errors, in each bin."""

    def __init__(self) -> None:
        self.bin_ns = 100 * times.MILLISECOND
        self.span_ns = 0
        self._bins = Groups()  # by channel key and bin

    def add(self, facts: Facts, elapsed_ns: Array) -> None:
        self.span_ns = max(self.span_ns, int((elapsed_ns + facts.duration_ns).max()))
        while self.span_ns >= self.bin_ns * _BINS:
            self.bin_ns *= 2
            self._bins = self._bins.with_wider_bins(_BINS, 2)
        keys = facts.batch.channel_key * _BINS + np.maximum(elapsed_ns, 0) // self.bin_ns
        self._bins.add(keys, busy_ns=facts.duration_ns, errors=facts.has_errors)

    def by_channel(self) -> dict[int, dict[str, Any]]:
        """Each channel's load as the result gives it, in order of channel key."""
        widths_ns = self._widths_ns()
        count = len(widths_ns)
        channels, bins = np.divmod(self._bins.keys, _BINS)
        found = {}
        for channel in np.unique(channels).tolist():
            rows = channels == channel
            own_bins = np.minimum(bins[rows], count - 1)
            busy = np.bincount(own_bins, self._bins.columns["busy_ns"][rows], count)
            errors = np.bincount(own_bins, self._bins.columns["errors"][rows], count)
            percent = np.round(100 * busy / widths_ns, 2)
            found[channel] = {
                "mean_percent": round(100 * float(busy.sum()) / max(self.span_ns, 1), 2),
                "peak_percent": float(percent.max()),
                "percent": percent.tolist(),
                "errors": errors.astype(int).tolist(),
            }
        return found

    def _widths_ns(self) -> Array:
        """The width of each bin that the capture reaches."""
        whole_bins, rest_ns = divmod(self.span_ns, self.bin_ns)
        if not whole_bins:
            return np.array([max(rest_ns, 1)])
        widths_ns = [self.bin_ns] * whole_bins
        if rest_ns:
            # The last bin may be too short to mean much, so it is never taken for less than half a bin.
            widths_ns.append(max(rest_ns, self.bin_ns // 2))
        return np.array(widths_ns)
