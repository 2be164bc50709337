"""The stations that answer in a replay. Each finds the recorded message in the `origin` of the burst it hears."""

from collections import deque

from mil1553.bus.wire import FIRST_WORD, Burst
from mil1553.protocol.words import RT
from mil1553.sim.machine import Machine
from mil1553.sim.replaying.recorded import RecordedMessage


class RecordedTerminal:
    """A terminal that answers as the capture says that it did, provided that it hears what it heard then.

    In a message with a known fault, a `RecordedAnswer` answers for it.
    """

    takes_broadcasts = False

    def __init__(self, rt: int) -> None:
        self.rt = self.place = rt
        self._awaited: RecordedMessage | None = None  # an RT-to-RT transfer in which it is the receiver

    @property
    def is_listening(self) -> bool:
        return self._awaited is not None

    def set_power(self, is_on: bool, time_ns: int) -> None:
        self._awaited = None

    def hear(self, burst: Burst) -> Burst | None:
        message: RecordedMessage = burst.origin
        awaited = self._awaited
        self._awaited = None
        if burst.defects or message.trial is not None or not message.senders.answers:
            return None
        if message.answers:
            is_as_recorded = awaited is message and _is_recorded_first_answer(burst, message)
            return message.answer(1, burst) if is_as_recorded and _is_in_time(burst) else None
        senders = message.senders
        if len(burst.words) != senders.controller_words or burst.command_syncs != senders.command_syncs:
            return None
        if (message.strikes or message.has_noise) and not _has_recorded_commands(burst, message):
            return None
        if senders.answers[0].rt == self.rt:
            return message.answer(0, burst)
        if senders.answers[-1].rt == self.rt:
            self._awaited = message
        return None


class RecordedAnswer:
    """A terminal's answer in one faulty message. It is sent if all before it comes as recorded, faults too.

    It listens to the whole bus, since a fault may split a transmission, or hide whom it is for.
    """

    takes_broadcasts = False

    def __init__(self, message: RecordedMessage, turn: int, start_ns: int, bus: int) -> None:
        self.rt = self.place = message.senders.answers[turn].rt
        self._message = message
        self._turn = turn
        self._start_ns = start_ns
        self._bus = bus
        self._awaited = deque(message.bursts_before(turn, bus))

    @property
    def is_listening(self) -> bool:
        return bool(self._awaited)

    def set_power(self, is_on: bool, time_ns: int) -> None:
        if time_ns > self._start_ns:
            self.give_up()

    def give_up(self) -> None:
        self._awaited.clear()

    def hear(self, burst: Burst) -> Burst | None:
        if burst.bus != self._bus or burst.start_ns < self._start_ns or not self._awaited:
            return None
        expected = self._awaited.popleft()
        message: RecordedMessage = burst.origin
        is_other_command = burst.start_ns == self._start_ns and not _has_recorded_commands(
            burst, self._message
        )
        if message is not self._message or is_other_command or _shape(burst) != _shape(expected):
            self.give_up()
            return None
        if self._awaited or (self._turn > 0 and not _is_in_time(burst)):
            return None
        return self._message.answer(self._turn, burst)


class ModelledTerminal(Machine):
    """A conforming terminal in place of a recorded one. It keeps the recorded response times, to fit the schedule."""

    def hear(self, burst: Burst) -> Burst | None:
        message: RecordedMessage = burst.origin
        first_ns, second_ns = message.responses_ns
        self.response_ns = second_ns if message.answers else first_ns
        self._subsystem._answer_in_replay = message.words_from(self.rt)
        try:
            return super().hear(burst)
        finally:
            self._subsystem._answer_in_replay = ()


def _has_recorded_commands(burst: Burst, message: RecordedMessage) -> bool:
    """Whether the controller's burst opens as recorded. A fault may change a command, and leave it valid."""
    count = min(burst.command_count, len(burst.words))
    return burst.words[:count] == message.words[:count].tolist()


def _is_recorded_first_answer(burst: Burst, message: RecordedMessage) -> bool:
    """Whether a burst has the address, length and syncs of the message's first answer. A model may send other data."""
    span = message.senders.answers[0]
    has_same_address = RT.of(burst.words[0]) == RT.of(message.words[span.begin])
    return (
        has_same_address and len(burst.words) == span.end - span.begin and burst.command_syncs == FIRST_WORD
    )


def _is_in_time(answer: Burst) -> bool:
    """Whether the monitor took a transmitter's answer for part of its message."""
    transfer = answer.origin.transfer
    return transfer is not None and transfer.end_ns == answer.end_ns and transfer.bus == answer.bus


def _shape(burst: Burst) -> tuple[object, ...]:
    """All in a burst that decides whether a terminal answers it, which leaves out the data's values."""
    address = RT.of(burst.words[0]) if burst.command_syncs & FIRST_WORD else None
    return len(burst.words), burst.command_syncs, burst.defects, address
