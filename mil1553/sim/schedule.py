"""The messages that the controller sends, and the minor frame of each (MIL-HDBK-1553A 30.5.1.3)."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mil1553.bus.wire import leading_syncs
from mil1553.errors import counted
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.timing import bus_time_ns
from mil1553.protocol.words import RT
from mil1553.sim.scripted import DataPattern
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times
from mil1553.util.ragged import Array
from mil1553.util.yamlfile import Node

MAX_MINOR_FRAMES = 65_536  # in a major frame
_RATE_TOLERANCE = Fraction(1, 2000)  # so that 16.67 Hz is a third of 50 Hz


@dataclass(eq=False)
class ScheduledMessage:
    """A message as the controller holds it."""

    command_words: list[int]  # one, or the two of an RT-to-RT transfer
    commands: list[Command]  # the same, as their terminals read them
    data: DataPattern = field(default_factory=DataPattern)
    bus: int | None = None  # None leaves it to the controller
    # With an ICD, this stands in for `data`. It is called with the time of the first attempt.
    data_at: Callable[[int], list[int]] | None = None

    def __post_init__(self) -> None:
        self.sequence = sequence_of(*self.commands)
        self.command_syncs = leading_syncs(len(self.commands))
        self.clear_statuses = [rt << RT.shift for rt in self.sequence.answering]  # with nothing to report

    def bus_time_ns(self, responses_ns: Mapping[int, int], gap_ns: int) -> int:
        """How long the message holds the bus if all goes well. `responses_ns` is by terminal."""
        sequence = self.sequence
        words_ns = bus_time_ns(sequence.format, sequence.data_words, 0, gap_ns)
        return words_ns + sum(responses_ns.get(rt, DEFAULT_RESPONSE_NS) for rt in sequence.answering)


class Periodic(NamedTuple):
    """A message with a rate, and the places in the scenario to blame if it does not fit."""

    message: ScheduledMessage
    rate: Fraction  # in Hz
    bus_time_ns: int
    rate_node: Node
    frame_node: Node | None  # names its first minor frame, counting from 1


class MinorFrames:
    """The periodic messages, spread over a major frame so as to keep the fullest minor frame's load low.

    A message's period is the number of minor frames from one sending to the next, and its phase is the first.
    """

    def __init__(self, entries: Sequence[Periodic], frame_rate: Fraction | None) -> None:
        self._rate = frame_rate or max(entry.rate for entry in entries)
        self._length_ns = times.SECOND / self._rate
        periods = [self._period(entry, entries) for entry in entries]
        phases, loads_ns = _spread(entries, periods)
        # By period, and then by phase.
        self._messages: dict[int, dict[int, list[ScheduledMessage]]] = {
            period: {} for period in sorted(periods)
        }
        for entry, period, phase in zip(entries, periods, phases, strict=True):
            self._messages[period].setdefault(phase, []).append(entry.message)
        self._check_fit(entries, loads_ns)

    def start_ns(self, frame: int) -> int:
        return frame * self._length_ns.numerator // self._length_ns.denominator

    def frame_at(self, time_ns: int) -> int:
        """The last minor frame to start by this time."""
        return ((time_ns + 1) * self._length_ns.denominator - 1) // self._length_ns.numerator

    @property
    def shortest_period_ns(self) -> int:
        """The time from one sending of the fastest message to the next."""
        return self.start_ns(min(self._messages))

    def messages(self) -> Iterator[ScheduledMessage]:
        for by_phase in self._messages.values():
            for messages in by_phase.values():
                yield from messages

    def messages_in(self, frame: int) -> list[ScheduledMessage]:
        """The messages of a minor frame: the fastest first, and otherwise as they were listed."""
        return [
            message
            for period, by_phase in self._messages.items()
            for message in by_phase.get(frame % period, ())
        ]

    def _period(self, entry: Periodic, entries: Sequence[Periodic]) -> int:
        """The period of one of the entries. Its rate must divide that of the minor frames."""
        ratio = self._rate / entry.rate
        if abs(ratio - round(ratio)) <= ratio * _RATE_TOLERANCE:
            return round(ratio)
        nearest = [_hertz(self._rate / period) for period in (math.ceil(ratio), math.floor(ratio)) if period]
        advice = f"{' or '.join(nearest)} would"
        common = _least_common_multiple([each.rate for each in entries])
        if common * max(each.bus_time_ns for each in entries) <= times.SECOND:
            advice += f", or set the controller's minor_frame to {_hertz(common)}"
        raise entry.rate_node.error(
            f"{_hertz(entry.rate)} does not divide the {_hertz(self._rate)} of the minor frames; {advice}"
        )

    def _check_fit(self, entries: Sequence[Periodic], loads_ns: Array) -> None:
        """Refuse the first message that overruns the fullest minor frame."""
        frame = int(loads_ns.argmax())
        load_ns = int(loads_ns[frame])
        length_ns = self.start_ns(1)
        messages = self.messages_in(frame)
        entry_of = {entry.message: entry for entry in entries}
        used_ns = 0
        for message in messages:
            used_ns += entry_of[message].bus_time_ns
            if used_ns > length_ns:
                raise entry_of[message].rate_node.error(
                    f"minor frame {frame + 1} of {len(loads_ns)} is {times.duration_text(load_ns - length_ns)} "
                    f"too long: {times.duration_text(load_ns)} for {counted(len(messages), 'message')}, "
                    f"in a frame of {times.duration_text(length_ns)}. This is the first that does not fit"
                )


@dataclass
class Schedule:
    """Everything that the controller may send: at a rate, at a time, or on a terminal's request."""

    frames: MinorFrames | None = None
    timed: list[tuple[int, ScheduledMessage]] = field(default_factory=list)  # each with its time
    # By terminal. Each message goes with one vector word, or with any.
    on_request: dict[int, list[tuple[int | None, ScheduledMessage]]] = field(default_factory=dict)
    no_vector_word: frozenset[int] = frozenset()  # the terminals that follow 1553A

    def messages(self) -> Iterator[ScheduledMessage]:
        """Every message, whenever it is sent."""
        if self.frames:
            yield from self.frames.messages()
        yield from (message for _, message in self.timed)
        yield from (message for served in self.on_request.values() for _, message in served)


