"""Constructors of a complete transfer in each of the ten formats (4.3.3.6).

The layers after the commands come from the format's definition. Further keywords are fields of MIL1553.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from scapy.packet import Packet

from mil1553.protocol.editions import EDITION_A, EDITION_B, read_command
from mil1553.protocol.formats import DATA, FORMATS, INVALID, format_name
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, command_word
from mil1553.scapy.fields import FieldError, number
from mil1553.scapy.packet import MIL1553
from mil1553.scapy.words import Command, Data, Status

Payload = Sequence[int] | Packet | None  # data words, or a user's own layer

# Subaddress 31 carries data in 1553A, so a constructor of a data transfer accepts it.
_WITH_DATA_AT_31 = EDITION_B._replace(mode_subaddresses=EDITION_A.mode_subaddresses)


def _transfer(name: str, header: dict[str, Any], words: Any, *commands: Command) -> MIL1553:
    """A packet with these commands, and a layer for each later part of the named format."""
    _check_commands(name, commands)
    if unknown := header.keys() - {field.name for field in MIL1553.fields_desc}:
        raise FieldError(
            f"{min(unknown)} is no field of MIL1553; set it on the packet's Command, Status or Data"
        )
    packet = MIL1553(**header)
    for command in commands:
        packet.add_payload(command)
    for part in FORMATS[name].sequence[len(commands) :]:
        if part == DATA:
            packet.add_payload(words.copy() if isinstance(words, Packet) else Data(words=words))
        else:
            packet.add_payload(Status())
    return packet


def _check_commands(name: str, commands: Sequence[Command]) -> None:
    """Refuse commands that ask for another format than the named one."""
    given = [(command.rt, command.tr, command.sa, command.mode or 0) for command in commands]
    if not all(type(value) is int for values in given for value in values):
        return  # a range may hold anything
    edition = EDITION_B if FORMATS[name].command_kinds[0].is_mode else _WITH_DATA_AT_31
    asked = format_name(*(read_command(command_word(*values), edition) for values in given))
    if asked != name:
        advice = "build it from Command" if asked == INVALID else f"use {asked}()"
        raise FieldError(f"that address, subaddress or mode code does not give a {name} transfer; {advice}")


def _or_zeros(words: Payload, wc: Any) -> Payload:
    """The given words, or else `wc` zeros. Several counts, such as a range, get no data."""
    if hasattr(words, "__index__") and not isinstance(words, Iterable):
        raise FieldError(f"write wc={words} for that many words, or [{words}] for one word of that value")
    if words is None and (wc is None or hasattr(wc, "__index__")):
        return [0] * (1 if wc is None else number("wc", wc, MAX_DATA_WORDS, 1))
    return words


def _pair(name: str, header: dict[str, Any], words: Payload, wc: Any, *ends: tuple[Any, Any]) -> MIL1553:
    """An RT-to-RT transfer. `ends` are the address and subaddress of the receiver, then the transmitter."""
    (rt, sa), (tx_rt, tx_sa) = ends
    commands = Command(rt=rt, tr=0, sa=sa, wc=wc), Command(rt=tx_rt, tr=1, sa=tx_sa)
    return _transfer(name, header, _or_zeros(words, wc), *commands)


def bc_rt(rt: Any, sa: Any, words: Payload = None, *, wc: Any = None, **header: Any) -> MIL1553:
    """The controller sends data words to a terminal (4.3.3.6.1)."""
    return _transfer("bc_rt", header, _or_zeros(words, wc), Command(rt=rt, tr=0, sa=sa, wc=wc))


def rt_bc(rt: Any, sa: Any, words: Payload = None, *, wc: Any = None, **header: Any) -> MIL1553:
    """A terminal sends data words to the controller (4.3.3.6.2)."""
    return _transfer("rt_bc", header, _or_zeros(words, wc), Command(rt=rt, tr=1, sa=sa, wc=wc))


def rt_rt(
    rt: Any, sa: Any, tx_rt: Any, tx_sa: Any, words: Payload = None, *, wc: Any = None, **header: Any
) -> MIL1553:
    """Terminal `tx_rt` sends data words to terminal `rt` (4.3.3.6.3)."""
    return _pair("rt_rt", header, words, wc, (rt, sa), (tx_rt, tx_sa))


def mode(rt: Any, mode: Any, *, sa: Any = 0, **header: Any) -> MIL1553:
    """A mode command without a data word (4.3.3.6.4)."""
    return _transfer("mode", header, None, Command(rt=rt, tr=1, sa=sa, mode=mode))


def mode_tx(rt: Any, mode: Any, word: int = 0, *, sa: Any = 0, **header: Any) -> MIL1553:
    """A mode command whose data word the terminal sends (4.3.3.6.5)."""
    return _transfer("mode_tx", header, [word], Command(rt=rt, tr=1, sa=sa, mode=mode))


def mode_rx(rt: Any, mode: Any, word: int = 0, *, sa: Any = 0, **header: Any) -> MIL1553:
    """A mode command whose data word the controller sends (4.3.3.6.6)."""
    return _transfer("mode_rx", header, [word], Command(rt=rt, tr=0, sa=sa, mode=mode))


def bcast_bc_rt(sa: Any, words: Payload = None, *, wc: Any = None, **header: Any) -> MIL1553:
    """The controller sends data words to every terminal (4.3.3.6.7.1)."""
    return _transfer("bcast_bc_rt", header, _or_zeros(words, wc), Command(rt=BROADCAST, tr=0, sa=sa, wc=wc))


def bcast_rt_rt(
    sa: Any, tx_rt: Any, tx_sa: Any, words: Payload = None, *, wc: Any = None, **header: Any
) -> MIL1553:
    """Terminal `tx_rt` sends data words to every other terminal (4.3.3.6.7.2)."""
    return _pair("bcast_rt_rt", header, words, wc, (BROADCAST, sa), (tx_rt, tx_sa))


def bcast_mode(mode: Any, *, sa: Any = 0, **header: Any) -> MIL1553:
    """A mode command to every terminal, without a data word (4.3.3.6.7.3)."""
    return _transfer("bcast_mode", header, None, Command(rt=BROADCAST, tr=1, sa=sa, mode=mode))


def bcast_mode_rx(mode: Any, word: int = 0, *, sa: Any = 0, **header: Any) -> MIL1553:
    """A mode command to every terminal, with a data word (4.3.3.6.7.4)."""
    return _transfer("bcast_mode_rx", header, [word], Command(rt=BROADCAST, tr=0, sa=sa, mode=mode))
