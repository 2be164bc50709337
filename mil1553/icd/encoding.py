"""Engineering units to data words: the reverse of `values`. `model.Signal` gives the formulas.

A value goes to the nearest step, worked out exactly, with ties to even. One that does not fit raises ValueError, whose
text says what would. Nothing is clipped or wrapped.
"""

import operator
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mil1553.errors import counted
from mil1553.icd.checksums import checksum_of
from mil1553.icd.float_bits import FLOAT_FORMATS, nearest
from mil1553.icd.model import WORD_BITS, Checksum, Condition, Definition, Signal
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.yamlfile import suggestion

_ALL_BITS = 2**WORD_BITS - 1
_DIGIT_BITS = 4  # of BCD
_MOST_CACHED = 4096
_Given = dict[int, tuple[int, int]]  # by a data word's index: a mask, and the bits within it


class _Index(NamedTuple):
    """What is worked out once for each definition."""

    definition: Definition  # kept alive, so that no other takes its id
    signals: dict[str, Signal]  # by name, as the ICD or a filter spells it
    word_count: int  # as far as the definition describes any word


_INDEXES: dict[int, _Index] = {}  # by the definition's id, since its hash costs more than encoding does


def _index_of(definition: Definition) -> _Index:
    if id(definition) not in _INDEXES:
        if len(_INDEXES) >= _MOST_CACHED:
            _INDEXES.clear()
        signals = {signal.field.rpartition(".")[2]: signal for signal in definition.signals}
        signals |= {signal.name: signal for signal in definition.signals}
        word_count = max((signal.word + signal.words - 1 for signal in definition.signals), default=0)
        if checksum := definition.checksum:
            word_count = max(word_count, checksum.word or min(word_count + 1, MAX_DATA_WORDS))
        _INDEXES[id(definition)] = _Index(definition, signals, word_count)
    return _INDEXES[id(definition)]


def bits_of(signal: Signal, value: object) -> int:
    """The signal's own bits, counted from its lowest, for a number, a text or the name of a value."""
    if signal.encoding == "ascii":
        return _text_bits(signal, value)
    if isinstance(value, str):
        return _bits_named(signal, value)
    bits = _number_bits(signal, value)
    for code, label in signal.no_values:
        if code == bits:
            raise ValueError(
                f"{signal.name} cannot hold {_shown(value)}: its bits are the code for {label!r}"
            )
    return bits


def _number_bits(signal: Signal, value: object) -> int:
    numerator, denominator = _ratio(signal, value)
    if signal.encoding == "boolean":
        if denominator != 1 or numerator not in (0, 1):
            raise ValueError(f"{signal.name} takes true or false, not {_shown(value)}")
        return numerator
    if signal.labels and signal.type == "integer" and denominator != 1:
        raise ValueError(f"{signal.name} takes a whole number or a name, not {_shown(value)}")
    scaling = signal.scaling
    numerator = numerator * scaling.divisor - scaling.addend * denominator
    denominator *= scaling.factor
    if denominator < 0:
        numerator, denominator = -numerator, -denominator
    try:
        return _unscaled_bits(signal, numerator, denominator)
    except OverflowError:
        return _bits_at_end_of_range(signal, value)


def placed(signal: Signal, bits: int) -> list[tuple[int, int, int]]:
    """For each word of a signal with these bits: its index among the data words, the signal's mask, and its bits."""
    mask, bits = ((1 << signal.width) - 1) << signal.shift, bits << signal.shift
    indices = range(signal.word - 1, signal.word - 1 + signal.words)
    parts = []
    for index in indices if signal.low_word_first else reversed(indices):
        parts.append((index, mask & _ALL_BITS, bits & _ALL_BITS))
        mask, bits = mask >> WORD_BITS, bits >> WORD_BITS
    return parts


def encoded(
    definition: Definition,
    values: Mapping[str, object],
    words: Iterable[int] = (),
    validity: Iterable[Condition] = (),
) -> list[int]:
    """A message's data words, with these values by the names of their signals, its layout's header and its checksum.

    The conditions in `validity` are made to hold as well. All other bits are those of `words`. Without them they are 0,
    in as many words as the definition describes.
    """
    data = _checked_words(words) or [0] * _index_of(definition).word_count
    wanted = []
    for name, value in values.items():
        signal = signal_named(definition, name)
        wanted.append((signal, bits_of(signal, value)))
    given = joined(wanted, len(data))
    for index, (mask, bits) in given.items():
        data[index] = data[index] & ~mask | bits
    for condition in validity:
        _fill_in(definition, condition, data, given)
    _fill_in_header(definition, data, given)  # last, since it decides what the other words mean
    if definition.checksum:
        _fill_in_checksum(definition.checksum, data, wanted)
    return data


