"""The worked numbers of MIL-HDBK-1553A for whole buses: reflections, amplitudes, powers and zero crossings.

Each expected value was computed from the handbook's stated inputs, apart from the product. A comment gives the
handbook's own figure where it is rounded or wrong. test_worked_parts.py has the numbers for single parts.

Figure 40-18 has no counterpart, since its layout is not legible. Only its sum of reflections is used.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from mil1553.network.circuit import Circuit
from mil1553.network.layout import OPEN, Cable, Coupler, Transceiver
from mil1553.network.margins import CROSSING_NS, margins_of
from mil1553.network.paths import AS_LAID_OUT, Solver
from mil1553.network.pattern import Pattern
from mil1553.network.window import Window
from tests.helpers.layouts import direct, layout, resistive, transformer

LOSSLESS = Cable(resistance_ohms_per_ft=0, loss_db_per_100_ft=0)
IDEAL = Coupler(1.41, math.inf, 0)
PATTERN = Pattern()


def probe(at_ft):
    """A stub that loads nothing, and whose far end is the bus."""
    return direct(at_ft, 0, fault="open")


def matched_bus(*stubs, volts=1, ohms=78):
    """A lossless bus whose first terminator is also stub 0, and sends a wave of this peak that nothing returns."""
    open_circuit = 4 * volts  # peak to peak, and halved by the cable
    generator = direct(0, 0, Transceiver(open_circuit * 35 / (35 + ohms), ohms), isolation_ohms=0)
    return layout(800, generator, *stubs, terminators=(OPEN, ohms), cable=replace(LOSSLESS, ohms=ohms))


def step_response(bus, receiver, times_ns):
    """The volts at the far end of a stub, this long after stub 0 steps from silence to its peak."""
    window = Window(4096)
    start_ns = 1000
    # The step ends again, since what outlasts a window comes back at its start.
    step = np.interp(window.time_ns - start_ns, [-10, 10, 10_000, 10_020], [0, 1, 1, 0])
    ratios = Circuit(bus, window.s).solved([stub.fault for stub in bus.stubs]).volts_at(receiver)[0]
    return np.interp(times_ns, window.time_ns - start_ns, window.signals(ratios * window.spectrum(step)))


def waves_at_an_open_stub(stub, volts):
    """Follow a step past an open stub of 200 ft at 600 ft. Its round trip takes 640 ns, so each wave comes alone."""
    bus = matched_bus(probe(400), replace(stub, fault="open"), probe(700), volts=volts)
    incident, with_reflection = step_response(bus, 1, [960, 1600])
    at_end, with_second = step_response(bus, 2, [1600, 2240])
    onward, with_echo = step_response(bus, 3, [1440, 2080])
    assert incident == pytest.approx(volts, abs=0.002)
    return {
        "back": with_reflection - incident,
        "onward": onward,
        "up the stub": at_end / 2,  # an open end doubles a wave
        "echo to the bus": with_echo - onward,
        "echo to the stub": (with_second - at_end) / 2,
    }


def test_a_step_at_a_direct_coupled_stub():  # 40.6.2.1: CR is -0.33, and the echoes 1.3 and -0.66 V
    assert waves_at_an_open_stub(direct(600, 200), 3) == pytest.approx(
        {"back": -1, "onward": 2, "up the stub": 2, "echo to the bus": 1.333, "echo to the stub": -0.667},
        abs=0.003,
    )


def test_a_step_at_a_transformer_coupled_stub():  # 40.6.2.1: CR is -0.125, and the stub's end has 2.8 V
    # The stub sees Z0, so none of the echo goes up it again.
    assert waves_at_an_open_stub(transformer(600, 200, coupler=IDEAL), 4) == pytest.approx(
        {"back": -0.5, "onward": 3.5, "up the stub": 2.83 / 2, "echo to the bus": 0.5, "echo to the stub": 0},
        abs=0.006,
    )


@pytest.mark.parametrize(
    ("stub", "bus_ohms", "reflection"),
    [
        pytest.param(direct(600, 0, isolation_ohms=55 * 0.98), 85, -0.283, id="40.6.2.2, 108 ohms"),  # -0.28
        pytest.param(
            transformer(600, 0, isolation_ohms=102.9 / 2), 85, -0.292, id="40.6.2.2, 103 ohms"
        ),  # -0.29
        pytest.param(direct(600, 0), 78, 0.738 - 1, id="40.7.4, 110 ohms on 78"),  # CT is about 0.75
        pytest.param(direct(600, 0), 70, 0.759 - 1, id="40.7.4, 110 ohms on 70"),
    ],
)
def test_a_step_at_a_shorted_stub(stub, bus_ohms, reflection):
    bus = matched_bus(probe(400), replace(stub, fault="short"), probe(700), ohms=bus_ohms)
    assert step_response(bus, 1, [960, 1600]) == pytest.approx([1, 1 + reflection], abs=0.001)
    assert step_response(bus, 3, [1440]) == pytest.approx([1 + reflection], abs=0.001)


def test_the_inductance_that_droops_by_20_percent():  # 40.6.4.2: 3.2 mH on the stub's side, and 38 V
    generator = Transceiver(27 * 70 / (70 + 360), source_ohms=360)
    coupler = Coupler(1.41, 3.23e-3 * 1.41**2, 0)
    bench = layout(0, transformer(0, 0, generator, coupler=coupler), probe(0), terminators=(OPEN, OPEN))
    half_way, at_end = 2 * step_response(bench, 1, [1000, 2000])  # a pulse of 250 kHz lasts 2 µs
    at_start = half_way**2 / at_end  # since the droop is exponential
    assert at_start == pytest.approx(38.07, abs=0.05)
    assert 1 - at_end / at_start == pytest.approx(0.20, abs=0.001)


@pytest.mark.parametrize(
    ("ratio", "isolation", "terminator"), [(1.41, 0.97, 0.32), (1.41 * 1.03, 1.03, 0.34)]
)
def test_the_most_watts_in_the_resistors(ratio, isolation, terminator):  # 40.10.5: 1 W and 0.35 W
    sender = transformer(0, 0, Transceiver(27, 0), isolation_ohms=52.5, coupler=replace(IDEAL, ratio=ratio))
    (volts,) = step_response(layout(0, sender, probe(0), terminators=(70, 70)), 1, [500])
    assert volts**2 / 70 == pytest.approx(terminator, abs=0.005)
    assert (volts / 35) ** 2 * 52.5 == pytest.approx(isolation, abs=0.005)


def without_cable(terminals, input_ohms=1000):
    """The stubs of this many terminals of 18 V, all at one place."""
    return [transformer(0, 0, resistive(input_ohms, 18, source_ohms=0), coupler=IDEAL)] * terminals


@pytest.mark.parametrize(
    ("receivers", "healthy", "with_short"),
    [(1, 4.19, 3.36), (7, 3.87, 3.15), (15, 3.52, 2.91), (31, 2.97, 2.53)],
)
def test_the_amplitude_with_many_stubs(receivers, healthy, with_short):
    """These come from Ohm's law alone, and not from the handbook."""
    alone = Solver(layout(0, *without_cable(1 + receivers)), PATTERN).figures(AS_LAID_OUT, [0], 1)
    one_more = Solver(layout(0, *without_cable(2 + receivers)), PATTERN).figures(1 + receivers, [0], 1)
    for figures, volts in ((alone, healthy), (one_more, with_short)):
        assert (*figures.weakest, *figures.strongest) == pytest.approx((volts, volts), abs=0.006)


