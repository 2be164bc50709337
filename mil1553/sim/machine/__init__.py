"""A remote terminal that conforms to 4.4.3: a state machine that hears bursts and may answer with one."""

from array import array
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from mil1553.bus.wire import Burst
from mil1553.errors import Error
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command, read_command
from mil1553.protocol.timing import GAP_OVERLAP_NS, RT_RT_TIME_OUT_NS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT, STATUS, TR
from mil1553.sim.terminal import EDITIONS, Terminal
from mil1553.util.times import LATEST

_ERROR, _REQUEST, _BROADCAST, _BUSY, _SUBSYSTEM, _CONTROL, _FLAG = (
    STATUS[name].mask
    for name in (
        "message_error",
        "service_request",
        "broadcast_received",
        "busy",
        "subsystem_flag",
        "bus_control_accepted",
        "terminal_flag",
    )
)
REPORTING = (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND)  # these leave the status word alone


class _Awaited(NamedTuple):
    """The data of an RT-to-RT transfer that this terminal receives."""

    command: Command
    transmitter: int
    bus: int
    deadline_ns: int


class Machine:
    """A Terminal at work on one channel."""

    def __init__(self, terminal: Terminal, channel: int = 0) -> None:
        self.rt, self.rules = terminal.rt, EDITIONS[terminal.edition]
        self.takes_broadcasts = terminal.broadcast and self.rules.has_broadcast
        self.response_ns = terminal.response_time_ns
        self._terminal, self._subsystem = terminal, terminal.subsystem
        self._place = self._subsystem._place = channel, terminal.rt
        self._silent_until = -LATEST  # a replay's clock may run back past zero
        self._power_up()

    def _power_up(self) -> None:
        self._status = self._last_command = 0
        self._busy_until = -LATEST
        self._flag_inhibited = False
        self._shut_down = [False, False]
        self._wrapped: tuple[int, ...] = ()
        self._awaited: _Awaited | None = None

    @property
    def is_listening(self) -> bool:
        """Whether it needs to hear bursts that are not addressed to it."""
        return self._awaited is not None

    def hear(self, burst: Burst) -> Burst | None:
        if burst.start_ns < self._silent_until:
            return None
        self._subsystem._place = self._place  # it may stand behind other terminals too
        # The second command of a pair supersedes the first (4.4.3.2), as in a broadcast RT-to-RT transfer.
        if burst.command_syncs & 3 == 3 and self._is_addressed(burst, 1):
            return self._obey(burst, 1)
        if self._is_addressed(burst, 0):
            return self._obey(burst, 0)
        if self._awaited and self._awaited.bus == burst.bus:
            return self._take_from_terminal(burst, self._awaited)
        return None

    def _is_addressed(self, burst: Burst, index: int) -> bool:
        """4.4.3.1; an invalid command word is ignored (4.4.3.3)."""
        address = RT.of(burst.words[index])
        is_ours = address == self.rt or (address == BROADCAST and self.takes_broadcasts)
        return is_ours and burst.is_valid_command(index)

    def _obey(self, burst: Burst, index: int) -> Burst | None:
        word = burst.words[index]
        command = read_command(word, self.rules)
        self._awaited = None
        self._subsystem.update(burst.start_ns)
        reports = command.mode in REPORTING and command.mode_is_assigned and self._is_legal(command)
        if not reports:
            self._status = self._conditions(burst.start_ns) | _BROADCAST * command.broadcast  # 4.3.3.5.4
        if not (reports and command.mode == modes.TRANSMIT_LAST_COMMAND):
            self._last_command = word

        data = burst.words[index + 1 :]
        is_pair = not index and burst.command_syncs == 3 and len(burst.words) == 2
        if is_pair and not command.tr and command.mode is None:
            # The error stands unless the data arrives, so that no timer is needed.
            self._status |= _ERROR
            if burst.is_valid_command(1) and TR.of(data[0]):
                # 30.9 measures from this command's parity bit to the sync of the first data word.
                deadline = burst.word_start_ns(1) + RT_RT_TIME_OUT_NS - GAP_OVERLAP_NS - WORD_NS
                self._awaited = _Awaited(command, RT.of(data[0]), burst.bus, deadline)
            return None
        if not self._is_valid_data(burst, index + 1, 0 if command.tr else command.data_words):
            self._status |= _ERROR  # 4.4.3.6
            return None
        return self._complete(command, data, burst)

    def _take_from_terminal(self, burst: Burst, awaited: _Awaited) -> Burst | None:
        self._awaited = None
        is_its_status = burst.is_valid_command(0) and RT.of(burst.words[0]) == awaited.transmitter
        in_time = burst.start_ns <= awaited.deadline_ns
        if not (is_its_status and in_time and self._is_valid_data(burst, 1, awaited.command.data_words)):
            return None
        self._status &= ~_ERROR
        return self._complete(awaited.command, burst.words[1:], burst)

    @staticmethod
    def _is_valid_data(burst: Burst, begin: int, count: int) -> bool:
        """4.4.1.1 and 4.4.1.2. After a gap the burst has ended, so the count is short."""
        is_spoilt = burst.defects and max(burst.defects) >= begin
        return len(burst.words) - begin == count and not burst.command_syncs >> begin and not is_spoilt

    def _conditions(self, time_ns: int) -> int:
        subsystem = self._subsystem
        return (
            (_REQUEST if subsystem.service_request else 0)
            | (_BUSY if subsystem.busy or time_ns < self._busy_until else 0)
            | (_SUBSYSTEM if subsystem.subsystem_flag else 0)
            | (_FLAG if subsystem.terminal_flag and not self._flag_inhibited else 0)
        )

    def _is_legal(self, command: Command) -> bool:
        if command.mode is None:
            if command.broadcast and command.tr:
                return False
            table = self._terminal.transmit if command.tr else self._terminal.receive
            if table is None or (command.sa == self._terminal.wrap_around and command.sa not in table):
                return True
            return command.sa in table and (
                not isinstance(table, Mapping) or command.data_words in table[command.sa]
            )
        if self._terminal.mode_codes is not None and command.mode not in self._terminal.mode_codes:
            return False
        code = modes.MODE_CODES[command.mode]
        fits = not code.reserved and code.tr == command.tr and (code.broadcast or not command.broadcast)
        return bool(fits) or not command.mode_is_assigned

    def _complete(self, command: Command, received: list[int], burst: Burst) -> Burst | None:
        """Acts on a valid message, and answers it."""
        end_ns = burst.end_ns
        may_answer = not command.broadcast and not self._shut_down[burst.bus]
        data: Iterable[int] = ()
        legal = self._is_legal(command)
        # A busy terminal obeys mode commands, but not one for a word that it cannot send.
        if (
            legal
            and command.mode is not None
            and not (self._status & _BUSY and command.tr and command.data_words)
        ):
            data = self._mode_command(command, received, burst)
        elif legal and not self._status & _BUSY:
            data = self._move_data(command, received, end_ns)
        elif not legal and self._terminal.detects_illegal:
            self._status |= _ERROR
        words = [self.rt << RT.shift | self._status]
        # Busy, or an illegal command, gets the status word alone (4.3.3.5.3.8, 4.4.3.4).
        is_refused = self._status & _BUSY or (not legal and self._terminal.detects_illegal)
        if command.tr and not is_refused:
            words += self._fitted(data, command.data_words)
        start_ns = end_ns + self.response_ns - GAP_OVERLAP_NS
        if legal and command.mode_is_assigned:
            self._after_answering(command, start_ns + WORD_NS if may_answer else end_ns)
        return Burst(start_ns, burst.bus, words, 1, {}, burst.origin) if may_answer else None

    def _fitted(self, data: Iterable[int], count: int) -> list[int]:
        try:
            words = list(array("H", islice(data, count)))
        except (TypeError, OverflowError) as error:
            name = type(self._subsystem).__name__
            raise Error(
                f"RT {self.rt}: {name} must give a sequence of words from 0 to 65535: {error}"
            ) from None
        return words + [0] * (count - len(words))

    def _move_data(self, command: Command, received: list[int], time_ns: int) -> Iterable[int]:
        wraps = command.sa == self._terminal.wrap_around  # 30.7
        if command.tr:
            return (
                self._wrapped if wraps else self._subsystem.transmit(command.sa, command.data_words, time_ns)
            )
        if wraps:
            self._wrapped = tuple(received)
        take = self._subsystem.receive_broadcast if command.broadcast else self._subsystem.receive  # 30.6
        take(command.sa, tuple(received), time_ns)
        return ()

    def _mode_command(self, command: Command, received: list[int], burst: Burst) -> Iterable[int]:
        data: tuple[int, ...] = ()
        match command.mode if command.mode_is_assigned else None:
            case modes.DYNAMIC_BUS_CONTROL:
                self._status |= _CONTROL * self._terminal.accepts_bus_control
            case modes.TRANSMITTER_SHUTDOWN | modes.OVERRIDE_SHUTDOWN:
                self._shut_down[1 - burst.bus] = command.mode == modes.TRANSMITTER_SHUTDOWN
            case modes.SELECTED_SHUTDOWN | modes.OVERRIDE_SELECTED_SHUTDOWN if received == [1 - burst.bus]:
                # The standard leaves the data word to the system. Here 0 is bus A and 1 is bus B.
                self._shut_down[1 - burst.bus] = command.mode == modes.SELECTED_SHUTDOWN
            case modes.INHIBIT_FLAG | modes.OVERRIDE_INHIBIT_FLAG:
                self._flag_inhibited = command.mode == modes.INHIBIT_FLAG
                self._status = self._status & ~_FLAG | self._conditions(burst.start_ns) & _FLAG
            case modes.TRANSMIT_VECTOR_WORD:
                data = (self._subsystem.vector_word,)
            case modes.TRANSMIT_LAST_COMMAND:
                data = (self._last_command,)
            case modes.TRANSMIT_BIT_WORD:
                data = (self._subsystem.bit_word,)
        self._subsystem.mode_command(command.mode or 0, received[0] if received else None, burst.end_ns)
        return data

    def _after_answering(self, command: Command, time_ns: int) -> None:
        if command.mode == modes.RESET:
            self._power_up()
            self._status = _BROADCAST * command.broadcast  # 4.3.3.6.7.3
            if self._terminal.reset_time_ns:
                self._silent_until = time_ns + self._terminal.reset_time_ns - GAP_OVERLAP_NS
        elif command.mode == modes.INITIATE_SELF_TEST and self._terminal.self_test_time_ns:
            self._busy_until = time_ns + self._terminal.self_test_time_ns - GAP_OVERLAP_NS
