from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from mil1553.network.layout import Cable, Transceiver
from mil1553.network.margins import margins_of
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN, Paths, Solver, cases_of
from mil1553.network.pattern import WORDS, Figures, Pattern
from mil1553.protocol.electrical import DIRECT
from tests.helpers.layouts import layout, stub

ONE_WORD = Pattern(WORDS[:1])


def test_32_terminals_have_992_paths_and_930_with_each_short():
    cables = layout(310, *(stub(f"T{index}", 10 * index) for index in range(32)))
    paths = Solver(cables, ONE_WORD).paths(cases_of(cables))
    assert Counter(paths.case.tolist()) == {AS_LAID_OUT: 992, OTHERS_OPEN: 992} | dict.fromkeys(
        range(32), 930
    )
    triples = set(zip(paths.case.tolist(), paths.sender.tolist(), paths.receiver.tolist(), strict=True))
    assert len(triples) == len(paths.case)
    assert all(len(set(triple)) == 3 for triple in triples)


@pytest.mark.parametrize(
    ("faults", "cases"),
    [
        ((None, None), [AS_LAID_OUT]),
        ((None, None, None), [AS_LAID_OUT, 0, 1, 2, OTHERS_OPEN]),
        ((None, "open", None), [AS_LAID_OUT, 1]),
        ((None, "short", None, None), [AS_LAID_OUT, OTHERS_OPEN]),  # 4.5.1.5.1.4 asks for one short
    ],
)
def test_the_cases_of_a_layout(faults, cases):
    stubs = (stub(f"T{index}", 10 * index, fault=fault) for index, fault in enumerate(faults))
    assert cases_of(layout(100, *stubs)) == cases


def test_the_words_have_every_pulse_and_every_bit_around_a_sync():
    pattern = Pattern()
    pulses = set(zip(np.diff(pattern.crossings_ns).tolist(), pattern.levels[1:-2].tolist(), strict=True))
    assert pulses == {(ns, level) for ns in (500, 1000, 1500, 2000) for level in (1, -1)}
    around = {(before.bit_count() % 2, after >> 14) for before, after in pairwise(WORDS)}
    assert len(around) == 8


def test_the_longest_bus_is_measured_at_its_true_delay():
    """Stubs slow the wave by more than half a bit here, so the cable's delay alone would misplace every crossing."""
    stubs = (stub(f"T{index}", 2000 * index / 63, 20) for index in range(64))
    cables = layout(2000, *stubs, cable=Cable(resistance_ohms_per_ft=0, loss_db_per_100_ft=0))
    figures = Solver(cables).figures(AS_LAID_OUT, [0], 63)
    assert figures.delay_ns[0] > 2040 * 1.6 + 500
    assert figures.deviation_ns[0] < 250


def arriving(shape):
    """The figures of the pattern's own words, after `shape` has altered their volts."""
    window = ONE_WORD.window
    volts = shape(window.signals(ONE_WORD.spectrum(160)), window.time_ns)
    return Figures(*(column[0] for column in ONE_WORD.figures(window.spectrum(volts)[None])))


def test_an_undistorted_signal_has_no_deviation():
    figures = arriving(lambda volts, _: 3 * np.roll(volts, 123))
    assert figures[:4] == pytest.approx((6, 6, 6, 0), abs=0.01)
    assert (figures.delay_ns, figures.echo) == pytest.approx((1230, 0), abs=0.01)


def test_an_offset_moves_rising_and_falling_crossings_apart():
    """An edge takes 200 ns for 2 V, so 0.3 V moves each crossing by 30 ns."""
    assert arriving(lambda volts, _: volts + 0.3).deviation_ns == pytest.approx(60, abs=0.1)


def test_a_pulse_that_does_not_reach_zero_is_a_lost_crossing():
    # The bits of 2861 start 0, 0: after the sync's 3 µs come -, +, -, +.
    figures = arriving(lambda volts, ns: np.where((ns > 4_300) & (ns < 5_200), -0.2, volts))
    assert (figures.deviation_ns, figures.weakest) == (np.inf, 0)


def test_a_dip_through_zero_counts_as_the_nearest_crossing():
    # The sync crosses at 2.5 µs. This dip ends 400 ns later.
    figures = arriving(lambda volts, ns: np.where((ns > 2_795) & (ns < 2_895), 1, volts))
    assert figures.deviation_ns == pytest.approx(395, abs=1)


def margins(cables, *rows):
    """The margins of paths from the first stub to the second, each with its weakest, strongest and deviation."""
    weakest, strongest, deviation = np.array(rows, float).T
    zeros = np.zeros(len(rows), int)
    figures = Figures(strongest, weakest, strongest, deviation, zeros, zeros, zeros)
    return margins_of(cables, Paths(zeros + AS_LAID_OUT, zeros, zeros + 1, figures))


@pytest.mark.parametrize(
    ("sender", "receiver", "least", "most"),
    [
        # The limits at the receiver's stub, scaled from the worst outputs to the sender's own of 20 or 7 V.
        (stub("A", 0), stub("B", 9), 1.0 * 20 / 18, 14 * 20 / 27),
        (stub("A", 0), stub("B", 9, 1, DIRECT), 1.4 * 20 / 18, 20 * 20 / 27),
        (stub("A", 0, 1, DIRECT), stub("B", 9), 1.0 * 7 / 6, 14 * 7 / 9),
        (stub("A", 0, transceiver=Transceiver(12)), stub("B", 9), 1.0, 14 * 12 / 27),
        (stub("A", 0, transceiver=Transceiver(30)), stub("B", 9), 1.0 * 30 / 18, 14),
    ],
)
def test_a_path_fails_just_outside_each_limit_and_not_just_inside(sender, receiver, least, most):
    inside = (least * 1.001, most * 0.999, 124.9)
    outside = [(least * 0.999, most * 0.9, 0), (least * 2, most * 1.001, 0), (least * 2, most * 0.9, 125.1)]
    assert margins(layout(9, sender, receiver), inside, *outside).passed.tolist() == [
        True,
        False,
        False,
        False,
    ]


def test_the_path_that_uses_most_of_a_limit_comes_first():
    rows = {
        "lost": (4, 5, np.inf),
        "too strong": (4, 12, 5),
        "skewed": (4, 5, 100),
        "weak": (2, 5, 5),
        "fair": (4, 5, 5),
        "strong": (8, 9, 5),
    }
    names = sorted(rows)
    found = margins(layout(9, stub("A", 0), stub("B", 9)), *(rows[name] for name in names))
    assert [names[row] for row in found.worst_first] == list(rows)
    assert found.amplitude_volts[names.index("too strong")] == pytest.approx(14 - 12 * 27 / 20)
    assert found.amplitude_volts[names.index("weak")] == pytest.approx(2 * 18 / 20 - 1)
