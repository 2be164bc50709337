"""Makes words of the edges on a design's transmit pins, and holds them to what a transmitter must do.

`bus.waveform` is a receiver: it forgives what a cable does to a signal, and drops what is too broken to be a word.
Here every level was the design's doing, so everything that it drives becomes a word, valid or not.

Each pulse is measured in half bits, which turns a transmission into a string of 1 and 0. A pulse that is not a
whole number of half bits long is a Manchester error at its place in that string.
"""

import re
from typing import NamedTuple

from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.wire import SYNC_PATTERNS
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, WORD_BITS, WORD_NS

DEAD_TIME_NS = 100  # a shorter silence is only the two pins changing one after the other
_CROSSING_TOLERANCE_NS = 25  # from one zero crossing to the next (4.5.2.1.1.2)
_RATE_TOLERANCE_NS = WORD_NS // 1000  # over a word (4.3.3.3)
# A transmission's first and last edges are no crossings, so they get a receiver's tolerance (4.5.2.1.2.1).
_END_TOLERANCE_NS = 150
_SYNC = 2 * SYNC_BITS  # in half bits, as are the next two
_WORD = 2 * WORD_BITS
_LONGEST_WORD = 2 * _WORD
_CODED_BITS = re.compile("(?:01|10)*")


class SentWord(NamedTuple):
    """A word as the pins had it."""

    start_ns: int
    value: int
    has_command_sync: bool
    defect: WordDetail | None


