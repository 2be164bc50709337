"""Reads a scenario file, and reports each mistake with its line."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any
from unicodedata import category

from mil1553.errors import Error, Notice
from mil1553.icd import load_icd
from mil1553.protocol.editions import EDITION_A, Edition
from mil1553.protocol.mode_codes import TRANSMIT_VECTOR_WORD
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST
from mil1553.sim.controller import FAILURES, Policy
from mil1553.sim.device_run import DeviceRun
from mil1553.sim.devices.device import Device
from mil1553.sim.faults import SETTINGS as FAULT_SETTINGS
from mil1553.sim.faults import Fault, keywords_from
from mil1553.sim.plugging import DeviceMaker
from mil1553.sim.scenario import messages, values
from mil1553.sim.scenario.backup import (
    SUCCESSION_SETTINGS,
    Backup,
    add_own_terminals,
    checked_backup,
    read_succession,
)
from mil1553.sim.scenario.named import WHEN, message_named, with_defaults
from mil1553.sim.scenario.payloads import Payloads
from mil1553.sim.scenario.terminals import read_device, read_terminals
from mil1553.sim.schedule import MinorFrames, Periodic, Schedule, ScheduledMessage
from mil1553.sim.scripted import ScriptedSubsystem
from mil1553.sim.sharing.unit import Succession
from mil1553.sim.terminal import EDITIONS, Terminal
from mil1553.util import times, yamlfile
from mil1553.util.guard import guard
from mil1553.util.yamlfile import Node

VERSION = 1
MAX_MESSAGES = 4096
MAX_FAULTS = 1024
MAX_TIMED = 65_536
_MAX_RETRIES = 32
_MAX_NAME = 200
_NEEDS_ICD = "needs an ICD: add `icd: FILE`, or use --icd"
_CONTROL_OR_SURROGATE = ("Cc", "Cs")  # Unicode's categories
_SETTINGS = (
    "version", "name", "channel", "start", "duration", "seed", "controller", "terminals", "schedule", "faults",
    "icd", "icd_sheets", "icd_columns", "signals", "backup",
)  # fmt: skip
# Each setting's field of Policy, and how it is read.
_POLICY: dict[str, tuple[str, Callable[[Node], Any]]] = {
    "gap": ("gap_ns", lambda node: values.duration_ns(node, GAP_OVERLAP_NS, times.SECOND)),
    "time_out": ("time_out_ns", lambda node: values.duration_ns(node, GAP_OVERLAP_NS, times.SECOND)),
    "retries": ("retries", lambda node: node.integer(0, _MAX_RETRIES)),
    "retries_other_bus": ("retries_other_bus", lambda node: node.integer(0, _MAX_RETRIES)),
    "retry_on": ("retry_on", lambda node: frozenset(entry.choice(FAILURES) for entry in node.entries())),
    "stay_on_other_bus": ("stay_on_other_bus", Node.boolean),
    "serve_requests": ("serve_requests", Node.boolean),
}
_OF_EITHER_CONTROLLER = (*_POLICY, "minor_frame", *SUCCESSION_SETTINGS)


@dataclass
class Scenario:
    """The contents of a scenario file. Its terminals and data change as it runs, so it serves for one run."""

    file: str
    policy: Policy
    terminals: list[Terminal] = field(default_factory=list)
    devices: dict[Terminal, DeviceMaker] = field(default_factory=dict)  # in place of those terminals
    controller: DeviceMaker | None = None  # in place of the one that follows the schedule
    succession: Succession = field(default_factory=Succession)  # of the first controller
    backup: Backup | None = None
    name: str = ""
    channel: int = 0
    start_ns: int | None = None
    duration_ns: int = times.SECOND
    seed: int = 0
    schedule: Schedule = field(default_factory=Schedule)
    faults: list[Fault] = field(default_factory=list)
    # Addresses with no terminal, and a line that uses each.
    absent: dict[int, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)  # on how its ICD was read

    def occupant(self, terminal: Terminal, run: DeviceRun) -> Terminal | Device:
        """What goes on the bus for one of the `terminals`: its device, which is made now, or else itself."""
        return run.make(self.devices[terminal], terminal.rt) if terminal in self.devices else terminal


def read_scenario(
    path: str | os.PathLike[str], icd: str | os.PathLike[str] | None = None, *, needs_schedule: bool = True
) -> Scenario:
    """Read a scenario. `icd` replaces the one that it names. A caller with its own controller needs no schedule."""
    root = yamlfile.load(path, "a scenario")
    root.check_version(VERSION)
    given = root.settings(_SETTINGS)
    control = (
        given["controller"].settings((*_OF_EITHER_CONTROLLER, "device")) if "controller" in given else {}
    )
    standby = (
        given["backup"].settings((*_OF_EITHER_CONTROLLER, "schedule"), ["rt"]) if "backup" in given else {}
    )
    if needs_schedule and "device" not in control:
        root.settings(_SETTINGS, ["schedule"])
    scenario = Scenario(root.file, _policy(control, Policy()), succession=read_succession(control))
    if node := given.get("terminals"):
        scenario.terminals, scenario.devices = read_terminals(node, Path(path).parent)
    if "device" in control:
        scenario.controller = read_device(control, ("device", "time_out"), Path(path).parent)
    add_own_terminals(control, standby, given.get("terminals"), scenario.terminals)
    frame_rate = _frame_rate(control["minor_frame"]) if "minor_frame" in control else None
    payloads = _payloads(given, Path(path).parent, icd)
    if node := given.get("schedule"):
        _read_schedule(node, frame_rate, scenario, payloads)
    if node := given.get("backup"):
        scenario.backup = _read_backup(node, standby, scenario, payloads)
    if payloads:
        scenario.channel, scenario.name = payloads.usual_channel(), payloads.usual_bus()
        scenario.notices = [Notice(payloads.icd.file, text) for text in payloads.icd.notes]
    # By default the run lasts until a second after the last message that has a time.
    timed = scenario.schedule.timed + (scenario.backup.schedule.timed if scenario.backup else [])
    scenario.duration_ns += max((at_ns for at_ns, _ in timed), default=0)
    if node := given.get("duration"):
        scenario.duration_ns = _duration_ns(node)
    if node := given.get("name"):
        scenario.name = _name(node)
    if node := given.get("channel"):
        scenario.channel = node.integer(0, 0xFFFF)
    if node := given.get("seed"):
        scenario.seed = node.integer(0, 2**64 - 1)
    if node := given.get("start"):
        scenario.start_ns = _start_ns(node)
    if node := given.get("faults"):
        scenario.faults = [_fault(entry) for entry in values.at_most(MAX_FAULTS, node)]
    if payloads:
        payloads.attach(scenario.terminals, scenario.channel)
    return scenario


def _policy(given: dict[str, Node], usual: Policy) -> Policy:
    return replace(usual, **{name: read(given[key]) for key, (name, read) in _POLICY.items() if key in given})


def _read_backup(node: Node, given: dict[str, Node], scenario: Scenario, payloads: Payloads | None) -> Backup:
    """Read the backup. The settings that it leaves out are the first controller's, and so is its schedule."""
    as_backup = replace(scenario, policy=_policy(given, scenario.policy))
    if "schedule" in given:
        as_backup.schedule = Schedule()
        frame_rate = _frame_rate(given["minor_frame"]) if "minor_frame" in given else None
        _read_schedule(given["schedule"], frame_rate, as_backup, payloads)
    return checked_backup(node, given, as_backup.policy, as_backup.schedule, scenario.schedule)


