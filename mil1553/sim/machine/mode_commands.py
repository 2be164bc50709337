"""The effect of each assigned mode code of table I on a terminal (4.3.3.5.1.7).

A code that is in none of these tables, such as synchronize, concerns only the subsystem.
"""

from collections.abc import Callable
from functools import partial

from mil1553.bus.wire import Burst, other_bus
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.sim.machine.registers import BROADCAST_RECEIVED, BUS_CONTROL_ACCEPTED, TERMINAL_FLAG, Registers


def _accept_bus_control(registers: Registers, message: Burst) -> None:
    if registers.terminal.accepts_bus_control:
        registers.status |= BUS_CONTROL_ACCEPTED


def _set_shutdown(registers: Registers, message: Burst, *, on: bool) -> None:
    """Act on the transmitter of the other bus, never on that of the command's own."""
    registers.is_shut_down[other_bus(message.bus)] = on


def _set_selected_shutdown(registers: Registers, message: Burst, *, on: bool) -> None:
    """Act on the transmitter that the data word selects. The standard leaves its coding open: here A is 0, B is 1."""
    if message.words[-1] == other_bus(message.bus):
        _set_shutdown(registers, message, on=on)


def _set_flag_inhibit(registers: Registers, message: Burst, *, on: bool) -> None:
    """Inhibit the terminal flag or allow it, from the answer to this command on."""
    registers.is_flag_inhibited = on
    flag = registers.conditions(message.start_ns) & TERMINAL_FLAG
    registers.status = (registers.status & ~TERMINAL_FLAG) | flag


def _reset(registers: Registers, command: Command, time_ns: int) -> None:
    registers.power_up()
    if command.broadcast:
        registers.status = BROADCAST_RECEIVED  # 4.3.3.6.7.3
    if duration_ns := registers.terminal.reset_time_ns:
        registers.reset_ends_ns = time_ns + duration_ns - GAP_OVERLAP_NS  # 30.4.3


def _start_self_test(registers: Registers, command: Command, time_ns: int) -> None:
    if duration_ns := registers.terminal.self_test_time_ns:
        registers.self_test_ends_ns = time_ns + duration_ns - GAP_OVERLAP_NS  # 30.4.4


# fmt: off
# These take effect before the status word is sent.
BEFORE_STATUS: dict[int, Callable[[Registers, Burst], None]] = {
    modes.DYNAMIC_BUS_CONTROL:        _accept_bus_control,
    modes.TRANSMITTER_SHUTDOWN:       partial(_set_shutdown, on=True),
    modes.OVERRIDE_SHUTDOWN:          partial(_set_shutdown, on=False),
    modes.INHIBIT_FLAG:               partial(_set_flag_inhibit, on=True),
    modes.OVERRIDE_INHIBIT_FLAG:      partial(_set_flag_inhibit, on=False),
    modes.SELECTED_SHUTDOWN:          partial(_set_selected_shutdown, on=True),
    modes.OVERRIDE_SELECTED_SHUTDOWN: partial(_set_selected_shutdown, on=False),
}

# These are answered with a data word.
DATA_WORD: dict[int, Callable[[Registers], int]] = {
    modes.TRANSMIT_VECTOR_WORD:       lambda registers: registers.terminal.subsystem.vector_word,
    modes.TRANSMIT_LAST_COMMAND:      lambda registers: registers.last_command,
    modes.TRANSMIT_BIT_WORD:          lambda registers: registers.terminal.subsystem.bit_word,
}

# These take effect when the status word has been sent, or at the end of the command if none is.
AFTER_STATUS: dict[int, Callable[[Registers, Command, int], None]] = {
    modes.INITIATE_SELF_TEST:         _start_self_test,
    modes.RESET:                      _reset,
}
# fmt: on

# These report on the message before, and so leave the status word alone (4.3.3.5.4).
REPORTING = (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND)
