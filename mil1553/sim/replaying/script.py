"""One recorded message as parts to play, and the terminals that play theirs."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from mil1553.bus.monitor import HeardTransfer, Monitor
from mil1553.bus.wire import Burst, as_sent
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import ERRORS, NO_RESPONSE, RESERVED_FLAGS
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT
from mil1553.sim.machine import Machine


class Cast(NamedTuple):
    """Who sends which words of a kind of transfer."""

    commands: int
    controller_words: int
    answers: tuple[tuple[int, int, int], ...]  # address, first word, and one past the last


def cast_of(layout: Layout, count: int) -> Cast:
    opening, closing = layout.opening_status, layout.closing_status
    answers = []
    if opening != ABSENT:
        answers.append((layout.commands[-1].rt, opening, count if closing == ABSENT else closing))
    if closing != ABSENT:
        answers.append((layout.commands[0].rt, closing, count))
    return Cast(len(layout.commands), answers[0][1] if answers else count, tuple(answers))


class Script(NamedTuple):
    row: int  # counted from the start of the capture
    key: int  # its Batch.channel_key
    words: list[int]
    cast: Cast
    responses_ns: tuple[int, int]
    defects: Mapping[int, WordDetail] = MappingProxyType({})  # by index into `words`
    rehearsal: HeardTransfer | None = None  # of a message with a known fault: what a monitor hears of it

    @property
    def time_out_ns(self) -> int:
        """The recorder evidently waited this long."""
        gaps_ns = [(defect.gap_ns or 0) + GAP_OVERLAP_NS for defect in self.defects.values()]
        return max(TIME_OUT_NS - 1, *self.responses_ns, *gaps_ns) + 1

    def command(self, start_ns: int, bus: int) -> Burst:
        end = self.cast.controller_words
        return Burst(start_ns, bus, self.words[:end], (1 << self.cast.commands) - 1, self._defects(0, end))

    def answer(self, turn: int, heard: Burst) -> Burst:
        _, begin, end = self.cast.answers[turn]
        start_ns = heard.end_ns + self.responses_ns[turn] - GAP_OVERLAP_NS
        return Burst(start_ns, heard.bus, self.words[begin:end], 1, self._defects(begin, end))

    def bursts(self, bus: int, answers: int | None = None) -> Iterator[Burst]:
        """What the bus carries, up to the end of that many answers, or of all."""
        parts = as_sent(self.command(0, bus))
        yield from parts
        for turn in range(len(self.cast.answers[:answers])):
            parts = as_sent(self.answer(turn, parts[-1]))
            yield from parts

    def heard(self, bus: int, edition_a: Terminals) -> list[HeardTransfer]:
        """What the replay's monitor makes of it, with nothing else on the bus."""
        monitor = Monitor(self.time_out_ns, self.key & 0xFFFF, edition_a)
        monitor.looks_for_superseding = False
        for burst in self.bursts(bus):
            monitor.hear(burst)
        return monitor.take()

    def _defects(self, begin: int, end: int) -> dict[int, WordDetail]:
        return {index - begin: defect for index, defect in self.defects.items() if begin <= index < end}


def is_sendable(layout: Layout) -> bool:
    """Whether each word has a sender. Nobody can tell who answered a broadcast."""
    return bool(layout.commands) and not (layout.commands[0].broadcast and layout.closing_status != ABSENT)


def is_in_time(answer: Burst) -> bool:
    """Whether the monitor took a transmitter's answer for part of its message."""
    transfer = answer.origin.transfer
    return transfer is not None and transfer.end_ns == answer.end_ns and transfer.bus == answer.bus


def explains(script: Script, flags: int, bus: int, edition_a: Terminals) -> bool:
    """Would a monitor that heard these words note one message, with these flags?"""
    # Not every monitor adds "message error" to a time-out.
    ignored = RESERVED_FLAGS | (ERRORS["message"].mask if flags & NO_RESPONSE.mask else 0)
    return [transfer.flags & ~ignored for transfer in script.heard(bus, edition_a)] == [flags & ~ignored]


class RecordedTerminal:
    """Answers as the capture says that it did, provided that it heard what it heard then.

    In a message with a known fault, a `faulty.RecordedAnswer` speaks for it.
    """

    takes_broadcasts = False

    def __init__(self, rt: int) -> None:
        self.rt = rt
        self._awaited: Script | None = None

    @property
    def is_listening(self) -> bool:
        return self._awaited is not None

    def hear(self, burst: Burst) -> Burst | None:
        script: Script = burst.origin.note
        cast, awaited, self._awaited = script.cast, self._awaited, None
        if burst.defects or not cast.answers or script.rehearsal:
            return None
        if burst.origin.answers == 0:
            intact = (
                len(burst.words) == cast.controller_words and burst.command_syncs == (1 << cast.commands) - 1
            )
            if intact and cast.answers[0][0] == self.rt:
                return script.answer(0, burst)
            if intact and cast.answers[-1][0] == self.rt:
                self._awaited = script
        elif awaited is script:
            _, begin, end = cast.answers[0]
            same_sender = RT.of(burst.words[0]) == RT.of(script.words[begin])
            same_shape = len(burst.words) == end - begin and burst.command_syncs == 1
            if same_sender and same_shape and is_in_time(burst):
                return script.answer(1, burst)
        return None


class ModelledTerminal(Machine):
    """A conforming terminal in place of a recorded one. It keeps the recorded response times, to fit the schedule."""

    def hear(self, burst: Burst) -> Burst | None:
        script: Script = burst.origin.note
        self.response_ns = script.responses_ns[min(burst.origin.answers, 1)]
        return super().hear(burst)
