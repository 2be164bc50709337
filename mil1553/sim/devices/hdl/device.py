"""A device that is an HDL design."""

import os
from functools import partial
from pathlib import Path

from mil1553.errors import Error
from mil1553.protocol.words import parity
from mil1553.sim.devices import hooks
from mil1553.sim.devices.device import Device
from mil1553.sim.devices.hdl.design import ADDRESS_PARITY, FLAG_HOOKS, read_design
from mil1553.sim.devices.hdl.port import PinPort
from mil1553.sim.devices.hdl.simulator import Simulator

_HOOKS_BY_PIN = {
    **{hook: hook for hook in FLAG_HOOKS},
    hooks.ADDRESS: hooks.ADDRESS,
    ADDRESS_PARITY: hooks.ADDRESS_PARITY_FAULT,
}


class HdlDevice(Device):
    """A terminal or controller in an HDL simulator, with Manchester II on its pins, in lock-step with the bus.

    `design` is a design file in YAML, or a Verilog file that follows the conventions. It is built and started at once,
    and `close` ends it; on a new bus it starts afresh. Each step may take `timeout` seconds of real time.
    """

    _port_class = PinPort

    def __init__(
        self, design: str | os.PathLike[str], rt: int | None = None, *, timeout: float | None = None
    ) -> None:
        super().__init__(rt)
        self._name = os.fspath(design)
        self._start = partial(Simulator, read_design(Path(design)), timeout)
        self._simulator = self._start()
        self._is_closed = False
        self._forced: dict[str, int] = {}  # by hook
        self.hooks = tuple(hook for role, hook in _HOOKS_BY_PIN.items() if role in self._simulator.pins)

    def __str__(self) -> str:
        return self._name

    def power_up(self) -> None:
        if self._is_closed:  # it is on a new bus
            self._simulator = self._start()
            self._is_closed = False
        self._drive_hook_pins()

    def set_hook(self, name: str, value: int) -> None:
        if name not in self.hooks:
            raise Error(f"{self}: has no pin for the hook {name}")
        self._forced[name] = value
        self._drive_hook_pins()

    def close(self) -> None:
        self._is_closed = True
        self._forced.clear()
        self._simulator.close()

    def _drive_hook_pins(self) -> None:
        for hook in FLAG_HOOKS:
            self._simulator.force(hook, bool(self._forced.get(hook)))
        address = self._forced.get(hooks.ADDRESS, self.rt or 0)
        self._simulator.force(hooks.ADDRESS, address)
        # The six pins together have odd parity (30.3).
        has_fault = bool(self._forced.get(hooks.ADDRESS_PARITY_FAULT))
        self._simulator.force(ADDRESS_PARITY, parity(address) ^ has_fault)
