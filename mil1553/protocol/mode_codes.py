"""Table I: the assigned mode codes."""

from typing import NamedTuple

FIRST_WITH_DATA = 16  # 4.3.3.5.1.7: codes from here on carry one data word


class ModeCode(NamedTuple):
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
    ModeCode(0, "Dynamic bus control", "4.3.3.5.1.7.1", 1, False),
    ModeCode(1, "Synchronize", "4.3.3.5.1.7.2", 1, True),
    ModeCode(2, "Transmit status word", "4.3.3.5.1.7.3", 1, False),
    ModeCode(3, "Initiate self test", "4.3.3.5.1.7.4", 1, True),
    ModeCode(4, "Transmitter shutdown", "4.3.3.5.1.7.5", 1, True),
    ModeCode(5, "Override transmitter shutdown", "4.3.3.5.1.7.6", 1, True),
    ModeCode(6, "Inhibit terminal flag bit", "4.3.3.5.1.7.7", 1, True),
    ModeCode(7, "Override inhibit terminal flag bit", "4.3.3.5.1.7.8", 1, True),
    ModeCode(8, "Reset remote terminal", "4.3.3.5.1.7.9", 1, True),
    *(ModeCode(code, "Reserved", "4.3.3.5.1.7.10", 1, None, reserved=True) for code in range(9, 16)),
    ModeCode(16, "Transmit vector word", "4.3.3.5.1.7.11", 1, False),
    ModeCode(17, "Synchronize with data word", "4.3.3.5.1.7.12", 0, True),
    ModeCode(18, "Transmit last command", "4.3.3.5.1.7.13", 1, False),
    ModeCode(19, "Transmit BIT word", "4.3.3.5.1.7.14", 1, False),
    ModeCode(20, "Selected transmitter shutdown", "4.3.3.5.1.7.15", 0, True),
    ModeCode(21, "Override selected transmitter shutdown", "4.3.3.5.1.7.16", 0, True),
    *(ModeCode(code, "Reserved", "4.3.3.5.1.7.17", None, None, reserved=True) for code in range(22, 32)),
)
