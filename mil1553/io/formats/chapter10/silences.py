"""Writing: adds time packets for the seconds in which no message came.

IRIG 106 asks for one time packet a second (11.2.3.2), but `clock` places them only before messages.
Times and counter readings are all in ticks of the counter.
"""

from typing import NamedTuple

import numpy as np

from mil1553.io.formats.chapter10 import build, structure, timeline
from mil1553.util.ragged import Array, starts_of

_SECOND = structure.TICKS_PER_SECOND
LONGEST = 3600 * _SECOND  # a longer silence is written as a recorder that was stopped, with no packets


class Instants(NamedTuple):
    """Times, and what the counter reads at each."""

    time: Array
    rtc: Array


def most_packets(rtc_before: Array, rtc_after: Array) -> Array:
    """About how many time packets each silence takes."""
    lengths = (rtc_after - rtc_before) % structure.RTC_MODULUS
    counts: Array = np.where(lengths <= LONGEST, lengths // _SECOND, 0)
    return counts


def fill(begins: Instants, ends: Instants) -> tuple[Array, Instants]:
    """Find the whole seconds strictly inside each silence. Return the silence that each is in, and its instant.

    A silence begins with a message, and ends with the time packet before the next one.
    """
    counted = (ends.rtc - begins.rtc) % structure.RTC_MODULUS
    passed = ends.time - begins.time
    steps = timeline.is_step((passed - counted) * structure.TICK_NS, counted * structure.TICK_NS)
    # Until it steps, the old clock runs on; but not into a new year, which a reader would have to take back.
    span = np.where(steps, np.minimum(counted, _until_new_year(begins.time)), passed)
    counts = (begins.time + span - 1) // _SECOND - begins.time // _SECOND
    counts = np.where(counted <= LONGEST, np.maximum(counts, 0), 0)

    # From here on, the arrays have a row for each second.
    silence = np.repeat(np.arange(len(counts)), counts)
    number_in_silence = np.arange(len(silence)) - starts_of(counts)[silence]
    time = (begins.time[silence] // _SECOND + 1 + number_in_silence) * _SECOND
    since_begin = time - begins.time[silence]
    # The counter's drift is spread evenly: within one second, all of it would read as a step.
    drift = np.where(steps, 0, counted - passed)[silence] * since_begin // span[silence]
    ticks = np.maximum(since_begin + drift, 1)
    inside = ticks < counted[silence]
    return silence[inside], Instants(time[inside], (begins.rtc[silence] + ticks)[inside])


def _until_new_year(time: Array) -> Array:
    """The ticks from each time to the end of its year."""
    years, _ = build.year_and_day(time * structure.TICK_NS)
    seconds = (years + 1 - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
    ticks: Array = seconds * _SECOND - time
    return ticks
