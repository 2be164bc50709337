"""A simulated MIL-STD-1553 bus, exact to the word, with its controller, terminals, monitor and faults.

Commands come from one of two places. `simulate` reads a file with `scenario`, and a `controller` works through
its `schedule`. `replay` sends the commands of a capture at their recorded times, in `replaying`. Either way they
go as bursts of words to the `bus`, which keeps simulated time. There the `injector` picks the messages that
`faults` strike, and `fault_effects` changes their words. Faults of the system are `noise`, and `outages`, which
change the `wiring`.

The `audience` gives each burst to every `station` that it addresses, and those may answer. The usual station is a
`machine`: the state machine of a `Terminal`, which takes its data from a `Subsystem`. The output is whatever
`mil1553.bus.monitor` hears, and `pacing` can slow it to real time. Users' own terminals and controllers,
which work word by word, are in `devices`: `plugging` makes those that a user names, and `device_run` sees them through
a run. Controllers that can fail or hand over are in `sharing`.
"""

from mil1553.sim.devices.device import Device, HeardWord
from mil1553.sim.devices.hdl.device import HdlDevice
from mil1553.sim.devices.program import Program
from mil1553.sim.faults import Fault
from mil1553.sim.replaying.api import replay
from mil1553.sim.scenario.api import simulate
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import Terminal

__all__ = [
    "Device",
    "Fault",
    "HdlDevice",
    "HeardWord",
    "Program",
    "Subsystem",
    "Terminal",
    "replay",
    "simulate",
]
