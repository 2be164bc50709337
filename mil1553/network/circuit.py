"""A cable layout as a linear circuit, solved at many complex frequencies at once (MIL-HDBK-1553A 40.8.2).

    terminator ──┬────────┬──── … ──┬── terminator      the bus: lossy lines between the stubs
                stub     stub      stub                 each a two-port, from the bus to its terminal

The bus is a ladder, so no equations have to be solved. One sweep from each end gives the admittance that each stub
sees to either side, and the share of the voltage that passes from each stub to the next. Neither depends on who sends.
Every echo is included, however often it has been reflected.

A terminal's voltage is that at the far end of its stub, point A of the standard's figures 9 and 10.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mil1553.network.layout import OPEN_STUB, SHORT, SHORTED_CABLE, TERMINATOR, Cable, CableLayout, Stub
from mil1553.protocol.electrical import CABLE_TEST_HZ, DIRECT
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_SHORT_OHMS = 1e-3  # with none at all, a short on the bus would divide by zero
_DB_PER_NEPER = 20 / math.log(10)


class TwoPort(NamedTuple):
    """A chain matrix. With V and I at the far port, the near one has a·V + b·I and c·V + d·I."""

    a: Array | complex
    b: Array | complex
    c: Array | complex
    d: Array | complex

    def then(self, other: "TwoPort") -> "TwoPort":
        """This two-port, with the other at its far port."""
        return TwoPort(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def reversed(self) -> "TwoPort":
        """The same from its other end. It holds for passive parts, which are reciprocal."""
        return TwoPort(self.d, self.b, self.c, self.a)

    def ending_in(self, admittance: Array | float) -> tuple[Array, Array]:
        """With this load at the far port: the admittance at the near one, and the far voltage over the near."""
        passed = np.asarray(1 / (self.a + self.b * admittance))
        return (self.c + self.d * admittance) * passed, passed


def resistive_db_per_100_ft(cable: Cable) -> float:
    """The loss that the resistance at DC causes. No cable has less, whatever its layout states."""
    return 100 * cable.resistance_ohms_per_ft * _db_per_ohm(cable)


def _db_per_ohm(cable: Cable) -> float:
    """A wave that passes a resistance R in series loses R / 2·Z0 nepers."""
    return _DB_PER_NEPER / (2 * cable.ohms)


class Line:
    """A cable at the complex frequencies `s`, in radians a second."""

    def __init__(self, cable: Cable, s: Array) -> None:
        delay = cable.delay_ns_per_ft / SECOND
        test_radians = 2 * math.pi * CABLE_TEST_HZ
        skin_db = max(cable.loss_db_per_100_ft - resistive_db_per_100_ft(cable), 0)
        skin_ohms = skin_db / _db_per_ohm(cable) / 100  # in each foot, at the test frequency
        # Skin effect grows as √s, so it has as much reactance as resistance. The stated delay includes that.
        henries = cable.ohms * delay
        henries -= min(skin_ohms / test_radians, henries / 2)
        series = cable.resistance_ohms_per_ft + skin_ohms * np.sqrt(2 * s / test_radians) + s * henries
        shunt = s * (delay / cable.ohms)
        self.ohms = np.sqrt(series / shunt)
        self.propagation_per_ft = self.ohms * shunt

    def of_length(self, feet: float) -> TwoPort:
        growth = np.exp(self.propagation_per_ft * feet)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        return TwoPort(cosh, sinh * self.ohms, sinh / self.ohms, cosh)


def stub_two_port(stub: Stub, line: Line, s: Array) -> TwoPort:
    """A stub from the bus to its terminal. A direct-coupled one is only cable (4.5.1.5.2)."""
    cable = line.of_length(stub.length_ft)
    if stub.coupling is DIRECT:
        return cable
    coupler = stub.coupler
    resistors = TwoPort(1, 2 * stub.isolation_ohms + s * coupler.leakage_henries, 0, 1)
    winding = TwoPort(1, 0, 1 / coupler.henries / s + s * coupler.farads, 1)
    transformer = TwoPort(coupler.ratio, 0, 0, 1 / coupler.ratio)
    return resistors.then(winding).then(transformer).then(cable)


def _ohms_inside(stub: Stub) -> float:
    """The isolation resistors within the terminal, which only a direct-coupled one has (4.5.1.5.2.1)."""
    return 2 * stub.isolation_ohms if stub.coupling is DIRECT else 0


def end_admittance(stub: Stub, fault: str | None, cable: Cable, s: Array) -> Array | float:
    """What the far end of a stub is loaded with: its listening terminal, or this fault."""
    if fault is not None:
        ohms = {
            OPEN_STUB: math.inf,
            SHORT: _ohms_inside(stub) + _SHORT_OHMS,
            SHORTED_CABLE: _SHORT_OHMS,
            TERMINATOR: cable.ohms,
        }
        return 1 / ohms[fault]
    receiver = stub.transceiver
    admittance = 1 / receiver.input_ohms + 1 / receiver.input_henries / s + s * receiver.input_farads
    behind_resistors: Array = admittance / (1 + admittance * _ohms_inside(stub))
    return behind_resistors


def source_ohms(stub: Stub) -> float:
    """The resistance of a sending terminal, as its stub sees it."""
    return stub.transceiver.source_ohms + _ohms_inside(stub)


def source_volts(stub: Stub) -> float:
    """The open-circuit voltage, peak to peak, with which a terminal gives its output into the test load."""
    load_ohms = stub.coupling.test_load_ohms
    return stub.transceiver.output_volts * (load_ohms + source_ohms(stub)) / load_ohms


class Circuit:
    """A layout's parts at the complex frequencies `s`, ready to be solved with any faults."""

    def __init__(self, layout: CableLayout, s: Array) -> None:
        self._layout, self._s = layout, s
        line = Line(layout.cable, s)
        self._stubs = [stub_two_port(stub, line, s) for stub in layout.stubs]
        # The stubs' indexes along the bus, and the cable before each of them and after the last.
        self._order = sorted(range(len(layout.stubs)), key=lambda index: layout.stubs[index].at_ft)
        places = [0, *(layout.stubs[index].at_ft for index in self._order), layout.length_ft]
        self._sections = [line.of_length(feet) for feet in np.diff(places)]
        self._loaded: dict[tuple[int, str | None], tuple[Array, Array]] = {}

    def solved(self, faults: Sequence[str | None]) -> "Solution":
        """The circuit with these faults, one or None for each stub, in place of the layout's own."""
        admittances, up_stubs = zip(*(self._load(index, faults[index]) for index in self._order), strict=True)
        first_ohms, last_ohms = self._layout.terminators
        to_first, backward = _sweep(first_ohms, self._sections[:-1], admittances)
        to_last, forward = _sweep(last_ohms, self._sections[:0:-1], admittances[::-1])
        down_stubs, own_ends = [], []
        for index, one_way, other_way in zip(self._order, to_first, to_last[::-1], strict=True):
            into_stub, onto_bus = self._stubs[index].reversed().ending_in(one_way + other_way)
            stub = self._layout.stubs[index]
            own_ends.append(source_volts(stub) / 2 / (1 + source_ohms(stub) * into_stub))
            down_stubs.append(own_ends[-1] * onto_bus)
        return Solution(
            order=self._order,
            down_stub=np.array(down_stubs, np.complex64),
            forward=np.array(forward[:0:-1], np.complex64),  # each sweep's first share is to its terminator
            backward=np.array(backward[1:], np.complex64),
            up_stub=np.array(up_stubs, np.complex64),
            own_end=np.array(own_ends, np.complex64),
        )

    def _load(self, index: int, fault: str | None) -> tuple[Array, Array]:
        """A stub's admittance at the bus, and the share of the bus's voltage that reaches its end."""
        if (index, fault) not in self._loaded:
            end = end_admittance(self._layout.stubs[index], fault, self._layout.cable, self._s)
            self._loaded[index, fault] = self._stubs[index].ending_in(end)
        return self._loaded[index, fault]


