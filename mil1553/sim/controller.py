"""A bus controller (4.4.2): works through its frames, retries what fails, and serves requests."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import Burst
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import ANY_ERROR, ERRORS
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT, STATUS, STATUS_ONLY, command_word
from mil1553.sim.bus import Bus
from mil1553.sim.machine.mode_commands import REPORTING
from mil1553.sim.schedule import Frames, Order

_FLAGGED = tuple(name for name in ERRORS if name != "message")
FAILURES = (*_FLAGGED, "status_address", "message_error", "busy")
_REQUEST, _BUSY, _MESSAGE_ERROR = (STATUS[name].mask for name in ("service_request", "busy", "message_error"))


@dataclass(frozen=True)
class Policy:
    gap_ns: int = MIN_GAP_NS
    time_out_ns: int = TIME_OUT_NS
    retries: int = 0
    retries_other_bus: int = 0
    retry_on: frozenset[str] = frozenset(FAILURES) - {"busy"}
    stay_on_other_bus: bool = False
    serve_requests: bool = True


@dataclass
class Plan:
    frames: Frames | None = None
    timed: list[tuple[int, Order]] = field(default_factory=list)
    # By terminal. Each goes with one vector word, or with any.
    on_request: dict[int, list[tuple[int | None, Order]]] = field(default_factory=dict)
    no_vector_word: frozenset[int] = frozenset()  # the terminals that follow 1553A


@dataclass(slots=True)
class _Attempt:
    order: Order
    words: list[int]
    first_bus: int
    is_service: bool
    number: int = 0
    culprit: int | None = None  # the terminal that failed it on the first bus


class Controller:
    def __init__(self, bus: Bus, policy: Policy, plan: Plan, end_ns: int) -> None:
        self.late_frames = self.most_late_ns = 0
        self.first_late_ns: int | None = None
        self.timed = deque(sorted(plan.timed, key=lambda entry: entry[0]))  # those not sent yet
        self._bus, self._policy, self._plan, self._end_ns = bus, policy, plan, end_ns
        self._frame = 0  # the next to begin
        self._periodic: deque[Order] = deque()
        self._services: deque[Iterator[Order]] = deque()  # not copied out: many may wait at once
        self._served: set[int] = set()  # in this frame
        self._moved: dict[int, int] = {}  # the bus on which a terminal that has failed last answered

    def start(self) -> None:
        self._next(0)

    def _next(self, time_ns: int) -> None:
        """Sends whatever comes next, no sooner than this."""
        frames, timed = self._plan.frames, self.timed
        while time_ns < self._end_ns:
            if timed and timed[0][0] <= time_ns:
                return self._begin(timed.popleft()[1], time_ns)
            if self._periodic:
                return self._begin(self._periodic.popleft(), time_ns)
            while self._services:
                if order := next(self._services[0], None):
                    return self._begin(order, time_ns, is_service=True)
                self._services.popleft()
            due_ns = frames.start_ns(self._frame) if frames else self._end_ns
            if frames and due_ns <= time_ns:
                self._begin_frame(frames, due_ns, time_ns)
            else:
                time_ns = min(due_ns, timed[0][0]) if timed else due_ns
        return None

    def _begin_frame(self, frames: Frames, due_ns: int, time_ns: int) -> None:
        self._periodic.extend(frames.orders(self._frame))
        self._frame += 1
        self._served.clear()
        if self._periodic and time_ns > due_ns:
            self.late_frames += 1
            self.most_late_ns = max(self.most_late_ns, time_ns - due_ns)
            self.first_late_ns = due_ns if self.first_late_ns is None else self.first_late_ns

    def _begin(self, order: Order, time_ns: int, is_service: bool = False) -> None:
        side = order.bus
        if side is None and self._moved:
            side = next((self._moved[rt] for rt in order.answering if rt in self._moved), None)
        self._attempt = _Attempt(order, order.words + order.data.take(), side or 0, is_service)
        self._send(time_ns)

    def _send(self, time_ns: int) -> None:
        attempt = self._attempt
        side = attempt.first_bus ^ (attempt.number > self._policy.retries)
        syncs = (1 << len(attempt.order.words)) - 1
        self._bus.command(Burst(time_ns, side, attempt.words.copy(), syncs), self._done)

    def _done(self, transfer: HeardTransfer | None) -> None:
        policy, attempt, now_ns = self._policy, self._attempt, self._bus.now_ns
        # A time-out has already run from the last word, and stands in for the gap.
        free_ns = max(now_ns, (transfer.end_ns if transfer else now_ns) + policy.gap_ns - GAP_OVERLAP_NS)
        order = attempt.order
        statuses = _statuses(order, transfer)
        failures = _failures(order, transfer, statuses)
        if policy.serve_requests and not attempt.is_service and not (transfer and transfer.flags & ANY_ERROR):
            self._note_requests(order, statuses)
        if not policy.retry_on.isdisjoint(failures):
            if attempt.number <= policy.retries:
                attempt.culprit = _culprit(order, statuses)
            if attempt.number < policy.retries + policy.retries_other_bus and free_ns < self._end_ns:
                attempt.number += 1
                return self._send(free_ns)
        elif transfer and not failures:
            if policy.stay_on_other_bus and attempt.number > policy.retries and attempt.culprit is not None:
                self._moved[attempt.culprit] = transfer.bus
            if order.commands[0].mode == modes.TRANSMIT_VECTOR_WORD and statuses:
                self._serve(order.commands[0].rt, statuses[0], transfer.words[-1])
        return self._next(free_ns)

    def _note_requests(self, order: Order, statuses: list[int]) -> None:
        """Once a frame for each terminal, so that a stuck bit cannot take the bus."""
        if order.commands[0].mode == modes.TRANSMIT_VECTOR_WORD:
            return
        for rt, status in zip(order.answering, statuses, strict=False):
            if not status & _REQUEST or RT.of(status) != rt or rt in self._served:
                continue
            if self._plan.frames:
                self._served.add(rt)
            if rt in self._plan.no_vector_word:
                self._serve(rt, status, None)
            else:
                word = command_word(rt, 1, 0, modes.TRANSMIT_VECTOR_WORD)
                self._services.append(iter([Order([word], [read_command(word)])]))

    def _serve(self, rt: int, status: int, vector: int | None) -> None:
        if status & _REQUEST:
            mapped = self._plan.on_request.get(rt, ())
            self._services.append(order for wanted, order in mapped if wanted in (None, vector))


def _statuses(order: Order, transfer: HeardTransfer | None) -> list[int]:
    """Those that the controller waited for, in bus order."""
    if transfer is None:
        return []
    if transfer.flags & ANY_ERROR or len(order.words) > 1:
        return transfer.statuses[: len(order.answering)]
    command = order.commands[0]
    return [] if command.broadcast else [transfer.words[1 if command.tr else -1]]


def _failures(order: Order, transfer: HeardTransfer | None, statuses: list[int]) -> list[str]:
    if not order.answering:
        return []  # nobody answers a broadcast, so the controller cannot tell
    if transfer is None:
        return ["no_response"]
    flags = transfer.flags & ANY_ERROR
    found = [name for name in _FLAGGED if flags & ERRORS[name].mask] if flags else []
    for rt, status in zip(order.answering, statuses, strict=False):
        if RT.of(status) != rt:
            found.append("status_address")
        if status & STATUS_ONLY and order.commands[0].mode not in REPORTING:
            found += ["busy"] * bool(status & _BUSY) + ["message_error"] * bool(status & _MESSAGE_ERROR)
    return found


def _culprit(order: Order, statuses: list[int]) -> int:
    """The first terminal whose status is missing or bad; failing that, the one that sent the data."""
    for turn, rt in enumerate(order.answering):
        if turn >= len(statuses) or RT.of(statuses[turn]) != rt or statuses[turn] & STATUS_ONLY:
            return rt
    return order.answering[0]