def _payloads(given: dict[str, Node], folder: Path, icd: str | os.PathLike[str] | None) -> Payloads | None:
    """The ICD and the signals, if there is an ICD. The path of the scenario's own starts from `folder`."""
    if node := given.get("icd"):
        own = folder / node.text()
        if os.path.isfile(own):  # noqa: PTH113 (Path.is_file raises on a very long name)
            guard(own)  # even if it is replaced, the scenario still needs it
        elif icd is None:
            raise node.error(f"{own!s:.300}: no such file")
        icd = own if icd is None else icd
    if icd is None:
        for key in ("signals", "icd_sheets", "icd_columns"):
            if key in given:
                raise given[key].error(f"{key} {_NEEDS_ICD}")
        return None
    sheets = given["icd_sheets"].entries() if "icd_sheets" in given else []
    columns = given["icd_columns"].items() if "icd_columns" in given else []
    loaded = load_icd(
        icd,
        columns={heading.text(): column.text() for heading, column in columns},
        sheets=[sheet.text() for sheet in sheets],
    )
    return Payloads(loaded, given.get("signals"))


def _duration_ns(node: Node) -> int:
    if node.text().lower() == "forever":
        return values.FOREVER
    return values.duration_ns(node, times.MICROSECOND)


def _name(node: Node) -> str:
    name = " ".join(node.text().split())
    if len(name) > _MAX_NAME or any(category(character) in _CONTROL_OR_SURROGATE for character in name):
        raise node.error(f"name must be at most {_MAX_NAME} characters, and no control characters")
    return name


def _start_ns(node: Node) -> int:
    try:
        time_ns = times.from_iso(node.text())
    except ValueError as error:
        raise node.error(f"start: {error}") from None
    if not 0 <= time_ns < times.midnight(times.YEARS.stop):
        raise node.error(f"start must be in the years {times.YEARS[0]} to {times.YEARS[-1]}")
    return time_ns


def _frame_rate(node: Node) -> Fraction:
    """The rate of the minor frames in Hz, from a rate or from their length."""
    if node.text().lower().endswith("hz"):
        return values.rate(node)
    return Fraction(times.SECOND, values.duration_ns(node, times.MICROSECOND))