def test_terminals_of_500_ohms_lower_the_bus_by_a_fifth():  # 50.3.7.2: by up to 30 %
    usual, lower = (
        step_response(layout(0, *without_cable(32, ohms), probe(0)), 32, [500]).item() for ohms in (1000, 500)
    )
    assert 1 - lower / usual == pytest.approx(0.21, abs=0.005)


def deviation_with_echo(share, late_ns, ramp_ns=200):
    sent = PATTERN.spectrum(0.8 * ramp_ns)
    arrived = sent * (1 - share * np.exp(-PATTERN.window.s * late_ns * 1e-9))
    return PATTERN.figures(arrived[None]).deviation_ns.item()


@pytest.mark.parametrize(
    ("late_ns", "ramp_ns", "deviation_ns"), [(700, 200, 20), (700, 250, 25), (200, 200, 0), (350, 200, 0)]
)
def test_an_echo_of_a_tenth(late_ns, ramp_ns, deviation_ns):
    """40.7.3 has 40 ns for a late one. It forgets that an edge spans twice the peak, of which the echo is a share."""
    assert deviation_with_echo(0.1, late_ns, ramp_ns) == pytest.approx(deviation_ns, abs=0.1)


def test_the_handbooks_rule_gives_twice_the_true_deviation():  # 40.7.5
    assert 2 * deviation_with_echo(0.088, 700) == pytest.approx(35.2, abs=0.1)  # figure 40-18 prints 0.88
    assert 2 * deviation_with_echo(0.3125, 700) == pytest.approx(CROSSING_NS.most, abs=0.1)


