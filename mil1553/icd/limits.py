"""Compares values with their signals' limits. dissectors/src/icd.lua does the same.

A whole number is compared as one. Any other value is the double nearest to the exact result, and is compared with the
double nearest to the limit. Rounding keeps their order, so a value that is exactly at its limit is never beyond it.
"""

import math
from collections.abc import Sequence

import numpy as np

from mil1553.icd.model import Signal
from mil1553.util.ragged import Array

Bound = int | float | None


def bounds_of(signal: Signal) -> tuple[Bound, Bound]:
    """The least and the greatest value allowed, in the signal's own type. None where nothing can pass one."""
    least, most = signal.minimum, signal.maximum
    if signal.type == "float":
        return None if least is None else float(least), None if most is None else float(most)
    if least is None and most is None:
        return None, None
    lowest, highest = signal.extent
    return (
        math.ceil(least) if least is not None and least > lowest else None,
        math.floor(most) if most is not None and most < highest else None,
    )


def has_bounds(signal: Signal) -> bool:
    return bounds_of(signal) != (None, None)


def filter_beyond(signal: Signal) -> str:
    """The display filter for a signal's values that are out of limits."""
    bounds = zip("<>", bounds_of(signal), strict=True)
    tests = [f"mil1553.{signal.field} {sign} {bound!r}" for sign, bound in bounds if bound is not None]
    return tests[0] if len(tests) == 1 else f"({' || '.join(tests)})"


class Limits:
    """The limits of the signals of one `Family`."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        least, most = [], []
        for signal in signals:
            lowest, highest = (-math.inf, math.inf) if signal.type == "float" else signal.extent
            lower, upper = bounds_of(signal)
            least.append(lowest if lower is None else lower)
            most.append(highest if upper is None else upper)
        self._least, self._most = (np.array(each, signals[0].dtype) for each in (least, most))

    def are_passed(self, which: Array, values: Array) -> Array:
        """Whether values[i] is beyond a limit of signal which[i]. NaN is beyond none."""
        passed: Array = (values < self._least.take(which)) | (values > self._most.take(which))
        return passed
