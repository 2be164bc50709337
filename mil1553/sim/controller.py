"""A bus controller (4.4.2): works through its schedule, retries what fails, and serves requests.

It has one message on the bus at a time. When that is over it retries it, or else sends the first of these that
is waiting: a message whose time has come, the rest of the minor frame, a message that serves a request, and the
next minor frame.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Protocol

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import Burst, other_bus
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import ANY_ERROR, ERRORS
from mil1553.protocol.mode_codes import TRANSMIT_VECTOR_WORD
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT, STATUS, STATUS_ONLY, command_word
from mil1553.sim.machine.mode_commands import REPORTING
from mil1553.sim.schedule import MinorFrames, Schedule, ScheduledMessage

_MONITOR_FAILURES = tuple(name for name in ERRORS if name != "message")
_STATUS_FAILURES = ("message_error", "busy")
FAILURES = (*_MONITOR_FAILURES, "status_address", *_STATUS_FAILURES)
_SERVICE_REQUEST = STATUS["service_request"].mask
_BUS_A = 0


@dataclass(frozen=True)
class Policy:
    """The controller's settings, apart from its schedule."""

    gap_ns: int = MIN_GAP_NS
    time_out_ns: int = TIME_OUT_NS
    retries: int = 0  # on the same bus
    retries_other_bus: int = 0  # after those
    retry_on: frozenset[str] = frozenset(FAILURES) - {"busy"}
    stay_on_other_bus: bool = False  # for a terminal that answered only there
    serve_requests: bool = True


class CommandedBus(Protocol):
    """As much of a `bus.Bus` as a controller uses."""

    @property
    def now_ns(self) -> int: ...

    def command(self, burst: Burst, done: Callable[[HeardTransfer | None], None]) -> None: ...


@dataclass(slots=True)
class _Attempt:
    """The message in hand, and how often it has been tried."""

    message: ScheduledMessage
    words: list[int]  # the controller's; a retry sends the same data
    first_bus: int
    serves_request: bool
    retries: int = 0
    failed_rt: int | None = None  # the terminal that failed it on the first bus


