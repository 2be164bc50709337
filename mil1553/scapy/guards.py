"""Holds back what users' subsystems and devices raise, so that the bus can finish the transfer and keep its capture."""

from collections.abc import Callable
from typing import Any

from mil1553.bus.wire import Burst
from mil1553.sim.devices.device import Device, HeardWord
from mil1553.sim.devices.port import Port
from mil1553.sim.machine import Machine
from mil1553.sim.terminal import Terminal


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


class GuardedDevice(Device):
    """Stands between a port and its device. One that raises is cut off for good, since its state is unknown."""

    def __init__(self, port: Port, raised: list[BaseException]) -> None:
        self._device = port.device
        self._name = port.name
        self._port = port
        self._raised = raised
        self._has_failed = False

    def __str__(self) -> str:
        return self._name

    @property
    def rt(self) -> int | None:  # type: ignore[override]
        return self._device.rt

    def power_up(self) -> None:
        self._call(self._device.power_up)

    def activity(self, bus: str) -> None:
        self._call(self._device.activity, bus)

    def hear(self, word: HeardWord) -> None:
        self._call(self._device.hear, word)

    def silence(self, bus: str) -> None:
        self._call(self._device.silence, bus)

    def wake(self) -> None:
        self._call(self._device.wake)

    def close(self) -> None:
        self._device.close()

    def _call(self, method: Callable[..., None], *arguments: Any) -> None:
        if self._has_failed:
            return
        try:
            method(*arguments)
        except BaseException as error:
            self._raised.append(error)
            self._has_failed = True
            self.stop()
