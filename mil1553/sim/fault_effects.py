"""The effect of each kind of fault on the bursts of a message that it strikes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mil1553.bus.wire import DEFAULT_GAP_NS, SYNC_PATTERNS, Burst, HeldLevels, as_sent, other_bus
from mil1553.model.message import WordDetail
from mil1553.protocol.timing import FAIL_SAFE_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.faults import COUNT_FAULTS, LEVELS, STATUS_BITS, WORD_FAULTS, Fault

_DEFAULT_DURATIONS_NS = {
    "early_response": 3_000,
    "late_response": 13_000,
    "gap": DEFAULT_GAP_NS,
    "duplicate_terminal": 1_500,
}
_DEFAULT_MANCHESTER_BIT = 12
_DEFAULT_SYNC_PATTERN = "111100"
_DEFAULT_MASK = 0x0001
_FILLER_WORD = 0xAAAA


class Strike(NamedTuple):
    """A fault, aimed at one word of a message."""

    fault: Fault
    role: str  # command, status or data
    number: int  # among the words of that role, from 1


def apply_to_command(strikes: Sequence[Strike], burst: Burst) -> None:
    """Apply those strikes that are aimed at the controller's words to its burst."""
    commands = burst.command_count
    for fault, role, number in strikes:
        if fault.kind in WORD_FAULTS and role == "command":
            apply_to_word(fault, burst, number - 1)
        elif fault.kind in WORD_FAULTS and role == "data":
            apply_to_word(fault, burst, commands + number - 1)
        elif fault.kind in COUNT_FAULTS and role == "command":
            _change_count(fault, burst, commands)
    if any(strike.fault.kind == "too_many_words" for strike in strikes):
        burst.cut(burst.start_ns + FAIL_SAFE_NS)  # 4.4.1.3


def apply_to_answer(
    strikes: Sequence[Strike], answer: Burst, heard: Burst, rt: int, turn: int
) -> list[Burst]:
    """Return the bursts that go on the bus in place of the answer of terminal `rt` to the burst `heard`.

    `turn` counts the message's earlier answers, so it is 1 for the receiver of an RT-to-RT transfer.
    """
    bursts = [answer]
    has_fail_safe = True
    for fault, role, number in strikes:
        if role == "data" and turn == 0 and fault.kind in WORD_FAULTS:
            apply_to_word(fault, answer, number)
        if role != "status" or number != turn + 1:
            continue
        if fault.kind == "no_response":
            return []
        if fault.kind == "duplicate_terminal":
            bursts.append(_duplicate(fault, answer))
        else:
            _change_answer(fault, answer, heard, rt)
        if fault.kind == "babble" and fault.amount:
            has_fail_safe = False  # an amount says that the timer has failed too
    if has_fail_safe:
        for burst in bursts:
            burst.cut(burst.start_ns + FAIL_SAFE_NS)  # 4.4.1.3
    return bursts


def apply_to_added_data(strikes: Sequence[Strike], more: Burst, data_before: int) -> Burst:
    """Return data words that a device adds to a transmission, with their faults. It is too late for a gap."""
    for fault, role, number in strikes:
        if role == "data" and number > data_before and fault.kind in WORD_FAULTS and fault.kind != "gap":
            apply_to_word(fault, more, number - data_before - 1)
    (sent,) = as_sent(more)
    return sent


def apply_to_word(fault: Fault, burst: Burst, index: int) -> None:
    """Apply one of the WORD_FAULTS to the word at this index, if the burst has one."""
    if index >= len(burst.words):
        return
    defect: WordDetail | None
    match fault.kind:
        case "manchester":
            defect = manchester_error(fault.bit or _DEFAULT_MANCHESTER_BIT, fault.level)
        case "sync_pattern":
            defect = sync_defect(fault.pattern or _DEFAULT_SYNC_PATTERN, burst.command_syncs >> index & 1)
        case "too_few_bits":
            defect = WordDetail(faults=("bit_count",), extra_bits=-(fault.amount or 1))
        case "too_many_bits":
            defect = WordDetail(faults=("bit_count",), extra_bits=fault.amount or 1)
        case "gap":
            defect = WordDetail(faults=("gap",), gap_ns=_duration_ns(fault))
        case "wrong_data":
            wrong = burst.words[index] ^ (fault.mask or _DEFAULT_MASK)
            burst.words[index] = wrong if fault.value is None else fault.value
            defect = None
        case _:
            defect = WordDetail(faults=(fault.kind,))
    if defect:
        burst.add_defect(index, defect)


def manchester_error(bit: int, level: str | None) -> WordDetail:
    """A bit time with no crossing, which stays at this level if one is given."""
    if level is None:
        return WordDetail(faults=("manchester",), manchester_bit=bit)
    levels = 2 * str(LEVELS.index(level))
    return HeldLevels(faults=("manchester",), manchester_bit=bit, first_half_bit=2 * (bit - 1), levels=levels)


def sync_defect(pattern: str, has_command_sync: int) -> WordDetail | None:
    """What it does to a word to send its sync as this pattern. None if that is its own sync."""
    own, other = SYNC_PATTERNS[has_command_sync], SYNC_PATTERNS[1 - has_command_sync]
    if pattern == own:
        return None
    if pattern == other:
        return WordDetail(faults=("inverted_sync",))
    first_wrong = next(half for half, level in enumerate(pattern) if level != own[half])
    return HeldLevels(
        faults=("manchester",), manchester_bit=first_wrong // 2 + 1, first_half_bit=0, levels=pattern
    )


def _change_count(fault: Fault, burst: Burst, leading: int) -> None:
    """Add data words or remove them. The first `leading` words are commands or a status, and stay."""
    amount = fault.amount or 1
    if fault.kind == "too_many_words":
        burst.words += [_FILLER_WORD] * amount
    else:
        kept = max(len(burst.words) - amount, leading)
        burst.cut(burst.word_start_ns(kept))


def _change_answer(fault: Fault, answer: Burst, heard: Burst, rt: int) -> None:
    """Apply a fault that is aimed at an answer's status word."""
    match fault.kind:
        case kind if kind in WORD_FAULTS:
            apply_to_word(fault, answer, 0)
        case kind if kind in COUNT_FAULTS:
            _change_count(fault, answer, 1)
        case "status_address":
            address = (rt + 1) % BROADCAST if fault.address is None else fault.address
            answer.words[0] = (answer.words[0] & ~RT.mask) | (address << RT.shift)
        case "status_bit":
            answer.words[0] |= STATUS_BITS[fault.flag or "busy"]
        case "early_response" | "late_response":
            answer.start_ns = heard.end_ns + _duration_ns(fault) - GAP_OVERLAP_NS
        case "wrong_bus":
            answer.bus = other_bus(answer.bus)
        case "babble":
            answer.words += [_FILLER_WORD] * (fault.amount or FAIL_SAFE_NS // WORD_NS)


def _duplicate(fault: Fault, answer: Burst) -> Burst:
    """The answer of a second terminal at the same address: a little later, and with every data bit inverted."""
    status, *data = answer.words
    words = [status, *(word ^ 0xFFFF for word in data)]
    return replace(answer, start_ns=answer.start_ns + _duration_ns(fault), words=words, defects={})


def _duration_ns(fault: Fault) -> int:
    return _DEFAULT_DURATIONS_NS[fault.kind] if fault.duration_ns is None else fault.duration_ns
