"""Table I: the assigned mode codes."""

from typing import NamedTuple

FIRST_WITH_DATA = 16  # 4.3.3.5.1.7: codes from here on carry one data word

DYNAMIC_BUS_CONTROL, SYNCHRONIZE, TRANSMIT_STATUS_WORD, INITIATE_SELF_TEST = range(4)
TRANSMITTER_SHUTDOWN, OVERRIDE_SHUTDOWN, INHIBIT_FLAG, OVERRIDE_INHIBIT_FLAG, RESET = range(4, 9)
TRANSMIT_VECTOR_WORD, SYNCHRONIZE_WITH_DATA, TRANSMIT_LAST_COMMAND, TRANSMIT_BIT_WORD = range(16, 20)
SELECTED_SHUTDOWN, OVERRIDE_SELECTED_SHUTDOWN = range(20, 22)
REQUIRED = (TRANSMIT_STATUS_WORD, TRANSMITTER_SHUTDOWN, OVERRIDE_SHUTDOWN, RESET)  # by Notice 2 (30.4.2.1)


class ModeCode(NamedTuple):
    """A row of table I."""

    code: int
    title: str
    paragraph: str
    tr: int | None  # None where either is allowed
    broadcast: bool | None  # None where the table says "to be determined"
    reserved: bool = False

    @property
    def has_data(self) -> bool:
        return self.code >= FIRST_WITH_DATA


MODE_CODES = (
    ModeCode(DYNAMIC_BUS_CONTROL, "Dynamic bus control", "4.3.3.5.1.7.1", 1, False),
    ModeCode(SYNCHRONIZE, "Synchronize", "4.3.3.5.1.7.2", 1, True),
    ModeCode(TRANSMIT_STATUS_WORD, "Transmit status word", "4.3.3.5.1.7.3", 1, False),
    ModeCode(INITIATE_SELF_TEST, "Initiate self test", "4.3.3.5.1.7.4", 1, True),
    ModeCode(TRANSMITTER_SHUTDOWN, "Transmitter shutdown", "4.3.3.5.1.7.5", 1, True),
    ModeCode(OVERRIDE_SHUTDOWN, "Override transmitter shutdown", "4.3.3.5.1.7.6", 1, True),
    ModeCode(INHIBIT_FLAG, "Inhibit terminal flag bit", "4.3.3.5.1.7.7", 1, True),
    ModeCode(OVERRIDE_INHIBIT_FLAG, "Override inhibit terminal flag bit", "4.3.3.5.1.7.8", 1, True),
    ModeCode(RESET, "Reset remote terminal", "4.3.3.5.1.7.9", 1, True),
    *(ModeCode(code, "Reserved", "4.3.3.5.1.7.10", 1, None, reserved=True) for code in range(9, 16)),
    ModeCode(TRANSMIT_VECTOR_WORD, "Transmit vector word", "4.3.3.5.1.7.11", 1, False),
    ModeCode(SYNCHRONIZE_WITH_DATA, "Synchronize with data word", "4.3.3.5.1.7.12", 0, True),
    ModeCode(TRANSMIT_LAST_COMMAND, "Transmit last command", "4.3.3.5.1.7.13", 1, False),
    ModeCode(TRANSMIT_BIT_WORD, "Transmit BIT word", "4.3.3.5.1.7.14", 1, False),
    ModeCode(SELECTED_SHUTDOWN, "Selected transmitter shutdown", "4.3.3.5.1.7.15", 0, True),
    ModeCode(OVERRIDE_SELECTED_SHUTDOWN, "Override selected transmitter shutdown", "4.3.3.5.1.7.16", 0, True),
    *(ModeCode(code, "Reserved", "4.3.3.5.1.7.17", None, None, reserved=True) for code in range(22, 32)),
)