def _sweep(
    terminator_ohms: float, sections: Sequence[TwoPort], stub_admittances: Sequence[Array]
) -> tuple[list[Array], list[Array]]:
    """Walk along the bus from a terminator. Each section leads to the next stub.

    Return, for each stub, the admittance that it sees towards that terminator, and the share of its voltage that
    passes its section in that direction.
    """
    seen, passed = [], []
    behind: Array | float = 1 / max(terminator_ohms, _SHORT_OHMS)
    for section, stub in zip(sections, stub_admittances, strict=True):
        admittance, share = section.ending_in(behind)
        seen.append(admittance)
        passed.append(share)
        behind = admittance + stub
    return seen, passed


class Solution(NamedTuple):
    """The voltage ratios of a solved circuit. Each array has a row for each place on the bus, or between two."""

    order: list[int]  # the index of the stub at each place
    down_stub: Array  # the bus's volts where a terminal sends a level of 1
    forward: Array  # from a place to the next
    backward: Array  # from the next place to this one
    up_stub: Array  # from the bus to a terminal
    own_end: Array  # a terminal's own volts where it sends a level of 1

    def volts_at(self, receiver: int) -> Array:
        """The volts at a terminal for a level of 1 from each terminal, itself included: a row for each stub."""
        place = self.order.index(receiver)
        volts = np.empty_like(self.down_stub)
        volts[receiver] = self.own_end[place]
        onward = self.up_stub[place]
        for sender in range(place - 1, -1, -1):
            onward = onward * self.forward[sender]
            volts[self.order[sender]] = self.down_stub[sender] * onward
        onward = self.up_stub[place]
        for sender in range(place + 1, len(self.order)):
            onward = onward * self.backward[sender - 1]
            volts[self.order[sender]] = self.down_stub[sender] * onward
        return volts
