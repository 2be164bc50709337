"""The worked numbers of MIL-HDBK-1553A for single parts: cable, stubs, couplers and terminals.

Each expected value was computed from the handbook's stated inputs, apart from the product. A comment gives the
handbook's own figure where it is rounded or wrong. test_worked_buses.py has the numbers for whole buses.

One number has no counterpart: that 44 million words take 15 min 12 s (50.3.7.2). It is the length of a test in a
laboratory, which nothing here computes.
"""

import math

import numpy as np
import pytest

from mil1553.bus.waveform.ramps import Ramps
from mil1553.network.circuit import Line, end_admittance, source_volts, stub_two_port
from mil1553.network.findings import findings_of
from mil1553.network.layout import Cable, Coupler, Transceiver
from mil1553.protocol.electrical import TRANSFORMER
from tests.helpers.layouts import direct, layout, transformer

MEGAHERTZ = np.array([2j * np.pi * 1e6])
LOSSLESS = Cable(resistance_ohms_per_ft=0, loss_db_per_100_ft=0)
NO_SKIN_EFFECT = Cable(loss_db_per_100_ft=0)
IDEAL = Coupler(1.41, math.inf, 0)


def stub_ohms(stub, terminal_ohms, cable=LOSSLESS):
    """The magnitude of a stub's impedance at 1 MHz, from the bus."""
    admittance, _ = stub_two_port(stub, Line(cable, MEGAHERTZ), MEGAHERTZ).ending_in(1 / terminal_ohms)
    return abs(1 / admittance.item())


def reflected(ohms, bus_ohms=78):
    """The share of a wave that this resistor across the bus sends back, inverted (40.6.2.1, 40.7.4 c)."""
    load = 1 / (1 / ohms + 1 / bus_ohms)
    return (bus_ohms - load) / (bus_ohms + load)


def kept_in_100_ft(cable):
    return math.exp(-100 * Line(cable, MEGAHERTZ).propagation_per_ft.item().real)


def broken_rules(*stubs, length_ft=100):
    return {finding.rule for finding in findings_of(layout(length_ft, *stubs))}


def test_the_typical_cable_has_its_inductance_and_capacitance():  # 40.6.1
    line = Line(Cable(), MEGAHERTZ)
    henries = (line.propagation_per_ft * line.ohms / MEGAHERTZ).item().real
    farads = (line.propagation_per_ft / line.ohms / MEGAHERTZ).item().real
    assert (henries * 1e9, farads * 1e12) == pytest.approx((124.8, 20.5), abs=0.05)


def test_100_ft_as_a_divider_and_to_a_travelling_wave():  # 40.6.3
    nearly_dc = MEGAHERTZ * 1e-9
    _, passed = Line(Cable(), nearly_dc).of_length(100).ending_in(1 / 78)
    assert abs(passed.item()) == pytest.approx(0.9375, abs=1e-4)
    # The handbook takes the divider's 0.94 for this too.
    assert kept_in_100_ft(NO_SKIN_EFFECT) == pytest.approx(0.967, abs=5e-4)


def test_the_typical_cable_loses_a_further_3_to_4_percent_at_1_mhz():  # 40.6.3.2
    assert 0.96 < kept_in_100_ft(Cable()) / kept_in_100_ft(NO_SKIN_EFFECT) < 0.97


def test_an_unloaded_coupler_passes_a_quarter_from_stub_to_stub():  # 40.6.2.1
    coupler = stub_two_port(transformer(0, 0, coupler=IDEAL), Line(LOSSLESS, MEGAHERTZ), MEGAHERTZ)
    seen_from_stub, to_bus = coupler.reversed().ending_in(2 / 78)
    _, to_stub = coupler.ending_in(0)
    shares = [to_bus.item(), to_stub.item(), (to_bus * to_stub).item()]
    assert shares == pytest.approx([0.353, 0.709, 0.250], abs=6e-4)  # 40.4.6 rounds the first to a third
    assert 1 / seen_from_stub.item() == pytest.approx(78, rel=0.01)


