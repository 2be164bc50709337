"""Holds a layout's parts against the limits of MIL-STD-1553B 4.5."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mil1553.network.circuit import end_admittance, resistive_db_per_100_ft
from mil1553.network.findings.rules import Finding, bus_finding, finding, listed
from mil1553.network.layout import (
    OPEN,
    OPEN_STUB,
    SHORT,
    SHORTED_CABLE,
    TERMINATOR,
    CableLayout,
    Coupler,
    Stub,
)
from mil1553.network.units import in_unit, length_text, rounded
from mil1553.protocol import electrical
from mil1553.protocol.electrical import COUPLINGS, DIRECT, TRANSFORMER, Coupling, Limit
from mil1553.util.ragged import Array

FAULT_TEXTS = {
    OPEN_STUB: "open stub",
    SHORT: "shorted terminal",
    SHORTED_CABLE: "shorted cable",
    TERMINATOR: "terminator on the stub",
}
# A resistor, a coil and a capacitor in parallel have their least impedance at one end of any band.
_BAND_ENDS = 2j * np.pi * np.array(electrical.IMPEDANCE_BAND_HZ)
_IN_BAND = (
    f"from {electrical.IMPEDANCE_BAND_HZ[0] / 1e3:g} kHz to {electrical.IMPEDANCE_BAND_HZ[1] / 1e6:g} MHz"
)
_PF_PER_NF = 1000


def findings(layout: CableLayout) -> Iterator[Finding]:
    yield from _cable(layout)
    yield from _terminators(layout)
    yield from _couplers(layout)
    for coupling in COUPLINGS.values():
        stubs = [stub for stub in layout.stubs if stub.coupling is coupling]
        yield from _stubs(layout, coupling, stubs)
        yield from _transceivers(layout, coupling, [stub for stub in stubs if stub.fault is None])
    if direct := [stub for stub in layout.stubs if stub.coupling is DIRECT]:
        names = listed([stub.name for stub in direct])
        text = f"Notice 2 allows only transformer coupling in Army and Air Force systems: {names}"
        yield finding("direct_coupling", "30.10.5", text, direct)
    if faulty := [stub for stub in layout.stubs if stub.fault]:
        faults = listed([f"{stub.name} ({FAULT_TEXTS[stub.fault]})" for stub in layout.stubs if stub.fault])
        yield finding("stub_fault", "40.8.1", f"No path is tried to or from {faults}", faulty)


def _cable(layout: CableLayout) -> Iterator[Finding]:
    cable, unit = layout.cable, layout.unit
    feet_in_unit = 1 / in_unit(1, unit)
    pf_per_ft = cable.delay_ns_per_ft / cable.ohms * _PF_PER_NF
    resistive_db = resistive_db_per_100_ft(cable)
    loss_db = max(cable.loss_db_per_100_ft, resistive_db)
    loss = "The loss that the cable's resistance causes" if loss_db == resistive_db else "The cable's loss"
    capacitance = "The capacitance that follows from the cable's delay and impedance"
    for rule, subject, value, limit, scale, symbol in (
        ("cable_impedance", "The cable's impedance", cable.ohms, electrical.CABLE_OHMS, 1, "ohms"),
        ("cable_capacitance", capacitance, pf_per_ft, electrical.CABLE_PF_PER_FT, feet_in_unit, f"pF/{unit}"),
        ("cable_loss", loss, loss_db, electrical.CABLE_DB_PER_100_FT, feet_in_unit, f"dB/100 {unit}"),
    ):
        if not _is_within(value, limit):
            allowed = _range_text(_scaled(limit, scale), symbol)
            text = f"{subject} must be {allowed}, but is {_value_text(value * scale, symbol)}"
            yield bus_finding(rule, limit.paragraph, text, layout)


def matches_cable(layout: CableLayout, terminator_ohms: float) -> bool:
    return _is_within(terminator_ohms / layout.cable.ohms, electrical.TERMINATOR_OF_CABLE)


def _terminators(layout: CableLayout) -> Iterator[Finding]:
    limit = _scaled(electrical.TERMINATOR_OF_CABLE, layout.cable.ohms)
    places = (length_text(feet, layout.unit) for feet in (0, layout.length_ft))
    ends = list(zip(places, layout.terminators, strict=True))
    if missing := [f"at {place}" for place, ohms in ends if ohms == OPEN]:
        text = f"Both ends must be terminated, but the bus is open {listed(missing)}"
        yield bus_finding("missing_terminator", limit.paragraph, text, layout)
    wrong = [
        f"{_value_text(ohms, 'ohms')} at {place}"
        for place, ohms in ends
        if ohms != OPEN and not matches_cable(layout, ohms)
    ]
    if wrong:
        text = f"A terminator must be {_range_text(limit, 'ohms')} on this cable, but is {listed(wrong)}"
        yield bus_finding("wrong_terminator", limit.paragraph, text, layout)


def _couplers(layout: CableLayout) -> Iterator[Finding]:
    stubs = [stub for stub in layout.stubs if stub.coupling is TRANSFORMER]
    yield from _beyond(
        "turns_ratio",
        "A coupler's turns ratio must be {}",
        electrical.TURNS_RATIO_RANGE,
        "",
        stubs,
        lambda stub: stub.coupler.ratio,
    )
    yield from _beyond(
        "coupler_impedance",
        f"A coupler's open-circuit impedance must be {{}} {_IN_BAND}",
        electrical.COUPLER_OPEN_OHMS,
        "ohms",
        stubs,
        lambda stub: _open_circuit_ohms(stub.coupler),
    )


def _stubs(layout: CableLayout, coupling: Coupling, stubs: Sequence[Stub]) -> Iterator[Finding]:
    isolation = electrical.DIRECT_ISOLATION_RANGE
    if coupling is TRANSFORMER:
        isolation = _scaled(electrical.ISOLATION_OF_CABLE_RANGE, layout.cable.ohms)
    yield from _beyond(
        "isolation",
        f"Each isolation resistor of a {coupling.name}-coupled stub must be {{}}",
        isolation,
        "ohms",
        stubs,
        lambda stub: stub.isolation_ohms,
    )
    for long in _beyond(
        "long_stub",
        f"A {coupling.name}-coupled stub should be {{}} long",
        _scaled(coupling.stub_ft, in_unit(1, layout.unit)),
        layout.unit,
        stubs,
        lambda stub: in_unit(stub.length_ft, layout.unit),
    ):
        yield long._replace(text=f"{long.text}; lengthen the bus instead (40.10.3)")


def _transceivers(layout: CableLayout, coupling: Coupling, stubs: Sequence[Stub]) -> Iterator[Finding]:
    whose = f"A {coupling.name}-coupled terminal's"
    yield from _beyond(
        "output",
        f"{whose} output must be {{}}",
        coupling.output_volts,
        "V",
        stubs,
        lambda stub: stub.transceiver.output_volts,
    )
    yield from _beyond(
        "rise_time",
        f"{whose} rise time must be {{}}",
        coupling.edge_ns,
        "ns",
        stubs,
        lambda stub: stub.transceiver.edge_ns,
    )
    yield from _beyond(
        "input_impedance",
        f"{whose} input impedance must be {{}} {_IN_BAND}",
        coupling.input_ohms,
        "ohms",
        stubs,
        lambda stub: _least_ohms(end_admittance(stub, None, layout.cable, _BAND_ENDS)),
    )


def _beyond(
    rule: str,
    demand: str,
    limit: Limit,
    symbol: str,
    stubs: Sequence[Stub],
    value_of: Callable[[Stub], float],
) -> Iterator[Finding]:
    """A finding of the stubs whose value is outside the limit, if there are any. `demand` has {} for the limit."""
    beyond = [stub for stub in stubs if not _is_within(value_of(stub), limit)]
    if beyond:
        values = listed([f"{_value_text(value_of(stub), symbol)} at {stub.name}" for stub in beyond])
        text = f"{demand.format(_range_text(limit, symbol))}, but is {values}"
        yield finding(rule, limit.paragraph, text, beyond)


def _open_circuit_ohms(coupler: Coupler) -> float:
    """The least impedance of the winding in the band, as 40.6.4.2 models it: without leakage."""
    return _least_ohms(1 / coupler.henries / _BAND_ENDS + _BAND_ENDS * coupler.farads)


def _least_ohms(admittances: Array | float) -> float:
    greatest = float(np.abs(admittances).max())
    return 1 / greatest if greatest else math.inf


def _is_within(value: float, limit: Limit) -> bool:
    return rounded(limit.low) <= rounded(value) <= rounded(limit.high)


def _scaled(limit: Limit, factor: float) -> Limit:
    least, most = (None if end is None else end * factor for end in (limit.least, limit.most))
    return Limit(least, most, limit.paragraph)


def _range_text(limit: Limit, symbol: str) -> str:
    if limit.least is None:
        return f"at most {_value_text(limit.high, symbol)}"
    if limit.most is None:
        return f"at least {_value_text(limit.low, symbol)}"
    return f"{_value_text(limit.low, '')} to {_value_text(limit.high, symbol)}"


def _value_text(value: float, symbol: str) -> str:
    digits = ",.0f" if value >= 10_000 else ",.5g"
    return f"{value:{digits}} {symbol}".strip()
