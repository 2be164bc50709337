"""A message's rate, as our YAML and as spreadsheets write it."""

import re

from mil1553.icd.headings import squeezed
from mil1553.util import times

SLOWEST_HZ, FASTEST_HZ = 1e-6, 1e6
_NUMBER = r"(?:[0-9]{1,9}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:e[+-]?[0-9]{1,2})?"
_RATE = re.compile(rf"({_NUMBER})\s*([^\s0-9.].{{0,20}})?")
_UNITS = {"": "", "hz": "hz", "hertz": "hz", "persec": "hz", "persecond": "hz"}
_UNITS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s")
_UNITS |= dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), "ms")
_UNITS |= dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), "us")
_UNITS |= {"min": "min", "h": "h"}
_NO_RATE = re.compile(
    r"na|none|no|nil|tb[cds]|(?:a|non)(?:periodic|cyclic)|async(?:h|hronous)?|irregular|sporadic|once|oneshot"
    r"|event(?:driven)?|on(?:demand|request|event|change)|as(?:required|reqd|needed)|var(?:iable|ies)"
)
_HEADING = re.compile(
    r"(?:message|msg|update|refresh|repetition|transmit|transmission|transfer|tx|xmit|nominal)?"
    rf"(?:(?P<rate>rate|frequency|freq)|period|interval)(?:in)?(?P<unit>{'|'.join(_UNITS)})"
)


def parse(text: str, unit: str = "hz") -> float | None:
    """The rate in Hz of '50Hz' or '20 ms', or None for 0 or 'aperiodic'. A bare number has this `unit`, if any."""
    if text.strip() in ("", "-") or _NO_RATE.fullmatch(squeezed(text)):
        return None
    found = _RATE.fullmatch(text.strip().lower())
    if found and not float(found[1]):
        return None
    if found and (unit := _UNITS.get(found[2] or unit, "")):
        number = float(found[1])
        rate = number if unit == "hz" else times.SECOND / (number * times.parse_duration(f"1{unit}"))
        if SLOWEST_HZ <= rate <= FASTEST_HZ:
            return rate
    raise ValueError(f"{text[:40]!r} is not a rate such as 50Hz, or a period such as 20ms")


def unit_of_column(heading: str) -> str | None:
    """The unit of a column of rates or periods: empty if each cell must give it, and None for any other column."""
    found = _HEADING.fullmatch(squeezed(heading[:100]))
    if not found:
        return None
    return _UNITS[found["unit"]] or ("hz" if found["rate"] else "")
