"""Chooses the messages that each fault strikes, and the word that it is aimed at."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mil1553.bus.wire import Burst
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.formats import sequence_of
from mil1553.sim.fault_effects import Strike
from mil1553.sim.faults import COUNT_FAULTS, TERMINAL_FAULTS, Fault

# A second of these on one transmission would multiply its traffic without bound.
_ONCE_ONLY = ("too_many_words", "babble", "duplicate_terminal")


@dataclass(slots=True)
class ArmedFault:
    """A fault on one bus, with its own random numbers, so that adding one fault does not move the others."""

    fault: Fault
    chance: random.Random
    matched: int = 0  # messages, so far
    struck: int = 0

    def strikes_next_match(self) -> bool:
        """Count a message that the fault matches, and decide by `skip`, `every` and `probability`."""
        self.matched += 1
        number = self.matched - self.fault.skip
        if number <= 0 or number % self.fault.every or self.chance.random() >= self.fault.probability:
            return False
        self.struck += 1
        return True


class Injector:
    """The faults of one bus."""

    def __init__(self, faults: Iterable[Fault], channel: int, seed: int, edition_a: Terminals) -> None:
        self.armed: list[ArmedFault] = []
        self._channel = channel
        self._seed = seed
        self._edition_a = edition_a
        self.add(faults)

    def add(self, faults: Iterable[Fault]) -> None:
        """Arm those of the faults that are for this channel."""
        self.armed += [
            ArmedFault(fault, random.Random(f"{self._seed} {self._channel} {fault}"))
            for fault in faults
            if fault.channel in (None, self._channel)
        ]

    def choose(self, burst: Burst) -> list[Strike]:
        """The faults that strike the message which this burst of the controller's begins."""
        commands = [
            read_command(word, edition_of(self._channel, word, self._edition_a))
            for word in burst.words[: burst.command_count]
        ]
        strikes = []
        taken = set()
        for armed in self.armed:
            fault = armed.fault
            if armed.struck == fault.count:
                continue
            strike = _aim(fault, commands, burst)
            if strike is None:
                continue
            place = (fault.kind, strike.role, strike.number)
            if place not in taken and armed.strikes_next_match():
                strikes.append(strike)
                if fault.kind in _ONCE_ONLY:
                    taken.add(place)
        return strikes


def unused_fault_notices(faults: Iterable[Fault], injectors: Iterable[Injector]) -> Iterator[str]:
    """A notice for each fault that struck nothing, which is most likely a mistake."""
    struck = {id(armed.fault) for injector in injectors for armed in injector.armed if armed.struck}
    return (f"the fault {fault.kind} struck no message" for fault in faults if id(fault) not in struck)


def _aim(fault: Fault, commands: list[Command], burst: Burst) -> Strike | None:
    """Aim a fault at a word of this message. None if the message does not match, or lacks the word."""
    if not _matches_time_and_bus(fault, burst):
        return None
    matching = [command for command in commands if _matches_command(fault, command)]
    if not matching:
        return None
    # Each command counts by itself, since a crafted pair may ask for no format. The later is answered first.
    answered = [command for command in reversed(commands) if sequence_of(command).answering]
    if fault.kind in TERMINAL_FAULTS:
        for word, command in zip(("status", "status.2"), answered, strict=False):
            if command in matching and fault.word in (None, word):
                return _strike(fault, word)
        return None
    data_words = commands[-1].data_words
    if fault.kind == "too_few_words" and not data_words:
        return None
    strike = _strike(fault, fault.word or _default_word(fault, commands[-1], bool(answered)))
    counts = {"command": len(commands), "status": len(answered), "data": data_words}
    return strike if strike.number <= counts[strike.role] else None


def _matches_time_and_bus(fault: Fault, burst: Burst) -> bool:
    has_ended = fault.until_ns is not None and burst.start_ns >= fault.until_ns
    return burst.start_ns >= fault.start_ns and not has_ended and fault.bus in (None, BUSES[burst.bus])


def _matches_command(fault: Fault, command: Command) -> bool:
    return (
        fault.rt in (None, command.rt) and fault.sa in (None, command.sa) and fault.tr in (None, command.tr)
    )


def _default_word(fault: Fault, last_command: Command, is_answered: bool) -> str:
    """The word for a fault that names none: the first of the data, or the one that leads the data's burst."""
    if fault.kind in COUNT_FAULTS:
        return "status" if last_command.tr and is_answered else "command"
    return "data" if last_command.data_words else "command"


def _strike(fault: Fault, word: str) -> Strike:
    """Aim a fault at a word that is named as in "status" or "data.2"."""
    role, _, number = word.partition(".")
    return Strike(fault, role, int(number or 1))
