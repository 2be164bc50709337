"""Which valid commands a terminal implements (4.4.3.4)."""

from mil1553.protocol.editions import Command
from mil1553.protocol.legal_commands import LegalCommands
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.sim.machine.states import Kind
from mil1553.sim.terminal import Terminal


def legal_commands_of(terminal: Terminal) -> LegalCommands:
    return LegalCommands(terminal.receive, terminal.transmit, terminal.mode_codes, terminal.wrap_around)


def kind_if_legal(command: Command) -> Kind:
    if command.mode is None:
        return Kind.SUBADDRESS
    return Kind.MODE_TRANSMIT if command.tr and command.data_words else Kind.MODE


def kind_if_illegal(terminal: Terminal) -> Kind:
    return Kind.ILLEGAL if terminal.detects_illegal else Kind.ILLEGAL_UNDETECTED


def is_allowed_by_standard(command: Command) -> bool:
    """Whether any terminal may implement this command."""
    if command.mode is None:
        return not (command.broadcast and command.tr)
    if not command.mode_is_assigned:
        return True  # 1553A leaves its meaning to the system
    code = MODE_CODES[command.mode]
    if code.reserved or code.tr != command.tr:
        return False
    return bool(code.broadcast) or not command.broadcast
