"""A cable layout means the same in every later release. version-1-layouts/ is never made anew."""

import math
from dataclasses import astuple

import pytest

from mil1553.network.reader import read_layout
from tests.helpers.released import VERSION_1_LAYOUTS


def terminals(layout):
    return [
        (s.name, s.at_ft, s.length_ft, s.coupling.name, s.isolation_ohms, s.rt, s.is_controller, s.fault)
        for s in layout.stubs
    ]


def test_a_layout_in_feet_with_every_setting():
    layout = read_layout(VERSION_1_LAYOUTS / "feet.yaml")
    assert (layout.length_ft, layout.unit, layout.terminators) == (150, "ft", (77, math.inf))
    assert astuple(layout.cable) == (76, 1.5, 0.048, 1.1)
    assert terminals(layout) == [
        ("BC", 0, 10, "transformer", 57, None, True, None),
        ("RT 05", 30, 0.5, "direct", 55, 5, False, None),
        ("Radar", 60.5, 15, "transformer", 58, 12, False, None),
        ("Spare", 90, 0, "transformer", 57, None, False, "open"),
        ("RT7", 100, 1, "transformer", 57, None, False, "short"),
        ("Crushed", 110, 2, "transformer", 57, None, False, "shorted_cable"),
        ("Capped", 150, 3, "transformer", 57, None, False, "terminator"),
    ]
    controller, direct, radar = layout.stubs[:3]
    assert astuple(controller.coupler) == (1.4, 8e-3, 40e-12, 3e-6)
    assert astuple(radar.coupler) == (1.42, 8e-3, 0, 3e-6)
    assert astuple(controller.transceiver) == (22, 5, 140, 6000, 7e-3, 30e-12)
    assert astuple(direct.transceiver) == (8, 5, 140, 6000, math.inf, 30e-12)


def test_a_layout_in_metres_with_the_defaults():
    layout = read_layout(VERSION_1_LAYOUTS / "metres.yaml")
    assert (layout.length_ft, layout.unit, layout.terminators) == (100, "m", (78, 78))
    assert astuple(layout.cable) == pytest.approx((78, 1.524, 0.06096, 0.762))
    assert terminals(layout) == [
        ("Mission computer", 0, 10, "transformer", 58.5, 1, True, None),
        ("BC", 50, 1, "direct", 55, None, False, None),
    ]
    controller, direct = layout.stubs
    assert astuple(controller.coupler) == (1.41, 6.4e-3, 53e-12, 0)
    assert astuple(controller.transceiver) == (20, 4, 160, 4000, 5e-3, 99e-12)
    assert astuple(direct.transceiver) == (7, 4, 160, 16000, 5e-3, 69e-12)
