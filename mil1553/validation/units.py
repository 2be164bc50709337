"""The unit under test, as the bench handles it: its bus, its power and its hooks."""

from collections.abc import Collection
from typing import Protocol

from mil1553.errors import Error
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.devices.device import Device
from mil1553.sim.devices.hooks import HOOKS
from mil1553.sim.machine.hooked import HookedMachine
from mil1553.sim.terminal import Terminal
from mil1553.util.yamlfile import suggestion


class Unit(Protocol):
    name: str
    bus: DeviceBus  # which may be another after each `power_up`

    @property
    def hooks(self) -> Collection[str]:
        """Those that `set_hook` takes."""

    def set_hook(self, name: str, value: int) -> None: ...

    def power_down(self) -> None: ...

    def power_up(self) -> None: ...


class DeviceUnit:
    """A user's own terminal."""

    def __init__(self, device: Device) -> None:
        self.bus = DeviceBus([device])
        self._device = device
        self._rt = device.rt
        (self._port,) = self.bus.ports
        self.name = self._port.name
        if isinstance(device.hooks, str):
            raise Error(f"{self.name}: hooks must be a list, such as [{device.hooks!r:.40}]")
        for hook in device.hooks:
            if hook not in HOOKS:
                raise Error(f"{self.name}: there is no hook {hook!r:.40}; {suggestion(str(hook), HOOKS)}")

    @property
    def hooks(self) -> Collection[str]:
        return self._device.hooks

    def set_hook(self, name: str, value: int) -> None:
        self._device.set_hook(name, value)

    def power_down(self) -> None:
        self._port.power_down()

    def power_up(self) -> None:
        if self._device.rt is None:  # it had accepted control of the bus
            self._device.rt = self._rt
        self._port.power_up()


class BuiltInUnit:
    """The built-in terminal. A bus keeps its machines for good, so each power-up makes a new bus."""

    name = "the built-in terminal"
    hooks = HOOKS

    def __init__(self, terminal: Terminal) -> None:
        self.bus = DeviceBus([])
        self._terminal = terminal
        self._hook_values: dict[str, int] = {}

    def set_hook(self, name: str, value: int) -> None:
        self._hook_values[name] = value

    def power_down(self) -> None:
        """Do nothing: the machine is dropped at the next power-up."""

    def power_up(self) -> None:
        now_ns = self.bus.now_ns
        self.bus = DeviceBus([HookedMachine(self._terminal, self._hook_values)])
        self.bus.run(now_ns)
