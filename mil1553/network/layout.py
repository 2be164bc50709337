"""A cable layout in memory: one bus, its two terminators, and a stub for each terminal.

The defaults are the typical values of MIL-HDBK-1553A, whose paragraphs are those from 40 on. Lengths are in feet.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mil1553.protocol.electrical import DIRECT, TRANSFORMER, TURNS_RATIO, Coupling

OPEN = math.inf  # the resistance of a terminator that is missing
# What may be wrong with a stub. Its terminal then neither sends nor receives.
OPEN_STUB = "open"  # nothing is at its far end
SHORT = "short"  # in the terminal, so behind the isolation resistors however it is coupled
SHORTED_CABLE = "shorted_cable"  # at its far end, so before any resistors in the terminal (40.5.4)
TERMINATOR = "terminator"  # a resistor of the cable's impedance is at its far end
FAULTS = (OPEN_STUB, SHORT, SHORTED_CABLE, TERMINATOR)


@dataclass(frozen=True)
class Cable:
    """The twisted pair of the bus and of every stub. Impedance, delay and loss are those at 1 MHz."""

    ohms: float = 78.0  # 40.6.1
    delay_ns_per_ft: float = 1.6
    resistance_ohms_per_ft: float = 0.052  # of both wires, at DC (40.6.3)
    # In all. What the resistance does not explain is skin effect: 0.29 dB, and 3 to 4 % more (40.6.3.2).
    loss_db_per_100_ft: float = 0.6


@dataclass(frozen=True)
class Coupler:
    """The transformer of a transformer-coupled stub, as seen from the bus (40.6.4.2)."""

    ratio: float = TURNS_RATIO
    henries: float = 6.4e-3  # across the winding; infinite for none
    farads: float = 53e-12  # likewise; 0 for none
    leakage_henries: float = 0.0  # in series; the handbook gives no value


@dataclass(frozen=True)
class Transceiver:
    """A terminal's transmitter and receiver. In a direct-coupled one they are behind the isolation resistors."""

    output_volts: float  # peak to peak, into its coupling's test load
    source_ohms: float = 4.0  # 50.3.2.1
    edge_ns: float = 160.0  # from 10 to 90 % of a straight edge, which is 200 ns in all (50.3.7.1)
    # The input is these three in parallel (50.3.9.2).
    input_ohms: float = 4000.0
    input_henries: float = 5e-3  # infinite for none
    input_farads: float = 99e-12


# The outputs are from 50.3.2.1. A direct-coupled receiver is not behind a step-down winding (50.3.10.2).
TYPICAL_TRANSCEIVERS = {
    TRANSFORMER: Transceiver(20.0),
    DIRECT: Transceiver(7.0, input_ohms=16_000.0, input_farads=69e-12),
}


@dataclass(frozen=True)
class Stub:
    """One stub, with the terminal at its far end."""

    name: str
    at_ft: float  # from the first terminator
    length_ft: float
    coupling: Coupling
    isolation_ohms: float  # each of the two resistors
    transceiver: Transceiver
    coupler: Coupler = Coupler()  # unused if the coupling is direct
    fault: str | None = None  # one of FAULTS
    # Whose words in a capture this terminal sends.
    rt: int | None = None
    is_controller: bool = False
    line: int = 0  # in the file
    # Of each setting that it takes from the file, whether its own or one for all terminals.
    lines: Mapping[str, int] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class CableLayout:
    """One bus. Its stubs are in the order of the file, and not of their places."""

    file: str
    length_ft: float
    terminators: tuple[float, float]  # in ohms, at 0 and at the far end; OPEN for none
    stubs: tuple[Stub, ...]
    cable: Cable = Cable()
    unit: str = "ft"  # or "m": in which to show lengths
    # Of the settings at the top of the file, and of the cable's.
    lines: Mapping[str, int] = field(default_factory=dict, compare=False)

    @property
    def along_bus(self) -> list[Stub]:
        """The stubs in the order of their places."""
        return sorted(self.stubs, key=lambda stub: stub.at_ft)

    @property
    def working(self) -> list[int]:
        """The indexes of the stubs whose terminals send and receive."""
        return [index for index, stub in enumerate(self.stubs) if stub.fault is None]
