"""Reads a scenario's `terminals`, each with its scripted subsystem, its model or its device."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from mil1553.errors import Error
from mil1553.icd.terminals import LEGAL_COMMAND_SETTINGS, by_subaddress
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.sim.models import load_model, models_blamed
from mil1553.sim.plugging import DeviceMaker
from mil1553.sim.scenario import values
from mil1553.sim.scripted import CONDITIONS, ScriptedSubsystem, ServiceRequest, StatusCondition
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import DEFAULT_EDITION, EDITIONS, Terminal, highest_address
from mil1553.util import times
from mil1553.util.yamlfile import Node

MAX_CHANGES = 1024  # of one terminal's status, and of its service requests
_MAX_AT_ONE_ADDRESS = 2


# Each setting's argument to Terminal, and how it is read.
OPTIONS: dict[str, tuple[str, Callable[[Node], Any]]] = {
    "edition": ("edition", lambda node: node.choice(EDITIONS)),
    "response_time": (
        "response_time_ns",
        lambda node: values.duration_ns(node, GAP_OVERLAP_NS, times.SECOND),
    ),
    "broadcast": ("broadcast", Node.boolean),
    **{key: (key, read) for key, read in LEGAL_COMMAND_SETTINGS.items()},
    "detects_illegal": ("detects_illegal", Node.boolean),
    "accepts_bus_control": ("accepts_bus_control", Node.boolean),
    "reset_time": ("reset_time_ns", values.duration_ns),
    "self_test_time": ("self_test_time_ns", values.duration_ns),
}
_SCRIPTED = ("data", "status", "service_requests", "bit_word")
_SETTINGS = ("rt", *OPTIONS, *_SCRIPTED, "model", "device", "shares_address")
# With a device, the edition and the response time only tell the controller and the monitor what to expect.
_DEVICE_SETTINGS = ("rt", "device", "shares_address", "edition", "response_time")


class ScenarioTerminals(NamedTuple):
    """All the terminals of a scenario, and the devices that take the place of some."""

    described: list[Terminal]
    devices: dict[Terminal, DeviceMaker]


def read_terminals(node: Node, folder: Path) -> ScenarioTerminals:
    """Read the list of terminals, each an address or a mapping. Paths start from `folder`."""
    terminals, devices = [], {}
    lines: dict[int, list[int]] = {}  # of the terminals at each address
    for entry in node.entries():
        given = entry.settings(_SETTINGS, ["rt"]) if entry.is_mapping else {"rt": entry}
        options = {name: read(given[key]) for key, (name, read) in OPTIONS.items() if key in given}
        rt = given["rt"].integer(0, highest_address(options.get("edition", DEFAULT_EDITION)))
        earlier_lines = lines.setdefault(rt, [])
        _check_sharing(given, rt, earlier_lines)
        earlier_lines.append(given["rt"].line)
        if "device" in given:
            terminals.append(Terminal(rt, **options))
            devices[terminals[-1]] = read_device(given, _DEVICE_SETTINGS, folder)
            continue
        subsystem = _model(given, folder) if "model" in given else _scripted(given)
        terminal = Terminal(rt, subsystem=subsystem, **options)
        if "data" in given:
            _check_no_wrap_around_data(given["data"], terminal)
        terminals.append(terminal)
    return ScenarioTerminals(terminals, devices)


def read_device(given: dict[str, Node], allowed: Collection[str], folder: Path) -> DeviceMaker:
    """Read the setting `device`, beside which only those `allowed` may stand. Nothing is run yet."""
    for key, node in given.items():
        if key not in allowed:
            raise node.error(f"a device cannot be given {key}: it decides that itself")
    return DeviceMaker(given["device"].text(), folder, given["device"].error)


def _check_sharing(given: dict[str, Node], rt: int, earlier_lines: list[int]) -> None:
    """Refuse a second terminal at an address unless it says that it shares it, and any third."""
    shares_address = "shares_address" in given and given["shares_address"].boolean()
    if earlier_lines and not shares_address:
        raise given["rt"].error(
            f"RT {rt} is on line {earlier_lines[0]} already; if both are to answer, add `shares_address: true`"
        )
    if len(earlier_lines) == _MAX_AT_ONE_ADDRESS:
        raise given["rt"].error(f"RT {rt} has more than the limit of {_MAX_AT_ONE_ADDRESS} terminals")


def _check_no_wrap_around_data(node: Node, terminal: Terminal) -> None:
    for sa, words in by_subaddress(node).items():
        if sa == terminal.wrap_around:
            raise words.error(
                f"subaddress {sa} sends back what it received; to give it data, add `wrap_around: false`"
            )


def _model(given: dict[str, Node], folder: Path) -> Subsystem:
    """An instance of the user's class that `model` names."""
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
    """A subsystem with the data, status and requests that the scenario gives."""
    data = by_subaddress(given["data"]) if "data" in given else {}
    status = values.at_most(MAX_CHANGES, given["status"]) if "status" in given else []
    requests = values.at_most(MAX_CHANGES, given["service_requests"]) if "service_requests" in given else []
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
