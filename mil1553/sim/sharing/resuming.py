"""A controller that can leave its schedule, and take it up again."""

from collections import deque
from collections.abc import Callable

from mil1553.bus.monitor import HeardTransfer
from mil1553.protocol.flags import ANY_ERROR
from mil1553.protocol.mode_codes import DYNAMIC_BUS_CONTROL
from mil1553.protocol.words import RT
from mil1553.sim.controller import Controller, Policy
from mil1553.sim.machine.registers import BUS_CONTROL_ACCEPTED
from mil1553.sim.schedule import MinorFrames, Schedule, ScheduledMessage
from mil1553.sim.sharing.receiver import Receiver


class ResumingController(Controller):
    """Sends nothing until it is started or resumed. It takes no message from its schedule before its time.

    `hands_over` is called with the address of a terminal that accepts control, and says whether to stop.
    """

    _sends_ahead = False

    def __init__(
        self,
        receiver: Receiver,
        policy: Policy,
        schedule: Schedule,
        end_ns: int,
        *,
        rt: int,
        lag_ns: int,
        hands_over: Callable[[int], bool],
    ) -> None:
        super().__init__(receiver, policy, schedule, end_ns)
        self._receiver = receiver
        self._rt = rt
        # No two clocks agree. Without this, two controllers could send the same words in step, and seem one.
        self._lag_ns = self._first_frame_ns = lag_ns
        self._hands_over = hands_over
        self._stops = 0  # so far; a timer that was set before the last one is void
        self._resumed_ns = 0

    def stop(self) -> None:
        self._stops += 1
        self._receiver.give_up()

    def forget(self) -> None:
        """Lose all that it has learnt, as at a loss of power."""
        self._rest_of_frame.clear()
        self._services.clear()
        self._bus_of_rt.clear()

    def start_with_frame(self, frame: int, time_ns: int) -> None:
        """Begin this minor frame at this time, and the later ones at their distance from it."""
        self._rest_of_frame.clear()
        self._next_frame = frame
        if frames := self._schedule.frames:
            self._first_frame_ns = time_ns - frames.start_ns(frame)
        self._send_next(time_ns)

    def resume(self, time_ns: int) -> None:
        """Go on where it stopped, but leave out the minor frames that have wholly passed."""
        self._next_frame = max(self._next_frame, self.frame_at(time_ns))
        self._resumed_ns = time_ns
        self._send_next(time_ns)

    def frame_at(self, time_ns: int) -> int:
        frames = self._schedule.frames
        return max(frames.frame_at(time_ns - self._first_frame_ns), 0) if frames else 0

    def take_place_in_schedule(self, other: "ResumingController") -> None:
        """Stand where another controller does, if that has the same schedule."""
        if other._schedule is self._schedule:
            self._next_frame = other._next_frame
            self._rest_of_frame = deque(other._rest_of_frame)
            self._first_frame_ns = other._first_frame_ns - other._lag_ns + self._lag_ns

    def _send_next(self, time_ns: int) -> None:
        if time_ns < self._end_ns:
            self._receiver.at(time_ns, self._send_now, self._stops)

    def _send_now(self, stops: int) -> None:
        if stops == self._stops:
            super()._send_next(self._receiver.now_ns)

    def _begin_frame(self, frames: MinorFrames, due_ns: int, time_ns: int) -> None:
        # A frame is not late if it was due while another controller had the bus.
        super()._begin_frame(frames, time_ns if due_ns < self._resumed_ns else due_ns, time_ns)

    def _begin(self, message: ScheduledMessage, time_ns: int, serves_request: bool = False) -> None:
        if self._rt in message.sequence.answering:
            self._send_next(time_ns)  # it cannot be a terminal in its own transfer
        else:
            super()._begin(message, time_ns, serves_request)

    def _act_on(self, transfer: HeardTransfer | None, statuses: list[int], free_ns: int) -> None:
        command = self._attempt.message.commands[0]
        is_accepted = (
            command.mode == DYNAMIC_BUS_CONTROL
            and transfer is not None
            and not transfer.flags & ANY_ERROR
            and any(RT.of(status) == command.rt and status & BUS_CONTROL_ACCEPTED for status in statuses)
        )
        if not (is_accepted and self._hands_over(command.rt)):
            super()._act_on(transfer, statuses, free_ns)
