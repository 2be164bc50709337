"""Keeps the samples of words in a spool, since which of them a picture shows is known only at the end."""

from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.measure.stretch import Trace, Words
from mil1553.analysis.measure.tails import LONGEST_TAIL_NS
from mil1553.io.base.spool import Spool
from mil1553.util.ragged import Array

# Where a word is in the spool. Times are from its sync.
PLACE = np.dtype(
    [
        ("samples_at", "i8"),
        ("samples", "i4"),
        ("first_ns", "f4"),
        ("step_ns", "f8"),
        ("crossings_at", "i8"),
        ("crossings", "i4"),
    ]
)
_BEFORE_SYNC_NS = 4_000
_VALUE = np.dtype(np.float32)


class KeptWord(NamedTuple):
    """A word's samples, with what follows it, and its crossings. Times are from its sync."""

    trace: Trace
    crossing_ns: Array


class KeptSamples:
    """The samples of all the words that were measured."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def keep(self, trace: Trace, words: Words, crossing_ns: Array) -> Array:
        """Store these words, and return the PLACE of each."""
        firsts = trace.nearest(words.sync_ns - _BEFORE_SYNC_NS).clip(0)
        pasts = trace.nearest(words.parity_ns + LONGEST_TAIL_NS).clip(None, len(trace.samples))
        samples_at = self._spool.write(trace.samples[firsts[0] : pasts[-1]].tobytes())
        from_sync_ns = crossing_ns - np.repeat(words.sync_ns, words.counts)
        crossings_at = self._spool.write(from_sync_ns.astype(_VALUE).tobytes())
        places = np.zeros(len(firsts), PLACE)
        places["samples_at"] = samples_at + (firsts - firsts[0]) * _VALUE.itemsize
        places["samples"] = pasts - firsts
        places["first_ns"] = trace.time_ns(firsts) - words.sync_ns
        places["step_ns"] = trace.step_ns
        places["crossings_at"] = crossings_at + words.firsts * _VALUE.itemsize
        places["crossings"] = words.counts
        return places

    def word(self, place: Any) -> KeptWord:
        """The word at this PLACE."""
        samples, crossing_ns = (
            np.frombuffer(
                self._spool.read(int(place[f"{name}_at"]), int(place[name]) * _VALUE.itemsize), _VALUE
            )
            for name in ("samples", "crossings")
        )
        return KeptWord(Trace(samples, float(place["first_ns"]), float(place["step_ns"])), crossing_ns)
