"""The conformance check: what is wrong on a bus, who is at fault, and which paragraph says so."""

from mil1553.analysis.check.bus_map import BusMap, load_bus_map
from mil1553.analysis.check.checker import Checker
from mil1553.analysis.check.findings import paragraphs, result, when, who

__all__ = ["BusMap", "Checker", "load_bus_map", "paragraphs", "result", "when", "who"]
