"""The ways to write a time in a filter. Each is nanoseconds on one of four scales."""

import re
from collections.abc import Callable

import numpy as np

from mil1553.filter.columns import Columns
from mil1553.util import times
from mil1553.util.ragged import Array

Scale = Callable[[Columns], Array]

_CLOCK = re.compile(r"(?:(\d{3}|\d\d?(?=[: ]\d+:\d+:))[: ])?(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WIRESHARK = re.compile(rf"({'|'.join(_MONTHS)}) +(\d\d?), +(\d{{4}})(.*)", re.ASCII | re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]", re.ASCII)
_LONGEST = 64
_DAYS = range(1, 367)


def since_1970(columns: Columns) -> Array:
    return columns.batch.time_ns


def since_start(columns: Columns) -> Array:
    return columns.batch.time_ns - columns.origin_ns


def since_midnight(columns: Columns) -> Array:
    return columns.batch.time_ns % times.DAY


def since_new_year(columns: Columns) -> Array:
    time_ns = columns.batch.time_ns
    new_years = np.array([times.midnight(year) for year in range(times.YEARS.start, times.YEARS.stop + 1)])
    since: Array = time_ns - new_years[np.searchsorted(new_years, time_ns, "right") - 1]
    return since


CYCLIC = (since_midnight, since_new_year)


def cycle_around(scale: Scale, time_ns: int, origin_ns: int) -> tuple[int, int]:
    """When the scale last stood at zero, and when it next will."""
    if scale is since_midnight:
        midnight = time_ns - time_ns % times.DAY
        return midnight, midnight + times.DAY
    if scale is since_new_year:
        year = times.date_of(time_ns).year
        return times.midnight(year), times.midnight(year + 1)
    return origin_ns if scale is since_start else 0, times.LATEST


def seconds(text: str) -> int:
    """A duration in nanoseconds. '1.5' is seconds, as in Wireshark; '20ms' has its own unit."""
    return times.parse_duration(text if text[-1:].isalpha() else f"{text}s")


def moment(text: str) -> tuple[Scale, int]:
    """The scale that a time is written on, and its nanoseconds on that scale. Raises ValueError."""
    text = text.strip()
    if len(text) <= _LONGEST:
        if match := _WIRESHARK.fullmatch(text):
            text = f"{match[3]}-{_MONTHS.index(match[1].lower()) + 1}-{match[2]}{match[4]}"
        if _DATE.match(text):
            return since_1970, max(-times.LATEST, min(times.from_iso(text), times.LATEST))
        if match := _CLOCK.fullmatch(text):
            clock = times.time_of_day(int(match[2]), int(match[3]), int(match[4] or 0), match[5] or "")
            if match[1] is None:
                return since_midnight, clock
            if int(match[1]) not in _DAYS:
                raise ValueError(f"the day of the year must be from 1 to {_DAYS[-1]}, not {match[1]}")
            return since_new_year, (int(match[1]) - 1) * times.DAY + clock
    try:
        return since_start, seconds(text)
    except ValueError:
        raise ValueError(
            f"{text[:40]!r} is not a time such as 2018-08-16T17:26:23, 343:16:47:12.35, 16:47:12 or 1.5s"
        ) from None
