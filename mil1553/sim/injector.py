"""Which messages a fault strikes, and what it does to their words."""

import random
from collections.abc import Sequence
from dataclasses import replace

from mil1553.message import WordDetail
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import FAIL_SAFE_NS, GAP_OVERLAP_NS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.faults import COUNT_FAULTS, STATUS_BITS, TERMINAL_FAULTS, WORD_FAULTS, Fault
from mil1553.wire import DEFAULT_GAP_NS, Burst

_USUAL_NS = {
    "early_response": 3_000,
    "late_response": 13_000,
    "gap": DEFAULT_GAP_NS,
    "duplicate_terminal": 1_500,
}
_FILLER = 0xAAAA


class Injector:
    """Decides which faults strike each message of one bus, and applies them."""

    def __init__(self, faults: Sequence[Fault], channel: int, seed: int, edition_a: Terminals) -> None:
        self.faults = [fault for fault in faults if fault.channel in (None, channel)]
        self.struck = [0] * len(self.faults)
        self._met = [0] * len(self.faults)
        # A generator each, so that adding one fault does not move the others.
        self._chance = [random.Random(f"{seed} {channel} {fault}") for fault in self.faults]
        self._channel, self._edition_a = channel, edition_a

    def _commands(self, burst: Burst) -> list[Command]:
        words = burst.words[: 2 if burst.command_syncs & 2 else 1]
        return [read_command(word, edition_of(self._channel, word, self._edition_a)) for word in words]

    def choose(self, burst: Burst) -> list[Fault]:
        """The faults that strike this message, each with its word named."""
        commands, chosen = self._commands(burst), []
        for index, fault in enumerate(self.faults):
            aimed = _aim(fault, commands, burst)
            if aimed is None or (fault.count is not None and self.struck[index] >= fault.count):
                continue
            self._met[index] += 1
            turn = self._met[index] - fault.skip
            if turn > 0 and turn % fault.every == 0 and self._chance[index].random() < fault.probability:
                self.struck[index] += 1
                chosen.append(aimed)
        return chosen

    def spoil_command(self, faults: Sequence[Fault], burst: Burst) -> None:
        leading = 2 if burst.command_syncs & 2 else 1
        for fault in faults:
            name, number = _word_of(fault)
            if fault.kind in WORD_FAULTS and name != "status":
                _spoil_word(fault, burst, number - 1 + leading * (name == "data"))
            elif fault.kind in COUNT_FAULTS and name == "command":
                _change_count(fault, burst, leading)
        if any(fault.kind == "too_many_words" for fault in faults):
            burst.cut(burst.start_ns + FAIL_SAFE_NS)

    def spoil_reply(
        self, faults: Sequence[Fault], reply: Burst, heard: Burst, rt: int, turn: int
    ) -> list[Burst]:
        """What goes on the bus in place of a reply. `turn` is 1 for the receiver of an RT-to-RT transfer."""
        replies = [reply]
        for fault in faults:
            name, number = _word_of(fault)
            if name == "data" and not turn and fault.kind in WORD_FAULTS:
                _spoil_word(fault, reply, number)
            elif name != "status" or number != turn + 1:
                continue
            elif fault.kind in WORD_FAULTS:
                _spoil_word(fault, reply, 0)
            elif fault.kind in COUNT_FAULTS:
                _change_count(fault, reply, 1)
            elif fault.kind == "no_response":
                return []
            elif fault.kind == "duplicate_terminal":
                twin = [reply.words[0], *(word ^ 0xFFFF for word in reply.words[1:])]
                replies.append(
                    replace(reply, start_ns=reply.start_ns + _duration(fault), words=twin, defects={})
                )
            else:
                _misbehave(fault, reply, heard, rt)
        if not any(f.kind == "babble" and f.amount and _word_of(f)[1] == turn + 1 for f in faults):
            for each in replies:
                each.cut(each.start_ns + FAIL_SAFE_NS)  # 4.4.1.3
        return replies


def _aim(fault: Fault, commands: list[Command], burst: Burst) -> Fault | None:
    """The fault with its word named, if this message is one for it."""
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
        return next((replace(fault, word=word) for word in words if fault.word in (None, word)), None)
    if fault.kind == "too_few_words" and not data_words:
        return None
    if fault.kind in COUNT_FAULTS:
        usual = "status" if commands[-1].tr and answering else "command"
    else:
        usual = "data" if data_words else "command"
    aimed = replace(fault, word=fault.word or usual)
    name, number = _word_of(aimed)
    return (
        aimed
        if number <= {"command": len(commands), "status": len(answering), "data": data_words}[name]
        else None
    )


def _word_of(fault: Fault) -> tuple[str, int]:
    name, _, number = (fault.word or "").partition(".")
    return name, int(number or 1)


def _duration(fault: Fault) -> int:
    return _USUAL_NS.get(fault.kind, 0) if fault.duration_ns is None else fault.duration_ns


def _spoil_word(fault: Fault, burst: Burst, index: int) -> None:
    amount = fault.amount or 1
    defect = {
        "manchester": WordDetail(faults=("manchester",), manchester_bit=fault.bit),
        "too_few_bits": WordDetail(faults=("bit_count",), extra_bits=-amount),
        "too_many_bits": WordDetail(faults=("bit_count",), extra_bits=amount),
        "gap": WordDetail(faults=("gap",), gap_ns=_duration(fault)),
    }.get(fault.kind, WordDetail(faults=(fault.kind,)))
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
            reply.words[0] |= STATUS_BITS[fault.flag]
        case "early_response" | "late_response":
            reply.start_ns = heard.end_ns + _duration(fault) - GAP_OVERLAP_NS
        case "wrong_bus":
            reply.bus = 1 - reply.bus
        case "babble":
            # The fail-safe timer ends it (4.4.1.3), unless an amount says that the timer has failed too.
            reply.words += [_FILLER] * (fault.amount or FAIL_SAFE_NS // WORD_NS)
