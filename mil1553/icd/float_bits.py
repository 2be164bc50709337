"""The bits of the floating-point number nearest to an exact fraction. `model.Signal` gives each format's formula.

All steps are in whole numbers, so a value is rounded once, with ties to even.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

_LEAST_1750_EXPONENT, _MOST_1750_EXPONENT = -128, 127
_MOST_BIASED_EXPONENT = 255  # of the formats with a hidden bit
_DTS16_MANTISSAS, _DTS16_EXPONENTS = 2**11, 16


def nearest(numerator: int, denominator: int, power: int = 0) -> int:
    """The whole number nearest to numerator / denominator * 2^power. The denominator is positive."""
    if power >= 0:
        numerator <<= power
    else:
        denominator <<= -power
    whole, rest = divmod(numerator, denominator)
    return whole + (2 * rest + (whole & 1) > denominator)


def _exponent(numerator: int, denominator: int) -> int:
    """The e for which the fraction's magnitude is at least 2^(e - 1) and below 2^e. The fraction is not 0."""
    size = abs(numerator)
    exponent = size.bit_length() - denominator.bit_length()
    reaches = size >= denominator << exponent if exponent >= 0 else size << -exponent >= denominator
    return exponent + reaches


def _ieee(numerator: int, denominator: int, fraction_bits: int, exponent_bits: int) -> int:
    bias = 2 ** (exponent_bits - 1) - 1
    biased = max(
        _exponent(numerator, denominator) - 1 + bias, 1
    )  # subnormal numbers share the least exponent
    mantissa = nearest(abs(numerator), denominator, fraction_bits + bias - biased)
    # The mantissa's leading 1 adds to the exponent, and so does a carry out of the rounding.
    magnitude = ((biased - 1) << fraction_bits) + mantissa
    if magnitude >> fraction_bits >= 2**exponent_bits - 1:
        raise OverflowError
    return (numerator < 0) << (fraction_bits + exponent_bits) | magnitude


def _1750a(numerator: int, denominator: int, mantissa_bits: int) -> int:
    """Normalised, so that the top two bits of the mantissa differ, unless the exponent can go no lower."""
    point = mantissa_bits - 1
    exponent = max(_exponent(numerator, denominator), _LEAST_1750_EXPONENT)
    mantissa = nearest(numerator, denominator, point - exponent)
    if not mantissa:
        return 0
    if mantissa == 2**point:
        mantissa, exponent = mantissa // 2, exponent + 1
    elif mantissa == -(2 ** (point - 1)) and exponent > _LEAST_1750_EXPONENT:
        mantissa, exponent = mantissa * 2, exponent - 1
    if exponent > _MOST_1750_EXPONENT:
        raise OverflowError
    extension_bits = mantissa_bits - 24  # these follow the exponent
    high, extension = divmod(mantissa % (1 << mantissa_bits), 1 << extension_bits)
    return (high << 8 | exponent & 0xFF) << extension_bits | extension


def _hidden_bit(numerator: int, denominator: int, fraction_bits: int) -> int:
    """The sign, the exponent and the fraction of the formula G, joined in that order."""
    biased = _exponent(numerator, denominator) + 128
    if biased < 1:  # nothing lies between 0 and the least normal number, 2^-128
        magnitude = nearest(abs(numerator), denominator, 128) << fraction_bits
    else:
        mantissa = nearest(abs(numerator), denominator, fraction_bits + 129 - biased)
        magnitude = ((biased - 1) << fraction_bits) + mantissa
    if magnitude >> fraction_bits > _MOST_BIASED_EXPONENT:
        raise OverflowError
    is_negative = numerator < 0 and magnitude > 0  # a negative zero would read as NaN
    return is_negative << (fraction_bits + 8) | magnitude


def _caps(numerator: int, denominator: int) -> int:
    joined = _hidden_bit(numerator, denominator, 39)
    sign, exponent, fraction = joined >> 47, joined >> 39 & 0xFF, joined % 2**39
    first = (fraction & 0xFF) << 8 | exponent
    return first << 32 | (fraction >> 8 & 0xFFFF) << 16 | sign << 15 | fraction >> 24


def _dts16(numerator: int, denominator: int) -> int:
    """The finest step that fits. Of several spellings of that value, the one with the smallest mantissa."""
    for exponent in range(_DTS16_EXPONENTS):
        mantissa = nearest(abs(numerator), denominator, -4 * exponent)
        if not mantissa:
            return 0
        if mantissa < _DTS16_MANTISSAS:
            while mantissa % 16 == 0 and exponent + 1 < _DTS16_EXPONENTS:
                mantissa, exponent = mantissa // 16, exponent + 1
            return (numerator < 0) << 15 | mantissa << 4 | exponent
    raise OverflowError


class FloatFormat(NamedTuple):
    # Takes a numerator other than 0 and a positive denominator. Raises OverflowError beyond the range.
    bits_of: Callable[[int, int], int]
    least: Fraction
    most: Fraction


def _symmetric(bits_of: Callable[[int, int], int], mantissa_bits: int, limit_exponent: int) -> FloatFormat:
    """A format whose greatest magnitude is one step below 2^limit_exponent."""
    most = Fraction((2**mantissa_bits - 1) << (limit_exponent - mantissa_bits))
    return FloatFormat(bits_of, -most, most)


def _1750a_format(mantissa_bits: int) -> FloatFormat:
    positive = _symmetric(
        partial(_1750a, mantissa_bits=mantissa_bits), mantissa_bits - 1, _MOST_1750_EXPONENT
    )
    return positive._replace(least=Fraction(-(2**_MOST_1750_EXPONENT)))


FLOAT_FORMATS = {
    "ieee32": _symmetric(partial(_ieee, fraction_bits=23, exponent_bits=8), 24, 128),
    "ieee64": _symmetric(partial(_ieee, fraction_bits=52, exponent_bits=11), 53, 1024),
    "1750a32": _1750a_format(24),
    "1750a48": _1750a_format(40),
    "dec32": _symmetric(partial(_hidden_bit, fraction_bits=23), 24, 127),
    "dec64": _symmetric(partial(_hidden_bit, fraction_bits=55), 56, 127),
    "caps": _symmetric(_caps, 40, 127),
    "dts16": _symmetric(_dts16, 11, 71),
}
