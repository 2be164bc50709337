"""A dump's declarations, and which of its variables are the bus."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, takewhile
from typing import NamedTuple

from mil1553.io import traces
from mil1553.io.source import Source

_TIMESCALE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)([munpf]?)s")
_UNITS_NS = {prefix: Fraction(1000) ** (3 - n) for n, prefix in enumerate(["", "m", "u", "n", "p", "f"])}
_REALS = ("real", "realtime", "shortreal")
_NEVER_A_BUS = ("event", "parameter", "real_parameter", "string")
_CLOCK_OR_RESET = re.compile("clk|clock|rst|reset", re.IGNORECASE)
_MOST_SCOPES = 256
MAX_VARIABLES, MAX_NAMES = 500_000, 2**26  # and the characters of all their names
_LONGEST_TOKEN = 1024
WIRE, VECTOR, REAL = "wire", "vector", "real"


class Variable(NamedTuple):
    name: str  # with its scopes
    code: str
    kind: str


def read_header(tokens: Iterator[str], source: Source) -> tuple[Fraction, list[Variable]]:
    """The step of time in ns, and the variables that could carry a bus."""
    step_ns = Fraction(0)
    variables: list[Variable] = []
    scopes: list[str] = []
    characters = 0
    for keyword in tokens:
        if not keyword.startswith("$") or keyword == "$end":
            continue
        section = takewhile("$end".__ne__, tokens)
        parts = [part[:_LONGEST_TOKEN] for part in islice(section, 8)]
        for _ in section:
            pass
        if keyword == "$enddefinitions":
            if not step_ns:
                raise source.error("gives no unit of time; add a first line such as $timescale 1ns $end")
            return step_ns, variables
        if keyword == "$timescale":
            if not (found := _TIMESCALE.fullmatch("".join(parts).lower())):
                raise source.error(f"$timescale {' '.join(parts)[:40]!r} is not a time such as 1ns or 10ps")
            step_ns = Fraction(found[1]) * _UNITS_NS[found[2]]
        elif keyword == "$scope":
            scopes.append("".join(parts[1:]))
            if len(scopes) > _MOST_SCOPES:
                raise source.error(f"its scopes are nested beyond the limit of {_MOST_SCOPES}")
        elif keyword == "$upscope":
            del scopes[-1:]
        elif keyword == "$var" and len(parts) > 3 and parts[0] not in _NEVER_A_BUS:
            kind = REAL if parts[0] in _REALS else {"1": WIRE, "2": VECTOR}.get(parts[1])
            name = re.sub(r" ?\[-?\d+:-?\d+\]$", "", " ".join(parts[3:])).replace(" [", "[")
            if kind:
                variables.append(Variable(".".join([*filter(None, scopes), name]), parts[2], kind))
                characters += len(variables[-1].name) + len(parts[2])
            if len(variables) > MAX_VARIABLES or characters > MAX_NAMES:
                raise source.error(
                    f"has more than the limit of {MAX_VARIABLES:,} variables, or of {MAX_NAMES:,} characters"
                    " in their names; dump only the bus"
                )
    raise source.error("is not a whole value change dump: it has no $enddefinitions")


def choose_buses(variables: list[Variable], source: Source) -> list[list[Variable]]:
    if not variables:
        raise source.error("holds no wire, 2-bit vector or real variable that could be a bus")
    chosen = traces.given_traces([variable.name for variable in variables], source)
    if not chosen:
        # A net is declared again in each module that it enters.
        outermost: dict[str, Variable] = {}
        for variable in sorted(variables, key=lambda variable: variable.name.count(".")):
            if not _CLOCK_OR_RESET.search(variable.name.rpartition(".")[2]):
                outermost.setdefault(variable.code, variable)
        variables = list(outermost.values()) or variables
        names = [variable.name for variable in variables]
        chosen = traces.choose_traces(names, source)
        is_odd_pair = len({variables[index].kind for index in chosen[0]}) > 1
        if is_odd_pair or (len(chosen[0]) > 1 and variables[chosen[0][0]].kind == VECTOR):
            raise traces.unclear(names, source)
        if len(names) > sum(map(len, chosen)) or (len(names) > 1 and not traces.named_traces(names)):
            source.note(f"reading {traces.describe(chosen, names)}; --traces chooses others")
    return [[variables[index] for index in bus] for bus in chosen]