def open_conditions(definition: Definition, names: Collection[str]) -> list[Condition]:
    """The conditions under which these signals are valid, less those whose bits the signals decide themselves."""
    signals = [signal_named(definition, name) for name in names]
    taken = joined([(signal, 0) for signal in signals])
    found = []
    for condition in dict.fromkeys(each for signal in signals for each in signal.valid_if):
        masks = placed(signal_named(definition, condition.name), 0)
        if not any(index in taken and taken[index][0] & mask for index, mask, _ in masks):
            found.append(condition)
    return found


def check_layout(definition: Definition, wanted: list[tuple[Signal, int]]) -> None:
    """Raise ValueError if no message of this layout can have these signals with these bits."""
    given = joined(wanted)
    data = [given.get(index, (0, 0))[1] for index in range(MAX_DATA_WORDS)]
    _fill_in_header(definition, data, given)


def _fill_in_header(definition: Definition, data: list[int], given: _Given) -> None:
    """Make the words those of the definition's layout."""
    for condition in definition.when:
        if not _fill_in(definition, condition, data, given):
            raise ValueError(
                f"with that value in the bits of {condition.name}, the words would not be the layout {definition.name}"
            )


def _fill_in(definition: Definition, condition: Condition, data: list[int], given: _Given) -> bool:
    """Make the words meet a condition without changing the bits in `given`, and say whether they now do."""
    signal = signal_named(definition, condition.name)
    _check_room(signal, len(data))

    def is_present(pattern: int) -> bool:
        return all(data[index] & mask == bits for index, mask, bits in placed(signal, pattern))

    if any(map(is_present, condition.patterns)) != condition.is_negated:
        return True
    choices: Collection[int] = condition.patterns
    if condition.is_negated:
        choices = set(range(min(len(choices) + 1, 2**signal.width))) - set(choices)
    for pattern in sorted(choices):
        parts = placed(signal, pattern)
        if not any((data[index] ^ bits) & mask & given.get(index, (0, 0))[0] for index, mask, bits in parts):
            for index, mask, bits in parts:
                data[index] = data[index] & ~mask | bits
            return True
    return False


def _fill_in_checksum(checksum: Checksum, data: list[int], wanted: list[tuple[Signal, int]]) -> None:
    word = checksum.word or len(data)
    if not 1 < word <= len(data):
        raise ValueError(f"the checksum needs {max(word, 2)} data words, but the message has {len(data)}")
    expected = int(checksum_of(checksum.kind, np.array([data[: word - 1]], np.uint16))[0])
    for signal, signal_bits in wanted:
        for index, mask, bits in placed(signal, signal_bits):
            if index == word - 1 and expected & mask != bits:
                raise ValueError(f"{signal.name} and the checksum share word {word}, and disagree there")
    data[word - 1] = expected


def _check_room(signal: Signal, word_count: int) -> None:
    if (last := signal.word + signal.words - 1) > word_count:
        raise ValueError(
            f"{signal.name} needs {counted(last, 'data word')}, but the message has {word_count}"
        )


def joined(wanted: list[tuple[Signal, int]], word_count: int = MAX_DATA_WORDS) -> _Given:
    """The mask and the bits that these signals and their bits give each data word, by its index."""
    found: _Given = {}
    for signal, signal_bits in wanted:
        _check_room(signal, word_count)
        for index, mask, bits in placed(signal, signal_bits):
            earlier_mask, earlier_bits = found.get(index, (0, 0))
            if clash := (bits ^ earlier_bits) & mask & earlier_mask:
                if (owner := _first_owner(wanted, index, clash)) is signal:
                    raise ValueError(f"{signal.name} is given two values")
                raise ValueError(
                    f"{owner.name} and {signal.name} share bits of word {index + 1}, "
                    "and their values disagree there"
                )
            found[index] = earlier_mask | mask, earlier_bits | bits
    return found


def _first_owner(wanted: list[tuple[Signal, int]], index: int, bits: int) -> Signal:
    """The first of the signals that has any of these bits of the word at this index."""
    return next(
        signal for signal, _ in wanted for at, mask, _ in placed(signal, 0) if at == index and mask & bits
    )


def signal_named(definition: Definition, name: str) -> Signal:
    """The signal with this name, as the ICD or a filter spells it."""
    if found := _index_of(definition).signals.get(name):
        return found
    if not definition.signals:
        raise ValueError(f"{definition.name} has no signals")
    hint = suggestion(str(name), [signal.name for signal in definition.signals])
    raise ValueError(f"{definition.name} has no signal {_shown(name)}; {hint}")


