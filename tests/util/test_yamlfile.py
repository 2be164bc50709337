import pytest

from mil1553 import Error
from mil1553.util import yamlfile

CHAIN = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: *a{n}}}\n" for n in range(1200))
ECHO = f"- &a {'x' * 60_000}\n" + "- *a\n" * 300


def parsed(text):
    return yamlfile.parse(text, "a.yaml", "a file")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(CHAIN, "line 32: nested deeper than the limit of 32", id="depth through aliases"),
        pytest.param(
            ECHO, "line 280: more than the limit of 16,777,216 characters", id="text through aliases"
        ),
        pytest.param(f"a: {'9' * 65_537}", "line 1: a value is longer than the limit", id="one value"),
        ("a: &a {<<: *a}", "line 1: an alias refers to what it stands in"),
        ("a: 1\nb: *c", "line 2: the alias .c has no anchor"),
    ],
)
def test_limits(text, cause):
    with pytest.raises(Error, match=f"a.yaml: {cause}"):
        parsed(text)


def test_a_huge_number_is_a_mistake_like_any_other():
    with pytest.raises(Error, match="must be a whole number from 0 to 31"):
        parsed("9" * 60_000).integer(0, 31)


def test_own_keys_win_over_merged_ones_and_earlier_over_later():
    root = parsed("[&a {x: 1, y: 1}, &b {y: 2, z: 2}, {<<: [*a, *b], x: 3}]")
    assert {value.name: value.text() for _, value in root.entries()[2].items()} == {
        "x": "3",
        "y": "1",
        "z": "2",
    }


def test_a_value_is_not_lost_as_a_tag():
    with pytest.raises(Error, match="line 2: YAML takes !RESET_N for a tag"):
        yamlfile.parse("clock: CLK\nreset: !RESET_N\n", "a.yaml", "a design")


def test_a_list_without_brackets_is_told_so():
    with pytest.raises(Error, match=r"needs brackets: \[2, 4\]"):
        yamlfile.parse("2, 4", "a.yaml", "mode_codes").integers(0, 31)
