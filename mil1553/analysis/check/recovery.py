"""Whether a terminal is still busy when its reset or self test should be over (30.4.3, 30.4.4).

A terminal may be busy for other reasons (30.5.3), so it is blamed only if nothing else explains it: it was not
busy before, it has not answered without the bit since, and it reports no fault. Each reset or self test gives at
most one hit, at the first answer past the limit.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.timing import GAP_OVERLAP_NS, RESET_NS, SELF_TEST_NS
from mil1553.protocol.words import STATUS

OFFLINE_NS = {modes.RESET: RESET_NS, modes.INITIATE_SELF_TEST: SELF_TEST_NS}  # how long each may take
BUSY = STATUS["busy"].mask
_RULES = {modes.RESET: "slow_reset", modes.INITIATE_SELF_TEST: "slow_self_test"}
_FAULT_FLAGS = STATUS["terminal_flag"].mask | STATUS["subsystem_flag"].mask  # a fault may make it busy


class Overrun(NamedTuple):
    """A reset or self test that took too long."""

    rule: str
    elapsed_ns: int  # it took at least this long


@dataclass
class Recovery:
    """One terminal's way back from a reset or self test."""

    mode: int | None = None  # of the command that it is recovering from, if any
    since_ns: int = 0  # the end of that message
    is_known_to_obey: bool = False
    # The command words to which its latest answer was busy, other than while it recovered.
    busy_commands: set[int] = field(default_factory=set)

    @property
    def is_under_way(self) -> bool:
        return self.mode is not None

    def begin(self, mode: int, end_ns: int, is_known_to_obey: bool) -> None:
        self.mode, self.since_ns, self.is_known_to_obey = mode, end_ns, is_known_to_obey

    def forget(self) -> None:
        """Stop timing, after a message that may have been another reset or self test."""
        self.mode = None

    def follow_silence(self, start_ns: int) -> None:
        """Follow a command that got no answer. Past the limit, that is a matter for `no_response`."""
        if self.mode is not None and self._elapsed_ns(start_ns) > OFFLINE_NS[self.mode]:
            self.forget()
        self.is_known_to_obey = True

    def follow_answer(
        self, command_word: int, status: int, start_ns: int, tolerance_ns: int
    ) -> Overrun | None:
        """Follow a fresh status word, in a message that began at `start_ns`."""
        if self.mode is None or not status & BUSY:
            self.forget()
            self.remember_status(command_word, status)
            return None
        mode, elapsed_ns = self.mode, self._elapsed_ns(start_ns)
        if elapsed_ns <= OFFLINE_NS[mode] or elapsed_ns - tolerance_ns < OFFLINE_NS[mode]:
            self.is_known_to_obey = True
            return None
        self.forget()
        if not self.is_known_to_obey or status & _FAULT_FLAGS or command_word in self.busy_commands:
            return None
        return Overrun(_RULES[mode], elapsed_ns)

    def remember_status(self, command_word: int, status: int) -> None:
        """Do what `follow_answer` does while no reset or self test is under way."""
        if status & BUSY:
            self.busy_commands.add(command_word)
        else:
            self.busy_commands.discard(command_word)

    def _elapsed_ns(self, start_ns: int) -> int:
        """The time from the middle of the last parity bit to the middle of this command's sync."""
        return start_ns - self.since_ns + GAP_OVERLAP_NS
