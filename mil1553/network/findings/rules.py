"""The rules for a layout, and the finding that says how one is broken."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mil1553.network.layout import CableLayout, Stub
from mil1553.protocol.rules import ERROR, NOTE, WARNING

_MOST_LISTED = 4  # in a finding's text; its `terminals` has them all


class Rule(NamedTuple):
    # An error for a "shall" of the standard; a warning for a "should", or the handbook's advice.
    severity: str
    title: str
    settings: tuple[str, ...] = ()  # that can break it; a finding has the line of the first that is stated


RULES = {
    "missing_terminator": Rule(ERROR, "Missing terminator", ("terminators",)),
    "wrong_terminator": Rule(ERROR, "Terminator does not match the cable", ("terminators",)),
    "cable_impedance": Rule(ERROR, "Cable impedance out of range", ("impedance",)),
    "cable_capacitance": Rule(ERROR, "Cable capacitance too high", ("delay", "impedance")),
    "cable_loss": Rule(ERROR, "Cable loss too high", ("loss", "resistance")),
    "turns_ratio": Rule(ERROR, "Wrong turns ratio", ("ratio",)),
    "coupler_impedance": Rule(ERROR, "Coupler impedance too low", ("inductance", "capacitance")),
    "isolation": Rule(ERROR, "Wrong isolation resistors", ("isolation",)),
    "output": Rule(ERROR, "Output voltage out of range", ("output",)),
    "rise_time": Rule(ERROR, "Rise time out of range", ("rise_time",)),
    "input_impedance": Rule(
        ERROR, "Input impedance too low", ("input_resistance", "input_inductance", "input_capacitance")
    ),
    "stub_fault": Rule(WARNING, "Faulty stub", ("fault",)),
    "long_stub": Rule(WARNING, "Long stub", ("stub",)),
    "direct_coupling": Rule(WARNING, "Direct coupling", ("coupling",)),
    "bus_delay": Rule(WARNING, "Bus too long for the time-out", ("length",)),
    "long_bus": Rule(WARNING, "Long bus", ("length",)),
    "crowding": Rule(WARNING, "Many stubs in one section", ("at",)),
    "stub_loading": Rule(WARNING, "Long stubs on a full bus", ("stub",)),
    "stub_spacing": Rule(WARNING, "Stubs close together", ("at",)),
    "noise_margin": Rule(WARNING, "Little margin against noise"),
    "crossing_margin": Rule(WARNING, "Little margin in the zero crossings"),
    "echoes": Rule(WARNING, "Strong echoes"),
    "collocated_stubs": Rule(NOTE, "Stubs at one place", ("at",)),
}


class Finding(NamedTuple):
    """All the breaches of one rule."""

    rule: str
    severity: str
    paragraph: str
    title: str
    text: str
    terminals: tuple[str, ...]  # their names, in the order of the file
    line: int | None  # of the setting that causes it, if the file has one; with terminals, for the first


def finding(rule: str, paragraph: str, text: str, stubs: Sequence[Stub]) -> Finding:
    """A finding about these stubs, of which there is at least one."""
    stubs = sorted(dict.fromkeys(stubs), key=lambda stub: stub.line)
    return _finding(rule, paragraph, text, tuple(stub.name for stub in stubs), stubs[0].lines)


def bus_finding(rule: str, paragraph: str, text: str, layout: CableLayout) -> Finding:
    """A finding about the cable or its terminators."""
    return _finding(rule, paragraph, text, (), layout.lines)


def _finding(
    rule: str, paragraph: str, text: str, terminals: tuple[str, ...], lines: Mapping[str, int]
) -> Finding:
    severity, title, settings = RULES[rule]
    line = next((lines[setting] for setting in settings if setting in lines), None)
    return Finding(rule, severity, paragraph, title, text, terminals, line)


def listed(texts: Sequence[str]) -> str:
    """'A, B and C', or the first few and how many more there are."""
    if len(texts) == 1:
        return texts[0]
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], f"{len(texts) - _MOST_LISTED + 1} more"]
    return f"{', '.join(texts[:-1])} and {texts[-1]}"
