"""The solver beside real ngspice: the two must agree within 2 % and 5 ns, with and without faults."""

from dataclasses import replace

import numpy as np
import pytest

from mil1553.network.layout import FAULTS, OPEN, Cable, Coupler, Transceiver
from mil1553.network.margins import CROSSING_NS
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN, Solver
from mil1553.network.pattern import Pattern
from tests.helpers import ngspice
from tests.helpers.layouts import direct, resistive, transformer, with_fault
from tests.helpers.layouts import layout as bus

SHARE, NANOSECONDS = 0.02, 5
WORDS = (0x2861, 0xA5F0)

# This was solved before the product existed, with ngspice and by a separate method. It has no skin effect, and its
# sender is ±10 V behind 4 Ω.
REFERENCE = bus(
    100,
    *(
        transformer(at_ft, length_ft, resistive(2000, 20 * 70 / 74), coupler=Coupler(1.41, 10e-3, 0))
        for at_ft, length_ft in [(0, 10), (30, 20), (70, 6), (100, 15)]
    ),
    cable=Cable(loss_db_per_100_ft=0),
)
TYPICAL = bus(100, transformer(0, 10), transformer(30, 20), transformer(70, 6), transformer(100, 15))
MIXED = bus(90, transformer(5, 12), direct(25, 1), transformer(60, 18), direct(85, 4))
LEAKY = bus(60, *(transformer(at, 15, coupler=Coupler(leakage_henries=8e-6)) for at in (0, 25, 60)))
SHUFFLED = bus(
    120, transformer(80, 3), transformer(110, 19), direct(15, 0), transformer(80, 14), transformer(15, 0)
)
LONG = bus(
    500,
    *(transformer(0, 5), transformer(20, 20), direct(300, 1), transformer(500, 10)),
    cable=Cable(loss_db_per_100_ft=1.5),
)
# No two values are alike, and none is the default, so a field that is ignored or taken from the wrong stub shows.
UNUSUAL = bus(
    70,
    transformer(
        4,
        9,
        Transceiver(26, 12, 110, 1100, 2.2e-3, 150e-12),
        isolation_ohms=52,
        coupler=Coupler(1.2, 1e-3, 300e-12, 2e-6),
    ),
    direct(33, 2, Transceiver(8.5, 9, 280, 500, 0.4e-3, 400e-12), isolation_ohms=40),
    transformer(
        66,
        17,
        Transceiver(18, 0, 200, 700, 1e-3, 250e-12),
        isolation_ohms=70,
        coupler=Coupler(1.6, 2e-3, 120e-12, 5e-6),
    ),
    terminators=(68, 90),
    cable=Cable(ohms=71, delay_ns_per_ft=2.1, resistance_ohms_per_ft=0.12, loss_db_per_100_ft=1.3),
)
# An echo is late enough to move the crossings only from 156 ft away (40.7.3).
FAR_STUB = bus(200, transformer(0, 4), transformer(10, 8), direct(180, 1), transformer(195, 20))


def assert_agrees(layout, sender, case=AS_LAID_OUT, simulated=None):
    """Compare the solver's paths from one sender with ngspice's in `simulated`, by default the same layout.

    Return what was measured on ngspice's waveforms.
    """
    simulated = simulated or layout
    time_ns, volts = ngspice.simulate(simulated, sender, WORDS)
    solver = Solver(layout, Pattern(WORDS))
    paths = solver.paths([case])
    measured = []
    for receiver in set(simulated.working) - {sender}:
        theirs = ngspice.measure(time_ns, volts[receiver], WORDS)
        span = np.ptp(volts[receiver])

        our_time_ns, our_volts = solver.waveform(case, sender, receiver)
        assert np.interp(time_ns, our_time_ns, our_volts) == pytest.approx(volts[receiver], abs=SHARE * span)
        our_crossings_ns = ngspice.measure(our_time_ns, our_volts, WORDS).crossings_ns
        assert our_crossings_ns == pytest.approx(theirs.crossings_ns, abs=NANOSECONDS)

        (row,) = np.flatnonzero((paths.sender == sender) & (paths.receiver == receiver))
        assert paths.figures.peak_to_peak[row] == pytest.approx(span, rel=SHARE)
        assert paths.figures.weakest[row] == pytest.approx(theirs.weakest, rel=SHARE)
        assert paths.figures.strongest[row] == pytest.approx(theirs.strongest, rel=SHARE)
        assert paths.figures.deviation_ns[row] == pytest.approx(theirs.deviation_ns, abs=NANOSECONDS)
        measured.append(theirs)
    assert measured
    return measured


