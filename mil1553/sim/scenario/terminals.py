"""A scenario's `terminals`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mil1553.errors import Error
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS
from mil1553.sim.models import load_model, models_blamed
from mil1553.sim.scenario import values
from mil1553.sim.scripted import CONDITIONS, ScriptedSubsystem, ServiceRequest, StatusCondition
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import EDITIONS, Terminal
from mil1553.util import times
from mil1553.util.yamlfile import Node

MAX_CHANGES = 1024  # of one terminal's status, and of its service requests


def _subaddresses(node: Node) -> Collection[int] | Mapping[int, Collection[int]]:
    if not node.is_mapping:
        return values.numbers(node, 1, 31)
    return {sa: values.numbers(counts, 1, MAX_DATA_WORDS) for sa, counts in _by_subaddress(node).items()}


def _by_subaddress(node: Node) -> dict[int, Node]:
    found: dict[int, Node] = {}
    for key, value in node.items():
        sa = replace(key, name="a subaddress").integer(1, 31)
        if sa in found:
            raise key.error(f"subaddress {sa} is given twice; the first is on line {found[sa].line}")
        found[sa] = value
    return found


def _wrap_around(node: Node) -> int | None:
    return None if node.text().lower() in ("false", "no", "off", "none") else node.integer(1, 30)


# Each setting's argument to Terminal, and how it is read.
_OPTIONS: dict[str, tuple[str, Callable[[Node], Any]]] = {
    "edition": ("edition", lambda node: node.choice(EDITIONS)),
    "response_time": (
        "response_time_ns",
        lambda node: values.duration_ns(node, GAP_OVERLAP_NS, times.SECOND),
    ),
    "broadcast": ("broadcast", Node.boolean),
    "receive": ("receive", _subaddresses),
    "transmit": ("transmit", _subaddresses),
    "mode_codes": ("mode_codes", lambda node: values.numbers(node, 0, 31)),
    "detects_illegal": ("detects_illegal", Node.boolean),
    "accepts_bus_control": ("accepts_bus_control", Node.boolean),
    "wrap_around": ("wrap_around", _wrap_around),
    "reset_time": ("reset_time_ns", values.duration_ns),
    "self_test_time": ("self_test_time_ns", values.duration_ns),
}
_SCRIPTED = ("data", "status", "service_requests", "bit_word")


def read_terminals(node: Node, folder: Path) -> list[Terminal]:
    terminals: list[Terminal] = []
    lines: dict[int, int] = {}
    for entry in node.entries():
        allowed = ("rt", *_OPTIONS, *_SCRIPTED, "model", "shares_address")
        given = entry.settings(allowed, ["rt"]) if entry.is_mapping else {"rt": entry}
        options = {name: read(given[key]) for key, (name, read) in _OPTIONS.items() if key in given}
        rt = given["rt"].integer(0, BROADCAST - (options.get("edition") != "1553A"))
        if not ("shares_address" in given and given["shares_address"].boolean()) and rt in lines:
            raise given["rt"].error(
                f"RT {rt} is on line {lines[rt]} already; if both are to answer, add `shares_address: true`"
            )
        if sum(terminal.rt == rt for terminal in terminals) == 2:
            raise given["rt"].error(f"RT {rt} has more than the limit of 2 terminals")
        lines.setdefault(rt, given["rt"].line)
        subsystem = _model(given, folder) if "model" in given else _scripted(given)
        terminal = Terminal(rt, subsystem=subsystem, **options)
        if "data" in given and (wrapped := _by_subaddress(given["data"]).get(terminal.wrap_around or 0)):
            raise wrapped.error(
                f"subaddress {terminal.wrap_around} sends back what it received; "
                "to give it data, add `wrap_around: false`"
            )
        terminals.append(terminal)
    return terminals


def _model(given: dict[str, Node], folder: Path) -> Subsystem:
    for key in _SCRIPTED:
        if key in given:
            raise given[key].error(f"a terminal with a model cannot have {key}: the model supplies that")
    name = given["model"].text()
    try:
        with models_blamed():
            return load_model(name, folder)()
    except (Error, TypeError) as error:  # a TypeError if the class needs arguments
        raise given["model"].error(str(error)) from error


def _scripted(given: dict[str, Node]) -> Subsystem:
    data = _by_subaddress(given["data"]) if "data" in given else {}
    status, requests = (
        values.at_most(MAX_CHANGES, given[key]) if key in given else []
        for key in ("status", "service_requests")
    )
    subsystem = ScriptedSubsystem(
        {sa: values.pattern(words) for sa, words in data.items()},
        [_condition(entry) for entry in status],
        [_request(entry) for entry in requests],
    )
    subsystem.bit_word = values.word(given["bit_word"]) if "bit_word" in given else 0
    return subsystem


def _condition(node: Node) -> StatusCondition:
    given = node.settings(("flag", "start", "until"), ["flag"]) if node.is_mapping else {"flag": node}
    start_ns = values.duration_ns(given["start"]) if "start" in given else 0
    until_ns = values.duration_ns(given["until"], start_ns) if "until" in given else values.FOREVER
    return StatusCondition(given["flag"].choice(CONDITIONS), start_ns, until_ns)


def _request(node: Node) -> ServiceRequest:
    given = node.settings(("at", "vector", "every"), ["at"])
    return ServiceRequest(
        values.duration_ns(given["at"]),
        values.word(given["vector"]) if "vector" in given else 0,
        values.duration_ns(given["every"], times.MICROSECOND) if "every" in given else 0,
    )
