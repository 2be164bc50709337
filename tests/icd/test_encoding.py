"""From engineering units to data words."""

import math
import random
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import mil1553
from mil1553.icd import load_icd
from mil1553.icd.encoding import encoded
from mil1553.icd.model import FLOATS, INTEGERS
from tests.helpers.exact_signals import unscaled
from tests.helpers.worked_signals import WORKED, icd_text


@pytest.fixture
def definition(saved):
    return lambda signal: load_icd(saved(icd_text(signal))).messages[0]


# These have a value that does not determine their words: another signal's bits, or a character that is lost.
_OTHER_BITS = {(0x4F4B,), (0x8F60,), (0x7FFF,)}
_UNPRINTABLE = "OK?!"


@pytest.mark.parametrize(
    ("signal", "words", "value"), [w for w in WORKED if w[2] not in (None, _UNPRINTABLE)]
)
def test_worked_values(definition, signal, words, value):
    message = definition(signal)
    assert encoded(message, {"s": value}, words) == words
    if tuple(words) not in _OTHER_BITS:
        assert encoded(message, {"s": value}, [0] * len(words)) == words


def _neighbours(encoding, width, words):
    """The exact x of the words that are one bit or one count away, and of random ones."""
    count = (width + 15) // 16
    joined = int.from_bytes(np.array(words, ">u2").tobytes(), "big")
    steps = [1 << bit for bit in range(16 * count)]
    for other in {(joined + sign * step) % 2 ** (16 * count) for step in steps for sign in (1, -1)}:
        parts = np.frombuffer(other.to_bytes(2 * count, "big"), ">u2").tolist()
        x = unscaled(encoding, width, [*parts, 0, 0, 0][:4])
        if x is not None and math.isfinite(x) and not _is_dirty_zero(encoding, parts):
            yield Fraction(x)


def _is_dirty_zero(encoding, words):
    """Whether a float with a hidden bit has the exponent 0, which senders use only for zero."""
    exponent = words[0] & 255 if encoding == "caps" else words[0] >> 7 & 255
    return encoding in ("dec32", "dec64", "caps") and not exponent and any(words)


@pytest.mark.parametrize("encoding", [*INTEGERS, *FLOATS])
def test_a_value_goes_to_the_nearest_step(definition, encoding):
    rng = random.Random(encoding)
    for scale, offset in (("1", "0"), ("0.1", "-273.15"), ("-0.3048", "32")):
        width = 16 * FLOATS.get(encoding, 0) or rng.choice([7, 14, 24, 53, 64])
        count = (width + 15) // 16
        place = f"word: 1, words: {count}, bits: 1..{width}"
        message = definition(f"{{{place}, type: {encoding}, scale: {scale}, offset: {offset}}}")
        for _ in range(25):
            seed = [
                int(str(rng.randrange(10**4)), 16) if encoding == "bcd" else rng.getrandbits(16)
                for _ in "1234"
            ]
            x = unscaled(encoding, width, seed)
            if x is None or not math.isfinite(x) or _is_dirty_zero(encoding, seed[:count]):
                continue
            for wanted in (Fraction(x), Fraction(x) * Fraction(rng.random())):
                words = encoded(
                    message, {"s": wanted * Fraction(scale) + Fraction(offset)}, [0] * message.last_word
                )
                error = abs(Fraction(unscaled(encoding, width, [*words, 0, 0, 0][:4])) - wanted)
                assert error == 0 or wanted != x
                assert all(error <= abs(other - wanted) for other in _neighbours(encoding, width, words))
                assert error <= abs(wanted) / 128 + (
                    Fraction(1, 2) if encoding in (*INTEGERS, "dts16") else 2**-129
                )


