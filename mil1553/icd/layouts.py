"""Chooses among the layouts of a subaddress by their header words.

Testing every layout on every transfer would cost as much again for each layout. So each header is read once, the
transfers are grouped by what their headers hold, and Python chooses for each group.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mil1553.icd.model import Bits, Definition
from mil1553.icd.raw import DataWords, Patterns
from mil1553.util.distinct import distinct_rows
from mil1553.util.lookup import NOT_FOUND
from mil1553.util.ragged import Array, starts_of

_MOST_CACHED = 32_768
_UNKNOWN = NOT_FOUND - 1  # what a header holds if its word is missing or unknown
Indices = tuple[int, ...]  # of messages in the ICD


class Layouts:
    """The `when` conditions of an ICD's messages. There must be some."""

    def __init__(self, messages: Sequence[Definition]) -> None:
        self._messages = messages
        listed: dict[Bits, set[int]] = defaultdict(set)
        for message in messages:
            for condition in message.when:
                listed[condition.bits].update(condition.patterns)
        self._number_of = {bits: number for number, bits in enumerate(listed)}  # of each header
        patterns = [sorted(each) for each in listed.values()]
        self._patterns = Patterns(list(listed), patterns)
        self._values = [value for each in patterns for value in each]  # by their `Lookup` index
        self._headers_of = lru_cache(_MOST_CACHED)(self._headers_of_messages)
        self._chosen = lru_cache(_MOST_CACHED)(self._chosen_among)

    def choose(
        self, data: DataWords, groups: list[Indices], which: Array
    ) -> tuple[list[Indices], Array, Array]:
        """Narrow down the messages that each row's commands match, which are groups[which[i]].

        Returns new groups and each row's index into them, and for each whether it had layouts but fits none.
        """
        headers = list(map(self._headers_of, groups))
        sizes = np.array(list(map(len, headers)))
        if not sizes.any():
            return groups, which, np.zeros(len(groups), bool)
        every_header, firsts = np.array([number for each in headers for number in each]), starts_of(sizes)
        held = []  # by each row's first header, by its second, and so on
        for step in range(int(sizes.max())):
            rows = np.flatnonzero((sizes > step).take(which))
            found, is_known = self._patterns.find(
                data, every_header.take(firsts.take(which[rows]) + step), rows
            )
            held.append(np.full(len(which), _UNKNOWN, np.int32))
            held[-1][rows] = np.where(is_known, found, _UNKNOWN)
        examples, new_which = distinct_rows(which, *held)
        chosen, fits_none = [], []
        for group, *indices in zip(*(column[examples].tolist() for column in (which, *held)), strict=True):
            messages, has_layout = self._chosen(groups[group], tuple(indices[: sizes[group]]))
            chosen.append(messages)
            fits_none.append(bool(headers[group]) and not has_layout)
        return chosen, new_which, np.array(fits_none)

    def _headers_of_messages(self, messages: Indices) -> tuple[int, ...]:
        conditions = (condition for index in messages for condition in self._messages[index].when)
        return tuple(sorted({self._number_of[condition.bits] for condition in conditions}))

    def _chosen_among(self, messages: Indices, indices: tuple[int, ...]) -> tuple[Indices, bool]:
        """The messages that fit if their headers hold the values at `indices`, and whether a layout is among them."""
        held = dict(zip(self._headers_of(messages), indices, strict=True))

        def fits(message: Definition) -> bool:
            for condition in message.when:
                index = held[self._number_of[condition.bits]]
                is_listed = index >= 0 and self._values[index] in condition.patterns
                if index == _UNKNOWN or is_listed == condition.is_negated:
                    return False
            return True

        chosen = tuple(index for index in messages if fits(self._messages[index]))
        return chosen, any(self._messages[index].when for index in chosen)
