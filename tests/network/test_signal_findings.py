import numpy as np
import pytest

from mil1553.network.findings import findings_of
from mil1553.network.margins import margins_of
from mil1553.network.paths import AS_LAID_OUT, Paths
from mil1553.network.pattern import Figures
from mil1553.protocol.electrical import DIRECT
from tests.helpers.layouts import layout, stub

CABLES = layout(100, stub("A", 0), stub("B", 50), stub("C", 100, 1, DIRECT))
B, C = 1, 2


def path(receiver=B, volts=5.0, deviation_ns=0, echo=0, case=AS_LAID_OUT):
    """A path from A, whose weakest amplitude is `volts` once A sends 18 V in place of its 20."""
    return case, 0, receiver, volts * 20 / 18, deviation_ns, echo


def advice(*rows):
    case, sender, receiver, volts, deviation_ns, echo = map(np.array, zip(*rows, strict=True))
    paths = Paths(case, sender, receiver, Figures(volts, volts, volts, deviation_ns, volts, volts, echo))
    findings = findings_of(CABLES, (paths, margins_of(CABLES, paths)))
    return {each.rule: each for each in findings if each.paragraph.startswith("40.9")}


@pytest.mark.parametrize(
    ("rule", "inside", "outside"),
    [
        ("noise_margin", path(volts=2.11), path(volts=2.09)),
        ("noise_margin", path(C, volts=3.01), path(C, volts=2.99)),
        ("crossing_margin", path(deviation_ns=99.9), path(deviation_ns=100.1)),
        ("echoes", path(echo=0.299), path(echo=0.301)),
    ],
)
def test_advice_is_given_just_outside_the_handbooks_figure(rule, inside, outside):
    assert list(advice(inside)) == []
    assert list(advice(outside)) == [rule]


def test_a_path_that_fails_gets_no_advice():
    assert not advice(path(volts=1.5, deviation_ns=110, echo=0.5), path(volts=0.9, case=C))


def test_advice_names_the_worst_path_and_counts_each_once():
    found = advice(path(volts=2), path(volts=1.5, case=C), path(C, volts=2.9))["noise_margin"]
    assert found.text.endswith("at 2.1 V, but 1.50 V can arrive from A to B, C shorted; 2 paths fall short")
    assert (found.severity, found.terminals) == ("warning", ("B", "C"))
