"""Reading limits, codes for no value, validity, layouts and checksums from our YAML."""

from fractions import Fraction

import numpy as np
import pytest

from mil1553.errors import ReadError
from mil1553.icd import load_icd
from mil1553.icd.checksums import checksum_of
from mil1553.icd.model import Bits, Condition


@pytest.fixture
def loaded(saved):
    def load(signals, settings=""):
        text = f"m: {{rt: 5, sa: 3, direction: T, signals: {{{signals}}}, {settings}}}"
        return load_icd(saved(f"bit_numbering: lsb0\nmessages:\n  {text}")).messages[0]

    return load


@pytest.mark.parametrize(
    ("kind", "words", "expected"),
    [
        ("1760", [0x0001, 0xC000, 0x0F00], 0x1E0B),  # the two examples of MIL-STD-1760E
        ("1760", [0x1234, 0x5678, 0x9ABC, 0xDEF0, 0], 0x8F20),
        ("1760", [0] * 17 + [2], 4),  # right by 17, then left by 18
        ("sum", [0xFFFF, 3], 2),
        ("negated_sum", [0xFFFF, 3], 0xFFFE),
        ("inverted_sum", [0xFFFF, 3], 0xFFFD),
        ("xor", [0xFFFF, 3], 0xFFFC),
    ],
)
def test_checksums(kind, words, expected):
    found = checksum_of(kind, np.array([words, words], np.uint16))
    assert (found.tolist(), found.dtype) == ([expected] * 2, np.uint16)


def test_a_checksums_field_leaves_the_signals_theirs(loaded):
    message = loaded("Bad checksum word: {word: 1}", "checksum: {word: last, type: 1760}")
    assert message.signals[0].field == "icd.m.bad_checksum_word"
    assert message.checksum == ("1760", None, "icd.m.bad_checksum_word_2")


@pytest.mark.parametrize(
    ("signal", "value", "patterns", "is_negated"),
    [
        ("type: boolean", "true", (0,), True),
        ("type: boolean", "0", (0,), False),
        ("type: signed", "[-1, 2]", (2, 15), False),
        ("type: sign_magnitude", "[0, -1]", (0, 8, 9), False),
        ("values: {1: 'on', 2: Ready, 3: ready}", "ready", (2, 3), False),
        ("values: {0: 'on'}", "on", (0,), False),
        ("no_value: 15", "true", (0, 15), True),
    ],
)
def test_conditions(loaded, signal, value, patterns, is_negated):
    message = loaded(f"g: {{word: 2, bits: 7..4, {signal}}}", f"when: {{g: {value}}}")
    assert message.when == (Condition("g", Bits(2, 1, 4, 4, False), patterns, is_negated),)


def test_validity_is_inherited(loaded):
    message = loaded(
        "a: {word: 1}, b: {word: 2, valid_if: a}, c: {word: 3}, d: {word: 4, valid_if: c}", "valid_if: b"
    )
    governors = ["".join(sorted(each.name for each in signal.valid_if)) for signal in message.signals]
    assert governors == ["", "a", "ab", "abc"]


@pytest.mark.parametrize(
    ("signal", "bits"),
    [
        ("scale: 0.5, values: {65535: gone}", 0xFFFF),
        ("type: signed, scale: 2, values: {-32768: gone}", 0x8000),
        ("type: signed, scale: 2, values: {65535: gone}", 0xFFFF),
        ("type: bcd, no_value: {9999: gone}", 0x9999),
        ("type: bcd, no_value: {0xFFFF: gone}", 0xFFFF),
        ("type: ieee32, values: {-2.5: gone}", 0xC0200000),
        ("type: 1750a32, values: {0x7FFFFF7F: gone}", 0x7FFFFF7F),
        ("max: 50000, values: {65535: gone}", 0xFFFF),
    ],
)
def test_codes_for_no_value(loaded, signal, bits):
    [found] = loaded(f"s: {{word: 1, {signal}}}").signals
    assert (found.no_values, found.labels) == (((bits, "gone"),), ())


def test_limits_are_exact(loaded):
    [found] = loaded("s: {word: 1, min: -0.1, max: 1/3}").signals
    assert (found.minimum, found.maximum) == (Fraction(-1, 10), Fraction(1, 3))


@pytest.mark.parametrize(
    ("signals", "settings", "complaint"),
    [
        ("good: {word: 1}", "valid_if: god", "did you mean good"),
        ("", "when: {a: 1}", "no signal of this message"),
        ("a: {word: 1, valid_if: b}, b: {word: 2, valid_if: a}", "", "circle: a → b → a"),
        ("a: {word: 1, scale: 2}", "when: {a: 2}", "whole number with no scale"),
        ("a: {word: 1, bits: 1..0}", "when: {a: 4}", "from 0 to 3"),
        ("a: {word: 1}", "when: {a: []}", "from 1 to 256 values"),
        ("a: {word: 1}", "when: {a: 010}", "binary or decimal"),
        ("a: {word: 1, values: {1: ready}}", "when: {a: redy}", "did you mean ready"),
        ("a: {word: 1, values: {0: '1'}}", "when: {a: 1}", "a number or a label"),
        ("a: {word: 1, min: 2, max: 1}", "", "min is greater than max"),
        ("a: {word: 1, type: ascii, max: 1}", "", "takes no min or max"),
        ("a: {word: 1, values: {1: x}, no_value: 1}", "", "given twice"),
        ("a: {word: 1, type: dec32, values: {5: x}}", "", "raw bits"),
        ("a: {word: 1, type: ieee32, values: {1e99: x}}", "", "cannot hold"),
        ("", "checksum: {word: 1, type: sum}", "from 2 to 32"),
        ("", "checksum: {word: 4, type: crc}", "the choices are 1760"),
    ],
)
def test_mistakes(loaded, signals, settings, complaint):
    with pytest.raises(ReadError, match=f"line 3: .*{complaint}"):
        loaded(signals, settings)