def _checked_words(words: Iterable[int]) -> list[int]:
    try:
        data = [operator.index(word) for word in words]
    except TypeError:
        raise ValueError("the words to start from must be a list of whole numbers") from None
    if len(data) > MAX_DATA_WORDS:
        raise ValueError(f"a message has at most {MAX_DATA_WORDS} data words, not {len(data)}")
    if data and not 0 <= min(data) <= max(data) <= _ALL_BITS:
        raise ValueError(f"the words to start from must be from 0 to {_ALL_BITS}")
    return data


def _shown(value: object) -> str:
    """A value as an error shows it."""
    if isinstance(value, str):
        return repr(value[:80])
    if isinstance(value, int | Fraction) and not -(10**40) < value < 10**40:
        return "a number of over 40 digits"
    if isinstance(value, Fraction) and value.denominator > 1:
        return repr(float(value))
    return f"{value!s:.80}"


def _ratio(signal: Signal, value: Any) -> tuple[int, int]:
    """A number's numerator and its positive denominator."""
    if isinstance(value, np.integer | np.bool_):
        value = int(value)
    try:
        ratio: tuple[int, int] = value.as_integer_ratio()
    except AttributeError:
        raise ValueError(f"{signal.name} takes a number, not {_shown(value)}") from None
    except (ValueError, OverflowError):
        raise ValueError(f"{signal.name} takes a finite number, not {_shown(value)}") from None
    return ratio


def _bits_named(signal: Signal, name: str) -> int:
    """The bits of the value with this name. Case counts only where it tells two names apart."""
    named = [(bits, label) for number, label in signal.labels for bits in signal.bits_of(number)]
    named += signal.no_values
    if not named:
        wanted = "true or false" if signal.encoding == "boolean" else "a number"
        raise ValueError(f"{signal.name} takes {wanted}, not {_shown(name)}")
    found = [bits for bits, label in named if label == name] or [
        bits for bits, label in named if label.casefold() == name.casefold()
    ]
    if not found:
        hint = suggestion(name, [label for _, label in named])
        raise ValueError(f"{signal.name} has no value named {_shown(name)}; {hint}")
    return found[0]


def _text_bits(signal: Signal, text: object) -> int:
    """The characters, filled up with NULs."""
    if not isinstance(text, str):
        raise ValueError(f"{signal.name} takes text, not {_shown(text)}")
    room = (signal.width + 1) // 8  # one character may have 7 bits
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"{signal.name} takes only printable ASCII, not {_shown(text)}")
    if len(text) > room:
        raise ValueError(
            f"{signal.name} has room for {counted(room, 'character')}, but {_shown(text)} has {len(text)}"
        )
    return int.from_bytes(text.encode().ljust(room, b"\0"), "big")


def _unscaled_bits(signal: Signal, numerator: int, denominator: int) -> int:
    """The bits of the x nearest to this fraction. Raises OverflowError if that is beyond the range."""
    if float_format := FLOAT_FORMATS.get(signal.encoding):
        return float_format.bits_of(numerator, denominator) if numerator else 0
    whole = nearest(numerator, denominator)
    if whole.bit_length() > signal.width or not (found := signal.bits_of(whole)):
        raise OverflowError
    return found[0]


def _whole_range(signal: Signal) -> tuple[int, int]:
    """The least and the greatest x of a whole number."""
    half = 1 << (signal.width - 1)
    if signal.encoding == "signed":
        return -half, half - 1
    if signal.encoding == "sign_magnitude":
        return 1 - half, half - 1
    if signal.encoding == "bcd":
        digits, top_bits = divmod(signal.width, _DIGIT_BITS)
        return 0, (10**digits << top_bits) - 1
    return 0, 2 * half - 1


def _bits_at_end_of_range(signal: Signal, value: object) -> int:
    """The bits for a value beyond the range, which fits only if an end of the range decodes to it.

    That happens where the signal has finer steps than a double.
    """
    float_format = FLOAT_FORMATS.get(signal.encoding)
    ends = (float_format.least, float_format.most) if float_format else _whole_range(signal)
    shown: list[float] = []
    for end in ends:
        high = float(end)
        decoded = (
            signal.scaling.exact(high, float(end - Fraction(high))) if signal.type == "float" else int(end)
        )
        if decoded == value:
            return _unscaled_bits(signal, *end.as_integer_ratio())
        shown.append(decoded)
    unit = f" {signal.unit}" if signal.unit else ""
    raise ValueError(f"{signal.name} holds from {min(shown)} to {max(shown)}{unit}, not {_shown(value)}")
