"""The ten message formats (4.3.3.6, figures 6 and 7), each as the words of a complete transfer."""

from typing import NamedTuple

from construct import Array, Check, Construct, Container, Struct, Terminated

from mil1553.protocol.editions import Command, read_command
from mil1553.protocol.words import CommandWord, DataWord, StatusWord, command_word

INVALID = "invalid"  # what a command asks for when it is none of the ten


def format_name(command: Command, transmit_command: Command | None = None) -> str:
    """The format that a command, or the two commands of an RT-to-RT transfer, ask for."""
    if transmit_command is not None:
        pair = command.tr == 0 and transmit_command.tr == 1 and not transmit_command.broadcast
        name = "rt_rt" if pair and command.mode is None and transmit_command.mode is None else INVALID
    elif command.mode is None:
        name = "rt_bc" if command.tr else "bc_rt"
    elif command.data_words:
        name = "mode_tx" if command.tr else "mode_rx"
    else:
        # With the wrong T/R bit it is still a mode command, and is answered like one.
        name = "mode"
    if command.broadcast:
        name = f"bcast_{name}"
    return name if name in FORMATS else INVALID


def _read(command: Container) -> Command:
    return read_command(command_word(command.rt, command.tr, command.sa, command.code))


_Command = "command" / CommandWord
_TransmitCommand = "transmit_command" / CommandWord
_Data = "data" / Array(lambda this: _read(this.get("transmit_command") or this.command).data_words, DataWord)
# The terminal that answers a transmit command sends its status first; one that receives sends it last.
_OpeningStatus = "opening_status" / StatusWord
_ClosingStatus = "closing_status" / StatusWord


class MessageFormat(NamedTuple):
    name: str
    title: str
    paragraph: str
    sequence: tuple[str, ...]
    definition: Construct


def _format(name: str, title: str, paragraph: str, *parts: Construct) -> MessageFormat:
    def is_asked_for(this: Container) -> bool:
        second = this.get("transmit_command")
        return format_name(_read(this.command), second and _read(second)) == name

    definition = Struct(*parts, Check(is_asked_for), Terminated)
    return MessageFormat(name, title, paragraph, tuple(part.name for part in parts), definition)


_RT_TO_RT = (_Command, _TransmitCommand, _OpeningStatus, _Data)
FORMATS = {
    entry.name: entry
    for entry in (
        _format("bc_rt", "BC→RT", "4.3.3.6.1", _Command, _Data, _ClosingStatus),
        _format("rt_bc", "RT→BC", "4.3.3.6.2", _Command, _OpeningStatus, _Data),
        _format("rt_rt", "RT→RT", "4.3.3.6.3", *_RT_TO_RT, _ClosingStatus),
        _format("mode", "Mode", "4.3.3.6.4", _Command, _OpeningStatus),
        _format("mode_tx", "Mode RT→BC", "4.3.3.6.5", _Command, _OpeningStatus, _Data),
        _format("mode_rx", "Mode BC→RT", "4.3.3.6.6", _Command, _Data, _ClosingStatus),
        _format("bcast_bc_rt", "Broadcast BC→RT", "4.3.3.6.7.1", _Command, _Data),
        _format("bcast_rt_rt", "Broadcast RT→RT", "4.3.3.6.7.2", *_RT_TO_RT),
        _format("bcast_mode", "Broadcast mode", "4.3.3.6.7.3", _Command),
        _format("bcast_mode_rx", "Broadcast mode BC→RT", "4.3.3.6.7.4", _Command, _Data),
    )
}
FORMAT_NAMES = (*FORMATS, INVALID)
FORMAT_TITLES = {name: entry.title for name, entry in FORMATS.items()} | {INVALID: "Invalid format"}
