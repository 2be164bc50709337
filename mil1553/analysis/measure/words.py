"""Takes every reading of some well-formed words, whose crossings have been found."""

from typing import NamedTuple

import numpy as np

from mil1553.analysis.measure import tails
from mil1553.analysis.measure.edges import Passages
from mil1553.analysis.measure.instrument import Blur
from mil1553.analysis.measure.readings import READING, Observations, Series, readings_of
from mil1553.analysis.measure.shape import Shape
from mil1553.analysis.measure.stretch import Trace, Words, signs_of
from mil1553.analysis.measure.timing import Intervals
from mil1553.util.ragged import Array


class Surroundings(NamedTuple):
    """What the rest of the stretch says of each word."""

    closes: Array  # whether silence follows it
    next_start_ns: Array
    follows_left_out: Array
    is_clipped: Array
    weakest: float  # the least amplitude of any word


def read_words(trace: Trace, words: Words, crossings: Passages, around: Surroundings, blur: Blur) -> Array:
    """A READING for each word and series. The trace has its zero at 0, and the bus's own polarity."""
    readings = np.zeros((len(words.counts), len(Series)), READING)

    def read(series: Series, seen: Observations) -> None:
        readings[:, series] = readings_of(seen, words.sync_ns)

    shape = Shape(trace, words, crossings.time_ns, around.closes, blur)
    most, least = (each.unbounded_in(around.is_clipped) for each in shape.amplitudes())
    read(Series.MOST_AMPLITUDE, most)
    read(Series.LEAST_AMPLITUDE, least.negated())
    rises, falls = (each.unbounded_in(around.is_clipped) for each in shape.edge_times())
    read(Series.MOST_RISE, rises)
    read(Series.LEAST_RISE, rises.negated())
    read(Series.MOST_FALL, falls)
    read(Series.LEAST_FALL, falls.negated())
    read(Series.DISTORTION, shape.distortion().unbounded_in(around.is_clipped))

    intervals = Intervals(words, crossings, blur, trace.step_ns)
    skews = intervals.skews()
    read(Series.MOST_SKEW, skews)
    read(Series.LEAST_SKEW, skews.negated())
    readings[:, Series.BIT_RATE] = intervals.bit_rates(~words.is_linked | around.follows_left_out)

    last = np.flatnonzero(around.closes)
    lasts = (words.firsts + words.counts - 1)[last]
    parity_ns = crossings.time_ns[lasts]
    last_sign = signs_of(words.rises[lasts])
    silent_ns = tails.silent_until_ns(trace, parity_ns, around.next_start_ns[last], around.weakest, blur)
    read(Series.TAIL_OFF, tails.tail_off(trace, last, parity_ns, silent_ns, blur))
    ringing = readings_of(tails.ringing(trace, last, parity_ns, last_sign, silent_ns, blur), words.sync_ns)
    _add_ringing(readings[:, Series.DISTORTION], ringing)

    return readings


def _add_ringing(distortion: Array, ringing: Array) -> None:
    """Make the ringing after a word its distortion, where it is worse than that of the word's pulses."""
    is_seen = ringing["count"] > 0
    bounds = {name: np.maximum(distortion[name], ringing[name])[is_seen] for name in ("low", "high")}
    is_worse = is_seen & (ringing["typical"] > distortion["worst"])
    distortion[is_worse] = ringing[is_worse]
    for name, bound in bounds.items():
        distortion[name][is_seen] = bound
