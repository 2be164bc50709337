"""Reads quantities as people write them, such as `10' 6"`, `78 Ω` or `5.2ns/m`, and writes lengths back."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

METRES_PER_FOOT = 0.3048
FEET, METRES = "ft", "m"

_NUMBER = r"[+-]?(?:[0-9]{1,15}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})(?:e[+-]?[0-9]{1,2})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s?(.{{0,40}})")
_FEET_AND_INCHES = re.compile(r"([0-9]{1,6}) ?(?:'|ft|feet|foot)[ -]?([0-9.]{1,8}) ?(?:\"|''|in|inch|inches)")
_PER_LENGTH = re.compile(r"(.+?)(?:/|per)([1-9][0-9]{0,3})?(.+)")
_TURNS = re.compile(rf"({_NUMBER}) ?: ?({_NUMBER})")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
# The quotation marks, primes and minus signs that a word processor puts in.
_PLAIN_SIGNS = str.maketrans("\u2019\u2032\u201d\u2212\u2013", "''\"--")
_NONE = ("none", "open", "missing", "inf", ".inf", "infinite")


class Units(NamedTuple):
    """How one kind of quantity may be written."""

    example: str
    factors: Mapping[str, float]  # by the unit's name in lower case; the name "" allows a bare number
    per_ft: float | None = None  # if the quantity is for this many feet of cable


def _named(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


def _prefixed(names: str, prefixes: Mapping[str, float]) -> dict[str, float]:
    return {prefix + name: factor for prefix, factor in prefixes.items() for name in names.split()}


_METRIC = _prefixed("m", {"": 1, "k": 1000, "c": 0.01, "m": 0.001}) | _named(1, "metre metres meter meters")
_OHM_NAMES = "ohm ohms ω r"
# Case is ignored, so m stands for whichever of milli and mega makes sense for the quantity.
_LARGE = {"": 1, "k": 1e3, "m": 1e6, "meg": 1e6}
_SMALL = {"": 1, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}

LENGTH = Units(
    "10ft or 3m",
    _named(1, "ft feet foot '")
    | _named(1 / 12, "in inch inches \" ''")
    | {name: metres / METRES_PER_FOOT for name, metres in _METRIC.items()},
)
OHMS = Units("78 or 4k", _LARGE | _prefixed(_OHM_NAMES, _LARGE))
VOLTS = Units("20V", {"": 1} | _prefixed("v vpp vp-p volt volts", {"": 1, "m": 1e-3}))
NANOSECONDS = Units("160ns", _prefixed("s sec", {"n": 1, "u": 1e3, "μ": 1e3}))
HENRIES = Units("6.4mH or 3uH", _prefixed("h", _SMALL))
FARADS = Units("53pF", _prefixed("f", _SMALL))
RATIO = Units("1:1.41", {"": 1})
NS_PER_FT = Units("1.6ns/ft or 5.2ns/m", NANOSECONDS.factors, per_ft=1)
OHMS_PER_FT = Units("0.052 ohm/ft or 0.17 ohm/m", _prefixed(_OHM_NAMES, {"": 1, "m": 1e-3}), per_ft=1)
DB_PER_100_FT = Units("0.6dB/100ft or 2dB/100m", {"db": 1}, per_ft=100)


def parse(text: str, units: Units) -> float:
    """The value of a quantity. A ValueError's text follows the name of the setting."""
    plain = _plain(text)
    if units is LENGTH and (match := _FEET_AND_INCHES.fullmatch(plain)):
        return rounded(int(match[1]) + parse(f"{match[2]}in", LENGTH))
    if units is RATIO and (match := _TURNS.fullmatch(plain)):
        # Makers write the sides in either order. The higher turns are towards the bus (4.5.1.5.1.1).
        fewer, more = sorted(map(_number, match.groups()))
        return rounded(more / fewer) if fewer > 0 else math.inf
    if match := _QUANTITY.fullmatch(plain):
        number, unit = _number(match[1]), _unit_name(match[2])
        if (factor := _factor(unit, units)) is not None:
            return rounded(number * factor)
        if not unit and number == 0:
            return 0.0
        if not unit:
            raise ValueError(f"is {match[1]}, which needs a unit, as in {units.example}")
    raise ValueError(f"must be written like {units.example}, not {text[:40]!r}")


def is_none(text: str) -> bool:
    """Whether the text says that a part is absent."""
    return _plain(text) in _NONE


def unit_shown_for(length: str) -> str:
    """FEET or METRES: the unit in which to answer someone who wrote this length."""
    match = _QUANTITY.fullmatch(_plain(length))
    return METRES if match and _unit_name(match[2]) in _METRIC else FEET


def in_unit(feet: float, unit: str) -> float:
    """A length in FEET or METRES."""
    return rounded(feet * METRES_PER_FOOT) if unit == METRES else feet


def length_text(feet: float, unit: str) -> str:
    return f"{round(in_unit(feet, unit), 3):,.7g} {unit}"


def rounded(value: float) -> float:
    """A value without the error of its arithmetic, so that 6.096 m is exactly 20 ft and meets that limit."""
    return float(f"{value:.12g}") + 0.0  # adding 0 turns -0 into 0


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS).lower().split())


def _unit_name(text: str) -> str:
    return text.replace(" ", "").removesuffix(".")


def _number(text: str) -> float:
    if _MAY_BE_THOUSANDS.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"has {text}, which could be {whole} or {decimal}; write one of those")
    return float(text.replace(",", "."))


def _factor(unit: str, units: Units) -> float | None:
    if units.per_ft is None:
        return units.factors.get(unit)
    match = _PER_LENGTH.fullmatch(unit)
    if not match or match[1] not in units.factors or match[3] not in LENGTH.factors:
        return None
    feet = int(match[2] or 1) * LENGTH.factors[match[3]]
    return units.factors[match[1]] * units.per_ft / feet
