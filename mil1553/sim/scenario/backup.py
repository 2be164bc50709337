"""Reads a scenario's `backup`, and the settings with which the first controller can lose the bus and regain it."""

from dataclasses import replace
from typing import NamedTuple

from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST
from mil1553.sim.controller import Policy
from mil1553.sim.scenario import values
from mil1553.sim.schedule import Schedule
from mil1553.sim.scripted import ScriptedSubsystem
from mil1553.sim.sharing.unit import DEFAULT_DELAY_NS, Succession
from mil1553.sim.terminal import Terminal
from mil1553.util import times
from mil1553.util.yamlfile import Node

SUCCESSION_SETTINGS = ("rt", "takes_over_after", "delay")  # of either controller
_PERIODS_OF_SILENCE = 2  # of the first controller's fastest message


class Backup(NamedTuple):
    """The second controller. Its schedule may be the very one that the first has."""

    succession: Succession
    policy: Policy
    schedule: Schedule


def read_succession(given: dict[str, Node], usual_silence_ns: int | None = None) -> Succession:
    """Read those of a controller's settings that are among SUCCESSION_SETTINGS."""
    silence_ns = usual_silence_ns
    if node := given.get("takes_over_after"):
        silence_ns = None if node.text().lower() == "never" else values.duration_ns(node, GAP_OVERLAP_NS)
    delay_ns = DEFAULT_DELAY_NS
    if node := given.get("delay"):
        delay_ns = values.duration_ns(node, GAP_OVERLAP_NS, times.SECOND)
    return Succession(_address(given), silence_ns, delay_ns)


def add_own_terminals(
    first: dict[str, Node], backup: dict[str, Node], listed: Node | None, terminals: list[Terminal]
) -> None:
    """Give each controller that has an address its terminal, which accepts control unless `listed` says otherwise."""
    if backup and _address(backup) == _address(first):
        raise backup["rt"].error(f"RT {_address(first)} is the first controller's own address")
    for given in (first, backup):
        rt = _address(given)
        if rt is None:
            continue
        indices = [index for index, terminal in enumerate(terminals) if terminal.rt == rt]
        if not indices or listed is None:
            terminals.append(Terminal(rt, subsystem=ScriptedSubsystem({}, (), ()), accepts_bus_control=True))
            continue
        if len(indices) > 1:
            raise given["rt"].error(f"two terminals share the address {rt}, so it cannot be a controller's")
        (index,) = indices
        entry = listed.entries()[index]
        keys = {key.text() for key, _ in entry.items()} if entry.is_mapping else set()
        if "device" in keys:
            raise given["rt"].error(f"RT {rt} is a device, which takes control by itself if it is to")
        if "accepts_bus_control" not in keys:
            terminals[index] = replace(terminals[index], accepts_bus_control=True)


def checked_backup(
    node: Node, given: dict[str, Node], policy: Policy, own_schedule: Schedule, schedule: Schedule
) -> Backup:
    """The backup whose settings are `given`. `schedule` is the first controller's, and may be its own too."""
    if "minor_frame" in given and own_schedule is schedule:
        raise given["minor_frame"].error("the backup can have a minor_frame only with a schedule of its own")
    if not (own_schedule.frames or own_schedule.timed):
        raise node.error("the backup needs a schedule: its own, or the scenario's")
    if "takes_over_after" not in given and not schedule.frames:
        raise node.error(
            "the backup needs takes_over_after, a time or never, since the scenario's schedule has no rate to go by"
        )
    usual_silence_ns = _PERIODS_OF_SILENCE * schedule.frames.shortest_period_ns if schedule.frames else None
    return Backup(read_succession(given, usual_silence_ns), policy, own_schedule)


def _address(given: dict[str, Node]) -> int | None:
    return given["rt"].integer(0, BROADCAST - 1) if "rt" in given else None
