"""The settings of a layout file, and the range in which each quantity is accepted.

The ranges are those of what can be built and solved, and much wider than the standard's: a value that only breaks
the standard is a finding, and not a mistake.
"""

import math
from typing import NamedTuple

from mil1553.network import units
from mil1553.network.layout import OPEN
from mil1553.util.yamlfile import Node

VERSION = 1
MOST_TERMINALS = 64
LONGEST_NAME = 64


class Quantity(NamedTuple):
    """A setting that is a number with a unit. Its range is written as a user would, ends included."""

    field: str  # in the classes of `layout`
    units: units.Units
    least: str
    most: str
    absent: float | None = None  # the value that `none` stands for, if the part can be absent

    def read(self, node: Node) -> float:
        text = node.text()
        if self.absent is not None and units.is_none(text):
            return self.absent
        try:
            value = units.parse(text, self.units)
        except ValueError as error:
            raise node.error(f"{node.name} {error}{self._or_absent}") from None
        if not units.parse(self.least, self.units) <= value <= units.parse(self.most, self.units):
            limits = f"from {self.least} to {self.most}"
            raise node.error(f"{node.name} must be {limits}, not {text[:40]!r}{self._or_absent}")
        return value

    @property
    def _or_absent(self) -> str:
        if self.absent is None:
            return ""
        return f"; write {'open' if self.units is units.OHMS else 'none'} if there is none"


BUS_LENGTH = Quantity("length_ft", units.LENGTH, "0", "2000 ft")
TERMINATOR = Quantity("terminators", units.OHMS, "0", "1 Mohm", OPEN)
PLACE = BUS_LENGTH._replace(field="at_ft")
STUB_LENGTH = Quantity("length_ft", units.LENGTH, "0", "200 ft")
ISOLATION = Quantity("isolation_ohms", units.OHMS, "0", "10 kohm")
CABLE = {
    "impedance": Quantity("ohms", units.OHMS, "25", "200 ohm"),
    "delay": Quantity("delay_ns_per_ft", units.NS_PER_FT, "1 ns/ft", "3 ns/ft"),  # light takes 1.017
    "resistance": Quantity("resistance_ohms_per_ft", units.OHMS_PER_FT, "0", "0.5 ohm/ft"),
    "loss": Quantity("loss_db_per_100_ft", units.DB_PER_100_FT, "0", "10 dB/100ft"),
}
COUPLER = {
    "ratio": Quantity("ratio", units.RATIO, "0.25", "4"),
    "inductance": Quantity("henries", units.HENRIES, "0.1 mH", "10 H", math.inf),
    "capacitance": Quantity("farads", units.FARADS, "0", "10 nF", 0.0),
    "leakage": Quantity("leakage_henries", units.HENRIES, "0", "100 uH", 0.0),
}
TRANSCEIVER = {
    "output": Quantity("output_volts", units.VOLTS, "0.1", "100 V"),
    "rise_time": Quantity("edge_ns", units.NANOSECONDS, "50 ns", "400 ns"),  # which fills a half bit
    "source_resistance": Quantity("source_ohms", units.OHMS, "0", "100 kohm"),
    "input_resistance": Quantity("input_ohms", units.OHMS, "10", "100 Mohm", OPEN),
    "input_inductance": Quantity("input_henries", units.HENRIES, "0.1 mH", "10 H", math.inf),
    "input_capacitance": Quantity("input_farads", units.FARADS, "0", "10 nF", 0.0),
}
LAYOUT = ("version", "length", "terminators", "terminals", "cable", "coupler", "transceiver")
TERMINAL = (
    "name",
    "at",
    "stub",
    "coupling",
    "isolation",
    "coupler",
    "transceiver",
    "rt",
    "controller",
    "fault",
)
