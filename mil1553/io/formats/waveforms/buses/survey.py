"""Decodes all the taps of a waveform at once, and counts which of them repeat or answer each other.

A *transmission* is a burst on the bus, which several taps may carry a little apart in time.
"""

import heapq
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from typing import NamedTuple

from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.traces import Tap
from mil1553.protocol.editions import read_command
from mil1553.protocol.formats import TRANSMITTER, sequence_of
from mil1553.protocol.timing import TIME_OUT_NS, WORD_NS
from mil1553.protocol.words import RT, STATUS, STATUS_ZEROS

_LONGEST_DELAY_NS = WORD_NS // 2  # of a copy, behind a transceiver or some registers
_LATEST_ANSWER_NS = 4 * TIME_OUT_NS  # a terminal that answers late is still on its bus
_LONGEST_TRANSMISSION_NS = 33 * WORD_NS  # a status word and its data
_MESSAGE_ERROR = STATUS["message_error"].mask

Taps = frozenset[Tap]


def in_time_order(heard: Mapping[Tap, Iterable[Burst]]) -> Iterator[tuple[Tap, Burst]]:
    """The bursts of all the taps, each with its tap, in the order of their starts."""
    streams = [zip(repeat(tap), bursts) for tap, bursts in heard.items()]
    return heapq.merge(*streams, key=lambda each: each[1].start_ns)


def transmissions(heard: Iterable[tuple[Tap, Burst]]) -> Iterator[tuple[Burst, Taps]]:
    """Yield each transmission once, as it was heard most fully, with the taps that carried it."""
    pending: deque[dict[Tap, Burst]] = deque()  # the copies so far of each recent transmission

    def first(copies: dict[Tap, Burst]) -> Burst:
        return next(iter(copies.values()))

    def merged(copies: dict[Tap, Burst]) -> tuple[Burst, Taps]:
        return max(copies.values(), key=lambda burst: len(burst.words)), frozenset(copies)

    for tap, burst in heard:
        while pending and burst.start_ns - first(pending[0]).start_ns > _LONGEST_DELAY_NS:
            yield merged(pending.popleft())
        for copies in pending:
            if tap not in copies and _is_copy(burst, first(copies)):
                copies[tap] = burst
                break
        else:
            pending.append({tap: burst})
    yield from map(merged, pending)


def _is_copy(one: Burst, other: Burst) -> bool:
    """Whether two bursts agree, but for words that only one of the taps heard, or heard without a fault."""
    differing = {at for at, (a, b) in enumerate(zip(one.words, other.words, strict=False)) if a != b}
    return (
        one.bus == other.bus
        and len(differing) < min(len(one.words), len(other.words))
        and differing <= one.defects.keys() ^ other.defects.keys()
    )


class _Answer(NamedTuple):
    """The taps that carried a command, those that carried its status word, and the terminal that sent that."""

    command_on: Taps
    status_on: Taps
    rt: int


class _Awaited(NamedTuple):
    """A status word that a command has asked for."""

    command_on: Taps
    until_ns: int
    may_have_data: bool

    def is_met_by(self, burst: Burst) -> bool:
        flags = burst.words[0] & ~RT.mask
        # A mode command has the bit of message error set, and its code among the other flags.
        is_mode_command = flags & _MESSAGE_ERROR and flags != _MESSAGE_ERROR
        is_status = not (flags & STATUS_ZEROS or is_mode_command)
        return is_status and burst.start_ns < self.until_ns and (self.may_have_data or len(burst.words) == 1)


def _awaited_after(burst: Burst, carriers: Taps) -> dict[int, _Awaited]:
    """The status words that a burst of one or two commands asks for, by RT address."""
    is_rt_to_rt = burst.command_syncs & 0b10
    words = burst.words[:2] if is_rt_to_rt else burst.words[:1]
    # Address 31 may be that of a 1553A terminal, which does answer.
    commands = [read_command(word)._replace(broadcast=False) for word in words]
    awaited = {}
    until_ns = burst.end_ns + _LATEST_ANSWER_NS
    for turn in sequence_of(*commands).turns:
        if turn.rt is not None:
            awaited[turn.rt] = _Awaited(carriers, until_ns, may_have_data=turn.sender == TRANSMITTER)
            until_ns += _LONGEST_TRANSMISSION_NS
    return awaited


class Survey:
    """Counts of transmissions and answers, over the whole waveform, since a bus may be silent for most of it."""

    def __init__(self, waveform: Waveform, taps: list[Tap]) -> None:
        self._heard_on: Counter[Taps] = Counter()
        self._answers: Counter[_Answer] = Counter()
        awaited: dict[int, _Awaited] = {}  # by RT address
        heard = in_time_order({tap: waveform.bursts(tap, Receiver()) for tap in taps})
        for burst, carriers in transmissions(heard):
            self._heard_on[carriers] += 1
            rt = RT.of(burst.words[0])
            asked = awaited.pop(rt, None)
            if asked and asked.is_met_by(burst):
                self._answers[_Answer(asked.command_on, carriers, rt)] += 1
            elif burst.command_syncs & 1:
                awaited |= _awaited_after(burst, carriers)

    def count(self, taps: Taps) -> int:
        """The number of transmissions on any of these taps."""
        return sum(count for carriers, count in self._heard_on.items() if carriers & taps)

    def shared(self, taps: Taps, others: Taps) -> int:
        """The number of transmissions that are both on one of these taps and on one of the others."""
        return sum(
            count for carriers, count in self._heard_on.items() if carriers & taps and carriers & others
        )

    def answers(self, command_on: Taps, status_on: Taps) -> Counter[int]:
        """For each RT address, how many commands on the first taps it answered on the second."""
        counts: Counter[int] = Counter()
        for answer, count in self._answers.items():
            if answer.command_on & command_on and answer.status_on & status_on:
                counts[answer.rt] += count
        return counts