class Controller:
    """Sends a schedule on a bus, and begins no message from `end_ns` on."""

    _sends_ahead = (
        True  # it gives the bus each command as soon as that is known, however long before its time
    )

    def __init__(self, bus: CommandedBus, policy: Policy, schedule: Schedule, end_ns: int) -> None:
        self.late_frames = 0
        self.most_late_ns = 0
        self.first_late_ns: int | None = None  # when the first late frame was due
        self.timed = deque(sorted(schedule.timed, key=itemgetter(0)))  # those not sent yet
        self._bus = bus
        self._policy = policy
        self._schedule = schedule
        self._end_ns = end_ns
        self._next_frame = 0
        self._first_frame_ns = 0
        self._rest_of_frame: deque[ScheduledMessage] = deque()
        # For each request, the messages that serve it. They are not copied out, since many may wait at once.
        self._services: deque[Iterator[ScheduledMessage]] = deque()
        self._served_in_frame: set[int] = set()
        self._bus_of_rt: dict[int, int] = {}  # where each terminal that has failed last answered

    def start(self) -> None:
        self._send_next(0)

    # Sending.

    def _send_next(self, time_ns: int) -> None:
        """Send whatever comes next, no sooner than this."""
        frames, timed = self._schedule.frames, self.timed
        while time_ns < self._end_ns:
            if timed and timed[0][0] <= time_ns:
                _, message = timed.popleft()
                return self._begin(message, time_ns)
            if self._rest_of_frame:
                return self._begin(self._rest_of_frame.popleft(), time_ns)
            if service := self._next_service():
                return self._begin(service, time_ns, serves_request=True)
            due_ns = self._first_frame_ns + frames.start_ns(self._next_frame) if frames else self._end_ns
            if frames and due_ns <= time_ns:
                self._begin_frame(frames, due_ns, time_ns)
            else:
                time_ns = min(due_ns, timed[0][0]) if timed else due_ns
                if not self._sends_ahead:
                    return self._send_next(time_ns)
        return None

    def _next_service(self) -> ScheduledMessage | None:
        while self._services:
            if message := next(self._services[0], None):
                return message
            self._services.popleft()
        return None

    def _begin_frame(self, frames: MinorFrames, due_ns: int, time_ns: int) -> None:
        self._rest_of_frame.extend(frames.messages_in(self._next_frame))
        self._next_frame += 1
        self._served_in_frame.clear()
        if self._rest_of_frame and time_ns > due_ns:
            self.late_frames += 1
            self.most_late_ns = max(self.most_late_ns, time_ns - due_ns)
            if self.first_late_ns is None:
                self.first_late_ns = due_ns

    def _begin(self, message: ScheduledMessage, time_ns: int, serves_request: bool = False) -> None:
        words = message.command_words + (message.data_at(time_ns) if message.data_at else message.data.take())
        self._attempt = _Attempt(message, words, self._first_bus(message), serves_request)
        self._send_attempt(time_ns)

    def _first_bus(self, message: ScheduledMessage) -> int:
        if message.bus is not None:
            return message.bus
        for rt in message.sequence.answering:
            if rt in self._bus_of_rt:
                return self._bus_of_rt[rt]
        return _BUS_A

    def _send_attempt(self, time_ns: int) -> None:
        attempt = self._attempt
        bus = attempt.first_bus
        if attempt.retries > self._policy.retries:
            bus = other_bus(bus)
        burst = Burst(time_ns, bus, attempt.words.copy(), attempt.message.command_syncs, {})
        self._bus.command(burst, self._on_transfer_over)

    # Acting on the outcome.

    def _on_transfer_over(self, transfer: HeardTransfer | None) -> None:
        """Retry the message in hand, or go on. `transfer` is None if another transmitter masked the command."""
        attempt = self._attempt
        now_ns = self._bus.now_ns
        last_word_ns = transfer.end_ns if transfer else now_ns
        free_ns = last_word_ns + self._policy.gap_ns - GAP_OVERLAP_NS
        if free_ns < now_ns:
            free_ns = now_ns  # a time-out has already run from the last word, and stands in for the gap
        statuses = _statuses(attempt.message, transfer)
        has_no_error = transfer is not None and not transfer.flags & ANY_ERROR
        if has_no_error and statuses == attempt.message.clear_statuses and not attempt.retries:
            self._send_next(free_ns)
        else:
            self._act_on(transfer, statuses, free_ns)

    def _act_on(self, transfer: HeardTransfer | None, statuses: list[int], free_ns: int) -> None:
        """Deal with a transfer that had an error or a status bit, or was a retry, and then send what comes next."""
        policy, attempt = self._policy, self._attempt
        failures = _failures(attempt.message, transfer, statuses)
        if (
            transfer
            and not transfer.flags & ANY_ERROR
            and policy.serve_requests
            and not attempt.serves_request
        ):
            self._note_requests(attempt.message, statuses)
        if transfer and not failures:
            self._note_success(transfer, statuses)
        elif not policy.retry_on.isdisjoint(failures):
            if attempt.retries <= policy.retries:
                attempt.failed_rt = _failed_rt(attempt.message, statuses)
            if attempt.retries < policy.retries + policy.retries_other_bus and free_ns < self._end_ns:
                attempt.retries += 1
                self._send_attempt(free_ns)
                return
        self._send_next(free_ns)

    def _note_success(self, transfer: HeardTransfer, statuses: list[int]) -> None:
        """Remember the bus that worked, and serve a vector word that has just been read."""
        policy, attempt = self._policy, self._attempt
        if policy.stay_on_other_bus and attempt.retries > policy.retries and attempt.failed_rt is not None:
            self._bus_of_rt[attempt.failed_rt] = transfer.bus
        command = attempt.message.commands[0]
        if command.mode == TRANSMIT_VECTOR_WORD and statuses and statuses[0] & _SERVICE_REQUEST:
            self._serve(command.rt, transfer.words[-1])

    def _note_requests(self, message: ScheduledMessage, statuses: list[int]) -> None:
        """Act on service request bits, once a frame for each terminal, so that a stuck bit cannot take the bus."""
        if message.commands[0].mode == TRANSMIT_VECTOR_WORD:
            return
        for turn, status in enumerate(statuses):
            rt = message.sequence.answering[turn]
            if not status & _SERVICE_REQUEST or RT.of(status) != rt or rt in self._served_in_frame:
                continue
            if self._schedule.frames:
                self._served_in_frame.add(rt)
            if rt in self._schedule.no_vector_word:
                self._serve(rt, None)
            else:
                word = command_word(rt, 1, 0, TRANSMIT_VECTOR_WORD)
                self._services.append(iter([ScheduledMessage([word], [read_command(word)])]))

    def _serve(self, rt: int, vector: int | None) -> None:
        """Queue the messages that the schedule gives for this terminal's request."""
        candidates = self._schedule.on_request.get(rt, ())
        self._services.append(message for wanted, message in candidates if wanted in (None, vector))


def _statuses(message: ScheduledMessage, transfer: HeardTransfer | None) -> list[int]:
    """The status words that the controller waited for and got, in bus order."""
    sequence = message.sequence
    if transfer is None or not sequence.answering:
        return []
    # A fault may have made another valid command of it, such as a broadcast.
    if (
        transfer.flags & ANY_ERROR
        or len(message.commands) > 1
        or transfer.words[0] != message.command_words[0]
    ):
        return transfer.statuses[: len(sequence.answering)]
    # The usual case needs no search: one status word, right after the command or at the very end.
    return [transfer.words[1] if sequence.opens else transfer.words[-1]]


def _failures(message: ScheduledMessage, transfer: HeardTransfer | None, statuses: list[int]) -> list[str]:
    """Those of FAILURES that the controller can see in a transfer."""
    answering = message.sequence.answering
    if not answering:
        return []  # nobody answers a broadcast, so the controller cannot tell
    if transfer is None:
        return ["no_response"]
    failures = []
    if transfer.flags & ANY_ERROR:
        failures += [name for name in _MONITOR_FAILURES if transfer.flags & ERRORS[name].mask]
    elif len(statuses) < len(answering):
        failures.append("no_response")
    for turn, status in enumerate(statuses):
        if RT.of(status) != answering[turn]:
            failures.append("status_address")
        if status & STATUS_ONLY and message.commands[0].mode not in REPORTING:
            failures += [name for name in _STATUS_FAILURES if status & STATUS[name].mask]
    return failures


def _failed_rt(message: ScheduledMessage, statuses: list[int]) -> int:
    """The first terminal whose status is missing or bad; failing that, the one that answered first."""
    for turn, rt in enumerate(message.sequence.answering):
        if turn >= len(statuses) or RT.of(statuses[turn]) != rt or statuses[turn] & STATUS_ONLY:
            return rt
    return message.sequence.answering[0]
