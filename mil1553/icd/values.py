"""Data words to engineering units. `model.Signal` gives the formulas.

An ICD may have thousands of signals, with only a few values of each in a batch, so a numpy step for each signal
would cost more than the values do. But signals fall into a few dozen families, whose members take the same steps
with different numbers: the word, the shift, the width and the scale. A family is decoded at once, with those numbers
as columns.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from mil1553.icd.model import FLOATS, WORD_BITS, Signal
from mil1553.icd.raw import Conditions, Patterns
from mil1553.icd.scaling import DOUBLE_BITS, Scalings
from mil1553.util.lookup import NOT_FOUND, Lookup
from mil1553.util.ragged import Array

_LOW_WORD = 0xFFFF
NO_LABEL = NOT_FOUND


def families_among(signals: Sequence[Signal]) -> list[list[int]]:
    """The indices of these signals, in groups that can each make a `Family`."""
    groups = defaultdict(list)
    for index, signal in enumerate(signals):
        groups[_steps(signal)].append(index)
    return list(groups.values())


def _steps(signal: Signal) -> Hashable:
    """All that decides the steps of decoding a signal, and the type of its values."""
    extras = bool(signal.labels), bool(signal.no_values), bool(signal.valid_if)
    shared = signal.encoding, signal.type, signal.words, signal.low_word_first, extras
    in_doubles = signal.type == "float" and signal.scaling.in_doubles is not None
    if signal.encoding == "ascii" or signal.encoding in FLOATS:
        return shared, in_doubles, signal.shift, signal.width
    return shared, in_doubles, signal.width > DOUBLE_BITS, signal.width == 64


class Family:
    """Signals that are decoded by the same steps. In each method, value i is of the signal numbered which[i]."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.example = signals[0]
        self.words_before = np.array([signal.word - 1 for signal in signals])
        self.labels = [label for signal in signals for _, label in signal.labels]
        self._shift = np.array([signal.shift for signal in signals], np.uint64)
        self._width = np.array([signal.width for signal in signals], np.int64)
        # Only text is wider than 64 bits, and it needs no mask.
        self._mask = np.array([2 ** min(signal.width, 64) - 1 for signal in signals], np.uint64)
        is_scaled = self.example.type == "float"
        self._scalings = Scalings([signal.scaling for signal in signals]) if is_scaled else None
        if self.labels:
            self._named = Lookup([[number for number, _ in signal.labels] for signal in signals])
        self.validity = Conditions([signal.valid_if for signal in signals]) if self.example.valid_if else None
        # The codes for no value, whose indices are those of their names.
        self.code_names = [name for signal in signals for _, name in signal.no_values]
        codes = [[bits for bits, _ in signal.no_values] for signal in signals]
        self.codes = Patterns([signal.bits for signal in signals], codes) if self.code_names else None

    def values(self, which: Array, words: Array) -> tuple[Array, Array | None]:
        """The values, and a mask of those that exist (None for all). Value i is made of the words in column i."""
        signal = self.example
        if signal.low_word_first:
            words = words[::-1]
        if signal.encoding == "ascii" and signal.width > 8:
            end = (signal.words * WORD_BITS - signal.shift) // 8
            codes = np.ascontiguousarray(words.T, ">u2").view(np.uint8)
            return _text(codes[:, end - signal.width // 8 : end]), None
        joined = words[0].astype(np.uint64)
        for word in words[1:]:
            joined = joined << np.uint64(WORD_BITS) | word
        bits = (joined >> self._shift.take(which) & self._mask.take(which)).view(np.int64)
        exists = None
        with np.errstate(all="ignore"):
            if signal.encoding == "bcd":
                values, exists = _bcd(bits, int(self._width.max()))
            elif signal.encoding == "signed":
                values = _signed(bits, self._width.take(which))
            elif signal.encoding == "sign_magnitude":
                values = _sign_and_magnitude(bits, self._width.take(which))
            else:
                values = _decoded(signal, bits)
            if self._scalings:
                values = self._scalings.apply(which, *_as_doubles(signal, values, bits))
        return values, exists

    def label_indices(self, which: Array, values: Array) -> Array:
        """The index of each value's name in `labels`, or NO_LABEL."""
        return self._named.indices(which, values)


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


def _signed(bits: Array, width: Array | int) -> Array:
    """The low `width` bits, read as two's complement."""
    extended: Array = (bits << (64 - width)) >> (64 - width)
    return extended


def _sign_and_magnitude(bits: Array, width: Array) -> Array:
    sign = bits >> (width - 1) & 1
    values: Array = (bits ^ sign << (width - 1)) * (1 - 2 * sign)
    return values


def _times_power_of_two(mantissa: Array, exponent: Array) -> Array:
    scaled: Array = np.ldexp(mantissa.astype(np.float64), exponent.astype(np.int32))
    return scaled


def _hidden_bit(negative: Array, exponent: Array, fraction: Array, size: int) -> Array:
    """The floats with an implied leading 1, which `model.Signal` calls G."""
    normal = _times_power_of_two(fraction + 2**size, exponent - 129 - size) * (1 - 2 * negative)
    return np.where(exponent > 0, normal, np.where(negative, np.nan, fraction / 2.0 ** (size + 1)))


def _decoded(signal: Signal, bits: Array) -> Array:
    """The x of each encoding whose formula is the same throughout a family."""
    width = signal.width
    match signal.encoding:
        case "unsigned":
            return bits.view(np.uint64) if width == 64 else bits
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
            return _hidden_bit(bits >> (width - 1) & 1, bits >> size & 255, bits & (2**size - 1), size)
        case "caps":
            fraction = (bits & 0x7FFF) << 24 | (bits >> 16 & 0xFFFF) << 8 | bits >> 40
            return _hidden_bit(bits >> 15 & 1, bits >> 32 & 255, fraction, 39)
        case "dts16":
            return _times_power_of_two((bits >> 4 & 0x7FF) * (1 - 2 * (bits >> 15)), 4 * (bits & 15))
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
