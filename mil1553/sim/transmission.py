"""A burst on its way over the bus, and what happens when two overlap."""

from bisect import bisect_left
from dataclasses import dataclass

from mil1553.bus.wire import Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import BIT_NS, WORD_BITS, WORD_NS
from mil1553.sim.station import Station
from mil1553.sim.wiring import LONG_AGO_NS, Reach

# By the number of whole bits before the error.
_MANCHESTER_ERRORS = [WordDetail(faults=("manchester",), manchester_bit=bit + 1) for bit in range(WORD_BITS)]


@dataclass(slots=True, eq=False)
class Transmission:
    burst: Burst
    sender: Station | None  # None for the controller
    end_ns: int
    masked_until_ns: int | None = None  # by a transmitter that was there first
    is_cancelled: bool = False
    ignored_by: tuple[Station, ...] = ()  # the terminals that took a later command on the other bus
    reach: Reach | None = None  # None unless an outage has met it

    @property
    def place(self) -> int:
        """Where its sender is, as `wiring` has it."""
        place: int = self.burst.origin.place if self.sender is None else self.sender.place
        return place

    def reaches(self, place: int, time_ns: int) -> bool:
        """Whether this place has been joined to the sender ever since this time."""
        return self.reach is None or (place in self.reach and self.reach[place] <= time_ns)

    def heard_part(self, from_ns: int, until_ns: int) -> Burst:
        """What a receiver hears that is joined to the sender between these times. It may have no words."""
        burst = self.unmasked_part()
        first = bisect_left(range(len(burst.words)), from_ns, key=burst.word_start_ns)
        part = burst.part(first, len(burst.words))
        if part.start_ns >= until_ns:
            return part.part(0, 0)
        part.cut(until_ns)
        return part

    def unmasked_part(self) -> Burst:
        """The whole words that come after any masking, which are all that receivers hear. There may be none."""
        burst = self.burst
        if self.masked_until_ns is None:
            return burst
        first = bisect_left(range(len(burst.words)), self.masked_until_ns, key=burst.word_start_ns)
        return burst.part(first, len(burst.words))


def collide(earlier: Transmission, later: Transmission, from_ns: int = LONG_AGO_NS) -> None:
    """Overlap two transmissions on one bus, from this time on, unless a cut lies between their senders.

    Receivers stay locked to the earlier, whose words get Manchester errors wherever both drive the bus.
    """
    if earlier.reach is not None and later.place not in earlier.reach:
        return
    first, second = earlier.burst, later.burst
    from_ns = max(from_ns, second.start_ns)
    later.masked_until_ns = max(later.masked_until_ns or earlier.end_ns, earlier.end_ns)
    word_end_ns = first.start_ns
    for index in range(len(first.words)):
        defect = first.defects.get(index)
        word_start_ns = word_end_ns
        word_end_ns += WORD_NS + (defect.extra_bits * BIT_NS if defect else 0)
        overlaps = from_ns < word_end_ns and word_start_ns < later.end_ns
        has_error_already = defect is not None and bool(defect.manchester_bit)
        if overlaps and not has_error_already and not _is_same_signal(first, second, index):
            clear_bits = max(from_ns - word_start_ns, 0) // BIT_NS
            first.add_defect(index, _MANCHESTER_ERRORS[min(clear_bits, WORD_BITS - 1)])


def _is_same_signal(first: Burst, second: Burst, index: int) -> bool:
    """Whether both transmitters send the same word at this index, in step."""
    if first.start_ns != second.start_ns or index >= len(second.words) or index in second.defects:
        return False
    has_same_sync = not (first.command_syncs ^ second.command_syncs) >> index & 1
    return has_same_sync and first.words[index] == second.words[index]
