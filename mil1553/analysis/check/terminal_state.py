"""What the check remembers about one terminal, and how each message changes that."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from mil1553.analysis.check.recovery import OFFLINE_NS, Recovery
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import STATUS, STATUS_ONLY, WRAP_AROUND
from mil1553.util import times

# Mode codes, by what they do to a terminal.
QUERIES = (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND)  # they ask about the message before
FLAG_SWITCHES = (modes.INHIBIT_FLAG, modes.OVERRIDE_INHIBIT_FLAG)
TRANSMITTER_SWITCHES = (
    modes.TRANSMITTER_SHUTDOWN,
    modes.OVERRIDE_SHUTDOWN,
    modes.SELECTED_SHUTDOWN,
    modes.OVERRIDE_SELECTED_SHUTDOWN,
    *OFFLINE_NS,
)
_STAMP_MARGIN_NS = times.MILLISECOND  # a stamp may mark any instant of its message


class Transmitter(IntEnum):
    """What is known of a terminal's transmitter on one bus. Only ON is false."""

    ON = 0
    PERHAPS_OFF = 1
    OFF = 2


class Reply(NamedTuple):
    """A terminal's part in one message that had no error: the command that it got, and what it answered."""

    command_word: int
    command: Command
    mode: int | None  # only a code of table I, sent with the right T/R bit
    status: int
    data: list[int]  # that it received or transmitted

    def has(self, flag: str) -> bool:
        """Whether the status word has the flag of this name."""
        return bool(self.status & STATUS[flag].mask)

    @property
    def is_refusal(self) -> bool:
        """Whether the terminal was busy or reported a message error, and so need not have obeyed."""
        return bool(self.status & STATUS_ONLY)


@dataclass
class TerminalState:
    """What a terminal must remember, as far as the capture shows it. None stands for not known."""

    last_command: int | None = None
    last_status: int | None = None
    last_broadcast: int | None = None  # the latest broadcast command, if one came after `last_command`
    wrap_around_data: list[int] | None = None  # if its last message was a receive on that subaddress
    owes_message_error: bool = False  # its last message had invalid data (4.4.3.6)
    is_flag_inhibited: bool = False
    transmitters: list[Transmitter] = field(default_factory=lambda: [Transmitter.ON] * len(BUSES))
    offline_until_ns: int = -1  # in reset or self test
    recovery: Recovery = field(default_factory=Recovery)
    # On the wrap-around subaddress: the last data that it accepted, and any that it has rejected since.
    # Either is empty if it is not known.
    accepted_data: Sequence[int] = ()
    rejected_data: Sequence[int] = ()

    def forget(self) -> None:
        """Drop what it knows of its last message and its flag, after a message whose effect is not known."""
        self.last_command = self.last_status = self.last_broadcast = self.wrap_around_data = None
        self.owes_message_error = self.is_flag_inhibited = False

    def forget_received_data(self) -> None:
        self.accepted_data = self.rejected_data = ()

    def remember_routine(self, command_word: int, status: int) -> None:
        """Do what `remember` does, faster, for a plain data transfer."""
        self.last_command, self.last_status = command_word, status
        self.last_broadcast = self.wrap_around_data = None
        self.owes_message_error = False
        self.recovery.remember_status(command_word, status)

    def remember(self, reply: Reply) -> None:
        self.last_status = reply.status
        if reply.mode != modes.TRANSMIT_LAST_COMMAND:
            self.last_command = reply.command_word
        elif self.last_broadcast is not None:
            self.last_command = None  # it depends on whether the terminal heard the broadcast
        self.last_broadcast = None

        stores_data = not reply.command.tr and reply.command.sa == WRAP_AROUND and not reply.is_refusal
        self.wrap_around_data = reply.data if stores_data else None
        if stores_data:
            self.accepted_data, self.rejected_data = reply.data, ()
        self.owes_message_error &= reply.mode in QUERIES and reply.has("message_error")
        if reply.mode in FLAG_SWITCHES:
            self.is_flag_inhibited = reply.mode == modes.INHIBIT_FLAG and not reply.is_refusal

    def remember_broadcast(self, command_word: int, mode: int) -> None:
        self.last_broadcast = command_word
        self.wrap_around_data = None
        self.owes_message_error = False
        if mode == modes.OVERRIDE_INHIBIT_FLAG:
            self.is_flag_inhibited = False

    def is_offline(self, time_ns: int) -> bool:
        return time_ns <= self.offline_until_ns

    def doubt_shutdowns(self) -> None:
        """Allow that a transmitter may have been switched on again, unseen."""
        if any(self.transmitters):
            self.transmitters = [min(state, Transmitter.PERHAPS_OFF) for state in self.transmitters]

    def switch(self, mode: int, bus: int, time_ns: int, is_certain: bool) -> None:
        """Apply one of TRANSMITTER_SWITCHES that came on this bus. `is_certain` if the terminal surely obeyed."""
        if mode in OFFLINE_NS:
            self.offline_until_ns = time_ns + OFFLINE_NS[mode] + _STAMP_MARGIN_NS
            if mode == modes.RESET:
                self._reset(is_certain)
            return
        # A shutdown acts on the other bus (4.3.3.5.1.7.5). A selected one may, but the system defines which.
        other_bus = 1 - bus
        state = self.transmitters[other_bus]
        if mode == modes.TRANSMITTER_SHUTDOWN and is_certain:
            state = Transmitter.OFF
        elif mode == modes.OVERRIDE_SHUTDOWN and is_certain:
            state = Transmitter.ON
        elif mode in (modes.TRANSMITTER_SHUTDOWN, modes.SELECTED_SHUTDOWN):
            state = max(state, Transmitter.PERHAPS_OFF)
        else:
            state = min(state, Transmitter.PERHAPS_OFF)
        self.transmitters[other_bus] = state

    def _reset(self, is_certain: bool) -> None:
        self.forget()
        if is_certain:
            self.transmitters = [Transmitter.ON] * len(BUSES)
        else:
            self.doubt_shutdowns()
