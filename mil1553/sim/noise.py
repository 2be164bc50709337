"""Random bit errors, and what each makes of its word.

Each of a word's 20 bit times is struck with the same probability, whatever happens to the others. So the number of
clean bit times before the next error is geometric, and is drawn once for each error, not once for each bit.
An error inverts the first half of its bit time, the second half, or both, with equal chances.
"""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field, replace

from mil1553.bus.wire import SYNC_PATTERNS, Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, WORD_BITS
from mil1553.protocol.words import parity
from mil1553.sim.fault_effects import manchester_error, sync_defect
from mil1553.sim.faults import LEVELS, Fault, holds_at

# The halves of a bit time that an error inverts.
FIRST_HALF, SECOND_HALF, BOTH_HALVES = 0b10, 0b01, 0b11
_ERRORS = (FIRST_HALF, SECOND_HALF, BOTH_HALVES)
_MOST_CLEAN_BITS = 1e30  # more than any run sends
_BAD_PARITY = WordDetail(faults=("parity",))

WordErrors = dict[int, int]  # the inverted halves, by bit time from 1


@dataclass(slots=True)
class NoiseSource:
    """A `bit_errors` fault on one bus, with its own random numbers."""

    fault: Fault
    chance: random.Random
    struck: int = 0  # bit times, so far
    clean_bits: int = field(init=False)  # that are still to come before the next error

    def __post_init__(self) -> None:
        self.clean_bits = self._draw_clean_bits()

    def covers(self, burst: Burst, place: int) -> bool:
        """Whether the fault can strike any of a burst that is sent from this place."""
        fault = self.fault
        if fault.until_ns is not None and burst.start_ns >= fault.until_ns:
            return False
        is_on_line = fault.rt in (None, place) and fault.bus in (None, BUSES[burst.bus])
        return is_on_line and (burst.start_ns >= fault.start_ns or burst.end_ns > fault.start_ns)

    def add_errors(self, burst: Burst, errors: defaultdict[int, WordErrors]) -> None:
        """Draw the errors of a burst, and add them to these, which are by the index of the word."""
        bit_count = WORD_BITS * len(burst.words)
        while self.clean_bits < bit_count:
            index, bits_before = divmod(self.clean_bits, WORD_BITS)
            halves = self.chance.choice(_ERRORS)
            time_ns = burst.word_start_ns(index) + bits_before * BIT_NS
            is_sent = time_ns < burst.word_start_ns(index + 1)  # a word may be short
            if is_sent and holds_at(self.fault, time_ns):
                errors[index][bits_before + 1] = errors[index].get(bits_before + 1, 0) ^ halves
                self.struck += 1
            self.clean_bits += 1 + self._draw_clean_bits()
        self.clean_bits -= bit_count

    def _draw_clean_bits(self) -> int:
        rate = self.fault.rate
        if not rate:
            return int(_MOST_CLEAN_BITS)
        if rate == 1:
            return 0
        return int(min(math.log(1 - self.chance.random()) / math.log1p(-rate), _MOST_CLEAN_BITS))


def lets_pass(sources: list[NoiseSource], burst: Burst, place: int) -> bool:
    """Count a burst as sent if no error falls in it. Otherwise return False, and leave it to `add_noise`."""
    bit_count = WORD_BITS * len(burst.words)
    covering = []
    for source in sources:
        if source.covers(burst, place):
            if source.clean_bits < bit_count:
                return False
            covering.append(source)
    for source in covering:
        source.clean_bits -= bit_count
    return True


def add_noise(sources: list[NoiseSource], burst: Burst, place: int) -> None:
    """Give a burst its bit errors. It must be as the bus carries it: see `wire.as_sent`."""
    errors: defaultdict[int, WordErrors] = defaultdict(dict)
    for source in sources:
        if source.covers(burst, place):
            source.add_errors(burst, errors)
    for index, word_errors in errors.items():
        invert_halves(burst, index, word_errors)


def invert_halves(burst: Burst, index: int, errors: WordErrors) -> None:
    """Make one word of a burst what a receiver finds after these errors."""
    _invert_in_sync(burst, index, errors)
    has_bad_parity = index in burst.defects and "parity" in burst.defects[index].faults
    # The 16 bits, and then the parity bit.
    bits = burst.words[index] << 1 | (parity(burst.words[index]) ^ has_bad_parity)
    for bit_time, halves in sorted(errors.items()):
        if bit_time <= SYNC_BITS or not halves:
            continue
        mask = 1 << (WORD_BITS - bit_time)
        if halves == BOTH_HALVES:
            bits ^= mask
        else:
            # A one begins high (4.3.3.2), and the bit time now stays at the level that it begins with.
            is_high = bool(bits & mask) != (halves == FIRST_HALF)
            burst.add_defect(index, manchester_error(bit_time, LEVELS[is_high]))
    burst.words[index] = bits >> 1
    if parity(bits >> 1) != bits & 1:
        burst.add_defect(index, _BAD_PARITY)
    elif has_bad_parity:
        _mend_parity(burst, index)


def _invert_in_sync(burst: Burst, index: int, errors: WordErrors) -> None:
    inverted = sum(
        errors.get(bit_time, 0) << 2 * (SYNC_BITS - bit_time) for bit_time in range(1, SYNC_BITS + 1)
    )
    has_command_sync = burst.command_syncs >> index & 1
    pattern = f"{int(SYNC_PATTERNS[has_command_sync], 2) ^ inverted:0{2 * SYNC_BITS}b}"
    if pattern == SYNC_PATTERNS[1 - has_command_sync]:
        burst.command_syncs ^= 1 << index
    elif defect := sync_defect(pattern, has_command_sync):
        burst.add_defect(index, defect)


def _mend_parity(burst: Burst, index: int) -> None:
    defect = burst.defects.pop(index)
    if faults := tuple(name for name in defect.faults if name != "parity"):
        burst.defects[index] = replace(defect, faults=faults)