@pytest.mark.parametrize(
    ("signal", "value", "words"),
    [
        ("{word: 1}", 2.5, [2]),  # ties go to even
        ("{word: 1}", 3.5, [4]),
        ("{word: 1}", 65535.4, [0xFFFF]),
        ("{word: 1}", np.int16(7), [7]),
        ("{word: 1, scale: 0.1}", Decimal("0.3"), [3]),
        ("{word: 1, scale: 0.5}", np.float32(1.5), [3]),
        ("{word: 1, words: 4, scale: 0.5}", 2.0**63, [0xFFFF] * 4),  # the double that those words decode to
        ("{word: 1, type: ieee32}", 2**-149, [0, 1]),
        ("{word: 1, type: ieee32}", 2 - 2**-25, [0x4000, 0]),
        ("{word: 1, type: 1750a32}", 1 - 2**-25, [0x4000, 1]),
        ("{word: 1, type: 1750a32}", -(2**127), [0x8000, 0x7F]),
        ("{word: 1, type: dec32}", -1e-60, [0, 0]),
        ("{word: 1, words: 2, type: ascii}", "OK!", [0x4F4B, 0x2100]),
        ("{word: 1, bits: 10..16, type: ascii}", "K", [0x4B]),
        ("{word: 1, type: signed, values: {-1: Fault, 2: ready}}", "fault", [0xFFFF]),
    ],
)
def test_edges(definition, signal, value, words):
    assert encoded(definition(signal), {"s": value}, [0] * len(words)) == words


@pytest.mark.parametrize(
    ("signal", "value", "problem"),
    [
        ("{word: 1, unit: ft}", 65535.5, "s holds from 0 to 65535 ft, not 65535.5"),
        ("{word: 1}", -1, "from 0 to 65535, not -1"),
        ("{word: 1}", 10**400, "not a number of over 40 digits"),
        ("{word: 1, type: signed, msb_weight: 90}", 180, "from -180.0 to 179.9945068359375, not 180"),
        ("{word: 1, type: sign_magnitude}", -32768, "from -32767 to 32767"),
        ("{word: 1, bits: 3..16, type: bcd}", 4000, "from 0 to 3999"),
        ("{word: 1, type: ieee32}", 3.5e38, "to 3.4028234663852886e+38"),
        ("{word: 1, type: 1750a32}", 2**127, "to 1.7014116317805963e+38"),
        ("{word: 1, type: dec32}", 2**127, "holds from"),
        ("{word: 1, type: dts16}", 2**71, "holds from"),
        ("{word: 1, type: ieee32}", math.nan, "a finite number, not nan"),
        ("{word: 1}", math.inf, "a finite number, not inf"),
        ("{word: 1}", None, "a number, not None"),
        ("{word: 1}", "12", "a number, not '12'"),
        ("{word: 1, bit: 1, type: boolean}", 2, "true or false, not 2"),
        ("{word: 1, type: ascii}", "abc", "room for 2 characters"),
        ("{word: 1, type: ascii}", "é", "only printable ASCII"),
        ("{word: 1, type: ascii}", 7, "takes text"),
        ("{word: 1, values: {2: ready}}", "redy", "did you mean ready?"),
        ("{word: 1, values: {2: ready}}", 1.5, "a whole number or a name"),
    ],
)
def test_what_does_not_fit_is_refused(definition, signal, value, problem):
    with pytest.raises(ValueError, match=re.escape(problem)):
        encoded(definition(signal), {"s": value}, [0] * 32)


def test_other_bits_stay_and_overlapping_signals_must_agree(definition):
    message = definition("{word: 2, bits: 5..12}, whole: {word: 2}, last: {word: 3}")
    assert encoded(message, {"s": 0}, [1, 0xFFFF]) == [1, 0xF00F]
    assert encoded(message, {"s": 0xAB, "whole": 0x1AB2}, [0, 0, 0]) == [0, 0x1AB2, 0]
    with pytest.raises(ValueError, match="s and whole share bits of word 2"):
        encoded(message, {"s": 0xAB, "whole": 0}, [0, 0])
    with pytest.raises(ValueError, match="last needs 3 data words, but the message has 2"):
        encoded(message, {"last": 0}, [1, 2])
    with pytest.raises(ValueError, match="m has no signal 'hole'; did you mean whole"):
        encoded(message, {"hole": 0}, [0])
    for words in ([65536], [-1], [1.0], [0] * 33):
        with pytest.raises(ValueError, match="words"):
            encoded(message, {}, words)


