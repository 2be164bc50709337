"""Linear scales from quantities to pixels, and names that fit beside them."""

import math
import unicodedata
from typing import NamedTuple, TypeVar

from mil1553.util.ragged import Array

_Values = TypeVar("_Values", float, Array)
_LONGEST_LABEL = 20  # in the widths of a Latin letter


class Axis(NamedTuple):
    """The values from `low` to `high`, shown from the pixel `start` to the pixel `end`."""

    low: float
    high: float
    start: float
    end: float

    def pixel(self, value: _Values) -> _Values:
        return self.start + (value - self.low) * ((self.end - self.start) / (self.high - self.low))

    def ticks(self, most_steps: int) -> list[tuple[float, str]]:
        """The pixel and the text of each round value."""
        least_step = (self.high - self.low) / most_steps
        decade = 10.0 ** math.floor(math.log10(least_step))
        step = next(decade * times for times in (1, 2, 5, 10) if decade * times >= least_step)
        steps = range(math.ceil(round(self.low / step, 6)), math.floor(round(self.high / step, 6)) + 1)
        return [(self.pixel(count * step), f"{count * step:,g}") for count in steps]


def label_of(name: str) -> str:
    """A name, with its middle left out if it is long, since similar names tend to differ at an end."""
    kept = len(name)
    label = name
    while letters_wide(label) > _LONGEST_LABEL:
        kept -= 1
        label = f"{name[: kept - kept // 2]}…{name[-(kept // 2) :]}"
    return label


def letters_wide(text: str) -> float:
    """About how many lower-case Latin letters would be as wide."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in ("W", "F"):  # wide, or full width
        return 2
    return 1.25 if letter.isupper() else 1