@pytest.mark.parametrize(
    ("feet", "through_transformer", "directly"),
    [
        (0, (1873, 0.022), (2000, 0.021)),
        (1, (1638, 0.025), (1553, 0.027)),
        (5, (1089, 0.038), (819, 0.049)),
        (10, (768, 0.052), (513, 0.077)),
        (15, (593, 0.067), (372, 0.102)),
        (20, (482, 0.081), (291, 0.127)),
    ],
)
def test_worst_stub_impedance_and_reflection(feet, through_transformer, directly):
    """Figures 40-12 and 40-13, from their inputs in 40.6.2.2."""
    cable = Cable(70, resistance_ohms_per_ft=0, loss_db_per_100_ft=0)
    coupled = transformer(0, feet, isolation_ohms=102.9 / 2, coupler=Coupler(1.368, math.inf, 0))
    for stub, terminal_ohms, (ohms, share) in [
        (coupled, -1000j, through_transformer),
        (direct(0, feet), -2000j, directly),
    ]:
        found = stub_ohms(stub, terminal_ohms, cable)
        assert found == pytest.approx(ohms, rel=0.002)
        assert reflected(found, 85) == pytest.approx(share, abs=6e-4)


@pytest.mark.parametrize(
    ("feet", "drawn", "lumped"), [(0, 2100, 2093), (5, 1500, 1525), (10, 1000, 985), (20, 600, 546)]
)
def test_stub_impedance_in_ddcs_guide(feet, drawn, lumped):
    """Figure I-1.7 of DDC's MIL-STD-1553 Designer's Guide: 30 pF/ft, and a terminal of 1000 Ω."""
    stub = transformer(0, feet, isolation_ohms=105 / 2, coupler=IDEAL)
    real_cable, only_capacitance = Cable(70, 2.1, 0, 0), Cable(1, 0.03, 0, 0)
    assert stub_ohms(stub, 1000, only_capacitance) == pytest.approx(lumped, abs=1)
    assert stub_ohms(stub, 1000, real_cable) == pytest.approx(drawn, rel=0.12)  # as read from a small graph


@pytest.mark.parametrize(("terminal_ohms", "percents"), [(1000, [1.8, 2.9, 4.8]), (-2000j, [1.2, 3.4, 5.7])])
def test_reflections_of_nominal_stubs(terminal_ohms, percents):  # 40.8.3 and 40.10.7: about 1, 3 and 5 %
    stubs = [transformer(0, feet, coupler=IDEAL) for feet in (1, 10, 20)]
    found = [100 * reflected(stub_ohms(stub, terminal_ohms)) for stub in stubs]
    assert found == pytest.approx(percents, abs=0.1)


def test_stubs_of_15_and_25_ft_are_like_two_and_three_of_1_ft():  # 40.10.7 d
    one, *longer = (reflected(stub_ohms(transformer(0, feet, coupler=IDEAL), 1000)) for feet in (1, 15, 25))
    assert np.divide(longer, one) == pytest.approx([2.1, 3.2], abs=0.06)


@pytest.mark.parametrize("fault", ["short", "shorted_cable"])
def test_a_shorted_transformer_coupled_stub_leaves_one_and_a_half_z0(fault):  # 40.5.4
    stub = transformer(0, 0)
    shorted = 1 / end_admittance(stub, fault, LOSSLESS, MEGAHERTZ)
    assert stub_ohms(stub, shorted) == pytest.approx(1.5 * 78, abs=0.01)


def test_a_shorted_direct_coupled_terminal_leaves_110_ohms():  # 40.5.4
    stub = direct(0, 0)
    assert stub_ohms(stub, 1 / end_admittance(stub, "short", LOSSLESS, MEGAHERTZ)) == pytest.approx(
        110, abs=0.01
    )


