"""What the readers of all kinds of ICD share."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from mil1553.icd.model import Definition, End, field_names
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Node

MAX_NAME = 200
MAX_SIGNALS = 65_536  # and so many messages
MAX_ALIKE = 256  # messages for one transfer, as pages of a subaddress or on different channels
TOO_MANY_SIGNALS = f"more than the limit of {MAX_SIGNALS:,} signals or messages"
NO_MESSAGE = "the ICD defines no message, and so no signal"
_LONGEST_NUMBER = 100
_MOST_BITS = 4096  # of a power, since numbers are kept exact
MAX_CHANNEL = 0xFFFF
_FACTOR = r"([+-]?)((?:\d+\.?\d*|\.\d+)(?:e[+-]?0*\d{1,3})?)(?:\s*(?:\^|\*\*)\s*\(?([+-]?\d{1,3})\)?)?"
_NUMBER = re.compile(rf"{_FACTOR}(?:\s*([*/])\s*{_FACTOR})?", re.IGNORECASE)
_Read = TypeVar("_Read")


def number(node: Node) -> Fraction:
    if (value := exact_number(node.text())) is None:
        raise node.error(f"{node.name} must be a number such as 0.5, 1/64 or 2^-15, not {node.text()[:40]!r}")
    return value


def exact_number(written: str) -> Fraction | None:
    """The exact number, also as ICDs write weights: 1/64, 2^-15, 180/2^15. None if the text is none."""
    if len(written) <= _LONGEST_NUMBER and (found := _NUMBER.fullmatch(written.replace("−", "-"))):
        with suppress(ArithmeticError):
            value = _factor(*found.group(1, 2, 3))
            if found[4]:
                other = _factor(*found.group(5, 6, 7))
                value = value * other if found[4] == "*" else value / other
            if abs(value) <= sys.float_info.max:
                return value if float(value) else Fraction(0)
    return None


def _factor(sign: str, digits: str, power: str | None) -> Fraction:
    base, exponent = Fraction(digits), int(power or 1)
    if max(base.as_integer_ratio()).bit_length() * abs(exponent) > _MOST_BITS:
        raise OverflowError
    return (-1 if sign == "-" else 1) * base**exponent


def text(node: Node | None) -> str:
    """A node's text on one line, or nothing if there is no node."""
    return " ".join(node.text().split()) if node else ""


def name(node: Node) -> str:
    if not 0 < len(text(node)) <= MAX_NAME:
        raise node.error(f"a name must have from 1 to {MAX_NAME} characters")
    return text(node)


def check_fits(node: Node, word: int, words: int) -> None:
    if word + words - 1 > MAX_DATA_WORDS:
        raise node.error(
            f"{node.name} ends in word {word + words - 1}, but a message has only {MAX_DATA_WORDS}"
        )


def each_of(
    listed: Iterable[tuple[Node, Node]], read: Callable[[str, Node], _Read], mistakes: Mistakes
) -> Iterator[_Read]:
    """What `read` makes of each name and its settings, less those that have a mistake."""
    for key, node in listed:
        with mistakes.collected():
            yield read(name(key), node)


def signals_in(node: Node, mistakes: Mistakes) -> list[tuple[Node, Node]]:
    if len(listed := node.items(mistakes.add)) > MAX_SIGNALS:
        raise node.error(TOO_MANY_SIGNALS)
    return listed


def limited(root: Node, messages: Iterable[Definition]) -> list[Definition]:
    """The messages as a list. Raises at the first that is beyond a limit, so that no more are read."""
    kept, count, alike = [], 0, Counter[tuple[End | None, End | None]]()
    for message in messages:
        kept.append(message)
        count += max(len(message.signals), 1)
        if count > MAX_SIGNALS:
            raise root.error(TOO_MANY_SIGNALS)
        ends = (message.transmit, message.receive)
        alike[ends] += 1
        if alike[ends] > MAX_ALIKE:
            raise root.error(
                f"more than the limit of {MAX_ALIKE} messages have the terminal and subaddress of {message.name}"
            )
    return kept


def with_fields(root: Node, messages: Sequence[Definition]) -> tuple[Definition, ...]:
    """Gives the messages and their signals their names in filters."""
    named, columns = [], set()
    for message, field in zip(messages, field_names("icd", [each.name for each in messages]), strict=True):
        fields = field_names(field, [signal.name for signal in message.signals])
        if checksum := message.checksum:
            taken = [each.removeprefix(f"{field}.") for each in fields]
            checksum = checksum._replace(field=field_names(field, [*taken, "bad_checksum_word"])[-1])
        signals = tuple(replace(s, field=f) for s, f in zip(message.signals, fields, strict=True))
        named.append(replace(message, field=field, signals=signals, checksum=checksum))
        for column in (f"{message.name}.{signal.name}" for signal in signals):
            if column in columns:
                raise root.error(f"two signals would both be called {column}; rename one")
            columns.add(column)
    return tuple(named)
