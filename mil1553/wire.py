"""What is on the bus: bursts of contiguous words, each word with its sync and its defects."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import Any

from mil1553.linktype import FAULTS
from mil1553.message import WordDetail
from mil1553.protocol.timing import BIT_NS, WORD_NS

DEFAULT_GAP_NS = 4_000  # of silence, for a gap fault that gives no length


@dataclass(slots=True, eq=False)
class Burst:
    """One unbroken transmission."""

    start_ns: int
    bus: int  # 0 for A, 1 for B
    words: list[int]
    command_syncs: int  # bit i is set where word i has the command and status sync
    # By index. On the bus these are the words that fail 4.4.1.1: parity, Manchester or bit count.
    defects: dict[int, WordDetail] = field(default_factory=dict)
    origin: Any = None  # the sender's note of why it was sent; a monitor passes it on unread

    @property
    def end_ns(self) -> int:
        count = len(self.words)
        return self.word_start_ns(count) if self.defects else self.start_ns + count * WORD_NS

    def word_start_ns(self, index: int) -> int:
        start = self.start_ns + index * WORD_NS
        if self.defects:
            start += BIT_NS * sum(defect.extra_bits for at, defect in self.defects.items() if at < index)
        return start

    def is_valid_command(self, index: int) -> bool:
        return bool(self.command_syncs >> index & 1) and index not in self.defects

    def spoil(self, index: int, defect: WordDetail) -> None:
        """Adds to whatever is wrong with that word already."""
        old = self.defects.get(index, WordDetail())
        self.defects[index] = WordDetail(
            faults=tuple(name for name in FAULTS if name in old.faults or name in defect.faults),
            manchester_bit=old.manchester_bit or defect.manchester_bit,
            extra_bits=defect.extra_bits or old.extra_bits,
            gap_ns=old.gap_ns if defect.gap_ns is None else defect.gap_ns,
        )

    def cut(self, time_ns: int) -> None:
        """Stops the transmitter at this time, which is after its start. A word under way loses bits."""
        if time_ns >= self.end_ns:
            return
        last = bisect_left(range(1, len(self.words)), time_ns, key=self.word_start_ns)
        kept = self.part(0, last + 1)
        self.words, self.command_syncs, self.defects = kept.words, kept.command_syncs, kept.defects
        if time_ns < self.end_ns:
            extra_bits = (time_ns - self.word_start_ns(last) - WORD_NS) // BIT_NS
            self.spoil(last, WordDetail(faults=("bit_count",)))
            self.defects[last] = replace(self.defects[last], extra_bits=extra_bits)

    def part(self, begin: int, end: int) -> "Burst":
        defects = {at - begin: defect for at, defect in self.defects.items() if begin <= at < end}
        syncs = self.command_syncs >> begin & (1 << end - begin) - 1
        return Burst(self.word_start_ns(begin), self.bus, self.words[begin:end], syncs, defects, self.origin)


def as_sent(intended: Burst) -> list[Burst]:
    """Turns the two faults that a receiver cannot see on one word into what it does see.

    An inverted sync is simply the other sync, and a gap ends one burst and starts another.
    """
    burst = replace(intended, defects={})
    gaps = {0: 0}
    for index, defect in sorted(intended.defects.items()):
        if "inverted_sync" in defect.faults:
            burst.command_syncs ^= 1 << index
        if "gap" in defect.faults:
            gaps[index] = DEFAULT_GAP_NS if defect.gap_ns is None else defect.gap_ns
        if faults := tuple(name for name in defect.faults if name not in ("inverted_sync", "gap")):
            burst.defects[index] = replace(defect, faults=faults, gap_ns=None, sync=None, bus=None)
    parts, delay = [], 0
    for (begin, gap), end in zip(gaps.items(), [*list(gaps)[1:], len(burst.words)], strict=True):
        delay += gap
        parts.append(burst.part(begin, end))
        parts[-1].start_ns += delay
    return parts