@pytest.mark.parametrize(("output", "behind"), [(6, 24.9), (9, 37.3)])
def test_the_volts_behind_a_direct_coupled_terminals_resistors(output, behind):  # 50.3.2.1: 25 to 37 V
    assert source_volts(direct(0, 1, Transceiver(output, source_ohms=0))) == pytest.approx(behind, abs=0.05)


@pytest.mark.parametrize(
    ("stub", "ohms"),
    [
        # Its transformer divides impedances by 4, so 16 kΩ and 10 pF become 4 kΩ and 40 pF.
        pytest.param(
            transformer(0, 0),
            [2208, 1560],
            id="50.3.9.2",
        ),  # 2200 and 1500
        pytest.param(direct(0, 0), [2539, 2479], id="50.3.10.2"),  # 2500 and 2400
    ],
)
def test_the_example_receivers_at_75_khz_and_1_mhz(stub, ohms):
    admittances = end_admittance(stub, None, Cable(), MEGAHERTZ * [0.075, 1])
    assert abs(1 / admittances) == pytest.approx(ohms, abs=1)


@pytest.mark.parametrize(("better", "is_met"), [(1.02, True), (0.98, False)])
def test_the_inductance_and_capacitance_that_just_give_a_coupler_3000_ohms(better, is_met):  # 40.6.4.2
    for coupler in (Coupler(1.41, 6.4e-3 * better, 0), Coupler(1.41, math.inf, 53e-12 / better)):
        assert ("coupler_impedance" not in broken_rules(transformer(0, 1, coupler=coupler))) == is_met


@pytest.mark.parametrize(("better", "is_met"), [(1.02, True), (0.98, False)])
@pytest.mark.parametrize(
    ("make", "henries", "farads"), [(transformer, 2.1e-3, 159e-12), (direct, 4.2e-3, 80e-12)]
)
def test_those_that_just_give_a_terminal_its_impedance(make, henries, farads, better, is_met):  # 50.3.4.2
    for parts in ((henries * better, 0), (math.inf, farads / better)):
        stub = make(0, 1, Transceiver(20, 4, 160, math.inf, *parts))
        assert ("input_impedance" not in broken_rules(stub)) == is_met


@pytest.mark.parametrize(("feet", "is_too_long"), [(625, False), (626, True)])
def test_the_time_out_allows_625_ft(feet, is_too_long):  # 40.10.1
    assert (
        "bus_delay" in broken_rules(transformer(0, 1), transformer(feet, 1), length_ft=feet)
    ) == is_too_long


@pytest.mark.parametrize(
    ("ramp_ns", "at_1_mhz", "under_6_mhz"),
    [(0.1, 81.1, 93.3), (150, 94.0, 99.9)],  # 81 and 93.4; 94 and over 99
)
def test_the_shares_of_power_in_a_1_mhz_wave(ramp_ns, at_1_mhz, under_6_mhz):
    """40.4.3. Its 150 ns must be the whole edge, though it speaks of 10 to 90 %."""
    ramps = Ramps([(np.arange(1, 7) * 500.0, np.array([1, -1] * 3))], ramp_ns)
    one_period = ramps.at(np.arange(1000.25, 2000, 0.5))
    percents = 2 * abs(np.fft.rfft(one_period) / len(one_period)) ** 2 / np.mean(one_period**2) * 100
    assert (percents[1], percents[:6].sum()) == pytest.approx((at_1_mhz, under_6_mhz), abs=0.06)


def test_the_weakest_input_on_the_largest_tail_off():  # 50.3.8.2
    """The product has no model of a receiver's threshold, so this only holds its limits to the handbook's."""
    weakest, tail = TRANSFORMER.input_volts.least, TRANSFORMER.tail_off_peak_volts.most
    assert (weakest / 2 - tail, weakest + 2 * tail) == pytest.approx((0.18, 1.36))
