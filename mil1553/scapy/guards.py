"""Holds back what users' subsystems and devices raise, so that the bus can finish the transfer and keep its capture."""

from collections.abc import Callable
from typing import Any

from mil1553.bus.wire import Burst
from mil1553.sim.devices.port import Port
from mil1553.sim.machine import Machine
from mil1553.sim.terminal import Terminal

# The methods of a port that run its device's code. Only the port of an HDL design has the last.
_WAYS_TO_DEVICE = ("power_up", "hear_start", "hear_word", "tell_if_silent", "_wake", "run_ahead")


class GuardedMachine(Machine):
    """A terminal that is silent where its subsystem raises."""

    def __init__(self, terminal: Terminal, channel: int, raised: list[BaseException]) -> None:
        super().__init__(terminal, channel)
        self._raised = raised

    def hear(self, burst: Burst) -> Burst | None:
        try:
            return super().hear(burst)
        except BaseException as error:
            self._raised.append(error)
            return None


def guard_port(port: Port, raised: list[BaseException]) -> None:
    """Have a device that raises lose its power for good, since its state is then unknown."""

    def guarded(method: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            try:
                method(*arguments)
            except BaseException as error:
                raised.append(error)
                port.power_down()
                vars(port)["power_up"] = lambda: None  # which the end of a `no_power` fault would call

        return call

    vars(port).update({name: guarded(getattr(port, name)) for name in _WAYS_TO_DEVICE if hasattr(port, name)})
