"""Variants: messages that differ only in their word count, as when a block of varying length has one slot."""

from collections import defaultdict

import numpy as np

from mil1553.traffic.history.names import MAX_MESSAGES, MessageNumbers
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED, Runs


class Variants:
    """Sorts messages into families of variants, and counts their arrivals."""

    def __init__(self, messages: MessageNumbers) -> None:
        self._messages = messages
        self._members: dict[object, list[int]] = defaultdict(list)
        self._known = 0  # how many messages were sorted
        # By the message's number: that of the first of its family, or UNLISTED if it has no variant.
        self._family = np.full(MAX_MESSAGES, UNLISTED)
        self._own_arrivals, self._family_arrivals = np.zeros((2, MAX_MESSAGES), np.int64)

    def of(self, number: int) -> list[int]:
        """The numbers of a message's variants."""
        return [other for other in self._members[self._key(number)] if other != number]

    def _key(self, number: int) -> object:
        message = self._messages[number]
        return message.channel_key, *((each.rt, each.tr, each.sa, each.mode) for each in message.commands)

    def arrivals_so_far(self, arrivals: Runs, size: int) -> Array:
        """For each of these arrivals in a batch of this size, how often its variants have come."""
        for number in range(self._known, len(self._messages)):
            members = self._members[self._key(number)]
            members.append(number)
            if len(members) > 1:
                self._family[[members[0], number]] = members[0]
        self._known = len(self._messages)

        families = self._family[arrivals.numbers]
        own = arrivals.only(families != UNLISTED)
        together = Runs(own.by_row(self._family[own.numbers], size, UNLISTED))
        ones = np.ones(len(own), bool)
        counts = together.by_row(together.totals(ones, self._family_arrivals), size, 0)
        counts[own.rows] -= own.totals(ones, self._own_arrivals)
        found: Array = counts[arrivals.rows]
        return found