PAGES = """
bit_numbering: lsb0
messages:
  Page 2:
    rt: 5
    sa: 3
    direction: transmit
    when: {page: [2, 3]}
    checksum: {word: last, type: 1760}
    signals:
      page: {word: 1, bits: 3..0}
      Speed: {word: 2, scale: 0.5, no_value: {65535: not available}}
  store:
    rt: 5
    sa: 4
    direction: transmit
    checksum: {word: last, type: 1760}
    signals: {a: {word: 1}, b: {word: 2}, c: {word: 3}}
"""


def test_the_checksum_is_filled_in(saved):
    # The examples of MIL-STD-1760E B.4.1.1.2.2.
    icd = saved(PAGES)
    assert mil1553.encode(icd, "store", {"a": 1, "b": 0xC000, "c": 0x0F00}) == [1, 0xC000, 0x0F00, 0x1E0B]
    words = [0, 0x5678, 0x9ABC, 0xDEF0, 0, 0]
    assert mil1553.encode(icd, "store", {"a": 0x1234}, words) == [0x1234, *words[1:5], 0x8F20]
    with pytest.raises(mil1553.Error, match="c and the checksum share word 3"):
        mil1553.encode(icd, "store", {"c": 1}, [0, 0, 0])


def test_the_header_is_filled_in(saved):
    icd = saved(PAGES)
    assert mil1553.encode(icd, "Page 2", {"Speed": 10})[:2] == [2, 20]
    assert mil1553.encode(icd, "page_2", {"speed": "not available"}, [0xF003, 0, 0])[:2] == [0xF003, 0xFFFF]
    with pytest.raises(mil1553.Error, match="would not be the layout Page 2"):
        mil1553.encode(icd, "Page 2", {"page": 1})
    with pytest.raises(ValueError, match="the code for 'not available'"):
        mil1553.encode(icd, "Page 2", {"Speed": 32767.5})
    with pytest.raises(mil1553.Error, match="has no message 'stor'; did you mean store"):
        mil1553.encode(icd, "stor", {})


SHARED = """
bit_numbering: lsb0
messages:
  air:
    rt: 5
    sa: 3
    direction: T
    when: {page: 2}
    signals:
      page: {word: 1, bits: 3..0}
      good: {word: 1, bit: 15, type: boolean}
      mode: {word: 1, bits: 9..8}
      height: {word: 2, valid_if: {good: true, mode: [2, 3]}}
  frame: {rt: 5, sa: 3, direction: T, checksum: {word: 3, type: sum}}
"""


def test_a_new_message_is_valid_and_has_the_checksum_that_its_subaddress_shares(saved):
    icd = saved(SHARED)
    assert mil1553.encode(icd, "air", {"height": 5}) == [0x8202, 5, 0x8207]
    assert mil1553.encode(icd, "air", {"height": 5, "good": False}) == [0x0202, 5, 0x0207]
    assert mil1553.encode(icd, "air", {"height": 5}, [0, 0, 0]) == [2, 5, 7]


def test_an_icd_that_has_changed_is_read_again(saved):
    assert mil1553.encode(saved(icd_text("{word: 1}")), "m", {"s": 7}) == [7]
    assert mil1553.encode(saved(icd_text("{word: 2, scale: 7}")), "m", {"s": 7}) == [0, 1]


def test_a_spreadsheet_with_columns_to_name(tmp_path):
    (icd := tmp_path / "icd.csv").write_text("Message,RT,SA,T/R,Kennung,Word,Scale\nm,5,3,T,s,2,0.5\n")
    for columns in ({"Kennung": "signal"}, "Kennung=signal"):
        assert mil1553.encode(icd, "m", {"s": 7}, icd_columns=columns) == [0, 14]
