"""Which valid commands a terminal implements (4.4.3.4)."""

from collections.abc import Mapping

from mil1553.protocol.editions import Command
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.sim.machine.states import Kind
from mil1553.sim.terminal import Terminal


def kind_of(command: Command, terminal: Terminal) -> Kind:
    if not is_legal(command, terminal):
        return Kind.ILLEGAL if terminal.detects_illegal else Kind.ILLEGAL_UNDETECTED
    if command.mode is None:
        return Kind.SUBADDRESS
    return Kind.MODE_TRANSMIT if command.tr and command.data_words else Kind.MODE


def is_legal(command: Command, terminal: Terminal) -> bool:
    if command.mode is None:
        return _is_legal_subaddress_command(command, terminal)
    if terminal.mode_codes is not None and command.mode not in terminal.mode_codes:
        return False
    if not command.mode_is_assigned:
        return True  # 1553A leaves its meaning to the system
    code = MODE_CODES[command.mode]
    if code.reserved or code.tr != command.tr:
        return False
    return bool(code.broadcast) or not command.broadcast


def _is_legal_subaddress_command(command: Command, terminal: Terminal) -> bool:
    if command.broadcast and command.tr:
        return False
    implemented = terminal.transmit if command.tr else terminal.receive
    if implemented is None:
        return True
    if command.sa not in implemented:
        return command.sa == terminal.wrap_around
    if isinstance(implemented, Mapping):
        return command.data_words in implemented[command.sa]
    return True
