"""How a scenario's signal changes with time. Each profile is called with the time of the simulation."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

Profile = Callable[[int], object]


@dataclass(frozen=True)
class Steps:
    """Each value holds from its time until the next one's. The first time is 0, so a constant is one step."""

    times_ns: Sequence[int]
    values: Sequence[object]

    def __call__(self, time_ns: int) -> object:
        return self.values[bisect_right(self.times_ns, time_ns) - 1]


@dataclass(frozen=True)
class Ramp:
    """A straight line from one value to another. It rests at its ends, unless it `repeats` as a sawtooth."""

    first: Fraction
    last: Fraction
    start_ns: int
    length_ns: int
    repeats: bool

    def __call__(self, time_ns: int) -> Fraction:
        gone_ns = max(time_ns - self.start_ns, 0)
        gone_ns = gone_ns % self.length_ns if self.repeats else min(gone_ns, self.length_ns)
        return self.first + (self.last - self.first) * Fraction(gone_ns, self.length_ns)


@dataclass(frozen=True)
class Sine:
    mean: float
    amplitude: float
    period_ns: int
    phase: float  # in radians, at time 0

    def __call__(self, time_ns: int) -> float:
        turns = time_ns % self.period_ns / self.period_ns  # as precise after a year as at the start
        return self.mean + self.amplitude * math.sin(math.tau * turns + self.phase)
