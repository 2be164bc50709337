"""Which messages a fault strikes, and what it does to their words."""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mil1553.bus.wire import DEFAULT_GAP_NS, Burst
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import FAIL_SAFE_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.faults import COUNT_FAULTS, STATUS_BITS, TERMINAL_FAULTS, WORD_FAULTS, Fault

_USUAL_NS = {
    "early_response": 3_000,
    "late_response": 13_000,
    "gap": DEFAULT_GAP_NS,
    "duplicate_terminal": 1_500,
}
_USUAL_BIT = 12
_FILLER = 0xAAAA
# A second of these on one transmission would multiply its traffic without bound.
_ONCE_ONLY = ("too_many_words", "babble", "duplicate_terminal")


class Strike(NamedTuple):
    """A fault, aimed at one word of a message."""

    fault: Fault
    role: str  # command, status or data
    number: int  # among the words of that role, from 1


@dataclass(slots=True)
class Armed:
    fault: Fault
    chance: random.Random
    met: int = 0
    struck: int = 0


class Injector:
    """Decides which faults strike each message of one bus, and applies them."""

    def __init__(self, faults: Iterable[Fault], channel: int, seed: int, edition_a: Terminals) -> None:
        self.armed: list[Armed] = []
        self._channel, self._seed, self._edition_a = channel, seed, edition_a
        self.add(faults)

    def add(self, faults: Iterable[Fault]) -> None:
        # A generator each, so that adding one fault does not move the others.
        self.armed += [
            Armed(fault, random.Random(f"{self._seed} {self._channel} {fault}"))
            for fault in faults
            if fault.channel in (None, self._channel)
        ]

    def _commands(self, burst: Burst) -> list[Command]:
        words = burst.words[: 2 if burst.command_syncs & 2 else 1]
        return [read_command(word, edition_of(self._channel, word, self._edition_a)) for word in words]

    def choose(self, burst: Burst) -> list[Strike]:
        commands, strikes, taken = self._commands(burst), [], set()
        for armed in self.armed:
            fault = armed.fault
            strike = None if armed.struck == fault.count else _aim(fault, commands, burst)
            if strike is None or (place := (fault.kind, strike.role, strike.number)) in taken:
                continue
            armed.met += 1
            turn = armed.met - fault.skip
            if turn > 0 and turn % fault.every == 0 and armed.chance.random() < fault.probability:
                armed.struck += 1
                strikes.append(strike)
                if fault.kind in _ONCE_ONLY:
                    taken.add(place)
        return strikes


def unused(faults: Iterable[Fault], injectors: Iterable[Injector]) -> Iterator[str]:
    """A fault that met nothing is most likely a mistake."""
    struck = {id(armed.fault) for injector in injectors for armed in injector.armed if armed.struck}
    return (f"the fault {fault.kind} struck no message" for fault in faults if id(fault) not in struck)


def spoil_command(strikes: Sequence[Strike], burst: Burst) -> None:
    leading = 2 if burst.command_syncs & 2 else 1
    for fault, role, number in strikes:
        if fault.kind in WORD_FAULTS and role != "status":
            spoil_word(fault, burst, number - 1 + leading * (role == "data"))
        elif fault.kind in COUNT_FAULTS and role == "command":
            _change_count(fault, burst, leading)
    if any(strike.fault.kind == "too_many_words" for strike in strikes):
        burst.cut(burst.start_ns + FAIL_SAFE_NS)


