"""Sets up a scenario's controllers on its bus, and says afterwards how they fared."""

from collections.abc import Iterator, Sequence

from mil1553.errors import Error, counted
from mil1553.protocol.mode_codes import DYNAMIC_BUS_CONTROL
from mil1553.sim.bus import Bus
from mil1553.sim.controller import Controller
from mil1553.sim.faults import Fault
from mil1553.sim.machine import Machine
from mil1553.sim.scenario.reader import Scenario
from mil1553.sim.sharing.unit import ControlUnit, Succession
from mil1553.sim.station import Station
from mil1553.sim.terminal import Terminal
from mil1553.util import times


class Controllers:
    """The built-in controllers of one run. Make the bus with their `stations`, and then `start` them on it.

    A controller that can never lose the bus needs no `ControlUnit`, and is much faster without one.
    """

    def __init__(self, scenario: Scenario, terminals: Sequence[Terminal], faults: Sequence[Fault]) -> None:
        """`terminals` are the built-in ones that are to go on the bus."""
        self._scenario = scenario
        self._plain_terminals = list(terminals)
        self._running: list[Controller] = []
        self._first: ControlUnit | None = None
        self._backup: ControlUnit | None = None
        if scenario.controller:
            self._remove_terminal(scenario.succession.rt)  # the device answers there, if it is to
        elif _may_lose_bus(scenario, faults):
            self._first = self._unit(scenario.succession, is_first=True)
        if scenario.backup:
            self._backup = self._unit(scenario.backup.succession, is_first=False)
        if self._first and self._backup:
            self._first.other, self._backup.other = self._backup, self._first

    @property
    def stations(self) -> list[Terminal | Station]:
        """The terminals, with a unit in place of each that is a controller's."""
        units = [unit for unit in (self._first, self._backup) if unit and unit.rt >= 0]
        return [*self._plain_terminals, *units]

    def start(self, bus: Bus, end_ns: int) -> None:
        scenario, backup = self._scenario, self._scenario.backup
        bus.controller_rt = scenario.succession.rt
        pretenders = {terminal.rt for terminal in self._plain_terminals}
        if self._first:
            self._first.start(bus, scenario.channel, scenario.policy, scenario.schedule, end_ns, pretenders)
            self._running.append(self._first.controller)
        elif not scenario.controller:
            self._running.append(Controller(bus, scenario.policy, scenario.schedule, end_ns))
            self._running[0].start()
        if self._backup and backup:
            self._backup.start(bus, scenario.channel, backup.policy, backup.schedule, end_ns, pretenders)
            self._running.append(self._backup.controller)
            if self._first and backup.schedule is scenario.schedule:
                self._backup.controller.timed = self._first.controller.timed  # each is sent once, by either
        # A run ends when nothing is queued, and nothing may be until some unit's power comes back.
        for time_ns in bus.injector.outages.changes_ns if bus.injector.outages else ():
            if time_ns < end_ns:
                bus.at(time_ns, lambda _: None)

    def notices(self) -> Iterator[str]:
        units = [unit for unit in (self._first, self._backup) if unit]
        for unit in units:
            if unit.first_takeover_ns is not None:
                name = "the backup" if unit is self._backup else "the first controller"
                again = f", and {counted(unit.takeovers - 1, 'time')} more" if unit.takeovers > 1 else ""
                yield f"{name} found the bus silent and took over at {times.duration_text(unit.first_takeover_ns)}{again}"
        if clashes_ns := [unit.first_clash_ns for unit in units if unit.first_clash_ns is not None]:
            yield f"both controllers had the bus at once, first at {times.duration_text(min(clashes_ns))}"
        for controller in self._running:
            if controller.first_late_ns is not None:
                yield (
                    f"{counted(controller.late_frames, 'minor frame')} began late, by up to "
                    f"{times.duration_text(controller.most_late_ns)}, since the bus was still in use; "
                    f"the first was due at {times.duration_text(controller.first_late_ns)}"
                )
        queues = {id(controller.timed): controller.timed for controller in self._running}
        if unsent := sum(map(len, queues.values())):
            what = counted(unsent, "aperiodic message")
            yield (
                f"the run ended before {what} could be sent"
                if units
                else f"the run ended before the time of {what}"
            )

    def _unit(self, succession: Succession, *, is_first: bool) -> ControlUnit:
        if any(terminal.rt == succession.rt for terminal in self._scenario.devices):
            raise Error(
                f"{self._scenario.file}: RT {succession.rt} is a controller's address, so no device can have it"
            )
        terminal = self._remove_terminal(succession.rt)
        machine = Machine(terminal, self._scenario.channel) if terminal else None
        return ControlUnit(succession, machine, is_first=is_first)

    def _remove_terminal(self, rt: int | None) -> Terminal | None:
        terminal = next((each for each in self._plain_terminals if each.rt == rt), None)
        if terminal:
            self._plain_terminals.remove(terminal)
        return terminal


def _may_lose_bus(scenario: Scenario, faults: Sequence[Fault]) -> bool:
    """Whether the first controller can fail, or has anyone to hand the bus to."""
    if scenario.backup or scenario.succession.rt is not None:
        return True
    if any(fault.kind == "controller_failure" for fault in faults):
        return True
    device_rts = {terminal.rt for terminal in scenario.devices}
    commands = (message.commands[0] for message in scenario.schedule.messages())
    return any(command.mode == DYNAMIC_BUS_CONTROL and command.rt in device_rts for command in commands)