def _read_schedule(
    node: Node, frame_rate: Fraction | None, scenario: Scenario, payloads: Payloads | None
) -> None:
    """Fill in the scenario's schedule, and note the addresses in it that have no terminal."""
    schedule = scenario.schedule
    periodic = []
    editions = {terminal.rt: EDITIONS[terminal.edition] for terminal in scenario.terminals}
    responses_ns = {terminal.rt: terminal.response_time_ns for terminal in scenario.terminals}
    schedule.no_vector_word = frozenset(rt for rt, edition in editions.items() if edition is EDITION_A)
    for entry in values.at_most(MAX_MESSAGES, node):
        given = entry.settings((*messages.SETTINGS, *WHEN, "frame", "message"))
        named = None
        if name := given.get("message"):
            if not payloads:
                raise name.error(f"a message by name {_NEEDS_ICD}")
            named = message_named(name, name.text(), payloads.catalogue)
            given = with_defaults(given, named, payloads.catalogue)
        message = messages.read_message(entry, given, editions)
        if payloads:
            payloads.add(entry, message, named)
        for rt in message.sequence.answering:
            if named and rt not in editions:
                _add_terminal(rt, scenario, editions)
            elif rt not in editions:
                scenario.absent.setdefault(rt, entry.line)
        _check_when(entry, given)
        if "rate" in given:
            time_ns = message.bus_time_ns(responses_ns, scenario.policy.gap_ns)
            rate = values.rate(given["rate"])
            periodic.append(Periodic(message, rate, time_ns, given["rate"], given.get("frame")))
        elif "at" in given:
            _add_timed(entry, given["at"], message, schedule)
        else:
            _add_on_request(entry, given["on_request"], message, scenario)
    if not (periodic or schedule.timed):
        raise node.error("the schedule needs a message with a rate or with at")
    schedule.frames = MinorFrames(periodic, frame_rate) if periodic else None


def _add_terminal(rt: int, scenario: Scenario, editions: dict[int, Edition]) -> None:
    """Add a plain terminal that a message of the ICD needs. There, subaddress 30 is like any other."""
    terminal = Terminal(rt, subsystem=ScriptedSubsystem({}, (), ()), wrap_around=None)
    scenario.terminals.append(terminal)
    scenario.absent.pop(rt, None)
    editions[rt] = EDITIONS[terminal.edition]


def _check_when(entry: Node, given: dict[str, Node]) -> None:
    """Refuse a message that does not say in exactly one way when it is sent."""
    if len(given.keys() & WHEN) != 1:
        raise entry.error("a message needs exactly one of rate, at and on_request, to say when it is sent")
    if "frame" in given and "rate" not in given:
        raise given["frame"].error("only a message with a rate can have a frame")


def _add_timed(entry: Node, at: Node, message: ScheduledMessage, schedule: Schedule) -> None:
    moments = at.entries()
    if len(schedule.timed) + len(moments) > MAX_TIMED:
        raise entry.error(f"the schedule has more than the limit of {MAX_TIMED:,} times under at")
    schedule.timed += [(values.duration_ns(moment), message) for moment in moments]


def _add_on_request(entry: Node, request: Node, message: ScheduledMessage, scenario: Scenario) -> None:
    if message.commands[0].mode == TRANSMIT_VECTOR_WORD:
        raise entry.error("the controller reads the vector word by itself; name the message that follows")
    given = request.settings(("rt", "vector"), ["rt"])
    rt = given["rt"].integer(0, BROADCAST)
    if all(terminal.rt != rt for terminal in scenario.terminals):
        raise given["rt"].error(f"RT {rt} is not among the terminals, so it cannot ask for service")
    if "vector" in given and rt in scenario.schedule.no_vector_word:
        raise given["vector"].error(f"RT {rt} follows 1553A, which has no vector word")
    vector = values.word(given["vector"]) if "vector" in given else None
    scenario.schedule.on_request.setdefault(rt, []).append((vector, message))


def _fault(node: Node) -> Fault:
    """Read a fault that is given as text or as a mapping. An error points at the setting that it names."""
    given = node.settings(FAULT_SETTINGS, ["kind"]) if node.is_mapping else {}
    settings = [(key, _setting_text(key, value)) for key, value in given.items()]
    text = "" if given else node.text()
    try:
        return Fault(**keywords_from(settings)) if given else Fault(text)
    except Error as error:
        named = [value for key, value in given.items() if str(error).startswith(f"a fault's {key}")]
        place = named[0] if named else node
        raise place.error(str(error)) from None


def _setting_text(key: str, node: Node) -> str:
    """A fault's setting as the command line would give it."""
    return ",".join(entry.text() for entry in node.entries()) if key == "beyond" else node.text()
