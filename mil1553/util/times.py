"""Time is integer nanoseconds since 1970, UTC. This module turns it into text and back."""

import re
from datetime import date, datetime, timedelta
from fractions import Fraction

MICROSECOND = 1_000
MILLISECOND = 1_000_000
SECOND = 1_000_000_000
DAY = 86_400 * SECOND
LATEST = 2**63 - 1
YEARS = range(1970, 2262)  # the whole years that fit in LATEST
When = str | float | datetime | timedelta  # a moment, as a script may give it

_EPOCH = date(1970, 1, 1).toordinal()
_UNITS = {"ns": 1, "ms": MILLISECOND, "s": SECOND, "min": 60 * SECOND, "h": 3600 * SECOND}
_UNITS |= dict.fromkeys(("us", "µs", "μs"), MICROSECOND)
_DECIMAL = r"[+-]?(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})"
_DURATION = re.compile(rf"({_DECIMAL})\s*({'|'.join(_UNITS)})?", re.IGNORECASE)
_ISO = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]\s*(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?"
    r"\s*(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


def midnight(year: int, month: int = 1, day: int = 1) -> int:
    return (date(year, month, day).toordinal() - _EPOCH) * DAY


def date_of(time_ns: int) -> date:
    return date.fromordinal(_EPOCH + time_ns // DAY)


def time_of_day(hour: int, minute: int, second: int, fraction: str = "") -> int:
    """`fraction` is the digits after the point. Second 60 is a leap second."""
    if hour > 23 or minute > 59 or second > 60:
        raise ValueError(f"{hour:02}:{minute:02}:{second:02} is not a time of day")
    return (hour * 3600 + minute * 60 + second) * SECOND + int(fraction[:9].ljust(9, "0"))


def parse_duration(text: str) -> int:
    """'20ms', '-1.5 s', '10min'. A bare number other than 0 is refused, since its unit would be a guess."""
    match = _DURATION.fullmatch(text.strip())
    if match and (match[2] or not Fraction(match[1])):
        duration = round(Fraction(match[1]) * _UNITS[(match[2] or "s").lower()])
        if abs(duration) <= LATEST:
            return duration
    raise ValueError(f"{text[:40]!r} is not a duration such as 6us, 20ms, 1.5s, 10min or 2h")


def duration_text(duration_ns: float) -> str:
    """'6.2 µs', '20 ms'."""
    unit = next((unit for unit in ("s", "ms") if abs(duration_ns) >= _UNITS[unit]), "µs")
    return f"{duration_ns / _UNITS[unit]:.3f}".rstrip("0").rstrip(".") + f" {unit}"


def clock_text(time_ns: int) -> str:
    """'17:26:23.000123400'."""
    seconds, nanoseconds = divmod(time_ns % DAY, SECOND)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{nanoseconds:09}"


def day_of_year(time_ns: int) -> int:
    return date_of(time_ns).timetuple().tm_yday


def listed(time_ns: int, time_basis: str) -> str:
    """A time for people: '2018-08-16 17:26:23.000123400', or with no year '228:17:26:23.000123400' (IRIG)."""
    if time_basis == "year_assumed":
        return f"{day_of_year(time_ns):03}:{clock_text(time_ns)}"
    return f"{date_of(time_ns)} {clock_text(time_ns)}"


def listed_span(first_ns: int, last_ns: int, time_basis: str) -> str:
    """'228:17:26:23.000123 to 17:26:25.100000': to the microsecond, with a day named only once."""
    first, last = (listed(time_ns, time_basis)[:-3] for time_ns in (first_ns, last_ns))
    if first == last:
        return first
    return f"{first} to {clock_text(last_ns)[:-3] if first_ns // DAY == last_ns // DAY else last}"


def to_iso(time_ns: int) -> str:
    return f"{date_of(time_ns)}T{clock_text(time_ns)}Z"


def from_iso(text: str) -> int:
    """Reads ISO 8601 to the nanosecond, which datetime cannot. With no zone, the time is UTC."""
    match = _ISO.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text[:40]!r} is not a time such as 2018-08-16T17:26:23.000123400Z")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups("")[6:]
    zone = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * 60 * SECOND
    try:
        local = midnight(year, month, day) + time_of_day(hour, minute, second, fraction)
    except ValueError as error:
        raise ValueError(f"{text[:40]!r} is not a time: {error}") from None
    return local + zone if sign == "-" else local - zone


def when_text(when: When | None) -> str | None:
    """A time given in Python, as a filter would spell it."""
    if isinstance(when, timedelta):
        when = when.total_seconds()
    if isinstance(when, float):
        return f"{when:.9f}"
    return None if when is None else str(when)
