"""Gives x * scale + offset as the double nearest to the exact result, with ties to even.

A scale such as 0.1 is no double, so multiplying by the nearest one rounds twice, and 3 * 0.1 misses 0.3.
There are three ways, each taken only where the one before cannot be sure:

1. (x * a + b) / d in doubles, where only one of the steps can round. This serves most signals.
2. An estimate in pairs of doubles, good to about 100 bits. It settles all but zeros, ties and extremes.
3. Whole numbers of any size, once for each distinct x that is left.

dissectors/src/scaling.lua does the same.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

DOUBLE_BITS = 53
_SPLITTER = 2.0**27 + 1
_RELATIVE_ERROR = 2.0**-96  # the estimate's roundings add up to less than 2^-100 of its terms
_UNDERFLOW = 2.0**-960  # more than is lost where a term is too small for a double


class Scaling(NamedTuple):
    """The exact value is (x * factor + addend) / divisor."""

    factor: int
    addend: int
    divisor: int
    in_doubles: tuple[float, float, float] | None  # a, b and d, if the first way holds for every x
    scale: tuple[float, float]  # the nearest double, and what that leaves over
    offset: tuple[float, float]

    @classmethod
    def of(cls, scale: Fraction, offset: Fraction, bits: int, is_whole: bool) -> "Scaling":
        """The scaling for an x of at most `bits` significant bits: if `is_whole`, an integer below 2^bits."""
        divisor = math.lcm(scale.denominator, offset.denominator)
        factor, addend = int(scale * divisor), int(offset * divisor)
        is_product_or_sum = (offset == 0 and _is_double(scale)) or (scale == 1 and _is_double(offset))
        in_doubles = None
        if (scale == 1 and offset == 0) or (bits <= DOUBLE_BITS and is_product_or_sum):
            in_doubles = float(scale), float(offset), 1.0
        elif (
            is_whole
            and (abs(factor) << bits) + abs(addend) <= 2**DOUBLE_BITS
            and _is_double(Fraction(divisor))
        ):
            in_doubles = float(factor), float(addend), float(divisor)
        return cls(factor, addend, divisor, in_doubles, _pair(scale), _pair(offset))

    def exact(self, x: float, rest: float) -> float:
        """The scaled value of x + rest, by the third way."""
        numerator, denominator = (Fraction(x) + Fraction(rest) if rest else x).as_integer_ratio()
        numerator = numerator * self.factor + denominator * self.addend
        try:
            return numerator / (denominator * self.divisor)  # Python rounds this correctly
        except OverflowError:
            return math.inf if numerator > 0 else -math.inf


class Scalings:
    """Several scalings, to apply side by side. Either all of them have `in_doubles`, or none."""

    def __init__(self, scalings: Sequence[Scaling]) -> None:
        self._scalings = scalings
        self._in_doubles = scalings[0].in_doubles is not None
        self._terms = np.array([each.in_doubles or (*each.scale, *each.offset) for each in scalings]).T.copy()
        self._is_positive = np.array([each.factor > 0 for each in scalings])

    def apply(self, which: Array, high: Array, low: Array | None = None) -> Array:
        """Each x = high[i] + low[i], under scaling which[i]. `low` holds the bits that one double has no room for."""
        x = high if low is None else high + low
        terms = [term.take(which) for term in self._terms]
        if self._in_doubles:
            factor, addend, divisor = terms
            scaled: Array = (x * factor + addend) / divisor
            return scaled
        rest = np.zeros(len(x)) if low is None else _sum_error(high, low, x)
        values, at_most = _bounds(x, rest, *terms)
        is_finite = np.isfinite(x)
        if len(unsettled := np.flatnonzero((values != at_most) & is_finite)):
            values[unsettled] = self._exact(which[unsettled], x[unsettled], rest[unsettled])
        return np.where(is_finite, values, np.where(self._is_positive.take(which), x, -x))

    def _exact(self, which: Array, x: Array, rest: Array) -> Array:
        examples, chosen = distinct_rows(which, x.view(np.int64), rest.view(np.int64))
        cases = zip(*(column[examples].tolist() for column in (which, x, rest)), strict=True)
        return np.array([self._scalings[index].exact(*parts) for index, *parts in cases]).take(chosen)


def _bounds(
    x: Array, rest: Array, scale: Array, scale_rest: Array, offset: Array, offset_rest: Array
) -> tuple[Array, Array]:
    """The least and the greatest double that each value may round to; NaN after an overflow."""
    product = x * scale
    total = product + offset
    tail = _product_error(x, scale, product) + _sum_error(product, offset, total)
    tail += x * scale_rest + rest * scale + offset_rest
    error_bound = (np.abs(product) + np.abs(offset)) * _RELATIVE_ERROR + (np.abs(x) + 1) * _UNDERFLOW
    return total + (tail - error_bound), total + (tail + error_bound)


def _is_double(number: Fraction) -> bool:
    return abs(number) < 2**1023 and float(number) == number


def _pair(number: Fraction) -> tuple[float, float]:
    nearest = float(number)
    return nearest, float(number - Fraction(nearest))


def _sum_error(one: Array, other: Array, total: Array) -> Array:
    """What rounding took from `total` = one + other (Knuth's two-sum)."""
    added = total - one
    error: Array = (one - (total - added)) + (other - added)
    return error


def _halves(number: Array) -> tuple[Array, Array]:
    """Two parts of 26 bits, whose products are exact (Veltkamp's split)."""
    spread = number * _SPLITTER
    top = spread - (spread - number)
    return top, number - top


def _product_error(x: Array, scale: Array, product: Array) -> Array:
    """What rounding took from `product` = x * scale (Dekker's two-product)."""
    (x_top, x_bottom), (top, bottom) = _halves(x), _halves(scale)
    error: Array = x_top * top - product + x_top * bottom + x_bottom * top + x_bottom * bottom
    return error
