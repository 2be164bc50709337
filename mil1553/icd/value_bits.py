"""A value in engineering units as its signal's bits: the reverse of `values`. `model.Signal` gives the formulas.

A value goes to the nearest step, worked out exactly, with ties to even. One that does not fit raises ValueError, whose
text says what would. Nothing is clipped or wrapped.
"""

from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from mil1553.errors import counted
from mil1553.icd.float_bits import FLOAT_FORMATS, nearest
from mil1553.icd.model import Signal

_DIGIT_BITS = 4  # of BCD


def bits_of(signal: Signal, value: object) -> int:
    """The signal's own bits, counted from its lowest, for a number, a text or the name of a value."""
    if signal.encoding == "ascii":
        return _text_bits(signal, value)
    if isinstance(value, str):
        return _bits_named(signal, value)
    bits = _number_bits(signal, value)
    for code, label in signal.no_values:
        if code == bits:
            raise ValueError(
                f"{signal.name} cannot hold {_shown(value)}: its bits are the code for {label!r}"
            )
    return bits


def _number_bits(signal: Signal, value: object) -> int:
    numerator, denominator = _ratio(signal, value)
    if signal.encoding == "boolean":
        if denominator != 1 or numerator not in (0, 1):
            raise ValueError(f"{signal.name} takes true or false, not {_shown(value)}")
        return numerator
    if signal.labels and signal.type == "integer" and denominator != 1:
        raise ValueError(f"{signal.name} takes a whole number or a name, not {_shown(value)}")
    scaling = signal.scaling
    numerator = numerator * scaling.divisor - scaling.addend * denominator
    denominator *= scaling.factor
    if denominator < 0:
        numerator, denominator = -numerator, -denominator
    try:
        return _unscaled_bits(signal, numerator, denominator)
    except OverflowError:
        return _bits_at_end_of_range(signal, value)


def _shown(value: object) -> str:
    """A value as an error shows it."""
    if isinstance(value, str):
        return repr(value[:80])
    if isinstance(value, int | Fraction) and not -(10**40) < value < 10**40:
        return "a number of over 40 digits"
    if isinstance(value, Fraction) and value.denominator > 1:
        return repr(float(value))
    return f"{value!s:.80}"


def _ratio(signal: Signal, value: Any) -> tuple[int, int]:
    """A number's numerator and its positive denominator."""
    if isinstance(value, np.integer | np.bool_):
        value = int(value)
    try:
        ratio: tuple[int, int] = value.as_integer_ratio()
    except AttributeError:
        raise ValueError(f"{signal.name} takes a number, not {_shown(value)}") from None
    except (ValueError, OverflowError):
        raise ValueError(f"{signal.name} takes a finite number, not {_shown(value)}") from None
    return ratio


def _bits_named(signal: Signal, name: str) -> int:
    """The bits of the value with this name. Case counts only where it tells two names apart."""
    named = [(bits, label) for number, label in signal.labels for bits in signal.bits_of(number)]
    named += signal.no_values
    found = [bits for bits, label in named if label == name] or [
        bits for bits, label in named if label.casefold() == name.casefold()
    ]
    if found:
        return found[0]
    labels = {label.casefold(): label for _, label in named}
    if close := get_close_matches(name[:100].casefold(), labels, 1):
        raise ValueError(f"{signal.name} has no value named {_shown(name)}; did you mean {labels[close[0]]}?")
    wanted = "true or false" if signal.encoding == "boolean" else "a number"
    if signal.unit:
        wanted += f" in {signal.unit}"
    if labels:
        wanted += f" or a name ({', '.join(map(repr, labels.values())):.400})"
    raise ValueError(f"{signal.name} takes {wanted}, not {_shown(name)}")


def _text_bits(signal: Signal, text: object) -> int:
    """The characters, filled up with NULs."""
    if not isinstance(text, str):
        raise ValueError(f"{signal.name} takes text, not {_shown(text)}")
    room = (signal.width + 1) // 8  # one character may have 7 bits
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"{signal.name} takes only printable ASCII, not {_shown(text)}")
    if len(text) > room:
        raise ValueError(
            f"{signal.name} has room for {counted(room, 'character')}, but {_shown(text)} has {len(text)}"
        )
    return int.from_bytes(text.encode().ljust(room, b"\0"), "big")


def _unscaled_bits(signal: Signal, numerator: int, denominator: int) -> int:
    """The bits of the x nearest to this fraction. Raises OverflowError if that is beyond the range."""
    if float_format := FLOAT_FORMATS.get(signal.encoding):
        return float_format.bits_of(numerator, denominator) if numerator else 0
    whole = nearest(numerator, denominator)
    if whole.bit_length() > signal.width or not (found := signal.bits_of(whole)):
        raise OverflowError
    return found[0]


def _whole_range(signal: Signal) -> tuple[int, int]:
    """The least and the greatest x of a whole number."""
    half = 1 << (signal.width - 1)
    if signal.encoding == "signed":
        return -half, half - 1
    if signal.encoding == "sign_magnitude":
        return 1 - half, half - 1
    if signal.encoding == "bcd":
        digits, top_bits = divmod(signal.width, _DIGIT_BITS)
        return 0, (10**digits << top_bits) - 1
    return 0, 2 * half - 1


def _bits_at_end_of_range(signal: Signal, value: object) -> int:
    """The bits for a value beyond the range, which fits only if an end of the range decodes to it.

    That happens where the signal has finer steps than a double.
    """
    float_format = FLOAT_FORMATS.get(signal.encoding)
    ends = (float_format.least, float_format.most) if float_format else _whole_range(signal)
    shown: list[float] = []
    for end in ends:
        high = float(end)
        decoded = (
            signal.scaling.exact(high, float(end - Fraction(high))) if signal.type == "float" else int(end)
        )
        if decoded == value:
            return _unscaled_bits(signal, *end.as_integer_ratio())
        shown.append(decoded)
    unit = f" {signal.unit}" if signal.unit else ""
    raise ValueError(f"{signal.name} holds from {min(shown)} to {max(shown)}{unit}, not {_shown(value)}")
