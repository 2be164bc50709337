"""Reads MESSAGE.SIGNAL=VALUE, as --set takes it."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mil1553.icd.encoding import placed
from mil1553.icd.limits import Limits, has_bounds
from mil1553.icd.model import Definition, Icd, Signal
from mil1553.icd.parts import exact_number
from mil1553.icd.value_bits import bits_of
from mil1553.icd.values import Family
from mil1553.util.yamlfile import BOOLEANS, suggestion

_RAW = re.compile(r"0x[0-9a-f]{1,16}|0b[01]{1,64}", re.IGNORECASE)


class Assignment(NamedTuple):
    definition: Definition
    signal: Signal
    value: str  # as it was written
    bits: int
    is_beyond_limits: bool
    rounded: float | None  # the value that the bits stand for, if it is another number than was written

    @property
    def name(self) -> str:
        return f"{self.definition.name}.{self.signal.name}"

    @classmethod
    def parse(cls, icd: Icd, text: str) -> "Assignment":
        """Raises ValueError, which says what is wrong."""
        definition, signal, written = _split(icd, text)
        checksum = definition.checksum
        if checksum and checksum.word in range(signal.word, signal.word + signal.words):
            raise ValueError(f"{signal.name} is in the checksum word, which is worked out from the others")
        value = _value(signal, written)
        bits = bits_of(signal, value)
        if signal.type in ("text", "boolean") or bits in dict(signal.no_values):
            return cls(definition, signal, written, bits, False, None)
        # Rounding to a step may take a value across a limit, so it is judged as `check` will see it.
        which = np.zeros(1, np.int64)
        words = np.array([[word] for _, _, word in sorted(placed(signal, bits))], np.uint16)
        stored, _ = Family([signal]).values(which, words)
        is_beyond_limits = has_bounds(signal) and bool(Limits([signal]).are_passed(which, stored)[0])
        is_rounded = isinstance(value, Fraction) and float(value) != float(stored[0])
        return cls(
            definition, signal, written, bits, is_beyond_limits, stored[0].item() if is_rounded else None
        )


def _split(icd: Icd, text: str) -> tuple[Definition, Signal, str]:
    """The signal and the text of its value. A name may have points and equals signs of its own."""
    pairs = [(definition, signal) for definition in icd.messages for signal in definition.signals]
    as_in_icd = {f"{definition.name}.{signal.name}": (definition, signal) for definition, signal in pairs}
    as_in_filters = {signal.field: (definition, signal) for definition, signal in pairs}
    for equals in re.finditer("=", text):
        name = text[: equals.start()].strip()
        field = name.lower()
        if found := as_in_icd.get(name) or as_in_filters.get(f"icd.{field}") or as_in_filters.get(field):
            value = text[equals.end() :]
            return *found, value if found[1].type == "text" else value.strip()
    if "=" not in text:
        raise ValueError("write MESSAGE.SIGNAL=VALUE, as in nav.altitude=12000")
    name = text.partition("=")[0].strip()
    if not pairs:
        raise ValueError(f"{icd.file} has no signals")
    bare = [whole for whole, (_, signal) in as_in_icd.items() if signal.name.casefold() == name.casefold()]
    hint = f"did you mean {bare[0]}?" if bare else suggestion(name, as_in_icd)
    raise ValueError(f"{icd.file} has no signal {name[:100]!r}; {hint:.400}")


def _value(signal: Signal, text: str) -> Fraction | str:
    """The number that a text spells, or else the text, which may be the name of a value."""
    names = {label.casefold() for _, label in (*signal.labels, *signal.no_values)}
    if signal.type == "text" or text.casefold() in names:
        return text
    if signal.type == "boolean" and text.lower() in BOOLEANS:
        return Fraction(BOOLEANS[text.lower()])
    if _RAW.fullmatch(text):
        if signal.type == "float" or signal.encoding == "bcd":
            raise ValueError(f"{text} could be bits or a value; give {signal.name} as a decimal number")
        return Fraction(int(text, 0))
    number = exact_number(text)
    if number is None and signal.unit:
        number = exact_number(text.removesuffix(signal.unit).rstrip())
    return text if number is None else number