@pytest.mark.parametrize(("feet", "deviation_ns"), [(100, 0), (220, 200 * 0.25)])
def test_only_a_short_well_over_156_ft_away_moves_the_crossings_fully(feet, deviation_ns):  # 40.7.3, 40.7.4 e
    # 1.5 Z0 across the bus reflects a quarter.
    bus = matched_bus(probe(100), transformer(100 + feet, 0, coupler=IDEAL, fault="short"))
    found = Solver(bus, PATTERN).figures(AS_LAID_OUT, [0], 1).deviation_ns
    assert found == pytest.approx([deviation_ns], abs=0.2)


@pytest.mark.parametrize(
    ("stub", "survives"),
    [
        (transformer(50, 10, fault="short"), True),
        (transformer(50, 10, fault="shorted_cable"), True),
        (direct(50, 1, fault="short"), True),
        (direct(50, 1, fault="shorted_cable"), False),
    ],
    ids=["T terminal", "T cable", "D terminal", "D cable"],
)
def test_only_a_shorted_direct_coupled_cable_kills_the_bus(stub, survives):  # 40.5.4
    bus = layout(100, transformer(0, 10), stub, transformer(100, 10))
    paths = Solver(bus, PATTERN).paths([AS_LAID_OUT])
    assert margins_of(bus, paths).passed.tolist() == [survives, survives]


@pytest.mark.parametrize("stub_ft", [1, 10])
def test_the_photographed_bus_has_distorted_tops_and_an_extra_pulse(stub_ft):
    """40.8.3 and figure 40-19. The stubs' lengths are not given, so short and usual ones must both show it."""
    places = [*range(7), *range(166, 170), *np.linspace(174, 177, 8)]
    solver = Solver(layout(177, *(transformer(at_ft, stub_ft) for at_ft in places)), PATTERN)
    shorted, sender, receiver = 10, 0, 3
    figures = solver.figures(shorted, [sender], receiver)
    assert figures.strongest > 1.3 * figures.weakest

    time_ns, volts = solver.waveform(shorted, sender, receiver)
    after_ns = time_ns - PATTERN.edges_ns[-1] - figures.delay_ns
    # The last half bit comes back 520 ns later, inverted. The short reflects a quarter of it, and the cable and
    # the sender's own load take up to half of that.
    last_top = np.interp(-250, after_ns, volts)
    pulse, silence = np.interp([300, 2000], after_ns, volts / last_top)
    assert -0.25 < pulse < -0.1
    assert abs(silence) < 0.03
