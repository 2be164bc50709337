"""Keeps the worst readings of one transmitter, in memory that does not grow with the trace."""

import math
from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.measure.kept import PLACE
from mil1553.analysis.measure.readings import PROOF, Series, beyond_noise
from mil1553.util.ragged import Array

_INFLATION = 4  # standard deviations, by which the worst of many observations stands out through noise alone
_MOST_DRAWN = 64  # words


class Estimate(NamedTuple):
    """The worst value of a quantity, the bounds between which the true one lies, and where it was seen."""

    value: float
    low: float
    high: float
    noise: float  # the standard deviation of one observation
    packet: int | None
    place: Any = None  # of the word, a kept.PLACE
    at_ns: float = 0  # from the word's sync

    def negated(self) -> "Estimate":
        return self._replace(value=-self.value, low=-self.high, high=-self.low)


def _estimate(readings: Array, index: int, places: Array, packets: Array) -> Estimate:
    """One word's reading, as it stands."""
    value, low, high, noise, at_ns = (
        float(readings[name][index]) for name in ("worst", "low", "high", "noise", "at_ns")
    )
    return Estimate(value, low, high, noise, int(packets[index]), places[index].copy(), at_ns)


class _Worst:
    """The worst reading of one series, beside the mean, which noise moves far less."""

    def __init__(self) -> None:
        self._worst: Estimate | None = None
        self._low = self._high = -math.inf
        self._words = 0
        self._typical = self._floor = self._variance = 0.0  # sums over the words

    def add(self, readings: Array, places: Array, packets: Array) -> None:
        index = int(readings["worst"].argmax())
        if self._worst is None or readings["worst"][index] > self._worst.value:
            self._worst = _estimate(readings, index, places, packets)
        self._low = max(self._low, float(readings["low"].max()))
        self._high = max(self._high, float(readings["high"].max()))
        self._words += len(readings)
        self._typical += float(readings["typical"].sum(dtype=float))
        self._floor += float(readings["floor"].sum(dtype=float))
        self._variance += float(np.square(readings["noise"], dtype=float).sum())

    def estimate(self) -> Estimate | None:
        if self._worst is None:
            return None
        mean = self._typical / self._words
        value = mean + float(beyond_noise(np.array(self._worst.value - mean), _INFLATION * self._worst.noise))
        # The worst is no better than the mean.
        low = max(self._low, (self._floor - PROOF * math.sqrt(self._variance)) / self._words)
        return self._worst._replace(value=min(max(value, low), self._high), low=low, high=self._high)


class _BitRate:
    """A transmitter has one clock. So its surest transmission speaks for it, unless another proves worse."""

    def __init__(self) -> None:
        self._surest: Estimate | None = None
        self._furthest: Estimate | None = None

    def add(self, readings: Array, places: Array, packets: Array) -> None:
        surest = _estimate(readings, int(readings["noise"].argmin()), places, packets)
        if self._surest is None or surest.noise < self._surest.noise:
            self._surest = surest
        furthest = _estimate(readings, int(readings["low"].argmax()), places, packets)
        if self._furthest is None or furthest.low > self._furthest.low:
            self._furthest = furthest

    def estimate(self) -> Estimate | None:
        """The error in percent, with its sign."""
        if self._surest is None or self._furthest is None:
            return None
        worst = self._furthest if self._furthest.low > abs(self._surest.value) else self._surest
        size = worst._replace(value=abs(worst.value), low=max(self._furthest.low, 0), noise=0)
        return size.negated() if worst.value < 0 else size


class Tally:
    """What is known of one transmitter on one bus."""

    def __init__(self) -> None:
        self.words = 0  # that were measured
        self.left_out = 0
        self.clipped = 0
        self.drawn = np.zeros(0, PLACE)  # words from all over the trace, for an eye diagram
        self._stride = 1  # between those
        self._series = {each: _BitRate() if each is Series.BIT_RATE else _Worst() for each in Series}

    def add(self, rows: Array, packets: Array) -> None:
        """Take the meter's rows of some of its words, and the packet of each."""
        is_measured = rows["is_measured"]
        self.left_out += int((~is_measured & ~rows["is_cut"]).sum())
        self.clipped += int(rows["is_clipped"].sum())
        for series, worst in self._series.items():
            readings = rows["readings"][:, series]
            seen = np.flatnonzero((readings["count"] > 0) & np.isfinite(readings["worst"]))
            if len(seen):
                worst.add(readings[seen], rows["place"][seen], packets[seen])
        places = rows["place"][is_measured]
        self.drawn = np.append(self.drawn, places[-self.words % self._stride :: self._stride])
        self.words += len(places)
        while len(self.drawn) > _MOST_DRAWN:
            self.drawn, self._stride = self.drawn[::2], 2 * self._stride

    def most(self, series: Series) -> Estimate | None:
        return self._series[series].estimate()

    def least(self, series: Series) -> Estimate | None:
        """The estimate of a series whose values are negated, with its sign restored."""
        estimate = self.most(series)
        return estimate.negated() if estimate else None
