"""The interface of whatever looks at a bus's samples while a receiver decodes them, as `measure` does."""

from typing import NamedTuple, Protocol

from mil1553.bus.waveform.pulses import Pulses
from mil1553.util.ragged import Array


class HeardWords(NamedTuple):
    """The new words of one of a receiver's blocks. Times are in ns from the start of the segment."""

    sync_ns: Array  # the crossing in the middle of the sync
    parity_ns: Array  # and that in the middle of the last bit
    opens: Array  # whether silence comes before the word
    is_malformed: Array  # by a Manchester error or a wrong number of bits
    pulses: Pulses  # of the whole block, as they are before any inversion
    inverted: bool
    until_ns: float  # no later word has its sync before this


class Probe(Protocol):
    """Is given the samples of one bus, and then the words in them: the very words that its messages will hold."""

    def begin(self, start_ns: float, step_ns: float, recorded_step_ns: float) -> None:
        """Start a segment, whose first sample is at `start_ns` in the time of the messages.

        The steps differ where samples were interpolated between those of the file.
        """

    def add(self, samples: Array, is_clipped: Array | None) -> None:
        """Take the segment's next samples, and which of them are known to be beyond the instrument's range."""

    def hear(self, words: HeardWords) -> None:
        """Take the next words, whose samples have been added."""

    def end(self) -> None:
        """End the segment."""