class Decoder:
    """Decodes one transmission, which begins with this level at this time."""

    def __init__(self, start_ns: int, level: int) -> None:
        self._level = level  # of the pulse that is under way
        self._pulse_ns = start_ns  # when that began
        self._is_first_pulse = True
        self._counted = 0  # of its half bits, those that have been added to the string
        self._silent_ns: int | None = None  # since when the pins have been silent
        # These begin with the word that is under way.
        self._halves = ""
        self._times_ns: list[int] = []  # when each half bit began
        self._mistimed: list[int] = []  # the places where a pulse of a wrong length ends
        self._next_start_ns = start_ns  # of the next word, if each so far lasted its number of bits
        self._is_first_word = True

    def add_edge(self, time_ns: int, level: int) -> None:
        silent_ns, self._silent_ns = self._silent_ns, None
        if level == 0:
            self._silent_ns = time_ns
        elif level == self._level:  # it dropped out for a moment
            self._count_until(time_ns)
            self._mistimed.append(len(self._halves) - 1)
        else:
            crossing_ns = time_ns if silent_ns is None else (silent_ns + time_ns) // 2
            self._end_pulse(crossing_ns, is_last=False)
            self._level = level

    def end_ns(self, now_ns: int) -> int | None:
        """When the transmission ended, if by now it is certain that it has."""
        if self._silent_ns is not None and now_ns - self._silent_ns >= DEAD_TIME_NS:
            return self._silent_ns
        return None

    @property
    def next_word_due_ns(self) -> int:
        """When the word under way can be told from a longer one, if it is as it should be."""
        return (self._times_ns[0] if self._times_ns else self._next_start_ns) + WORD_NS + BIT_NS

    def take_words(self, now_ns: int, can_wait: bool = True) -> list[SentWord]:
        """The words that are certain by now, and were not taken before. If it cannot wait, 20 bits are a word."""
        self._count_until(now_ns if self._silent_ns is None else self._silent_ns)
        words = []
        while length := self._word_length(is_over=False):
            words.append(self._take_word(length, self._times_ns[length]))
        if not can_wait and len(self._halves) >= _WORD:
            words.append(self._take_word(_WORD, self._times_ns[_WORD - 1] + HALF_BIT_NS))
        return words

    def take_last_words(self, end_ns: int) -> list[SentWord]:
        """The rest of a transmission that ended at this time."""
        self._end_pulse(end_ns, is_last=True)
        if self._is_first_word and not self._halves:  # a mere spike
            self._add_halves(1)
        words = []
        while self._halves:
            length = self._word_length(is_over=True)
            words.append(self._take_word(length, [*self._times_ns, end_ns][length]))
        return words

    # From pulses to half bits.

    def _add_halves(self, count: int) -> None:
        first_ns = self._pulse_ns + self._counted * HALF_BIT_NS
        self._halves += ("1" if self._level > 0 else "0") * count
        self._times_ns += range(first_ns, first_ns + count * HALF_BIT_NS, HALF_BIT_NS)
        self._counted += count

    def _count_until(self, time_ns: int) -> None:
        """Add the half bits of the present pulse whose middles have passed."""
        count = (time_ns - self._pulse_ns + HALF_BIT_NS // 2) // HALF_BIT_NS
        self._add_halves(max(count - self._counted, 0))

    def _end_pulse(self, time_ns: int, is_last: bool) -> None:
        self._count_until(time_ns)
        error_ns = time_ns - self._pulse_ns - self._counted * HALF_BIT_NS
        tolerance_ns = _END_TOLERANCE_NS if is_last or self._is_first_pulse else _CROSSING_TOLERANCE_NS
        if abs(error_ns) > tolerance_ns or not self._counted:
            self._mistimed.append(len(self._halves) - 1)
        elif self._is_first_pulse and self._is_first_word and not is_last:
            # Times are measured at the crossing in the sync (figure 8), so that sets the start.
            self._times_ns = [each + error_ns for each in self._times_ns]
            self._next_start_ns += error_ns
        self._pulse_ns = time_ns
        self._counted = 0
        self._is_first_pulse = False

    # From half bits to words.

    def _word_length(self, is_over: bool) -> int:
        """How many of the half bits belong to the first word. 0 if that is not certain yet."""
        halves = self._halves
        coded = _CODED_BITS.match(halves, _SYNC, _LONGEST_WORD)
        coded_until = coded.end() if coded else 0
        if coded_until >= _WORD:
            # A sync begins with a bit time that has no crossing. Until one comes, the word goes on.
            if len(halves) >= coded_until + 2:
                return coded_until
            return len(halves) if is_over else 0
        if len(halves) < _WORD + _SYNC and not is_over:
            return 0
        has_full_length = len(halves) == _WORD or halves.startswith(SYNC_PATTERNS, _WORD)
        if not has_full_length and coded_until and halves.startswith(SYNC_PATTERNS, coded_until):
            return coded_until
        return min(len(halves), _WORD)

    def _take_word(self, length: int, end_ns: int) -> SentWord:
        halves = self._halves[:length]
        is_last = length == len(self._halves)
        tolerance_ns = _END_TOLERANCE_NS if is_last else _CROSSING_TOLERANCE_NS
        errors = [place for place in self._mistimed if place < length] + _coding_errors(halves)
        if abs(end_ns - self._times_ns[0] - length * HALF_BIT_NS) > tolerance_ns + _RATE_TOLERANCE_NS:
            errors.append(length - 1)
        bits = halves[_SYNC:_WORD:2].ljust(WORD_BITS - SYNC_BITS, "0")
        start_ns = self._next_start_ns
        extra_bits = 0
        if errors or length != _WORD:
            # Go by the clock, so that the words after it keep their true times.
            extra_bits = (end_ns - start_ns - WORD_NS + HALF_BIT_NS - 1) // BIT_NS
            extra_bits = max(extra_bits, -WORD_BITS)
        faults = {
            "parity": length == _WORD and not errors and bits.count("1") % 2 == 0,
            "manchester": bool(errors),
            "bit_count": length != _WORD or extra_bits != 0,
        }
        defect = None
        if any(faults.values()):
            defect = WordDetail(
                faults=tuple(name for name, is_there in faults.items() if is_there),
                manchester_bit=min(max(min(errors), 0) // 2 + 1, WORD_BITS) if errors else None,
                extra_bits=extra_bits,
            )
        self._halves = self._halves[length:]
        del self._times_ns[:length]
        self._mistimed = [place - length for place in self._mistimed if place >= length]
        self._next_start_ns += WORD_NS + extra_bits * BIT_NS
        self._is_first_word = False
        return SentWord(start_ns, int(bits[:-1], 2), _has_command_sync(halves), defect)


def _has_command_sync(halves: str) -> bool:
    """Whether the start of a word is more like the command sync than the data sync."""
    agreements = [half == due for half, due in zip(halves, SYNC_PATTERNS[True], strict=False)]
    return 2 * sum(agreements) >= len(agreements)


def _coding_errors(halves: str) -> list[int]:
    """The places in a word where its sync is wrong, or a bit has no crossing (4.3.3.2)."""
    sync = SYNC_PATTERNS[_has_command_sync(halves)]
    errors = [place for place, (half, due) in enumerate(zip(halves, sync, strict=False)) if half != due]
    return errors + [
        place for place in range(_SYNC, len(halves) - 1, 2) if halves[place] == halves[place + 1]
    ]