def _spread(entries: Sequence[Periodic], periods: list[int]) -> tuple[list[int], Array]:
    """Choose each entry's phase. Return the phases, and the load of each minor frame in the major frame."""

    def least_choice_first(index: int) -> tuple[bool, int, int]:
        return entries[index].frame_node is None, periods[index], -entries[index].bus_time_ns

    loads_ns = np.zeros(_major_frame_length(entries, periods), np.int64)
    phases = [0] * len(entries)
    for index in sorted(range(len(entries)), key=least_choice_first):
        entry, period = entries[index], periods[index]
        if entry.frame_node:
            phases[index] = entry.frame_node.integer(1, period) - 1
        elif period > 1:
            fullest_by_phase = loads_ns.reshape(-1, period).max(axis=0)
            phases[index] = int(fullest_by_phase.argmin())
        loads_ns[phases[index] :: period] += entry.bus_time_ns
    return phases, loads_ns


def _major_frame_length(entries: Sequence[Periodic], periods: list[int]) -> int:
    """The number of minor frames after which the schedule repeats."""
    length = 1
    for entry, period in zip(entries, periods, strict=True):
        length = math.lcm(length, period)
        if length > MAX_MINOR_FRAMES:
            raise entry.rate_node.error(
                f"with this rate the major frame is {length:,} minor frames; the limit is {MAX_MINOR_FRAMES:,}"
            )
    return length


def _least_common_multiple(rates: list[Fraction]) -> Fraction:
    numerator = math.lcm(*(rate.numerator for rate in rates))
    denominator = math.gcd(*(rate.denominator for rate in rates))
    return Fraction(numerator, denominator)


def _hertz(rate: Fraction) -> str:
    return f"{float(rate):.6g} Hz"
