"""Recorded terminals that answer a controller device, whose commands and times are not the recorded ones.

Each conforms to the standard, and stands at every moment as the recording last showed it: silent or answering on each
bus, with that status word and response time, and with the latest valid data of each subaddress.
"""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mil1553.bus.wire import Burst, other_bus
from mil1553.protocol.editions import EDITION_A, EDITION_B, Command, Edition
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import STATUS, WRAP_AROUND
from mil1553.sim.machine import Machine
from mil1553.sim.machine.meanings import CommandMeaning
from mil1553.sim.scripted import CONDITIONS
from mil1553.sim.subsystem import Subsystem
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS, Terminal
from mil1553.traffic.artefacts import Artefact, is_reply
from mil1553.traffic.facts import Facts
from mil1553.util import times

LOOK_AHEAD_NS = times.SECOND  # how early the first record of anything may be used
_STATUS, _RESPONSE = "status", "response time"


class Observation(NamedTuple):
    """One thing that a row of the recording shows about a terminal."""

    row: int
    rt: int
    topic: Hashable
    value: Any


def _answers_on(side: int) -> Hashable:
    return ("answers on", side)


def _data_for(command: Command) -> Hashable:
    return ("subaddress", command.sa) if command.mode is None else ("mode code", command.mode)


def observations(facts: Facts) -> Iterator[Observation]:
    """All that a batch with history shows about its terminals, in the order of its rows."""
    batch, layout, artefacts = facts.batch, facts.layout, facts.history.artefacts
    is_valid = facts.has_command & (artefacts == Artefact.NONE) & ~facts.is_damaged
    is_valid &= ~facts.has_error_beyond_time_out & ~facts.has_word_faults
    has_all_data = layout.data_count == layout.data_asked
    # A receiver that lacks its data is right to be silent (4.4.3.6).
    awaits_transmitter = (facts.has_two_commands | (facts.tr == 1)) & ~facts.opening.is_present
    is_silence = is_valid & (layout.silent_rt != ABSENT) & (has_all_data | awaits_transmitter)
    is_late_answer = is_reply(artefacts)
    sides = facts.bus.tolist()
    for row in np.flatnonzero(is_valid | is_late_answer).tolist():
        if is_late_answer[row]:
            yield Observation(row, int(facts.rt[row]), _answers_on(sides[row]), True)
            continue
        for status in facts.statuses:
            if not status.is_present[row] or (status is facts.closing and layout.broadcast[row]):
                continue
            rt, response_ns = int(status.rt[row]), int(status.response_ns[row])
            yield Observation(row, rt, _answers_on(sides[row]), True)
            yield Observation(row, rt, _STATUS, int(status.word[row]))
            if GAP_OVERLAP_NS <= response_ns < TIME_OUT_NS:
                yield Observation(row, rt, _RESPONSE, response_ns)
            if status is facts.opening and has_all_data[row] and layout.data_count[row]:
                begin = batch.start[row] + layout.data_start[row]
                words = batch.pool[begin : begin + layout.data_count[row]].tolist()
                yield Observation(row, rt, _data_for(layout.distinct[layout.kinds[row]].commands[-1]), words)
        if is_silence[row]:
            yield Observation(row, int(layout.silent_rt[row]), _answers_on(sides[row]), False)


class Recollection:
    """What the recording shows of one terminal, as time passes."""

    def __init__(self) -> None:
        self._coming: deque[tuple[int, Hashable, Any]] = deque()
        self._first: dict[Hashable, tuple[int, Any]] = {}
        self._latest: dict[Hashable, Any] = {}

    def add(self, time_ns: int, topic: Hashable, value: Any) -> None:
        self._coming.append((time_ns, topic, value))
        self._first.setdefault(topic, (time_ns, value))

    def catch_up(self, time_ns: int) -> None:
        while self._coming and self._coming[0][0] <= time_ns:
            _, topic, value = self._coming.popleft()
            if isinstance(value, list):  # a shorter message leaves the later words as they were
                value += self._latest.get(topic, [])[len(value) :]
            self._latest[topic] = value

    def recall(self, topic: Hashable, time_ns: int, default: Any = None) -> Any:
        """The latest value by this time, or else the first if that is near."""
        self.catch_up(time_ns)
        if topic in self._latest:
            return self._latest[topic]
        if topic in self._first and self._first[topic][0] <= time_ns + LOOK_AHEAD_NS:
            return self._first[topic][1]
        return default


class _RecordedSubsystem(Subsystem):
    """A model that changes nothing: it passes on the recorded data and conditions."""

    def __init__(self, edition: Edition) -> None:
        # Under 1553A the other status bits are the system's own.
        self._conditions = ("terminal_flag",) if edition is EDITION_A else CONDITIONS

    def update(self, time_ns: int) -> None:
        for name in self._conditions:
            setattr(self, name, bool((self.recorded_status() or 0) & STATUS[name].mask))
        self.vector_word = self.bit_word = next(iter(self.recorded_data()), 0)

    def transmit(self, sa: int, count: int, time_ns: int) -> Sequence[int]:
        if sa == WRAP_AROUND and sa in self.received:
            return self.received[sa]  # 30.7
        return self.recorded_data()


class RecalledTerminal(Machine):
    """A terminal that answers any command from its `recollection`. With a user's model it is never silent."""

    def __init__(self, channel: int, rt: int, is_edition_a: bool, model: Subsystem | None) -> None:
        edition = EDITION_A if is_edition_a else EDITION_B
        if model is None:
            terminal = Terminal(
                rt, subsystem=_RecordedSubsystem(edition), edition=edition.name, wrap_around=None
            )
        else:
            terminal = Terminal(rt, subsystem=model, edition=edition.name)
        super().__init__(terminal, channel)
        self.recollection = Recollection()
        self._has_model = model is not None

    def hear(self, burst: Burst) -> Burst | None:
        recall, time_ns = self.recollection.recall, burst.start_ns
        self.response_ns = recall(_RESPONSE, time_ns, DEFAULT_RESPONSE_NS)
        try:
            answer = super().hear(burst)
        finally:
            self._subsystem._answer_in_replay = ()
        # Where the recording never used this bus, the other stands for it.
        on_other_bus = recall(_answers_on(other_bus(burst.bus)), time_ns, False)
        return answer if self._has_model or recall(_answers_on(burst.bus), time_ns, on_other_bus) else None

    def _take_command(self, burst: Burst, index: int) -> CommandMeaning:
        meaning = self._read_meaning(burst.words[index])
        status = self.recollection.recall(_STATUS, burst.start_ns)
        if status is not None:
            data = self.recollection.recall(_data_for(meaning.command), burst.start_ns, [])
            self._subsystem._answer_in_replay = [status, *data[: meaning.words_to_transmit]]
        return super()._take_command(burst, index)
