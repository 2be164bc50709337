"""Scaled signals of every encoding, with their values worked out in fractions from the formats' definitions."""

import math
import random
import struct
from fractions import Fraction

from tests.helpers.worked_signals import message

_FLOAT_WORDS = {
    "ieee32": 2,
    "ieee64": 4,
    "1750a32": 2,
    "1750a48": 3,
    "dec32": 2,
    "dec64": 4,
    "caps": 3,
    "dts16": 1,
}
_PLAIN = "0.1 0.025 1E-007 -0.3048 1.8 3 0.5 1 1/3 1e23 1e-320 1e300 8.381903171539307e-08"
# As an ICD writes them, and their exact values where Fraction does not read that spelling.
_WEIGHTS = {
    **{text: Fraction(text) for text in _PLAIN.split()},
    "180/2^31": Fraction(180, 2**31),
    "3.14159265358979*2^-15": Fraction("3.14159265358979") / 2**15,
    "10^-3": Fraction(1, 1000),
}
_OFFSETS = ["0", "0", "0", "-273.15", "32", "-0.3", "0.5", "1e-30", "-1e308"]


def _signed(value, width):
    return value - (value >> width - 1 << width)


def _hidden_bit(is_negative, exponent, fraction, size):
    part = Fraction(fraction, 2 ** (size + 1))
    if exponent == 0:
        return math.nan if is_negative else part
    return (-1) ** is_negative * (Fraction(1, 2) + part) * Fraction(2) ** (exponent - 128)


def unscaled(encoding, width, words):
    """None where there is no value."""
    u = int.from_bytes(struct.pack(">4H", *words), "big") >> 64 - width
    w0, w1, w2, _ = words
    match encoding:
        case "unsigned":
            return u
        case "signed":
            return _signed(u, width)
        case "sign_magnitude":
            return (-1) ** (u >> width - 1) * (u % 2 ** (width - 1))
        case "bcd":
            return int(f"{u:x}") if f"{u:x}".isdigit() else None
        case "ieee32" | "ieee64":
            return struct.unpack(">f" if width == 32 else ">d", u.to_bytes(width // 8, "big"))[0]
        case "1750a32":
            return _signed(u >> 8, 24) * Fraction(2) ** (_signed(w1 & 255, 8) - 23)
        case "1750a48":
            return _signed(u >> 24 << 16 | w2, 40) * Fraction(2) ** (_signed(w1 & 255, 8) - 39)
        case "dec32" | "dec64":
            return _hidden_bit(w0 >> 15, w0 >> 7 & 255, u % 2 ** (width - 9), width - 9)
        case "caps":
            return _hidden_bit(w2 >> 15, w0 & 255, (w2 & 0x7FFF) << 24 | w1 << 8 | w0 >> 8, 39)
    return (-1) ** (w0 >> 15) * (w0 >> 4 & 0x7FF) * 16 ** (w0 & 15)


def _nearest(x, scale, offset):
    if x is None:
        return None
    if not math.isfinite(x):
        return x if scale > 0 else -x
    exact = Fraction(x) * scale + offset
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def spelt(value):
    """Tells every two doubles apart, except the two zeros."""
    return None if value is None else repr(float(value) + 0.0)


def cases(seed, signals, messages):
    """An ICD's text, messages, and for each signal m.sN its value in each message."""
    rng = random.Random(seed)
    makers = [
        lambda: rng.getrandbits(16),
        lambda: rng.choice([0, 0, 0, 1, 3, 5, 0x20, 0x4000, 0x8000, 0xFFFF, 0x7F80, 0x7FF0, 0x7FEF]),
        lambda: int(str(rng.randrange(10**4)), 16),
    ]
    rows = [[make() for _ in range(4)] for make in rng.choices(makers, k=messages)]
    lines, expected = [], {}
    for number in range(signals):
        encoding = rng.choice([*_FLOAT_WORDS, *["unsigned", "signed", "sign_magnitude", "bcd"] * 3])
        width = 16 * _FLOAT_WORDS.get(encoding, 0) or rng.choice([2, 12, 16, 24, 32, 48, 53, 54, 55, 63, 64])
        weight, offset, key = rng.choice(list(_WEIGHTS)), rng.choice(_OFFSETS), "scale"
        scale = _WEIGHTS[weight]
        if encoding in ("unsigned", "signed", "sign_magnitude") and rng.random() < 0.3:
            key, scale = "msb_weight", scale / 2 ** (width - 1 if encoding == "unsigned" else width - 2)
        if (scale, offset) == (1, "0") and encoding not in _FLOAT_WORDS:
            offset = "0.1"  # or it would be a whole number
        place = f"word: 1, words: {(width + 15) // 16}, bits: 1..{width}"
        lines.append(f"      s{number}: {{{place}, type: {encoding}, {key}: {weight}, offset: {offset}}}\n")
        values = (_nearest(unscaled(encoding, width, row), scale, Fraction(offset)) for row in rows)
        expected[f"m.s{number}"] = list(map(spelt, values))
    head = "bit_numbering: msb1\nmessages:\n  m:\n    rt: 5\n    sa: 3\n    direction: T\n    signals:\n"
    return head + "".join(lines), [message(row) for row in rows], expected
