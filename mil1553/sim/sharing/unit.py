"""A unit that is the bus controller or a terminal, in turn.

| it is | when | it becomes |
|---|---|---|
| a terminal | it has sent a status word that accepts control | the controller, where it left off |
| a terminal | it has heard nothing for `takes_over_after_ns` | the controller, from the start of the minor frame |
| the controller | it gets a status word that accepts control | a terminal |
| either | it loses power | off |
| off | its power comes back | a terminal; but the first controller, unless it waits for silence, starts afresh |

Nothing else makes it stop: it does not look out for another controller.
"""

from collections.abc import Collection
from dataclasses import dataclass

from mil1553.bus.monitor import Monitor
from mil1553.bus.wire import Burst
from mil1553.protocol.editions import read_command
from mil1553.protocol.mode_codes import DYNAMIC_BUS_CONTROL
from mil1553.sim.bus import Bus
from mil1553.sim.controller import Policy
from mil1553.sim.machine import Machine
from mil1553.sim.machine.registers import BUS_CONTROL_ACCEPTED
from mil1553.sim.schedule import Schedule
from mil1553.sim.sharing.receiver import Receiver
from mil1553.sim.sharing.resuming import ResumingController
from mil1553.sim.wiring import CONTROLLER

DEFAULT_DELAY_NS = 10_000  # MIL-HDBK-1553A 30.5.1.3 allows 100 µs


@dataclass(frozen=True)
class Succession:
    """How a unit comes to control the bus."""

    rt: int | None = None  # its address as a terminal
    takes_over_after_ns: int | None = None  # of silence; None is never
    delay_ns: int = DEFAULT_DELAY_NS  # from gaining control to its first command


class ControlUnit:
    """A `station.Station` that hears every burst. `machine` is its terminal, if it has one that works."""

    is_listening = True

    def __init__(self, succession: Succession, machine: Machine | None, *, is_first: bool) -> None:
        self.rt = self.place = CONTROLLER if succession.rt is None else succession.rt
        self.takes_broadcasts = machine is not None and machine.takes_broadcasts
        self.other: ControlUnit | None = None
        self.takeovers = 0  # after silence
        self.first_takeover_ns: int | None = None
        self.first_clash_ns: int | None = None  # when it took control while the other unit had it
        self._succession = succession
        self._machine = machine
        self._is_first = is_first
        self._is_in_control = False
        self._acceptance: Burst | None = None  # the status word that it is sending
        self._silent_since_ns = 0
        self._changes = 0  # of its role, so far; a timer that was set before the last one is void

    def start(
        self,
        bus: Bus,
        channel: int,
        policy: Policy,
        schedule: Schedule,
        end_ns: int,
        pretenders: Collection[int],
    ) -> None:
        """Put the unit on its bus. `pretenders` are the terminals that may accept control, but cannot use it."""
        self._bus = bus
        self._end_ns = end_ns
        self._pretenders = pretenders
        self._receiver = Receiver(bus, self.place, Monitor(policy.time_out_ns, channel, bus.edition_a))
        self.controller = ResumingController(
            self._receiver,
            policy,
            schedule,
            end_ns,
            rt=self.rt,
            lag_ns=0 if self._is_first else self._succession.delay_ns,
            hands_over=self._hand_over,
        )
        bus.forgo_short_cut()
        bus.audience.add_listener(self)
        if self._is_first:
            self._become_controller()
            self.controller.start()
        else:
            self._become_terminal()

    # As a station.

    def set_power(self, is_on: bool, time_ns: int) -> None:
        if self._machine:
            self._machine.set_power(is_on, time_ns)
        if not is_on:
            self._change_role(is_in_control=False)
            self.controller.forget()
        elif self._is_first and self._succession.takes_over_after_ns is None:
            self._become_controller()
            self.controller.start_with_frame(0, time_ns + self._succession.delay_ns)
        else:
            self._become_terminal()

    def hear(self, burst: Burst) -> Burst | None:
        if self._is_in_control:
            self._receiver.hear(burst)
            return None
        self._silent_since_ns = max(self._silent_since_ns, self._bus.now_ns)
        answer = self._machine.hear(burst) if self._machine else None
        if answer is not None:
            self._silent_since_ns = answer.end_ns
            self._acceptance = None  # the new command supersedes any offer (4.4.3.2)
            is_offer = read_command(burst.words[-1]).mode == DYNAMIC_BUS_CONTROL
            if is_offer and answer.words[0] & BUS_CONTROL_ACCEPTED:
                self._accept(burst, answer)
        return answer

    # Changes of role.

    def _change_role(self, *, is_in_control: bool) -> None:
        self._is_in_control = is_in_control
        self._changes += 1
        self._acceptance = None
        self.controller.stop()

    def _become_terminal(self) -> None:
        self._change_role(is_in_control=False)
        self._silent_since_ns = self._bus.now_ns
        self._watch_for_silence(self._changes)

    def _become_controller(self) -> None:
        self._change_role(is_in_control=True)
        if self.other and self.other._is_in_control and self.first_clash_ns is None:
            self.first_clash_ns = self._bus.now_ns

    def _hand_over(self, rt: int) -> bool:
        if rt in self._pretenders:
            return False
        self._become_terminal()
        return True

    def _accept(self, offer: Burst, status: Burst) -> None:
        self._acceptance = status
        if self.other and offer.origin.place == self.other.place:
            self.controller.take_place_in_schedule(self.other.controller)
        self._bus.at(self._bus.now_ns, self._take_control_after, status)  # once any fault has moved the word

    def _take_control_after(self, status: Burst) -> None:
        """Take control when the status word has been sent (4.3.3.5.1.7.1)."""
        if status is not self._acceptance:
            return
        if self._bus.now_ns < status.end_ns:
            self._bus.at(status.end_ns, self._take_control_after, status)
        else:
            self._become_controller()
            self.controller.resume(self._bus.now_ns + self._succession.delay_ns)

    def _watch_for_silence(self, changes: int) -> None:
        """Take over if the silence has lasted long enough, or else look again when it may have."""
        silence_ns, now_ns = self._succession.takes_over_after_ns, self._bus.now_ns
        if silence_ns is None or changes != self._changes:
            return
        if not self._bus.is_silent_at(self.place):
            self._silent_since_ns = max(self._silent_since_ns, now_ns)
        due_ns = self._silent_since_ns + silence_ns
        if due_ns <= now_ns:
            self._take_over()
        elif due_ns < self._end_ns:
            self._bus.at(due_ns, self._watch_for_silence, changes)

    def _take_over(self) -> None:
        """Resume at the beginning of the minor frame in which the failure was found (MIL-HDBK-1553A 30.5.1.3)."""
        now_ns = self._bus.now_ns
        self.takeovers += 1
        if self.first_takeover_ns is None:
            self.first_takeover_ns = now_ns
        self._become_controller()
        self.controller.start_with_frame(self.controller.frame_at(now_ns), now_ns + self._succession.delay_ns)
