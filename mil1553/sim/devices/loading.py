"""Makes a device from the text that names it, on the command line or in a scenario."""

import inspect
from collections.abc import Callable
from pathlib import Path

from mil1553.errors import Error
from mil1553.sim.devices.device import Device
from mil1553.sim.devices.hdl.design import names_a_design
from mil1553.sim.devices.hdl.device import HdlDevice
from mil1553.sim.devices.program import Program
from mil1553.sim.models import load_class, models_blamed, names_a_class, takes_arguments

_METHODS = ("power_up", "activity", "hear", "silence", "wake", "set_hook", "close")


def load_device(spec: str, rt: int | None, folder: Path = Path()) -> Device:
    """The device that `spec` names, at address `rt`, or as a controller if that is None. The caller closes it.

    `spec` is FILE.py:CLASS, the file of an HDL design, or else the command line of a program. Relative paths start
    from `folder`.
    """
    if names_a_class(spec):
        return device_from(load_class(spec, folder, Device, _METHODS), rt, spec)
    if names_a_design(spec, folder):
        return HdlDevice(folder / spec, rt)
    return Program(spec, rt, directory=folder)


def device_from(device_class: Callable[..., Device], rt: int | None, name: str) -> Device:
    """Call a class, with the address if it takes one. `name` is for an error."""
    takes_rt_first = list(inspect.signature(device_class).parameters)[:1] == ["rt"]
    with models_blamed():
        if takes_arguments(device_class, 0) and not takes_rt_first:
            device = device_class()
        elif takes_arguments(device_class, 1):
            device = device_class(rt)
        else:
            raise Error(f"{name}: its __init__ must take (self) or (self, rt)")
        if not isinstance(device, Device):
            raise Error(f"{name} must give a mil1553.sim.Device, not {device!r:.60}")
        device.rt = rt
    return device
