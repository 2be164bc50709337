"""Data words to engineering units, a column at a time. `model.Signal` gives the formulas."""

import numpy as np

from mil1553.icd.model import WORD_BITS, Signal
from mil1553.icd.scaling import DOUBLE_BITS
from mil1553.util.ragged import Array

_LOW_WORD = 0xFFFF


def values_of(signal: Signal, words: Array) -> tuple[Array, Array | None]:
    """A signal's values, from a row of words for each message, and a mask of those that exist (None for all)."""
    if signal.low_word_first:
        words = words[:, ::-1]
    if signal.encoding == "ascii" and signal.width > 8:
        end = (signal.words * WORD_BITS - signal.shift) // 8
        codes = np.ascontiguousarray(words, ">u2").view(np.uint8)
        return _text(codes[:, end - signal.width // 8 : end]), None
    joined = words[:, 0].astype(np.uint64)
    for index in range(1, signal.words):
        joined = joined << np.uint64(WORD_BITS) | words[:, index]
    bits = (joined >> np.uint64(signal.shift) & np.uint64(2**signal.width - 1)).view(np.int64)
    with np.errstate(all="ignore"):
        if signal.encoding == "bcd":
            values, exists = _bcd(bits, signal.width)
        else:
            values, exists = _decoded(signal, bits), None
        if signal.type == "float":
            values = signal.scaling.apply(*_as_doubles(signal, values, bits))
    return values, exists


def _as_doubles(signal: Signal, values: Array, bits: Array) -> tuple[Array, Array | None]:
    """Doubles whose sum is exactly x. It takes two where x has more bits than one holds."""
    if signal.encoding == "dec64":
        exponent, sign = bits >> 55 & 255, np.where(bits < 0, -1, 1)
        low = _times_power_of_two(sign * (bits & _LOW_WORD), np.where(exponent > 0, exponent - 129 - 55, -56))
        return _decoded(signal, bits & ~_LOW_WORD), low
    if values.dtype.kind in "iu" and signal.width > DOUBLE_BITS:
        low = values & values.dtype.type(_LOW_WORD)
        return (values - low).astype(np.float64), low.astype(np.float64)
    return values.astype(np.float64), None


def _signed(bits: Array, width: int) -> Array:
    """The low `width` bits, read as two's complement."""
    extended: Array = (bits << (64 - width)) >> (64 - width)
    return extended


def _times_power_of_two(mantissa: Array, exponent: Array) -> Array:
    scaled: Array = np.ldexp(mantissa.astype(np.float64), exponent.astype(np.int32))
    return scaled


def _hidden_bit(negative: Array, exponent: Array, fraction: Array, size: int) -> Array:
    """The floats with an implied leading 1, which `model.Signal` calls G."""
    normal = _times_power_of_two(fraction + 2**size, exponent - 129 - size) * (1 - 2 * negative)
    return np.where(exponent > 0, normal, np.where(negative, np.nan, fraction / 2.0 ** (size + 1)))


def _decoded(signal: Signal, bits: Array) -> Array:
    width = signal.width
    top = (bits >> (width - 1)) & 1
    match signal.encoding:
        case "unsigned":
            return bits.view(np.uint64) if width == 64 else bits
        case "signed":
            return _signed(bits, width)
        case "sign_magnitude":
            return np.asarray((bits & (2 ** (width - 1) - 1)) * (1 - 2 * top))
        case "boolean":
            return bits.astype(bool)
        case "ascii":
            return _text(bits.astype(np.uint8)[:, None])
        case "ieee32":
            return bits.astype(np.uint32).view(np.float32)
        case "ieee64":
            return bits.view(np.float64)
        case "1750a32":
            return _times_power_of_two(_signed(bits >> 8, 24), _signed(bits, 8) - 23)
        case "1750a48":
            return _times_power_of_two(
                _signed(bits >> 24 << 16 | bits & 0xFFFF, 40), _signed(bits >> 16, 8) - 39
            )
        case "dec32" | "dec64":
            size = width - 9
            return _hidden_bit(top, bits >> size & 255, bits & (2**size - 1), size)
        case "caps":
            fraction = (bits & 0x7FFF) << 24 | (bits >> 16 & 0xFFFF) << 8 | bits >> 40
            return _hidden_bit(bits >> 15 & 1, bits >> 32 & 255, fraction, 39)
        case "dts16":
            return _times_power_of_two((bits >> 4 & 0x7FF) * (1 - 2 * top), 4 * (bits & 15))
    raise ValueError(f"{signal.encoding} is not an encoding")


def _bcd(bits: Array, width: int) -> tuple[Array, Array]:
    values, exists = np.zeros(len(bits), np.int64), np.ones(len(bits), bool)
    for place, shift in enumerate(range(0, width, 4)):
        digit = bits >> shift & 15
        values += digit * 10**place
        exists &= digit <= 9
    return values, exists


def _text(codes: Array) -> Array:
    """A string for each row of character codes, less its trailing NULs and spaces."""
    padding = np.logical_and.accumulate(((codes == 0) | (codes == ord(" ")))[:, ::-1], axis=1)[:, ::-1]
    shown = np.where((codes < ord(" ")) | (codes > ord("~")), ord("?"), codes) * ~padding
    return np.ascontiguousarray(shown, np.uint32).view(f"U{codes.shape[1]}")[:, 0]
