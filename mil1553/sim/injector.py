"""Chooses the messages that each fault strikes, and the word that it is aimed at.

Faults of the system choose no messages, and are handed on to `outages` and `noise`.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mil1553.bus.wire import Burst
from mil1553.protocol.editions import Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.formats import sequence_of
from mil1553.sim.fault_effects import Strike
from mil1553.sim.faults import COUNT_FAULTS, OUTAGES, TERMINAL_FAULTS, Fault, holds_at
from mil1553.sim.noise import NoiseSource
from mil1553.sim.outages import Outages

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
        self.noise: list[NoiseSource] = []
        self.outages: Outages | None = None  # until there is one
        self.aimed_at_designs: set[int] = set()  # the identities of faults that an HDL design's words escaped
        self._channel = channel
        self._seed = seed
        self._edition_a = edition_a
        self.add(faults)

    def add(self, faults: Iterable[Fault]) -> None:
        """Arm those of the faults that are for this channel."""
        for fault in faults:
            if fault.channel not in (None, self._channel):
                continue
            chance = random.Random(f"{self._seed} {self._channel} {fault}")
            if fault.kind in OUTAGES:
                self.outages = self.outages or Outages()
                self.outages.add(fault)
            elif fault.kind == "bit_errors":
                # Two of these with the same random numbers would undo each other's errors.
                for _ in range(sum(source.fault == fault for source in self.noise)):
                    chance.seed(chance.random())
                self.noise.append(NoiseSource(fault, chance))
            else:
                self.armed.append(ArmedFault(fault, chance))

    def clear(self) -> None:
        """Remove every fault. Cuts are mended, and power comes back, when the bus next runs."""
        self.armed.clear()
        self.noise.clear()
        if self.outages:
            self.outages.clear()

    def faults_that_struck(self) -> Iterator[Fault]:
        yield from (each.fault for each in self.armed if each.struck)
        yield from (each.fault for each in self.noise if each.struck)
        if self.outages:
            yield from (each.fault for each in self.outages.armed if each.struck)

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


def unused_fault_notices(faults: Iterable[Fault], injectors: Sequence[Injector]) -> Iterator[str]:
    """A notice for each fault that struck nothing, or that was aimed in vain. Either is most likely a mistake."""
    struck = {id(fault) for injector in injectors for fault in injector.faults_that_struck()}
    for fault in faults:
        if id(fault) not in struck:
            yield f"the fault {fault.kind} struck no message"
        elif any(id(fault) in injector.aimed_at_designs for injector in injectors):
            yield f"the fault {fault.kind} did nothing to the words that an HDL design sent: no fault changes those"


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
    return holds_at(fault, burst.start_ns) and fault.bus in (None, BUSES[burst.bus])


def _matches_command(fault: Fault, command: Command) -> bool:
    return (
        fault.rt in (None, command.rt) and fault.sa in (None, command.sa) and fault.tr in (None, command.tr)
    )


def _default_word(fault: Fault, last_command: Command, is_answered: bool) -> str:
    """The word for a fault that names none: the first of the data, or the one that leads the data's burst."""
    if fault.kind in COUNT_FAULTS:
        return "status" if last_command.tr and is_answered else "command"
    return "data" if last_command.data_words or fault.kind == "wrong_data" else "command"


def _strike(fault: Fault, word: str) -> Strike:
    """Aim a fault at a word that is named as in "status" or "data.2"."""
    role, _, number = word.partition(".")
    return Strike(fault, role, int(number or 1))
