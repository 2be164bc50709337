"""Data and status that a scenario writes down, in place of a model."""

from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heapreplace
from typing import NamedTuple

from mil1553.protocol.editions import Command
from mil1553.protocol.mode_codes import TRANSMIT_BIT_WORD, TRANSMIT_VECTOR_WORD
from mil1553.sim.subsystem import Subsystem

CONDITIONS = ("busy", "service_request", "subsystem_flag", "terminal_flag")


class DataPattern:
    """Data words, each of which grows by its step whenever they are sent."""

    def __init__(self, words: Sequence[int] = (), steps: Sequence[int] = ()) -> None:
        self.words = list(words)
        self._steps = [(index, step) for index, step in enumerate(steps) if step]
        self._first_words = list(words)

    def restart(self) -> None:
        self.words[: len(self._first_words)] = self._first_words

    def take(self) -> list[int]:
        """Return the words to send, and step them on."""
        words = self.words.copy()
        for index, step in self._steps:
            self.words[index] = (words[index] + step) & 0xFFFF
        return words


class StatusCondition(NamedTuple):
    """A status bit that is set for a while."""

    flag: str  # one of CONDITIONS
    start_ns: int
    until_ns: int


class ServiceRequest(NamedTuple):
    """A request that stands from its time until the controller reads its vector word."""

    at_ns: int
    vector: int
    every_ns: int  # 0 if it is raised once


class ScriptedSubsystem(Subsystem):
    """The subsystem of a terminal in a scenario that names no model. `patterns` are by subaddress."""

    def __init__(
        self,
        patterns: Mapping[int, DataPattern],
        conditions: Sequence[StatusCondition],
        requests: Sequence[ServiceRequest],
    ) -> None:
        super().__init__()
        self._patterns = patterns
        # Conditions may overlap, so each flag counts those that hold.
        starts = [(condition.start_ns, condition.flag, +1) for condition in conditions]
        ends = [(condition.until_ns, condition.flag, -1) for condition in conditions]
        self._changes = sorted(starts + ends, reverse=True)  # the next is last
        self._holding = dict.fromkeys(CONDITIONS, 0)
        self._requests = list(requests)
        heapify(self._requests)
        self._has_request = False
        self._prepared: dict[int, Sequence[int]] = {}  # by subaddress
        self._idle_vector_word = 0

    def next_words(self, command: Command) -> list[int]:
        """Take the scenario's raw words for a transmit command, on which signals are then written."""
        if command.mode is not None:
            return [self.bit_word] if command.mode == TRANSMIT_BIT_WORD else []
        return self._patterns[command.sa].take() if command.sa in self._patterns else []

    def prepare(self, command: Command, words: Sequence[int]) -> None:
        """Fix the answer to a transmit command that is about to come, and to its retries."""
        if command.mode is None:
            self._prepared[command.sa] = words
        elif command.mode == TRANSMIT_BIT_WORD:
            (self.bit_word,) = words
        else:
            self.vector_word = self._idle_vector_word = words[0]

    def update(self, time_ns: int) -> None:
        if not (self._changes or self._requests or self._has_request):
            return  # nothing more will change
        while self._changes and self._changes[-1][0] <= time_ns:
            _, flag, change = self._changes.pop()
            self._holding[flag] += change
            setattr(self, flag, self._holding[flag] > 0)
        self._has_request = bool(self._requests) and self._requests[0].at_ns <= time_ns
        self.service_request = self._has_request or self._holding["service_request"] > 0
        self.vector_word = self._requests[0].vector if self._has_request else self._idle_vector_word

    def transmit(self, sa: int, count: int, time_ns: int) -> Sequence[int]:
        if sa in self._prepared:
            return self._prepared[sa]
        return self._patterns[sa].take() if sa in self._patterns else ()

    def power_restored(self, time_ns: int) -> None:
        super().power_restored(time_ns)
        for pattern in self._patterns.values():
            pattern.restart()

    def mode_command(self, mode: int, word: int | None, time_ns: int) -> None:
        """Clear the oldest request when its vector word is sent, which a busy terminal does not do."""
        if mode != TRANSMIT_VECTOR_WORD or not self._has_request or self.busy:
            return
        served = self._requests[0]
        if served.every_ns:
            since_last_ns = (time_ns - served.at_ns) % served.every_ns
            next_ns = time_ns - since_last_ns + served.every_ns
            heapreplace(self._requests, served._replace(at_ns=next_ns))
        else:
            heappop(self._requests)