@pytest.mark.parametrize(
    ("layout", "printed"),
    [(REFERENCE, [4.661, 4.568, 4.533]), (with_fault(REFERENCE, 2, "short"), [4.950, 0, 3.509])],
    ids=["healthy", "third shorted"],
)
def test_ngspice_and_the_solver_give_the_printed_reference_case(layout, printed):
    _, volts = ngspice.simulate(layout, 0, WORDS)
    solver = Solver(layout, Pattern(WORDS))
    ours = [solver.figures(AS_LAID_OUT, [0], receiver).peak_to_peak[0] for receiver in (1, 2, 3)]
    assert np.ptp(volts[1:], axis=1) == pytest.approx(printed, abs=0.02)
    assert ours == pytest.approx(printed, abs=0.02)
    assert_agrees(layout, 0)


@pytest.mark.parametrize(
    ("layout", "sender"),
    [
        pytest.param(TYPICAL, 0, id="typical"),
        pytest.param(TYPICAL, 2, id="typical, from the middle"),
        pytest.param(MIXED, 0, id="mixed coupling"),
        pytest.param(MIXED, 3, id="direct-coupled sender"),
        pytest.param(LEAKY, 2, id="leakage"),
        pytest.param(SHUFFLED, 3, id="out of order and at one place"),
        pytest.param(LONG, 0, id="long, with skin effect"),
        pytest.param(UNUSUAL, 0, id="unusual parts, first"),
        pytest.param(UNUSUAL, 1, id="unusual parts, second"),
        pytest.param(UNUSUAL, 2, id="unusual parts, third"),
    ],
)
def test_layouts_without_faults(layout, sender):
    assert_agrees(layout, sender)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_on_a_transformer_coupled_stub(fault):
    assert_agrees(with_fault(MIXED, 2, fault), 0)


@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "shorted_cable"])
def test_each_fault_that_a_direct_coupled_stub_survives(fault):
    assert_agrees(with_fault(MIXED, 1, fault), 0)


def test_a_shorted_cable_on_a_direct_coupled_stub():
    # The stub's inductance lets each edge pass as a spike, so there are no pulse tops or crossings to compare.
    layout = with_fault(MIXED, 1, "shorted_cable")
    time_ns, volts = ngspice.simulate(layout, 0, WORDS, ngspice.FINE._replace(step_ns=2))
    solver = Solver(layout, Pattern(WORDS))
    for receiver in (2, 3):
        ours = np.interp(time_ns, *solver.waveform(AS_LAID_OUT, 0, receiver))
        assert ours == pytest.approx(volts[receiver], abs=0.02)
        assert np.ptp(ours) == pytest.approx(np.ptp(volts[receiver]), rel=SHARE)


@pytest.mark.parametrize("terminators", [(78, OPEN), (OPEN, OPEN), (39, 78), (78, 220)], ids=str)
def test_missing_and_wrong_terminators(terminators):
    assert_agrees(replace(TYPICAL, terminators=terminators), 1)


def test_an_echo_whose_edge_falls_where_a_pulse_top_is_taken():
    assert_agrees(bus(120, transformer(0, 5), transformer(10, 10), terminators=(78, OPEN)), 0)


def test_a_missing_terminator_that_breaks_the_crossing_limit():
    measured = assert_agrees(replace(FAR_STUB, terminators=(78, OPEN)), 0)
    assert max(each.deviation_ns for each in measured) > CROSSING_NS.high


@pytest.mark.parametrize("shorted", [2, 3], ids=["direct", "transformer"])
def test_the_case_of_one_stub_shorted(shorted):
    measured = assert_agrees(FAR_STUB, 0, shorted, with_fault(FAR_STUB, shorted, "short"))
    assert max(each.deviation_ns for each in measured) > 2 * NANOSECONDS  # or agreeing would prove little


@pytest.mark.parametrize(("sender", "receiver"), [(0, 3), (3, 1)])
def test_the_case_of_the_other_stubs_open(sender, receiver):
    # These terminals load the bus heavily, so that opening them shows.
    heavy = Transceiver(20, input_ohms=300)
    layout = replace(TYPICAL, stubs=tuple(replace(stub, transceiver=heavy) for stub in TYPICAL.stubs))
    opened = layout
    for other in {0, 1, 2, 3} - {sender, receiver}:
        opened = with_fault(opened, other, "open")
    assert_agrees(layout, sender, OTHERS_OPEN, opened)
