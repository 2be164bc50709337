"""One recorded message as parts to play, and the terminals that play theirs."""

from collections.abc import Iterator
from typing import NamedTuple

from mil1553.monitor import Monitor
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import ERRORS, NO_RESPONSE, RESERVED_FLAGS
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT
from mil1553.sim.machine import Machine
from mil1553.wire import Burst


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

    def command(self, start_ns: int, bus: int) -> Burst:
        return Burst(start_ns, bus, self.words[: self.cast.controller_words], (1 << self.cast.commands) - 1)

    def answer(self, turn: int, heard: Burst) -> Burst:
        _, begin, end = self.cast.answers[turn]
        start_ns = heard.end_ns + self.responses_ns[turn] - GAP_OVERLAP_NS
        return Burst(start_ns, heard.bus, self.words[begin:end], 1, {}, heard.origin)

    def bursts(self, bus: int) -> Iterator[Burst]:
        burst = self.command(0, bus)
        yield burst
        for turn in range(len(self.cast.answers)):
            yield (burst := self.answer(turn, burst))


def explains(script: Script, flags: int, bus: int, channel: int, edition_a: Terminals) -> bool:
    """Would a monitor that heard these words note one message, with these flags?"""
    monitor = Monitor(TIME_OUT_NS, channel, edition_a)
    for burst in script.bursts(bus):
        monitor.hear(burst)
    # Not every monitor adds "message error" to a time-out.
    ignored = RESERVED_FLAGS | (ERRORS["message"].mask if flags & NO_RESPONSE.mask else 0)
    return [transfer.flags & ~ignored for transfer in monitor.take()] == [flags & ~ignored]


class RecordedTerminal:
    """Answers as the capture says that it did, provided that it heard what it heard then."""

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
        if burst.defects or not cast.answers:
            return None
        if burst.origin.replies == 0:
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
            transfer = burst.origin.transfer
            in_time = transfer is not None and transfer.end_ns == burst.end_ns and transfer.bus == burst.bus
            if same_sender and in_time and len(burst.words) == end - begin and burst.command_syncs == 1:
                return script.answer(1, burst)
        return None


class ModelledTerminal(Machine):
    """A conforming terminal in place of a recorded one. It keeps the recorded response times, to fit the schedule."""

    def hear(self, burst: Burst) -> Burst | None:
        script: Script = burst.origin.note
        self.response_ns = script.responses_ns[min(burst.origin.replies, 1)]
        return super().hear(burst)
