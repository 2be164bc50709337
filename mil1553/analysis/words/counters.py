"""Tells whether a word, or some of its bits, counts.

`fields` proposes which bits to watch. A `Tally` then counts each kind of step that those bits take in the whole
input, and the step, the pace and the wrap are fitted to that tally at the end.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mil1553.analysis.words.motion import lowest_bit
from mil1553.analysis.words.series import LEAST_TRANSFERS
from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array

BYTE_BITS = 8
_MOST_KINDS = 512  # of step, in one tally; steps of further kinds are breaks
_SHARE_OF_BREAKS = 0.01  # such as restarts
_HOPELESS_AFTER, _HOPELESS_SHARE = 16, 0.25  # changes, and the share of them in the commonest kind of step
_LONGEST_GAP = 64  # in steps of the counter; a longer one is not judged
_SHARE_JUDGED = 0.6  # or else a burst of a few pages, sent again and again, could pass for a count
_LEAST_CHANGES = 4
# The bits that noise would have had to get right. A field needs more, since a word has many.
_LEAST_EVIDENCE_OF_WORD, _LEAST_EVIDENCE_OF_FIELD = 18, 32
_UNEVEN_SHARE = 0.05  # by which the step of a clock may vary
_LEAST_UNEVEN_WRAP = 16
_LARGEST_TICK, _SHARE_NEARLY_EVEN = 8, 0.85  # for a clock that is not seen to wrap
_COUNT_BITS = 20
_MOST_COUNTED = (1 << _COUNT_BITS) - 1

DECIMAL_OF_BCD = np.full(1 << WORD_BITS, -1, np.int16)  # by the word; -1 if it has a digit over 9
DECIMAL_OF_BCD[[int(str(number), 16) for number in range(10_000)]] = np.arange(10_000)


class Step(NamedTuple):
    """One change of a field."""

    difference: int
    transfers: int  # valid ones, since the change before
    missed: int  # how many more periods may lie between the two changes


class Gaps:
    """For each step between two transfers of a message, how many were missed up to its end, and before it."""

    def __init__(self, periods: Array) -> None:
        missed = periods - 1
        self.missed_so_far = missed.cumsum()
        self.missed_before = self.missed_so_far - missed


@dataclass(frozen=True)
class Count:
    """How a field counts."""

    shift: int
    width: int
    step: float  # negative if it counts down
    every: float  # transfers
    wrap: int | None  # the modulus, if it was seen to wrap
    is_even: bool  # whether each step and each wait is the same
    breaks: int  # steps that do not fit
    is_bcd: bool


class Tally:
    """The steps of one field of one word."""

    def __init__(self, shift: int = 0, width: int = WORD_BITS, held: int = 0, is_bcd: bool = False) -> None:
        """`held` is the number of steps so far, in which the field did not change."""
        self._shift, self._width, self._is_bcd = shift, width, is_bcd
        self._steps = Counter[Step]()
        self._changes = self._bits = self._unlisted = 0
        self._least, self._most = 1 << width, 0
        self._first_hold = 0
        self._next_review = _HOPELESS_AFTER
        self._held, self._missed = held, 0  # since the last change

    def add(self, word: Array, gaps: Gaps) -> None:
        """Take in more values of the word, after a repeat of the last one."""
        mask = (1 << self._width) - 1
        values = word if self._width == WORD_BITS else (word >> self._shift) & mask
        if self._is_bcd:
            values = DECIMAL_OF_BCD[values]
        at = (values[1:] != values[:-1]).nonzero()[0]
        missed_so_far = gaps.missed_so_far
        if not len(at):
            self._held += len(missed_so_far)
            self._missed += int(missed_so_far[-1])
            return
        self._least, self._most = min(self._least, int(values.min())), max(self._most, int(values.max()))
        self._bits |= int(np.bitwise_or.reduce(values ^ values[0]))
        differences = np.subtract(values[1:], values[:-1], dtype=np.int64)
        # A change that is seen after a gap may have come at any time in it, so that gap counts for both steps.
        missed = missed_so_far[at]
        missed_before = gaps.missed_before[at]
        missed -= np.concatenate(([-self._missed], missed_before[:-1]))
        transfers = at - np.concatenate(([-self._held - 1], at[:-1]))
        self._held = len(missed_so_far) - 1 - int(at[-1])
        self._missed = int(missed_so_far[-1] - missed_before[-1])
        keys = differences[at] << _COUNT_BITS | np.minimum(transfers, _MOST_COUNTED)
        keys = keys << _COUNT_BITS | np.minimum(missed, _MOST_COUNTED)
        if not self._changes:  # the wait before the first change is cut short by the start of the capture
            self._first_hold = int(transfers[0])
            keys = keys[1:]
        self._changes += len(at)
        self._count(keys)

    def _count(self, keys: Array) -> None:
        if not len(keys):
            return
        keys.sort()  # np.unique takes twice as long on so few
        edges = np.concatenate(([True], keys[1:] != keys[:-1], [True])).nonzero()[0]
        distinct, counts = keys[edges[:-1]], edges[1:] - edges[:-1]
        if len(distinct) > _MOST_KINDS:
            commonest = np.argsort(-counts)[:_MOST_KINDS]
            distinct, counts = distinct[commonest], counts[commonest]
        self._unlisted += len(keys)
        for key, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            step = _step_of(key)
            if step in self._steps or len(self._steps) < _MOST_KINDS:
                self._steps[step] += count
                self._unlisted -= count

    def is_hopeless(self) -> bool:
        """Whether so few steps are alike that the field need not be watched any longer."""
        if self._changes < self._next_review:
            return False
        self._next_review = 8 * self._changes
        step, every = self._usual()
        alike = sum(
            count
            for each, count in self._steps.items()
            if abs(each.difference - step) <= _slack(step) and abs(each.transfers - every) <= 1
        )
        opposite = sum(count for each, count in self._steps.items() if each.difference == -step)
        return alike < _HOPELESS_SHARE * self._changes or opposite > _HOPELESS_SHARE * self._changes

    def _usual(self) -> tuple[int, int]:
        """The commonest difference, and the commonest wait, of the steps with no gap if there are any."""
        plain = {step: count for step, count in self._steps.items() if not step.missed} or self._steps
        differences, waits = Counter[int](), Counter[int]()
        for step, count in plain.items():
            differences[step.difference] += count
            waits[step.transfers] += count
        return differences.most_common(1)[0][0], waits.most_common(1)[0][0]

    def count(self) -> Count | None:
        """How the field counts, or None if it does not."""
        if self._changes < _LEAST_CHANGES or self._least < 0:
            return None
        step, every = self._usual()
        if self._changes * every < LEAST_TRANSFERS - 1:
            return None
        if self._most - self._least < 2 * abs(step):
            return None  # it has two states
        even = self._fit(step, every, self._wrap(step, every), is_even=True)
        if self._is_bcd or (even and not even.breaks):
            return even
        uneven = self._fit_uneven(step, every)
        return uneven if uneven and (not even or uneven.breaks < even.breaks) else even

    def _wrap(self, step: int, every: int) -> int | None:
        """The modulus that most of the backward steps imply."""
        implied = Counter[int]()
        span = self._most - self._least
        for each, count in self._steps.items():
            if each.difference * step > 0:
                continue
            for steps in _possible_steps(each, every, is_even=True):
                wrap = abs(step * steps - each.difference)
                # Across a gap the number of steps is not known, so only a natural modulus is believed.
                is_believed = not each.missed or wrap.bit_count() == 1 or wrap == span + abs(step)
                if is_believed and span < wrap <= 1 << self._width:
                    implied[wrap] += count
        return max(implied, key=lambda wrap: (implied[wrap], wrap.bit_count() == 1), default=None)

    def _fit_uneven(self, step: int, every: int) -> Count | None:
        """Fit a clock that runs apart from the message. It must go round or seldom slip, or it may be a steady climb."""
        wrap = 1 << self._bits.bit_length()
        has_wrapped = any(
            each.difference * step < 0 and 2 * abs(each.difference) > wrap for each in self._steps
        )
        near = [
            (each, count)
            for each, count in self._steps.items()
            if not each.missed
            and abs(each.difference - step) <= _slack(step)
            and abs(each.transfers - every) <= 1
        ]
        exact = sum(count for each, count in near if (each.difference, each.transfers) == (step, every))
        is_nearly_even = abs(step) <= _LARGEST_TICK and exact >= _SHARE_NEARLY_EVEN * self._changes
        is_wide = wrap >> lowest_bit(self._bits) >= _LEAST_UNEVEN_WRAP
        has_gone_round = has_wrapped and abs(step) * self._changes >= wrap
        if not near or not is_wide or not (has_gone_round or is_nearly_even):
            return None
        total = sum(count for _, count in near)
        mean_step = sum(each.difference * count for each, count in near) / total
        mean_every = sum(each.transfers * count for each, count in near) / total
        return self._fit(mean_step, mean_every, wrap if has_wrapped else None, is_even=False)

    def _fit(self, step: float, every: float, wrap: int | None, is_even: bool) -> Count | None:
        """The count, if nearly every step fits it."""
        breaks, plain, judged = self._unlisted, 0, self._changes
        for each, count in self._steps.items():
            if each.missed > _LONGEST_GAP * every and each.difference != step:
                judged -= count
            elif _fits(each, step, every, wrap, is_even):
                plain += count if not each.missed or each.difference == step else 0
            else:
                breaks += count * max(round(each.transfers / every), 1)
        for hold in (self._first_hold, self._held + 1):
            if hold > every + (0 if is_even else 1):
                breaks += max(int(hold / every) - 1, 1)
        if breaks > _SHARE_OF_BREAKS * judged or 3 * plain < judged or judged < _SHARE_JUDGED * self._changes:
            return None
        if self._width == WORD_BITS:
            choices, needed = wrap or 1 << WORD_BITS, _LEAST_EVIDENCE_OF_WORD
        else:
            choices, needed = 1 << self._bits.bit_length(), _LEAST_EVIDENCE_OF_FIELD
        accepted = 1 if is_even else 2 * _slack(step) + 1
        if plain * math.log2(choices / accepted) < needed:
            return None
        fitted = Count(self._shift, self._width, step, every, wrap, is_even, breaks, self._is_bcd)
        return fitted if self._is_bcd else self._narrowed(fitted)

    def _narrowed(self, count: Count) -> Count:
        """The same count without the bits above its wrap, nor a low byte that never changes."""
        shift, width, step, wrap = count.shift, count.width, count.step, count.wrap
        if wrap and self._bits.bit_length() <= (wrap - 1).bit_length() and wrap.bit_count() == 1:
            width = (wrap - 1).bit_length()
        if (idle := lowest_bit(self._bits)) >= BYTE_BITS:
            shift, width, step = shift + idle, width - idle, step / (1 << idle)
            wrap = wrap and wrap >> idle
        return replace(count, shift=shift, width=width, step=step, wrap=wrap)


@lru_cache(maxsize=2**14)
def _step_of(key: int) -> Step:
    return Step(key >> 2 * _COUNT_BITS, key >> _COUNT_BITS & _MOST_COUNTED, key & _MOST_COUNTED)


def _slack(step: float) -> int:
    return max(int(abs(step) * _UNEVEN_SHARE), 1)


def _possible_steps(seen: Step, every: float, is_even: bool) -> range:
    """How many steps the counter may have taken. It may or may not count the transfers that were missed."""
    late = 0 if is_even or round(every) == 1 else 1
    least, most = seen.transfers - late, seen.transfers + seen.missed + late
    most += seen.missed // 4  # the period is not exact
    return range(max(math.ceil(least / every), 1), int(most // every) + 1)[: 2 * _LONGEST_GAP]


def _fits(seen: Step, step: float, every: float, wrap: int | None, is_even: bool) -> bool:
    """Whether a whole number of the counter's steps explains this one."""
    for steps in _possible_steps(seen, every, is_even):
        error = seen.difference - steps * step
        if wrap:
            error = (error + wrap / 2) % wrap - wrap / 2
        if abs(error) <= (0 if is_even else _slack(step) + 0.5):
            return True
    return False


def counts_of(tallies: list[Tally]) -> list[Count]:
    """The counts of a word's fields: first those with the fewest breaks, and of those the widest."""
    counts = filter(None, (tally.count() for tally in tallies))
    return sorted(counts, key=lambda count: (count.breaks, -count.width, count.is_bcd))
