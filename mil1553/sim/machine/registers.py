"""The memory of a remote terminal: all that one message leaves for later ones."""

from mil1553.protocol.words import STATUS
from mil1553.sim.terminal import Terminal
from mil1553.util.times import LATEST

MESSAGE_ERROR = STATUS["message_error"].mask
SERVICE_REQUEST = STATUS["service_request"].mask
BROADCAST_RECEIVED = STATUS["broadcast_received"].mask
BUSY_BIT = STATUS["busy"].mask
SUBSYSTEM_FLAG = STATUS["subsystem_flag"].mask
BUS_CONTROL_ACCEPTED = STATUS["bus_control_accepted"].mask
TERMINAL_FLAG = STATUS["terminal_flag"].mask

_LONG_AGO = -LATEST  # not zero, since a replay's clock may run back past that


class Registers:
    def __init__(self, terminal: Terminal) -> None:
        self.terminal = terminal
        self.power_up()

    def power_up(self) -> None:
        self.status = 0  # the status word, less the address
        self.last_command = 0
        self.is_flag_inhibited = False
        self.is_shut_down = [False, False]  # the transmitter of each bus
        self.wrap_around_data: tuple[int, ...] = ()
        self.reset_ends_ns = _LONG_AGO
        self.self_test_ends_ns = _LONG_AGO

    def conditions(self, time_ns: int) -> int:
        """The status bits that show how the terminal and its subsystem stand at this time."""
        subsystem = self.terminal.subsystem
        bits = 0
        if subsystem.service_request:
            bits |= SERVICE_REQUEST
        if subsystem.busy or time_ns < self.self_test_ends_ns:
            bits |= BUSY_BIT
        if subsystem.subsystem_flag:
            bits |= SUBSYSTEM_FLAG
        if subsystem.terminal_flag and not self.is_flag_inhibited:
            bits |= TERMINAL_FLAG
        return bits
