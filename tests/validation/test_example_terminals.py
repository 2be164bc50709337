"""The example terminals pass the plan, and each bug that is planted in the one in C fails its paragraph."""

import pytest

from mil1553.sim import Program, Terminal
from mil1553.validation import validate
from tests.helpers import c_terminal
from tests.helpers.command import run
from tests.validation.planted_bugs import BUGS

PYTHON_EXAMPLE = c_terminal.EXAMPLE.with_name("python-terminal")
# Each time at a limit that the standard allows. Those of reset and self-test are counted from the end of a word.
AT_THE_LIMITS = {
    "RESPONSE_NS = 6000": (4_000, 12_000),
    "RT_TO_RT_NS = 57000": (54_000, 60_000),
    "FAIL_SAFE_NS = 730000": (660_000, 800_000),
    "RESET_NS = 300000": (0, 4_998_000),
    "SELF_TEST_NS = 2000000": (0, 99_998_000),
}


def not_passed(result):
    return {each.number: each.verdict for each in result.paragraphs if each.verdict != "pass"}


def test_the_c_terminal_passes_every_paragraph(tmp_path):
    result = validate(Program(c_terminal.build(tmp_path), 5), quick=True)
    assert result.passed and not_passed(result) == {}


@pytest.mark.parametrize("side", [0, 1], ids=["shortest", "longest"])
def test_a_terminal_with_every_time_at_its_limit_is_not_blamed(tmp_path, side):
    changes = {old: f"{old.split()[0]} = {limits[side]}" for old, limits in AT_THE_LIMITS.items()}
    result = validate(Program(c_terminal.build(tmp_path, changes), 30), quick=True, seed=1)
    assert result.passed and not_passed(result) == {}


@pytest.mark.parametrize("is_described", [True, False])
def test_the_c_terminal_accepts_bus_control_if_told_to(tmp_path, is_described):
    program = Program([c_terminal.build(tmp_path), "--accept-bus-control"], 5)
    description = Terminal(5, accepts_bus_control=is_described)
    result = validate(program, description, quick=True, paragraphs=["5.2.2.1.1", "5.2.2.4.8"])
    assert not_passed(result) == ({} if is_described else {"5.2.2.1.1": "fail"})


def test_the_python_terminal_passes_all_that_is_required_and_needs_no_hook():
    device = ("--device", f"{PYTHON_EXAMPLE}/terminal.py:Minimal")
    description = ("--description", PYTHON_EXAMPLE / "terminal.yaml")
    lines = run("validate", "--rt", 5, *device, *description, "--quick").out.splitlines()
    required = [line.split() for line in lines if line.startswith("5.2.1.")]
    assert [number for number, verdict, *_ in required if verdict != "pass"] == ["5.2.1.3.7", "5.2.1.9"]


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: f"{bug.paragraph} {bug.name}")
def test_a_planted_bug_fails_its_paragraph_in_a_quick_run(tmp_path, bug):
    result = validate(
        Program(c_terminal.build(tmp_path, bug.changes), 5), quick=True, paragraphs=bug.paragraph
    )
    assert not result.error  # or the paragraph would fail for a crash
    assert not_passed(result).get(bug.paragraph) == "fail"


def test_every_required_paragraph_has_a_bug():
    required = {each.number for each in validate(Terminal(5), quick=True, paragraphs="5.2.1").paragraphs}
    assert required - {bug.paragraph for bug in BUGS} == set()
