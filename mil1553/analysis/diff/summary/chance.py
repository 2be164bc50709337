"""How unlikely it is that chance alone made two counts differ.

*Evidence* is the logarithm of a likelihood ratio. Chance gives evidence of x or more about once in e**x tries, or less
often (Chernoff's bound).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

_FALSE_ALARMS = 0.001  # for each measure, in a whole comparison
_LEAST_KINDS = 10
WORTH_A_MENTION = 2.0  # the evidence below which a change in a count is plain noise


def evidence_needed(kinds_of_message: int) -> float:
    """The evidence that makes a difference. Each kind of message is one more try for chance."""
    return math.log(max(kinds_of_message, _LEAST_KINDS) / _FALSE_ALARMS)


def evidence_of_counts(count_a: float, exposure_a: float, count_b: float, exposure_b: float) -> float:
    """The evidence that independent events came at two rates. An exposure is a time, or a number of tries."""
    if exposure_a <= 0 or exposure_b <= 0:
        return 0.0
    rate = (count_a + count_b) / (exposure_a + exposure_b)
    sides = ((count_a, exposure_a), (count_b, exposure_b))
    return sum(count * math.log(count / (rate * exposure)) for count, exposure in sides if count > 0)


def evidence_of_means(shift: float, deviation: float, count_a: int, count_b: int) -> float:
    """The evidence that two means differ, where the deviation was estimated from the same values."""
    freedom = count_a + count_b - 2
    if min(count_a, count_b) < 2:
        return 0.0
    t_squared = shift**2 / (deviation**2 * (1 / count_a + 1 / count_b))
    return freedom / 2 * math.log1p(t_squared / freedom)


class Share(NamedTuple):
    """How often something happened, in A and in B."""

    events_a: float
    tries_a: float
    events_b: float
    tries_b: float

    @property
    def a(self) -> float:
        return min(self.events_a / self.tries_a, 1.0) if self.tries_a else 0.0

    @property
    def b(self) -> float:
        return min(self.events_b / self.tries_b, 1.0) if self.tries_b else 0.0

    @property
    def evidence(self) -> float:
        tries_a, tries_b = self.tries_a, self.tries_b
        events = evidence_of_counts(self.a * tries_a, tries_a, self.b * tries_b, tries_b)
        return events + evidence_of_counts((1 - self.a) * tries_a, tries_a, (1 - self.b) * tries_b, tries_b)

    @property
    def is_large(self) -> bool:
        """Whether the change matters: a tenth of a percentage point, and half as much again in the odds."""
        low, high = sorted((self.a, self.b))
        is_tried = self.tries_a > 0 and self.tries_b > 0
        return is_tried and high - low >= 0.001 and high * (1 - low) >= 1.5 * low * (1 - high)


def pooled(shares: Iterable[Share]) -> Share:
    """Several messages' shares as one. Each weighs the same in A as in B (after Mantel and Haenszel).

    So a message that always fails does not move the total by coming more often.
    """
    tried = [share for share in shares if share.tries_a and share.tries_b]
    weights = [share.tries_a * share.tries_b / (share.tries_a + share.tries_b) for share in tried]
    if not tried:
        return Share(0, 0, 0, 0)
    tries_a, tries_b = sum(share.tries_a for share in tried), sum(share.tries_b for share in tried)
    total = sum(weights)
    a = sum(weight * share.a for weight, share in zip(weights, tried, strict=True)) / total
    b = sum(weight * share.b for weight, share in zip(weights, tried, strict=True)) / total
    # Messages that are common on one side only say less than their number suggests.
    worth = total * (tries_a + tries_b) / (tries_a * tries_b)
    return Share(a * tries_a * worth, tries_a * worth, b * tries_b * worth, tries_b * worth)
