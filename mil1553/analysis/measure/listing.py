"""Spells figures for people: their values, their limits and their verdicts."""

import math

from mil1553.analysis.measure.setup import AMPLITUDE, BIT_RATE, NANOSECONDS, VOLTS, Quantity
from mil1553.analysis.measure.verdicts import CANNOT_TELL, FAIL, NO_LIMIT, PASS, Figure

VERDICT_TEXTS = {PASS: "pass", FAIL: "FAIL", CANNOT_TELL: "cannot tell", NO_LIMIT: "no limit here"}


def _unit_and_decimals(quantity: Quantity, value: float) -> tuple[str, float, int]:
    """The unit in which to show this value, the factor that leads to it, and the number of decimals."""
    if quantity.unit == NANOSECONDS:
        return NANOSECONDS, 1, 1
    if quantity.unit != VOLTS:
        return quantity.unit, 1, 4
    if abs(value) >= 1 or quantity is AMPLITUDE:
        return VOLTS, 1, 2
    return "mV", 1e3, 0 if abs(value) >= 0.1 else 1


def value_text(figure: Figure) -> str:
    """'4.21 ±0.02 V'. The uncertainty is rounded up."""
    if figure.worst is None:
        return ""
    unit, factor, decimals = _unit_and_decimals(figure.quantity, figure.worst.value)
    sign = "+" if figure.quantity is BIT_RATE else ""
    value = f"{round(figure.worst.value * factor, decimals) + 0.0:{sign}.{decimals}f}"
    if figure.uncertainty is None or not math.isfinite(figure.uncertainty):
        return f"{value} {unit} or more"
    uncertainty = math.ceil(round(figure.uncertainty * factor * 10**decimals, 2)) / 10**decimals
    return f"{value} ±{uncertainty:.{decimals}f} {unit}"


def limit_text(figure: Figure) -> str:
    """'18 to 27 V', or 'at most 900 mV'."""
    limit = figure.limit
    if limit is None:
        return ""
    unit, factor, _ = _unit_and_decimals(figure.quantity, limit.high)
    if limit.least is None:
        return f"at most {limit.high * factor:g} {unit}"
    if limit.least == -limit.high:
        return f"±{limit.high * factor:g} {unit}"
    return f"{limit.least * factor:g} to {limit.high * factor:g} {unit}"
