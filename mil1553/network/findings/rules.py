"""The rules for a layout, and the finding that says how one is broken."""

from collections.abc import Sequence
from typing import NamedTuple

from mil1553.network.layout import Stub
from mil1553.protocol.rules import ERROR, NOTE, WARNING

_MOST_LISTED = 4  # in a finding's text; its `terminals` has them all


class Rule(NamedTuple):
    severity: (
        str  # an error for a "shall" of the standard; a warning for a "should", or the handbook's advice
    )
    title: str


RULES = {
    "missing_terminator": Rule(ERROR, "Missing terminator"),
    "wrong_terminator": Rule(ERROR, "Terminator does not match the cable"),
    "cable_impedance": Rule(ERROR, "Cable impedance out of range"),
    "cable_capacitance": Rule(ERROR, "Cable capacitance too high"),
    "cable_loss": Rule(ERROR, "Cable loss too high"),
    "turns_ratio": Rule(ERROR, "Wrong turns ratio"),
    "coupler_impedance": Rule(ERROR, "Coupler impedance too low"),
    "isolation": Rule(ERROR, "Wrong isolation resistors"),
    "output": Rule(ERROR, "Output voltage out of range"),
    "rise_time": Rule(ERROR, "Rise time out of range"),
    "input_impedance": Rule(ERROR, "Input impedance too low"),
    "stub_fault": Rule(WARNING, "Faulty stub"),
    "long_stub": Rule(WARNING, "Long stub"),
    "direct_coupling": Rule(WARNING, "Direct coupling"),
    "bus_delay": Rule(WARNING, "Bus too long for the time-out"),
    "long_bus": Rule(WARNING, "Long bus"),
    "crowding": Rule(WARNING, "Many stubs in one section"),
    "stub_loading": Rule(WARNING, "Long stubs on a full bus"),
    "stub_spacing": Rule(WARNING, "Stubs close together"),
    "noise_margin": Rule(WARNING, "Little margin against noise"),
    "crossing_margin": Rule(WARNING, "Little margin in the zero crossings"),
    "echoes": Rule(WARNING, "Strong echoes"),
    "collocated_stubs": Rule(NOTE, "Stubs at one place"),
}


class Finding(NamedTuple):
    """All the breaches of one rule."""

    rule: str
    severity: str
    paragraph: str
    title: str
    text: str
    terminals: tuple[str, ...]  # their names, in the order of the file
    line: int | None  # of the setting, or of the first of the terminals


def finding(
    rule: str, paragraph: str, text: str, stubs: Sequence[Stub] = (), line: int | None = None
) -> Finding:
    stubs = sorted(dict.fromkeys(stubs), key=lambda stub: stub.line)
    if stubs:
        line = stubs[0].line or None
    names = tuple(stub.name for stub in stubs)
    return Finding(rule, RULES[rule].severity, paragraph, RULES[rule].title, text, names, line)


def listed(texts: Sequence[str]) -> str:
    """'A, B and C', or the first few and how many more there are."""
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], f"{len(texts) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
