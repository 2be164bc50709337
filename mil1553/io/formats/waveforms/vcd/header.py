"""Reads a dump's declarations, and picks the variables that could be a bus."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, takewhile
from typing import NamedTuple

from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.names import is_inhibit
from mil1553.io.formats.waveforms.traces import listed, named_traces, unclear

_TIMESCALE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)([munpf]?)s")
_UNITS_NS = {prefix: Fraction(1000) ** (3 - n) for n, prefix in enumerate(["", "m", "u", "n", "p", "f"])}
_REALS = ("real", "realtime", "shortreal")
_NEVER_A_BUS = ("event", "parameter", "real_parameter", "string")
_CLOCK_OR_RESET = re.compile("clk|clock|(?<!fi)(?<!bu)rst|reset", re.IGNORECASE)
_MOST_SCOPES = 256
MAX_VARIABLES = 500_000
MAX_NAMES = 2**26  # characters in all their names
MAX_CANDIDATES = 4096  # variables whose changes are kept, to look for the bus among them
_LONGEST_TOKEN = 1024
_MOST_PARTS = 8  # tokens of a declaration that are looked at
WIRE, VECTOR, REAL = "wire", "vector", "real"


class Variable(NamedTuple):
    """A declared variable. `code` is the short name under which its changes are written."""

    name: str  # with its scopes
    code: str
    kind: str
    bit: int | None = None  # where the wire is one of a vector's: 0 for the last written


def read_header(tokens: Iterator[str], source: Source) -> tuple[Fraction, list[Variable]]:
    """The step of time in ns, and the variables that could carry a bus."""
    step_ns = Fraction(0)
    variables: list[Variable] = []
    scopes: list[str] = []
    characters = 0
    for keyword in tokens:
        if not keyword.startswith("$") or keyword == "$end":
            continue
        parts = _section(tokens)
        if keyword == "$enddefinitions":
            if not step_ns:
                raise source.error("gives no unit of time; add a first line such as $timescale 1ns $end")
            return step_ns, variables
        if keyword == "$timescale":
            found = _TIMESCALE.fullmatch("".join(parts).lower())
            if not found:
                raise source.error(f"$timescale {' '.join(parts)[:40]!r} is not a time such as 1ns or 10ps")
            step_ns = Fraction(found[1]) * _UNITS_NS[found[2]]
        elif keyword == "$scope":
            scopes.append("".join(parts[1:]))
            if len(scopes) > _MOST_SCOPES:
                raise source.error(f"its scopes are nested beyond the limit of {_MOST_SCOPES}")
        elif keyword == "$upscope":
            del scopes[-1:]
        elif keyword == "$var" and len(parts) > 3 and parts[0] not in _NEVER_A_BUS:
            if variable := _variable(parts, scopes):
                variables.append(variable)
                characters += len(variable.name) + len(variable.code)
            if len(variables) > MAX_VARIABLES or characters > MAX_NAMES:
                raise source.error(
                    f"has more than the limit of {MAX_VARIABLES:,} variables, or of {MAX_NAMES:,} characters"
                    " in their names; dump only the bus"
                )
    raise source.error("is not a whole value change dump: it has no $enddefinitions")


def _section(tokens: Iterator[str]) -> list[str]:
    """Take the tokens up to the next $end, and return the first few."""
    section = takewhile(lambda token: token != "$end", tokens)
    parts = [part[:_LONGEST_TOKEN] for part in islice(section, _MOST_PARTS)]
    for _ in section:
        pass
    return parts


def _variable(parts: list[str], scopes: list[str]) -> Variable | None:
    """The variable that a $var declares, unless it is too wide to be a bus."""
    declared_type, width, code, *reference = parts
    kind = REAL if declared_type in _REALS else {"1": WIRE, "2": VECTOR}.get(width)
    if not kind:
        return None
    name = re.sub(r" ?\[-?\d+:-?\d+\]$", "", " ".join(reference)).replace(" [", "[")
    return Variable(".".join([*filter(None, scopes), name]), code, kind)


def wires_of(variables: list[Variable]) -> list[Variable]:
    """The two wires of each vector among the variables."""
    return [
        Variable(f"{vector.name}[{bit}]", vector.code, WIRE, bit)
        for vector in variables
        if vector.kind == VECTOR
        for bit in (0, 1)
    ]


def candidates(variables: list[Variable], source: Source) -> list[Variable]:
    """The variables among which to look for the bus."""
    # A net is declared again in each module that it enters.
    least_depth: dict[str, int] = {}
    for name, code, *_ in variables:
        least_depth[code] = min(name.count("."), least_depth.get(code, len(name)))
    outermost = [each for each in variables if each.name.count(".") == least_depth[each.code]]
    found = [
        each
        for each in outermost
        if each.kind != WIRE or not _CLOCK_OR_RESET.search(each.name.split(".")[-1])
    ]
    if not found:
        found = outermost
    names = [each.name for each in found]
    named = {index for pair in named_traces(names, weak=False) for index in pair}
    named.update(index for index, name in enumerate(names) if is_inhibit(name))
    if len(found) > MAX_CANDIDATES and not 0 < len(named) <= MAX_CANDIDATES:
        raise unclear(source, f"it holds {listed([names[index] for index in sorted(named)] or names)}")
    kept = []
    for index, variable in enumerate(found):
        if index in named:  # vectors such as rx_p and rx_n have a wire for each bus
            kept += wires_of([variable]) or [variable]
        elif len(found) <= MAX_CANDIDATES:
            kept.append(variable)
    return kept
