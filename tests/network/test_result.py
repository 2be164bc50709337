"""What is concluded of a solved layout, and its JSON."""

import json
import tracemalloc

import numpy as np
import pytest

from mil1553.network.json_result import json_parts
from mil1553.network.paths import AS_LAID_OUT, Paths
from mil1553.network.pattern import Figures
from mil1553.network.result import result_of
from mil1553.protocol.electrical import DIRECT
from tests.helpers.layouts import layout, stub

PAIR = layout(100, stub("A", 0), stub("B", 100))


def stated_paths(receivers, volts):
    """Paths from the first terminal as laid out, with these amplitudes at its output of 20 V."""
    volts, zeros = np.array(volts, float), np.zeros(len(volts))
    figures = Figures(volts, volts, volts, zeros, zeros, zeros, zeros)
    return Paths(np.full(len(volts), AS_LAID_OUT), zeros.astype(int), np.array(receivers), figures)


@pytest.mark.parametrize("count", [1, 1000, 1001])
def test_json_has_one_line_for_each_path(count):
    volts = np.linspace(5, 4, count)
    text = "\n".join(json_parts(result_of(PAIR, stated_paths([1] * count, volts))))
    listed = [path["peak_to_peak_volts"] for path in json.loads(text)["paths"]]
    assert listed == pytest.approx(sorted(volts), abs=0.001)
    assert sum('"sender"' in line and '"delay_ns"' in line for line in text.splitlines()) == count


def test_receivers_with_different_limits_have_their_own_extremes():
    mixed = layout(100, stub("A", 0), stub("B", 50), stub("C", 100, 1, DIRECT))
    # 5.5 V are a smaller share of their limit of 20 V than 4 V are of 14 V, so one row would hide them.
    extremes = result_of(mixed, stated_paths([1, 2], [4, 5.5])).extremes
    assert [(each.cases, each.weakest.receiver, each.strongest.receiver) for each in extremes] == [
        ("As laid out, to transformer-coupled", "B", "B"),
        ("As laid out, to direct-coupled", "C", "C"),
    ]


def test_json_is_never_held_whole():
    result = result_of(PAIR, stated_paths([1] * 12_000, [4] * 12_000))
    tracemalloc.start()
    size = sum(len(part) for part in json_parts(result))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < size / 2
