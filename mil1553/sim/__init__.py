"""A simulated MIL-STD-1553 bus, exact to the word. docs/simulation.md describes the names below."""

from mil1553.sim.faults import Fault
from mil1553.sim.replaying.api import replay
from mil1553.sim.scenario.api import simulate
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import Terminal

__all__ = ["Fault", "Subsystem", "Terminal", "replay", "simulate"]
