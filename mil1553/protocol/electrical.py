"""The standard's electrical limits (4.5), for the cable and for each way of coupling a terminal to it.

Volts are peak to peak, unless a name says `peak` or `rms`. Lengths are in feet, as in the standard.
"""

import math
from typing import NamedTuple


class Limit(NamedTuple):
    """The range in which a quantity must lie, ends included, and the paragraph that says so."""

    least: float | None
    most: float | None
    paragraph: str

    @property
    def low(self) -> float:
        """`least`, or minus infinity where there is none."""
        return -math.inf if self.least is None else self.least

    @property
    def high(self) -> float:
        """`most`, or infinity where there is none."""
        return math.inf if self.most is None else self.most


class Coupling(NamedTuple):
    """The limits for terminals that are coupled to the bus in one way."""

    name: str
    stub_ft: Limit  # a "should": the standard allows more where the installation needs it
    stub_volts: Limit  # from any sender at its worst output, with one stub shorted
    # The output, into a resistor of `test_load_ohms`.
    test_load_ohms: float
    output_volts: Limit
    output_crossing_ns: Limit  # either way, from the crossing before
    edge_ns: Limit  # rise and fall, from 10 to 90 %
    distortion_peak_volts: Limit
    noise_rms_volts: Limit
    tail_off_peak_volts: Limit  # from TAIL_OFF_NS after the last parity bit's crossing
    # The input.
    input_volts: Limit  # that must be heard
    ignored_volts: Limit  # that must not be
    input_crossing_ns: Limit
    input_ohms: Limit  # throughout IMPEDANCE_BAND_HZ
    noise_test_volts: float  # at which noise rejection is specified (4.5.2.x.2.4)
    input_noise_rms_volts: Limit  # in which a receiver must work


TRANSFORMER = Coupling(
    name="transformer",
    stub_ft=Limit(None, 20, "4.5.1.5.1"),
    stub_volts=Limit(1.0, 14.0, "4.5.1.5.1.4"),
    test_load_ohms=70,
    output_volts=Limit(18.0, 27.0, "4.5.2.1.1.1"),
    output_crossing_ns=Limit(None, 25, "4.5.2.1.1.2"),
    edge_ns=Limit(100, 300, "4.5.2.1.1.2"),
    distortion_peak_volts=Limit(None, 0.9, "4.5.2.1.1.2"),
    noise_rms_volts=Limit(None, 0.014, "4.5.2.1.1.3"),
    tail_off_peak_volts=Limit(None, 0.25, "4.5.2.1.1.4"),
    input_volts=Limit(0.86, 14.0, "4.5.2.1.2.1"),
    ignored_volts=Limit(None, 0.20, "4.5.2.1.2.1"),
    input_crossing_ns=Limit(None, 150, "4.5.2.1.2.1"),
    input_ohms=Limit(1000, None, "4.5.2.1.2.3"),
    noise_test_volts=2.1,
    input_noise_rms_volts=Limit(None, 0.14, "4.5.2.1.2.4"),
)
DIRECT = Coupling(
    name="direct",
    stub_ft=Limit(None, 1, "4.5.1.5.2"),
    stub_volts=Limit(1.4, 20.0, "4.5.1.5.2.3"),
    test_load_ohms=35,
    output_volts=Limit(6.0, 9.0, "4.5.2.2.1.1"),
    output_crossing_ns=Limit(None, 25, "4.5.2.2.1.2"),
    edge_ns=Limit(100, 300, "4.5.2.2.1.2"),
    distortion_peak_volts=Limit(None, 0.3, "4.5.2.2.1.2"),
    noise_rms_volts=Limit(None, 0.005, "4.5.2.2.1.3"),
    tail_off_peak_volts=Limit(None, 0.09, "4.5.2.2.1.4"),
    input_volts=Limit(1.2, 20.0, "4.5.2.2.2.1"),
    ignored_volts=Limit(None, 0.28, "4.5.2.2.2.1"),
    input_crossing_ns=Limit(None, 150, "4.5.2.2.2.1"),
    input_ohms=Limit(2000, None, "4.5.2.2.2.3"),
    noise_test_volts=3.0,
    input_noise_rms_volts=Limit(None, 0.2, "4.5.2.2.2.4"),
)
COUPLINGS = {coupling.name: coupling for coupling in (TRANSFORMER, DIRECT)}

BIT_RATE_PERCENT = Limit(-0.1, 0.1, "4.3.3.3")
TAIL_OFF_NS = 2_500  # 4.5.2.x.1.4
IMPEDANCE_BAND_HZ = (75e3, 1e6)  # 4.5.1.5.1.1.1, 4.5.2.x.2.3

CABLE_TEST_HZ = 1e6  # at which the cable's impedance and loss are specified
CABLE_PF_PER_FT = Limit(None, 30, "4.5.1.1")
CABLE_OHMS = Limit(70, 85, "4.5.1.2")
CABLE_DB_PER_100_FT = Limit(None, 1.5, "4.5.1.3")
TERMINATOR_OF_CABLE = Limit(0.98, 1.02, "4.5.1.4")  # as a share of the cable's impedance

TURNS_RATIO = 1.41  # with the higher turns towards the bus
TURNS_RATIO_RANGE = Limit(TURNS_RATIO * 0.97, TURNS_RATIO * 1.03, "4.5.1.5.1.1")
COUPLER_OPEN_OHMS = Limit(3000, None, "4.5.1.5.1.1.1")
# Each of a stub's two isolation resistors.
ISOLATION_OF_CABLE = 0.75
ISOLATION_OF_CABLE_RANGE = Limit(ISOLATION_OF_CABLE * 0.98, ISOLATION_OF_CABLE * 1.02, "4.5.1.5.1.2")
DIRECT_ISOLATION_OHMS = 55.0
DIRECT_ISOLATION_RANGE = Limit(DIRECT_ISOLATION_OHMS * 0.98, DIRECT_ISOLATION_OHMS * 1.02, "4.5.1.5.2.1")
