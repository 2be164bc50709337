"""Tells a status word from a command that supersedes the transfer (4.4.3.2).

The two have the same sync, so a word that comes while a status word is due is usually that status word. If its
burst could also be a controller's, the monitor counts the faults that the terminal would need to have, for the
burst to be its answer:

    none          It is the answer.
    one           It is taken for the answer, but in doubt. If the next burst answers it without a fault, it was
                  a command after all, and the monitor goes back.
    two or more   It is a command.
"""

from functools import lru_cache
from typing import NamedTuple

from mil1553.bus.monitor.progress import command_of
from mil1553.bus.monitor.states import AWAITING_TRANSMITTER
from mil1553.bus.monitor.transfer import HeardTransfer
from mil1553.bus.wire import FIRST_WORD, SECOND_WORD, Burst
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.words import RT, STATUS, STATUS_ONLY, STATUS_ZEROS

FAULTS_FOR_DOUBT = 1

_BROADCAST_RECEIVED = STATUS["broadcast_received"].mask
_BUS_CONTROL_ACCEPTED = STATUS["bus_control_accepted"].mask
_MESSAGE_ERROR = STATUS["message_error"].mask


class Doubt(NamedTuple):
    """A burst that was taken for an answer, but may have been a command."""

    burst: Burst
    before: HeardTransfer  # a snapshot of the transfer without it


@lru_cache(maxsize=2**14)
def may_be_command(word: int, syncs: int, count: int, edition_a: frozenset[int]) -> bool:
    """Whether a controller might send a burst of `count` words that begins with this one."""
    if not syncs & FIRST_WORD:
        return False
    command = command_of(word, edition_a)
    if not command.tr:
        if not command.data_words:
            return False  # table I has no such command, and a status word with few flags reads as one
        if count == 2 and syncs & SECOND_WORD:
            return True  # the two commands of an RT-to-RT transfer
    controllers_turn = sequence_of(command).turns[0]
    return count == controllers_turn.words


def faults_if_answer(transfer: HeardTransfer, burst: Burst) -> int:
    """How many things the terminal whose status is due has done wrong, if this burst is its answer."""
    command = transfer.awaited_command
    if command is None:
        return 0
    status = burst.words[0]
    data_sent = len(burst.words) - 1
    data_due = command.data_words if transfer.progress.state in AWAITING_TRANSMITTER else 0
    is_refusal = data_sent == 0 and bool(status & STATUS_ONLY)
    faults = (
        transfer.forbids_answer,
        RT.of(status) != command.rt,
        bool(status & _impossible_bits(command)),
        data_sent != data_due and not is_refusal,
    )
    return sum(faults)


def was_command(doubt: Doubt, as_command: HeardTransfer, following: Burst) -> bool:
    """Whether the burst after a doubtful one answers it without a fault.

    `as_command` is the transfer that the doubtful burst would have opened.
    """
    command = as_command.awaited_command
    if command is None or not following.command_syncs & FIRST_WORD or faults_if_answer(as_command, following):
        return False
    if command.mode == modes.DYNAMIC_BUS_CONTROL:
        # That is also a status word with message error, and a controller may well ask about one at once.
        return doubt.before.forbids_answer and not following.words[0] & _MESSAGE_ERROR
    return True


def _impossible_bits(command: Command) -> int:
    """The status bits that no conforming terminal sets in its answer to this command (4.3.3.5.3)."""
    if command.is_edition_a:
        return 0  # 1553A leaves them to the system
    if command.mode in (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND):
        return STATUS_ZEROS
    if command.mode == modes.DYNAMIC_BUS_CONTROL:
        return STATUS_ZEROS | _BROADCAST_RECEIVED
    return STATUS_ZEROS | _BROADCAST_RECEIVED | _BUS_CONTROL_ACCEPTED
