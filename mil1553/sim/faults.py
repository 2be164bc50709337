"""Faults to inject: which messages each strikes, and what it does to their words."""

import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from mil1553 import times
from mil1553.codec import integer
from mil1553.errors import Error
from mil1553.message import WordDetail
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import FAIL_SAFE_NS, GAP_OVERLAP_NS, WORD_BITS, WORD_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, RT, STATUS
from mil1553.wire import DEFAULT_GAP_NS, Burst
from mil1553.yamlfile import suggestion

WORD_FAULTS = ("parity", "inverted_sync", "manchester", "too_few_bits", "too_many_bits", "gap")
COUNT_FAULTS = ("too_few_words", "too_many_words")
TERMINAL_FAULTS = (
    "status_address",
    "status_bit",
    "early_response",
    "late_response",
    "no_response",
    "wrong_bus",
    "babble",
    "duplicate_terminal",
)
KINDS = (*WORD_FAULTS, *COUNT_FAULTS, *TERMINAL_FAULTS)
STATUS_BITS = {name: bits.mask & -bits.mask for name, bits in STATUS.items() if name != "rt"}
_WORD_NAMES = (
    "command",
    "command.2",
    "status",
    "status.2",
    "data",
    *(f"data.{n + 1}" for n in range(MAX_DATA_WORDS)),
)
_USUAL_NS = {
    "early_response": 3_000,
    "late_response": 13_000,
    "gap": DEFAULT_GAP_NS,
    "duplicate_terminal": 1_500,
}
_FILLER = 0xAAAA


@dataclass(frozen=True)
class Fault:
    """With nothing but its kind, a fault strikes every message that has the word or the answer that it needs."""

    kind: str
    _: KW_ONLY
    # Which messages
    channel: int | None = None
    rt: int | None = None
    sa: int | None = None
    tr: int | None = None
    bus: str | None = None
    # When
    start_ns: int = 0
    until_ns: int | None = None
    skip: int = 0  # this many of those messages are spared first
    every: int = 1
    count: int | None = None
    probability: float = 1.0
    # How
    word: str | None = (
        None  # command, command.2, status, status.2 or data.N; the first data word if there is one
    )
    bit: int = 12  # the bit time of a Manchester error
    amount: int | None = None  # of bits or words too few or too many; of words babbled
    duration_ns: int | None = None  # of a gap, a response time, or the second terminal's lag
    address: int | None = None  # in the status word; by default the next one up
    flag: str = "busy"  # the status bit to set

    def __post_init__(self) -> None:
        for name, choices in (("kind", KINDS), ("word", _WORD_NAMES), ("flag", STATUS_BITS), ("bus", BUSES)):
            value = getattr(self, name)
            if not (value is None and name in ("word", "bus")) and value not in tuple(choices):
                raise Error(
                    f"a fault's {name} cannot be {value!r:.40}; {suggestion(str(value), list(choices)[:16])}"
                )
        bits = self.kind in ("too_few_bits", "too_many_bits")
        responds = self.kind in ("early_response", "late_response")
        ranges = {
            "channel": (0, 0xFFFF), "rt": (0, BROADCAST), "sa": (0, 31), "tr": (0, 1), "address": (0, BROADCAST),
            "start_ns": (0, times.LATEST), "until_ns": (0, times.LATEST), "skip": (0, times.LATEST),
            "every": (1, times.LATEST), "count": (0, times.LATEST), "bit": (1, WORD_BITS),
            "amount": (1, WORD_BITS - 4 if bits else 1000), "duration_ns": (GAP_OVERLAP_NS * responds, times.SECOND),
        }  # fmt: skip
        for name, (least, most) in ranges.items():
            if getattr(self, name) is not None:
                try:
                    object.__setattr__(
                        self, name, integer(f"a fault's {name}", getattr(self, name), most, least)
                    )
                except ValueError as error:
                    raise Error(str(error)) from None
        if not isinstance(self.probability, int | float) or not 0 <= self.probability <= 1:
            raise Error(f"a fault's probability must be from 0 to 1, not {self.probability!r:.40}")


def fault_from(settings: Mapping[str, Any]) -> Fault:
    """From a scenario's or the command line's settings, where times have a unit and their names no `_ns`."""
    names = {field.name.removesuffix("_ns"): field.name for field in fields(Fault)}
    arguments: dict[str, Any] = {}
    for key, value in settings.items():
        if key not in names:
            raise Error(f"a fault has no setting {key!r:.40}; {suggestion(key, names)}")
        try:
            arguments[names[key]] = times.parse_duration(str(value)) if names[key] != key else value
        except ValueError as error:
            raise Error(f"a fault's {key}: {error}") from None
    if "kind" not in arguments:
        raise Error(f"a fault needs a kind: one of {', '.join(KINDS)}")
    return Fault(**arguments)


def parse_fault(text: str) -> Fault:
    """'parity rt=5 word=data.2 every=10'."""
    settings: dict[str, Any] = {}
    for item in text.replace(",", " ").split():
        key, _, value = item.rpartition("=")
        settings[key or "kind"] = value.upper() if key == "bus" else _number(value)
    return fault_from(settings)


def _number(text: str) -> int | float | str:
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return text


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
    data_words, sent_by_terminal = commands[-1].data_words, commands[-1].tr
    if fault.kind in TERMINAL_FAULTS:
        turns = [turn for turn, command in enumerate(answering) if command in matching]
        word = f"status.{turns[0] + 1}" if turns else None
    elif fault.kind in COUNT_FAULTS:
        word = "status" if sent_by_terminal and answering else "command"
        word = word if data_words or fault.kind == "too_many_words" else None
    else:
        word = fault.word or ("data" if data_words else "command")
        name, number = _word_of(replace(fault, word=word))
        word = (
            word
            if number <= {"command": len(commands), "status": len(answering), "data": data_words}[name]
            else None
        )
    return None if word is None else replace(fault, word=word.replace("status.1", "status"))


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
        del burst.words[max(len(burst.words) - (fault.amount or 1), leading) :]
        burst.defects = {index: defect for index, defect in burst.defects.items() if index < len(burst.words)}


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
            reply.words += [_FILLER] * (fault.amount or FAIL_SAFE_NS // WORD_NS - len(reply.words))
