"""Where the ticks fall, and for how long a value may be held."""

import math
import re
from fractions import Fraction
from numbers import Real

import numpy as np

from mil1553.errors import Error
from mil1553.icd import rates
from mil1553.icd.model import Definition
from mil1553.protocol.timing import WORD_NS
from mil1553.util import times
from mil1553.util.ragged import Array

_FASTEST_HZ = times.SECOND // WORD_NS  # nothing on a bus changes more often than once a word
_LARGEST_DENOMINATOR = 10**6  # makes a third of the float 1 / 3, and keeps `Grid.times_ns` within 64 bits
_RATIO = re.compile(r"([0-9]{1,9})\s*/\s*([1-9][0-9]{0,8})\s*(?:hz)?", re.IGNORECASE)
_PERIODS_HELD = 3
HELD_WITHOUT_RATE_NS = 2 * times.SECOND


class Grid:
    """Tick k falls exactly k periods after the start, so that no error adds up."""

    def __init__(self, rate: object) -> None:
        """`rate` is a number of hertz, or text such as "50Hz", "1/3" or "20ms"."""
        hertz = _hertz(rate)
        if hertz is None or not rates.SLOWEST_HZ <= hertz <= _FASTEST_HZ:
            raise Error(
                f"the rate must be from {rates.SLOWEST_HZ:f} to {_FASTEST_HZ:,} Hz, "
                f"as in 50, 12.5Hz, 1/3 or 20ms, not {rate!r:.40}"
            )
        self.period_ns = times.SECOND / Fraction(hertz).limit_denominator(_LARGEST_DENOMINATOR)

    def count_until(self, elapsed_ns: int) -> int:
        """The number of ticks up to and at this time."""
        return max(0, math.ceil((elapsed_ns + 1) / self.period_ns))

    def times_ns(self, ticks: range) -> Array:
        """The times of some consecutive ticks. They are rounded down, so that none sees a later stamp."""
        numerator, denominator = self.period_ns.as_integer_ratio()
        first_ns, first_rest = divmod(ticks.start * numerator, denominator)
        whole_ns, rest = divmod(numerator, denominator)
        steps = np.arange(len(ticks), dtype=np.int64)
        found: Array = first_ns + steps * whole_ns + (first_rest + steps * rest) // denominator
        return found


def _hertz(rate: object) -> float | None:
    """The number that a user's rate stands for, if any."""
    if isinstance(rate, str) and (ratio := _RATIO.fullmatch(rate.strip())):
        return int(ratio[1]) / int(ratio[2])
    try:
        if isinstance(rate, Real) and not isinstance(rate, bool):
            return float(rate)
        return rates.parse(rate) if isinstance(rate, str) else None
    except (ValueError, OverflowError):
        return None


def max_age_of(message: Definition, stated_ns: float | None) -> int:
    """For how long a message's values are held: as the user stated, or else by its rate in the ICD."""
    if stated_ns is None:
        if message.rate_hz is None:
            return HELD_WITHOUT_RATE_NS
        return round(_PERIODS_HELD * times.SECOND / message.rate_hz)
    if not (isinstance(stated_ns, Real) and stated_ns > 0):
        raise Error(f"the greatest age must be a number of nanoseconds above 0, not {stated_ns!r:.40}")
    return int(min(stated_ns, times.LATEST))
