"""Puts signals into a message's data words, with the header of its layout, its validity bits and its checksum.

`value_bits` gives each signal's bits. Values that cannot go together raise ValueError, whose text says why.
"""

import operator
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from mil1553.errors import counted
from mil1553.icd.checksums import checksum_of
from mil1553.icd.model import WORD_BITS, Checksum, Condition, Definition, Signal
from mil1553.icd.value_bits import bits_of
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.yamlfile import suggestion

_ALL_BITS = 2**WORD_BITS - 1
_Given = dict[int, tuple[int, int]]  # by a data word's index: a mask, and the bits within it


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
    words: Iterable[int],
    validity: Iterable[Condition] = (),
) -> list[int]:
    """A message's data words, with these values by the names of their signals, its layout's header and its checksum.

    The conditions in `validity` are made to hold as well. All other bits are those of `words`.
    """
    data = _checked_words(words)
    wanted = []
    for name, value in values.items():
        signal = signal_named(definition, name)
        wanted.append((signal, bits_of(signal, value)))
    given = _joined(wanted, len(data))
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
    taken = _joined([(signal, 0) for signal in signals])
    found = []
    for condition in dict.fromkeys(each for signal in signals for each in signal.valid_if):
        masks = placed(signal_named(definition, condition.name), 0)
        if not any(index in taken and taken[index][0] & mask for index, mask, _ in masks):
            found.append(condition)
    return found


def check_layout(definition: Definition, wanted: list[tuple[Signal, int]]) -> None:
    """Raise ValueError if no message of this layout can have these signals with these bits."""
    given = _joined(wanted)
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


def _joined(wanted: list[tuple[Signal, int]], word_count: int = MAX_DATA_WORDS) -> _Given:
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
    if found := definition.signals_by_name.get(name):
        return found
    if not definition.signals:
        raise ValueError(f"{definition.name} has no signals")
    hint = suggestion(str(name), [signal.name for signal in definition.signals])
    raise ValueError(f"{definition.name} has no signal {name!r:.100}; {hint}")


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
