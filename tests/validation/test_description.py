"""A description decides which tests run, and by which criteria."""

import pytest

import mil1553
from mil1553.sim import Terminal
from mil1553.validation import validate
from mil1553.validation.description import Description
from mil1553.validation.plan.command_words import Kind, kind_of

SMALL = """
broadcast: false
receive: {1: [1-4], 2: [16]}
transmit: [1, 3-5]
mode_codes: [2, 4, 5, 8]
wrap_around: false
detects_illegal: false
"""
SMALL_OPTIONS = {
    "broadcast": False,
    "receive": {1: range(1, 5), 2: [16]},
    "transmit": [1, 3, 4, 5],
    "mode_codes": [2, 4, 5, 8],
    "wrap_around": None,
    "detects_illegal": False,
}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "terminal.yaml").write_text(text, "utf-8")
        return tmp_path / "terminal.yaml"

    return write


def not_run(run):
    return {each.number: each.reason for each in run.paragraphs if each.verdict == "not run"}


def test_what_the_description_denies_is_not_run(written):
    run = validate(Terminal(0, **SMALL_OPTIONS), written(SMALL), quick=True)
    reasons = not_run(run)
    assert run.passed
    assert [each.number for each in run.paragraphs if each.verdict == "pass" and not each.is_required] == [
        "5.2.2.2.1",
        "5.2.2.2.3",
        "5.2.2.2.4",
        "5.2.2.2.5",
    ]
    assert [number for number in reasons if number.startswith("5.2.1")] == ["5.2.1.6"]
    assert reasons["5.2.2.1.8"] == "the terminal lacks mode code 18 (Transmit last command)"
    assert reasons["5.2.2.3"] == "the terminal does not detect illegal commands"
    assert reasons["5.2.2.5.2"] == "the terminal takes no broadcasts"
    assert run.description["receive"] == "1: 1-4; 2: 16"
    assert run.description["mode_codes"] == "2, 4-5, 8"


@pytest.mark.parametrize(
    ("rt", "options"),
    [
        (
            30,
            {
                "receive": {7: [1], 9: [32]},
                "transmit": {7: [32]},
                "wrap_around": 7,
                "accepts_bus_control": True,
            },
        ),
        (17, {"receive": {1: [1]}, "transmit": {1: [1]}, "wrap_around": 1, "mode_codes": [18, 8]}),
        (
            1,
            {"detects_illegal": False, "receive": [3], "reset_time_ns": 700_000, "self_test_time_ns": 90_000},
        ),
        (2, {"transmit": [], "wrap_around": None, "mode_codes": []}),
    ],
)
def test_the_built_in_terminal_passes_with_other_options(rt, options):
    run = validate(Terminal(rt, **options), quick=True, seed=rt)
    assert [str(failure) for each in run.paragraphs for failure in each.failures] == []
    assert run.passed


@pytest.mark.parametrize(
    ("options", "text", "number"),
    [
        ({}, "broadcast: false", "5.2.1.1.1"),
        ({"broadcast": False}, "broadcast: true", "5.2.1.1.1"),
        ({}, "detects_illegal: false", "5.2.1.1.1"),
        ({}, "transmit: [1-16, 18-30]", "5.2.1.1.1"),
        ({"receive": {1: range(1, 10)}}, "receive: {1: [1-8]}", "5.2.1.1.1"),
        ({"wrap_around": 7}, "wrap_around: 30", "5.2.1.6"),
        ({}, "accepts_bus_control: true", "5.2.2.1.1"),
        ({}, "transmitters: [1, 0]", "5.2.2.1.5"),
    ],
)
def test_a_terminal_that_differs_from_its_description_fails(written, options, text, number):
    assert validate(Terminal(5, **options), written(text), quick=True, paragraphs=number).count("fail") == 1


def test_the_command_words_fall_into_the_plans_rows():
    kinds = [kind_of(word, Description(Terminal(5))) for word in range(0x10000)]
    # For each of two subaddresses, table I has 15 assigned codes, of which 10 may be broadcast.
    assert kinds.count(Kind.LEGAL) == 3 * 30 * 32 + 2 * (15 + 10)
    # T/R 0 with codes 0 to 16, 18 and 19, and T/R 1 with 17, 20 and 21; addressed and broadcast.
    assert kinds.count(Kind.UNDEFINED) == (19 + 3) * 2 * 2
    assert kinds.count(Kind.WRONG_ADDRESS) == 30 * 2048


def test_before_notice_2_some_paragraphs_run_only_if_named(written):
    plain = written("notice: 0\nmode_subaddresses: [31]\nmode_codes: [2]")
    run = validate(Terminal(5, mode_codes=[2]), plain, quick=True, paragraphs="5.2.1")
    assert list(not_run(run)) == ["5.2.1.5.2", "5.2.1.5.3", "5.2.1.7.1", "5.2.1.7.2", "5.2.1.7.3", "5.2.1.8"]
    assert validate(Terminal(5), plain, quick=True, paragraphs="5.2.1.7").count("pass") == 3


@pytest.mark.parametrize(
    ("notice", "required", "missed"),
    [
        (0, ["5.2.1.4.1"], []),
        (1, ["5.2.1.4.1", "5.2.1.8"], []),
        (
            2,
            ["5.2.1.4.1", "5.2.1.5.3", "5.2.1.6", "5.2.1.7.3", "5.2.1.8", "5.2.1.9"],
            ["5.2.1.5.3", "5.2.1.6"],
        ),
    ],
)
def test_the_notice_decides_which_paragraphs_are_required(written, notice, required, missed):
    """By Appendices C and D of the plan."""
    chosen = ["5.2.1.4.1", "5.2.1.5.3", "5.2.1.6", "5.2.1.7.3", "5.2.1.8", "5.2.1.9", "5.2.2.2.1"]
    description = written(f"{{notice: {notice}, wrap_around: false, mode_codes: [2]}}")
    run = validate(Terminal(5, wrap_around=None, mode_codes=[2]), description, quick=True, paragraphs=chosen)
    assert [each.number for each in run.paragraphs if each.is_required] == required
    assert (run.passed, run.required_not_run) == (True, missed)
    assert ("Required, but not run: 5.2.1.5.3, 5.2.1.6" in repr(run)) == bool(missed)


def test_before_notice_2_a_self_test_may_leave_the_terminal_busy(written):
    slow = Terminal(5, self_test_time_ns=200_000_000)
    assert validate(slow, written("notice: 1"), quick=True, paragraphs="5.2.2.1.3").passed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "brodcast: false",
            "line 1: a terminal's description has no setting 'brodcast'; did you mean broadcast?",
        ),
        ("notice: 2\nedition: 1553A", "line 2: the plan tests terminals of 1553B and 1553C"),
        ("mode_subaddresses: [0]", "Notice 2 requires both mode subaddresses"),
        ("notice: 1\nmode_subaddresses: [31]", "Notice 1 requires mode subaddress 0"),
        ("notice: 0\nmode_subaddresses: [1]", "must list 0, 31 or both"),
        ("transmitters: [1, 1]", "two different data words"),
        ("power_up_time: 1h", "at most 10 s"),
        ("receive: []\ntransmit: []\nwrap_around: false", "has no subaddress"),
        ("version: 2", "needs a newer mil1553"),
    ],
)
def test_a_mistake_is_refused_with_its_line(written, text, words):
    with pytest.raises(mil1553.Error, match=r"terminal\.yaml: line") as raised:
        validate(Terminal(5), written(text))
    assert words in str(raised.value)
