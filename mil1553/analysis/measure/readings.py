"""Observations with their errors, reduced to one reading for each word.

An observation has a random error, from noise, and a bounded one, from the sample step and the quantisation. The worst
of thousands is nearly always one that noise has pushed out. So it proves only what is left after `PROOF` standard
deviations, whereas the true worst cannot hide by more than `HIDDEN` of them.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

PROOF = 6  # one observation in a thousand million is further out
HIDDEN = 3


class Series(IntEnum):
    """What is read of each word. In each, larger is worse: the values of a `LEAST` one are negated."""

    MOST_AMPLITUDE = 0
    LEAST_AMPLITUDE = auto()
    MOST_RISE = auto()
    LEAST_RISE = auto()
    MOST_FALL = auto()
    LEAST_FALL = auto()
    MOST_SKEW = auto()  # by how much a positive pulse is too long, or a negative one too short
    LEAST_SKEW = auto()
    DISTORTION = auto()
    TAIL_OFF = auto()
    BIT_RATE = auto()  # at the first word of a transmission


READING = np.dtype(
    [
        ("count", "f4"),  # of the observations
        ("typical", "f4"),  # their mean
        ("floor", "f4"),  # and that less their bounded errors
        ("worst", "f4"),
        ("noise", "f4"),  # the standard deviation of the worst
        ("low", "f4"),  # the true worst lies from here
        ("high", "f4"),  # to here
        ("at_ns", "f4"),  # where the worst is, from the word's sync
    ]
)


class Observations(NamedTuple):
    """Values of one quantity. The true one may be `under` lower or `over` higher, apart from noise."""

    word: Array
    at_ns: Array
    value: Array
    noise: Array | float
    under: Array | float
    over: Array | float
    # Where the value is itself the largest of many samples, an estimate that noise inflates less.
    typical: Array | None = None
    proved: Array | float = -np.inf  # a least value that is known by other means, such as from a mean

    def negated(self) -> "Observations":
        return self._replace(value=-self.value, under=self.over, over=self.under)

    def unbounded_in(self, is_clipped: Array) -> "Observations":
        """The same, but with no upper bound in the words that are clipped."""
        return self._replace(over=np.where(is_clipped[self.word], np.inf, self.over))


def beyond_noise(excess: Array, noise: Array | float) -> Array:
    """As much of an excess as is likely to be real: none of what noise explains, and nearly all of a large one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        real: Array = np.where(excess > noise, excess - np.square(noise) / excess, 0)
    return real


def readings_of(seen: Observations, sync_ns: Array) -> Array:
    """One READING for each word. The observations must be in the order of their words."""
    readings = np.zeros(len(sync_ns), READING)
    if not len(seen.word):
        return readings
    noise = np.broadcast_to(seen.noise, seen.value.shape)
    starts = np.flatnonzero(np.diff(seen.word, prepend=-1))
    counts = np.diff(starts, append=len(seen.word))
    words = seen.word[starts]
    worst = np.fmax.reduceat(seen.value, starts)
    is_worst = seen.value == np.repeat(worst, counts)
    places = np.maximum.reduceat(np.where(is_worst, np.arange(len(is_worst)), 0), starts)
    if seen.typical is None:
        typical, floor = seen.value, seen.value - seen.under
    else:
        typical, floor = seen.typical, seen.typical - seen.under - 2 * noise
    low = np.maximum(seen.value - PROOF * noise, seen.proved) - seen.under
    for name, column in (
        ("count", counts),
        ("typical", np.add.reduceat(typical, starts) / counts),
        ("floor", np.add.reduceat(floor, starts) / counts),
        ("worst", worst),
        ("noise", noise[places]),
        ("low", np.maximum.reduceat(low, starts)),
        ("high", np.maximum.reduceat(seen.value + seen.over + HIDDEN * noise, starts)),
        ("at_ns", seen.at_ns[places] - sync_ns[words]),
    ):
        readings[name][words] = column
    return readings
