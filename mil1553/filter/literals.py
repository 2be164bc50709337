"""A value in a filter, read as the type of the field that it is compared with."""

import re
from typing import Any

import numpy as np
from lark import Token

from mil1553.filter import moments
from mil1553.filter.operands import Operand, on_scale
from mil1553.filter.syntax import Mistake, nearest, quoted
from mil1553.model.fields import DURATIONS
from mil1553.traffic.history.names import NAME
from mil1553.util.times import SECOND

_INTEGER = re.compile(
    r"[+-]?(?:0x[0-9a-f]{1,64}|0b[01]{1,64}|(0[0-7]{0,64})|[1-9][0-9]{0,64})", re.IGNORECASE
)
_REAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_BOOLEANS = {"1": 1, "true": 1, "0": 0, "false": 0}


def text_of(token: Token) -> str:
    """A token's text, without quotation marks and escapes."""
    if token.type != "STRING":
        return str(token)
    return token[2:-1] if token[0] == "r" else re.sub(r"""\\([\\"'])""", r"\1", token[1:-1])


def value_of(token: Token, operand: Operand) -> tuple[Operand, Any]:
    """The value, and the operand to compare it with: for a time, that depends on how it is written."""
    text = text_of(token)
    try:
        if operand.type == "time":
            scale, time_ns = moments.moment(text)
            return operand._replace(name=scale.__name__, read=on_scale(scale)), time_ns
        return operand, _value(text, operand)
    except ValueError as error:
        raise Mistake(str(error), token) from None


def check_possible(token: Token, operand: Operand) -> None:
    """Refuse a string that the field never holds. Wireshark would silently select nothing for it."""
    text = text_of(token)
    if operand.name == "message" and not NAME.fullmatch(text):
        raise Mistake(
            f"message is never {quoted(text)}: write the channel and then the commands as `show` lists them, "
            'in quotes, as in "4:09 T 02 11"',
            token,
        )
    if operand.values and text not in operand.values:
        named = [value for value in operand.values if not value.startswith("value_")]
        hint = nearest(text, named) or f"; it is one of {', '.join(named)}"
        raise Mistake(f"{operand.name} is never {quoted(text)}{hint}", token)


def _value(text: str, operand: Operand) -> Any:
    if operand.type == "string":
        return text
    if operand.type == "seconds":
        return moments.seconds(text)
    if operand.type == "bool":
        if text.lower() not in _BOOLEANS:
            raise ValueError(f"{operand.name} is 1 or 0 (True or False), not {quoted(text)}")
        return _BOOLEANS[text.lower()]
    if operand.type == "double" and _REAL.fullmatch(text):
        return float(text)
    if operand.name in DURATIONS and not _INTEGER.fullmatch(text):
        return moments.seconds(text) / SECOND
    match = _INTEGER.fullmatch(text)
    if not match:
        raise ValueError(_not_a_number(text, operand))
    number = int(text, 8 if match[1] else 0)
    if operand.type == "double":
        return float(number)
    limits = np.iinfo(operand.type)
    if not limits.min <= number <= limits.max:
        raise ValueError(f"{text} does not fit {operand.name}, whose type holds {limits.min} to {limits.max}")
    # numpy would make floats of a set of large and small Python ints.
    return np.uint64(number) if operand.type == "uint64" else number


def _not_a_number(text: str, operand: Operand) -> str:
    wanted = "whole number" if operand.is_integer else "number"
    cause = f"{operand.name} takes a {wanted}, not {quoted(text)}"
    if operand.name == "tr":
        return f"tr is 1 for T (transmit) and 0 for R (receive), not {quoted(text)}"
    if re.fullmatch(r"0[0-9]{1,20}", text):
        return f"{cause}: a leading 0 means octal, as in Wireshark; write {int(text)} or 0x{text}"
    if operand.is_integer and re.fullmatch(r"[0-9a-fA-F]{1,4}", text):
        return f"{cause}; for hexadecimal, write 0x{text}"
    return cause
