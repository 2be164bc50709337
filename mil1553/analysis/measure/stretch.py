"""A stretch of one bus's samples, and the words in it. Times are in ns from the start of the segment."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mil1553.bus.waveform.probe import HeardWords
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.protocol.timing import SYNC_BITS
from mil1553.util.ragged import Array, spread, starts_of

HALF_SYNC_NS = SYNC_BITS * HALF_BIT_NS


def signs_of(is_positive: Array) -> Array:
    """1 or -1, in single precision, so that samples stay so when multiplied."""
    return np.where(is_positive, np.float32(1), np.float32(-1))


class Trace(NamedTuple):
    """Evenly spaced samples, in volts where the scale is known."""

    samples: Array
    first_ns: float
    step_ns: float

    @property
    def last_ns(self) -> float:
        return self.first_ns + (len(self.samples) - 1) * self.step_ns

    def count(self, duration_ns: float) -> int:
        """The number of steps in this time, and at least one."""
        return max(round(duration_ns / self.step_ns), 1)

    def place(self, time_ns: Array) -> Array:
        """Where these times lie, in fractional samples."""
        places: Array = (time_ns - self.first_ns) / self.step_ns
        return places

    def nearest(self, time_ns: Array) -> Array:
        """The index of the sample nearest to each time."""
        indices: Array = np.rint(self.place(time_ns)).astype(np.int64)
        return indices

    def time_ns(self, places: Array) -> Array:
        times: Array = self.first_ns + places * self.step_ns
        return times

    def at(self, indices: Array) -> Array:
        """These samples. The first and the last stand for any beyond the ends."""
        samples: Array = self.samples.take(indices, mode="clip")
        return samples

    def rows(self, firsts: Array, width: int) -> Array:
        """A new matrix, with a row of `width` samples from each of these indices on."""
        is_outside = (firsts < 0) | (firsts > len(self.samples) - width)
        if is_outside.all():
            return self.at(firsts[:, None] + np.arange(width))
        rows: Array = sliding_window_view(self.samples, width)[np.where(is_outside, 0, firsts)]
        rows[is_outside] = self.at(firsts[is_outside, None] + np.arange(width))
        return rows


class Words(NamedTuple):
    """Words in time order, with the starts of their pulses as the receiver timed them."""

    sync_ns: Array
    parity_ns: Array
    opens: Array  # whether silence comes before the word
    is_malformed: Array
    is_linked: Array  # whether it follows straight on a well-formed word
    counts: Array  # of its crossings; none for a malformed word
    # A word's crossings end with its parity bit's. They begin with the parity bit's before if it is linked, and else
    # with its sync's.
    crossing_ns: Array
    rises: Array  # in the samples, before any inversion

    @classmethod
    def none(cls) -> "Words":
        times, flags = np.zeros(0), np.zeros(0, bool)
        return cls(times, times, flags, flags, flags, np.zeros(0, np.int64), times, flags)

    @classmethod
    def of(cls, heard: HeardWords, follows_well_formed: bool) -> "Words":
        """The words that a receiver has heard, of which there must be some."""
        starts_ns = heard.pulses.start_ns
        sync, parity = (
            starts_ns.searchsorted(time_ns + 1) - 1 for time_ns in (heard.sync_ns, heard.parity_ns)
        )
        # The first half of a sync either takes in the half bit before, or follows it as a pulse of its own.
        is_merged = heard.sync_ns - starts_ns.take(sync - 1, mode="clip") > HALF_SYNC_NS + HALF_BIT_NS / 2
        linked_first = sync - np.where(is_merged, 1, 2)
        is_linked = ~heard.opens & np.append(follows_well_formed, ~heard.is_malformed[:-1])
        is_linked &= (linked_first >= 0) & (
            heard.sync_ns - starts_ns.take(linked_first, mode="clip") < HALF_SYNC_NS + 2 * HALF_BIT_NS
        )
        first = np.where(is_linked, linked_first, sync)
        counts = np.where(heard.is_malformed, 0, parity - first + 1)
        pulses = spread(first, counts)
        return cls(
            heard.sync_ns,
            heard.parity_ns,
            heard.opens,
            heard.is_malformed,
            is_linked,
            counts,
            starts_ns[pulses],
            heard.pulses.positive[pulses],
        )

    @property
    def start_ns(self) -> Array:
        return self.sync_ns - HALF_SYNC_NS

    @property
    def end_ns(self) -> Array:
        return self.parity_ns + HALF_BIT_NS

    @property
    def firsts(self) -> Array:
        """The index of each word's first crossing."""
        return starts_of(self.counts)

    def then(self, later: "Words") -> "Words":
        return Words(*map(np.concatenate, zip(self, later, strict=True)))

    def take(self, rows: Array) -> "Words":
        crossings = spread(self.firsts[rows], self.counts[rows])
        *of_words, crossing_ns, rises = self
        return Words._make([*(column[rows] for column in of_words), crossing_ns[crossings], rises[crossings]])