def spoil_reply(strikes: Sequence[Strike], reply: Burst, heard: Burst, rt: int, turn: int) -> list[Burst]:
    """What goes on the bus in place of a reply. `turn` is 1 for the receiver of an RT-to-RT transfer."""
    replies = [reply]
    for fault, role, number in strikes:
        if role == "data" and not turn and fault.kind in WORD_FAULTS:
            spoil_word(fault, reply, number)
        elif role != "status" or number != turn + 1:
            continue
        elif fault.kind in WORD_FAULTS:
            spoil_word(fault, reply, 0)
        elif fault.kind in COUNT_FAULTS:
            _change_count(fault, reply, 1)
        elif fault.kind == "no_response":
            return []
        elif fault.kind == "duplicate_terminal":
            twin = [reply.words[0], *(word ^ 0xFFFF for word in reply.words[1:])]
            replies.append(replace(reply, start_ns=reply.start_ns + _duration(fault), words=twin, defects={}))
        else:
            _misbehave(fault, reply, heard, rt)
    if not any(
        fault.kind == "babble" and fault.amount and number == turn + 1 for fault, _, number in strikes
    ):
        for each in replies:
            each.cut(each.start_ns + FAIL_SAFE_NS)  # 4.4.1.3
    return replies


def _aim(fault: Fault, commands: list[Command], burst: Burst) -> Strike | None:
    """None if this message is not one for it."""
    in_time = fault.start_ns <= burst.start_ns and (fault.until_ns is None or burst.start_ns < fault.until_ns)
    if not in_time or fault.bus not in (None, BUSES[burst.bus]):
        return None
    matching = [
        c
        for c in commands
        if fault.rt in (None, c.rt) and fault.sa in (None, c.sa) and fault.tr in (None, c.tr)
    ]
    if not matching:
        return None
    answering = [command for command in reversed(commands) if not command.broadcast]
    data_words = commands[-1].data_words
    if fault.kind in TERMINAL_FAULTS:
        words = [name for name, c in zip(("status", "status.2"), answering, strict=False) if c in matching]
        return next((_strike(fault, word) for word in words if fault.word in (None, word)), None)
    if fault.kind == "too_few_words" and not data_words:
        return None
    if fault.kind in COUNT_FAULTS:
        usual = "status" if commands[-1].tr and answering else "command"
    else:
        usual = "data" if data_words else "command"
    strike = _strike(fault, fault.word or usual)
    counts = {"command": len(commands), "status": len(answering), "data": data_words}
    return strike if strike.number <= counts[strike.role] else None


def _strike(fault: Fault, word: str) -> Strike:
    role, _, number = word.partition(".")
    return Strike(fault, role, int(number or 1))


def _duration(fault: Fault) -> int:
    return _USUAL_NS.get(fault.kind, 0) if fault.duration_ns is None else fault.duration_ns


def spoil_word(fault: Fault, burst: Burst, index: int) -> None:
    match fault.kind:
        case "manchester":
            defect = WordDetail(faults=("manchester",), manchester_bit=fault.bit or _USUAL_BIT)
        case "too_few_bits":
            defect = WordDetail(faults=("bit_count",), extra_bits=-(fault.amount or 1))
        case "too_many_bits":
            defect = WordDetail(faults=("bit_count",), extra_bits=fault.amount or 1)
        case "gap":
            defect = WordDetail(faults=("gap",), gap_ns=_duration(fault))
        case _:
            defect = WordDetail(faults=(fault.kind,))
    if index < len(burst.words):
        burst.spoil(index, defect)


def _change_count(fault: Fault, burst: Burst, leading: int) -> None:
    if fault.kind == "too_many_words":
        burst.words += [_FILLER] * (fault.amount or 1)
    else:
        burst.cut(burst.word_start_ns(max(len(burst.words) - (fault.amount or 1), leading)))


def _misbehave(fault: Fault, reply: Burst, heard: Burst, rt: int) -> None:
    match fault.kind:
        case "status_address":
            address = (rt + 1) % BROADCAST if fault.address is None else fault.address
            reply.words[0] = reply.words[0] & ~RT.mask | address << RT.shift
        case "status_bit":
            reply.words[0] |= STATUS_BITS[fault.flag or "busy"]
        case "early_response" | "late_response":
            reply.start_ns = heard.end_ns + _duration(fault) - GAP_OVERLAP_NS
        case "wrong_bus":
            reply.bus = 1 - reply.bus
        case "babble":
            # The fail-safe timer ends it (4.4.1.3), unless an amount says that the timer has failed too.
            reply.words += [_FILLER] * (fault.amount or FAIL_SAFE_NS // WORD_NS)
