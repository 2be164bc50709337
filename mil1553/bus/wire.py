"""The signal on the bus, as bursts of contiguous words, each word with its sync and its defects."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from mil1553.model.linktype import FAULTS
from mil1553.model.message import WordDetail
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import BIT_NS, WORD_NS

DEFAULT_GAP_NS = 4_000  # of silence, for a gap fault that gives no length

# Of data words, and of command and status words, in half bits (figures 4 and 5).
SYNC_PATTERNS = ("000111", "111000")

# Bits of `Burst.command_syncs`.
FIRST_WORD = 0b01
SECOND_WORD = 0b10


def leading_syncs(count: int) -> int:
    """The `command_syncs` of a burst that opens with this many command or status words, and goes on with data."""
    return (1 << count) - 1


def other_bus(bus: int) -> int:
    return 1 - bus


@dataclass(frozen=True, kw_only=True)
class HeldLevels(WordDetail):
    """A Manchester error with the levels that make it. A capture keeps only the bit time of the error."""

    first_half_bit: int  # from 0, at the start of the sync
    levels: str  # 1 for high and 0 for low, for each half of a bit time from there on


@dataclass(slots=True, eq=False)
class Burst:
    """An unbroken transmission: words that follow each other with no gap (4.4.1.2)."""

    start_ns: int
    bus: int  # 0 for A, 1 for B
    words: list[int]
    command_syncs: int  # bit i is set where word i has the command and status sync
    # By index. On the bus these are the words that fail 4.4.1.1: parity, Manchester or bit count.
    # A sender may also ask for the other sync, a gap or the other bus; see `as_sent`.
    defects: dict[int, WordDetail] = field(default_factory=dict)
    origin: Any = None  # the sender's note of why it was sent; a monitor passes it on unread

    @property
    def end_ns(self) -> int:
        if self.defects:
            return self.word_start_ns(len(self.words))
        return self.start_ns + len(self.words) * WORD_NS

    @property
    def command_count(self) -> int:
        """How many command words open a controller's burst: two for an RT-to-RT transfer, and otherwise one."""
        return 2 if self.command_syncs & SECOND_WORD else 1

    def word_start_ns(self, index: int) -> int:
        start = self.start_ns + index * WORD_NS
        for at, defect in self.defects.items():
            if at < index:
                start += defect.extra_bits * BIT_NS
        return start

    def is_valid_command(self, index: int) -> bool:
        """Whether this word has the command and status sync, and meets the criteria of 4.4.1.1."""
        return bool(self.command_syncs >> index & 1) and index not in self.defects

    def add_defect(self, index: int, defect: WordDetail) -> None:
        """Give a word this defect, as well as any that it has."""
        old = self.defects.get(index, WordDetail())
        self.defects[index] = replace(
            old if isinstance(old, HeldLevels) else defect,
            sync=None,
            bus=defect.bus or old.bus,
            faults=tuple(name for name in FAULTS if name in old.faults or name in defect.faults),
            manchester_bit=old.manchester_bit or defect.manchester_bit,
            extra_bits=defect.extra_bits or old.extra_bits,
            gap_ns=old.gap_ns if defect.gap_ns is None else defect.gap_ns,
        )

    def append(self, more: "Burst") -> None:
        """Go on with the words of another burst, with no gap."""
        count = len(self.words)
        self.words = self.words + more.words
        self.command_syncs |= more.command_syncs << count
        self.defects = self.defects | {count + at: defect for at, defect in more.defects.items()}

    def cut(self, time_ns: int) -> None:
        """Stop the transmitter at this time, which is after the burst's start. A word under way loses bits."""
        if time_ns >= self.end_ns:
            return
        last = bisect_left(range(1, len(self.words)), time_ns, key=self.word_start_ns)
        kept = self.part(0, last + 1)
        self.words = kept.words
        self.command_syncs = kept.command_syncs
        self.defects = kept.defects
        if time_ns < self.end_ns:
            extra_bits = (time_ns - self.word_start_ns(last) - WORD_NS) // BIT_NS
            self.add_defect(last, WordDetail(faults=("bit_count",)))
            self.defects[last] = replace(self.defects[last], extra_bits=extra_bits)

    def part(self, begin: int, end: int) -> "Burst":
        """The words from index `begin` up to `end`, as a burst of their own."""
        defects = {at - begin: defect for at, defect in self.defects.items() if begin <= at < end}
        syncs = (self.command_syncs >> begin) & leading_syncs(end - begin)
        return Burst(self.word_start_ns(begin), self.bus, self.words[begin:end], syncs, defects, self.origin)


def defect_of(detail: WordDetail, bus: str) -> WordDetail | None:
    """The defect that a burst on this bus needs, to send a word with this detail. None for a plain word."""
    implied = {"manchester": detail.manchester_bit, "bit_count": detail.extra_bits, "gap": detail.gap_ns}
    faults = tuple(name for name in FAULTS if name in detail.faults or implied.get(name))
    wrong_bus = None if detail.bus == bus else detail.bus
    if not (faults or wrong_bus):
        return None
    return replace(detail, sync=None, bus=wrong_bus, faults=faults)


def as_sent(intended: Burst) -> list[Burst]:
    """Turn the defects that a receiver cannot see on one word into what it does see.

    An inverted sync is simply the other sync. A gap, or a change of bus, ends one burst and starts another.
    """
    if not intended.defects:
        return [intended]
    burst = Burst(
        intended.start_ns, intended.bus, intended.words, intended.command_syncs, {}, intended.origin
    )
    gaps_ns = {}  # the silence before a word, by its index
    buses = {}  # of the words that name one
    for index, defect in intended.defects.items():
        if "inverted_sync" in defect.faults:
            burst.command_syncs ^= 1 << index
        if "gap" in defect.faults:
            gaps_ns[index] = DEFAULT_GAP_NS if defect.gap_ns is None else defect.gap_ns
        if defect.bus:
            buses[index] = BUSES.index(defect.bus)
        if visible := _visible_part(defect):
            burst.defects[index] = visible
    return _split(burst, gaps_ns, buses) if gaps_ns or buses else [burst]


@lru_cache(maxsize=4096)
def _visible_part(defect: WordDetail) -> WordDetail | None:
    """As much of a defect as makes its word invalid (4.4.1.1). None if the word is valid."""
    faults = tuple(name for name in defect.faults if name not in ("inverted_sync", "gap"))
    return replace(defect, faults=faults, gap_ns=None, sync=None, bus=None) if faults else None


def _split(burst: Burst, gaps_ns: dict[int, int], named_buses: dict[int, int]) -> list[Burst]:
    """Split a burst before each word that follows a gap, or is on another bus than the word before."""
    buses = [burst.bus] * len(burst.words)
    for index, bus in named_buses.items():
        buses[index] = bus
    begins = [index for index in range(1, len(buses)) if index in gaps_ns or buses[index] != buses[index - 1]]
    parts = []
    delay_ns = 0
    for begin, end in pairwise([0, *begins, len(buses)]):
        delay_ns += gaps_ns.get(begin, 0)
        part = burst.part(begin, end)
        part.start_ns += delay_ns
        part.bus = buses[begin]
        parts.append(part)
    return parts
