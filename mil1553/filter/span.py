"""--start and --until: the filter `time >= START and time < UNTIL`. A reader can stop once it is past."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mil1553.errors import Error
from mil1553.filter import moments
from mil1553.filter.columns import Columns
from mil1553.util.ragged import Array


class Moment(NamedTuple):
    scale: moments.Scale
    time_ns: int  # on that scale


def moment(text: str, option: str) -> Moment:
    try:
        return Moment(*moments.moment(text))
    except ValueError as error:
        raise Error(f"{option}: {error}") from None


@dataclass(frozen=True)
class Span:
    start: Moment | None
    until: Moment | None

    @classmethod
    def parse(cls, start: str | None, until: str | None) -> "Span":
        span = cls(
            None if start is None else moment(start, "--start"),
            None if until is None else moment(until, "--until"),
        )
        if span._is_reversed and not span.recurs:
            raise Error(f"--until {until} is earlier than --start {start}")
        return span

    @property
    def _is_reversed(self) -> bool:
        start, until = self.start, self.until
        return bool(start and until and start.scale is until.scale and until.time_ns < start.time_ns)

    @property
    def recurs(self) -> bool:
        """Whether its end is a time of day, or a day of the year, and so comes round again."""
        return self.until is not None and self.until.scale in moments.CYCLIC

    def test(self, columns: Columns) -> Array:
        """Which rows lie in the span. From 23:50 until 00:10 passes midnight, as a range in a filter does."""
        begun = not_ended = np.ones(len(columns), bool)
        if self.start:
            begun = self.start.scale(columns) >= self.start.time_ns
        if self.until:
            not_ended = self.until.scale(columns) < self.until.time_ns
        inside: Array = begun | not_ended if self._is_reversed else begun & not_ended
        return inside

    def is_over(self, origin_ns: int, from_ns: int, to_ns: int) -> bool:
        """Whether no time from `from_ns` to `to_ns` lies in the span. `origin_ns` is the first message's."""
        if not self.until:
            return False
        zero_ns, next_zero_ns = moments.cycle_around(self.until.scale, from_ns, origin_ns)
        # The span opens again at its start, or else when the day or the year does.
        reopens_ns = next_zero_ns
        if self.start and self.start.scale is self.until.scale:
            reopens_ns = (zero_ns if self._is_reversed else next_zero_ns) + self.start.time_ns
        return from_ns >= zero_ns + self.until.time_ns and (not self.recurs or to_ns < reopens_ns)
