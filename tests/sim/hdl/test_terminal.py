"""The example terminal in Icarus, under the RT Validation Test Plan: as it is, and with bugs that only pins can have."""

import pytest

from mil1553.sim import HdlDevice
from mil1553.sim.devices.loading import load_device
from mil1553.validation import validate
from tests.helpers.hdl import EXAMPLES, example_with


def test_it_passes_the_quick_plan():
    result = validate(load_device("terminal.v", 5, EXAMPLES), quick=True)
    assert result.passed
    assert [each.number for each in result.paragraphs if each.verdict != "pass"] == []


# Each has a change to a source, the paragraph that it breaks, what is said of it, and any that still pass.
BUGS = {
    "takes a sync whose last half bit is wrong": (
        ("decoder.v", "sync == COMMAND_SYNC", "sync[5:1] == COMMAND_SYNC[5:1]"),
        "5.2.1.3.4.1",
        "111001",
        ["5.2.1.3.1.1"],
    ),
    "takes a bit that is held high": (
        ("decoder.v", "(pairs ^ (pairs >> 1))", "(pairs | (pairs >> 1))"),
        "5.2.1.3.3.1",
        "held high",
        ["5.2.1.3.1.1"],
    ),
    "takes a gap between data words": (
        ("terminal_sequencer.v", "LATEST_WORD = 20 * US", "LATEST_WORD = 22 * US"),
        "5.2.1.3.6",
        "gap",
        ["5.2.1.3.1.1"],
    ),
    "sends even parity": (("encoder.v", "~^value", "^value"), "5.2.1.3.1.1", "has even parity", []),
    "sends a sync with halves of 2 and 1 µs": (
        ("encoder.v", "6'b111000", "6'b111100"),
        "5.2.1.3.1.1",
        "Manchester error",
        [],
    ),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_at_the_pins_fails_its_paragraph(tmp_path, bug):
    change, broken, evidence, unharmed = BUGS[bug]
    device = HdlDevice(example_with(tmp_path, change) / "terminal.v", 5)
    result = validate(device, quick=True, paragraphs=[broken, *unharmed])
    assert result.error is None
    assert {each.number: each.verdict for each in result.paragraphs} == {broken: "fail"} | dict.fromkeys(
        unharmed, "pass"
    )
    failures = [failure for each in result.paragraphs for failure in each.failures]
    assert all(evidence in f"{failure.sent}; {failure.came}" for failure in failures)
