"""Looks numbers up in many short lists at once."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from mil1553.util.ragged import Array

NOT_FOUND = -1


class Lookup:
    """Lists of whole numbers of up to 64 bits, signed or not. There must be a number in one of them."""

    def __init__(self, lists: Sequence[Sequence[int]]) -> None:
        # A key joins a list and the rank of a number, since the number alone may take 64 bits.
        numbers = np.array([number % 2**64 for number in chain.from_iterable(lists)], np.uint64)
        self._numbers, ranks = np.unique(numbers, return_inverse=True)
        owners = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        keys = owners * len(self._numbers) + ranks
        self._key_order = np.argsort(keys)
        self._sorted_keys = keys[self._key_order]

    def indices(self, which: Array, numbers: Array) -> Array:
        """Where numbers[i] is in list which[i], counted through all the lists end to end; or NOT_FOUND."""
        numbers = numbers.view(np.uint64)
        ranks = np.searchsorted(self._numbers, numbers)
        keys = which * len(self._numbers) + ranks
        places = np.searchsorted(self._sorted_keys, keys)
        is_found = self._numbers.take(ranks, mode="clip") == numbers
        is_found &= self._sorted_keys.take(places, mode="clip") == keys
        return np.where(is_found, self._key_order.take(places, mode="clip"), NOT_FOUND)
