"""The kinds of checksum word that an ICD can state. dissectors/src/checksums.lua follows this.

MIL-STD-1553 defines none. Each is made from the data words before it, modulo 2^16.
"""

from collections.abc import Callable

import numpy as np

from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array


def _sum(words: Array) -> Array:
    total: Array = words.sum(axis=1, dtype=np.uint16)
    return total


def _xor(words: Array) -> Array:
    total: Array = np.bitwise_xor.reduce(words, axis=1)
    return total


def _rotated_right(words: Array, places: Array | int) -> Array:
    right = (np.asarray(places) % WORD_BITS).astype(np.uint16)
    rotated: Array = words >> right | words << (WORD_BITS - right) % WORD_BITS
    return rotated


def _of_1760(words: Array) -> Array:
    """MIL-STD-1760E B.4.1.1.2.2: with each word rotated right by the number before it, all XOR to zero."""
    count = words.shape[1]
    return _rotated_right(_xor(_rotated_right(words, np.arange(count))), -count)


_FORMULAS: dict[str, Callable[[Array], Array]] = {
    "1760": _of_1760,
    "sum": _sum,
    "negated_sum": lambda words: -_sum(words),  # so that all the words add up to 0
    "inverted_sum": lambda words: ~_sum(words),  # and here to 0xFFFF
    "xor": _xor,
}
KINDS = tuple(_FORMULAS)


def checksum_of(kind: str, words: Array) -> Array:
    """The checksum word for each row of an n × k array of the covered words, as uint16."""
    return _FORMULAS[kind](words.astype(np.uint16, copy=False)).astype(np.uint16, copy=False)


def mended(kind: str, stored: Array, before: Array, after: Array) -> Array:
    """The checksum words once the covered words have changed. One that was wrong is as wrong as it was."""
    old, new = checksum_of(kind, before), checksum_of(kind, after)
    words: Array = stored ^ old ^ new if kind in ("1760", "xor") else stored - old + new
    return words
