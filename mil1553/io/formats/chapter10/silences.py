"""Time packets for the seconds in which no message came: IRIG 106 asks for one a second (11.2.3.2)."""

from typing import NamedTuple

import numpy as np

from mil1553.io.formats.chapter10 import build, structure, timeline
from mil1553.util import times
from mil1553.util.ragged import Array, starts_of

# All in ticks.
_SECOND = times.SECOND // structure.TICK_NS
LONGEST = 3600 * _SECOND  # a longer silence is written as a recorder that was stopped, with no packets


class Instants(NamedTuple):
    """Times, and what the counter reads at each. Both are in ticks."""

    time: Array
    rtc: Array


def most_packets(rtc_before: Array, rtc_after: Array) -> Array:
    """About how many time packets each silence takes."""
    lengths = (rtc_after - rtc_before) % structure.RTC_MODULUS
    counts: Array = np.where(lengths <= LONGEST, lengths // _SECOND, 0)
    return counts


def fill(begins: Instants, ends: Instants) -> tuple[Array, Instants]:
    """The whole seconds strictly inside each silence, in order, and the index of the silence that each is in.

    A silence begins with a message, and ends with the time packet before the next one.
    """
    counted, passed = (ends.rtc - begins.rtc) % structure.RTC_MODULUS, ends.time - begins.time
    steps = timeline.is_step((passed - counted) * structure.TICK_NS, counted * structure.TICK_NS)
    # Until it steps, the old clock runs on; but not into a new year, which a reader would have to take back.
    span = np.where(steps, np.minimum(counted, _until_new_year(begins.time)), passed)
    counts = (begins.time + span - 1) // _SECOND - begins.time // _SECOND
    counts = np.where(counted <= LONGEST, np.maximum(counts, 0), 0)

    which = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(which)) - starts_of(counts)[which]
    time = (begins.time[which] // _SECOND + 1 + place) * _SECOND
    since = time - begins.time[which]
    # The counter's drift is spread evenly: within one second, all of it would read as a step.
    drift = np.where(steps, 0, counted - passed)[which] * since // span[which]
    ticks = np.maximum(since + drift, 1)
    inside = ticks < counted[which]
    return which[inside], Instants(time[inside], (begins.rtc[which] + ticks)[inside])


def _until_new_year(time: Array) -> Array:
    years, _ = build.year_and_day(time * structure.TICK_NS)
    seconds = (years + 1 - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
    ticks: Array = seconds * _SECOND - time
    return ticks
