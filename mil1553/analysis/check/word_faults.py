"""Reads the word details of one message, in a capture that says which words were invalid."""

from collections.abc import Iterator
from typing import NamedTuple

from mil1553.analysis.check.tally import NO_TERMINAL
from mil1553.analysis.facts import is_word_readable
from mil1553.model.message import Message
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import GAP_OVERLAP_NS, SYNC_BITS
from mil1553.protocol.words import RT


class WordFault(NamedTuple):
    """One fault of one word."""

    name: str  # also the name of the rule that it breaks
    sender: int  # a terminal's address, or NO_TERMINAL for the controller
    is_in_command: bool
    is_heard_by_receiver: bool  # so that the receiver must reject the message (4.4.3.6)


def word_faults(message: Message, layout: Layout) -> Iterator[WordFault]:
    """Every fault of a message that has a command."""
    for index, detail in enumerate(message.details):
        for name in detail.faults:
            is_before_message = index == 0 and name == "gap"
            yield WordFault(
                name,
                _sender_of(index, layout),
                is_in_command=index < len(layout.commands),
                is_heard_by_receiver=not is_before_message and not _is_from(layout.closing_status, index),
            )


def _is_from(status: int, index: int) -> bool:
    """Whether the word at this index is that status word, or comes after it."""
    return status != ABSENT and index >= status


def _sender_of(index: int, layout: Layout) -> int:
    if _is_from(layout.closing_status, index):
        return layout.commands[0].rt
    if _is_from(layout.opening_status, index):
        return layout.commands[-1].rt
    return NO_TERMINAL


def is_collision(message: Message, layout: Layout) -> bool:
    """Whether two transmitters seem to have been on at once. No word of such a message proves anything."""
    garbled = [index for index, detail in enumerate(message.details) if "manchester" in detail.faults]
    if not garbled:
        return False
    if len(garbled) > 1:
        return True
    (index,) = garbled
    if index < len(layout.commands) and _is_answered(message, layout, index):
        return False
    # Anything else that follows a garbled command is the rest of another's transmission.
    if index == 0 and len(layout.commands) == 1 and layout.statuses:
        return True
    bit = message.details[index].manchester_bit
    return bit is not None and 1 <= bit <= SYNC_BITS


def answered_invalid_commands(message: Message, layout: Layout) -> Iterator[int]:
    """The index of each command word that was invalid, but was answered."""
    for index, detail in enumerate(message.details[: len(layout.commands)]):
        # A gap before a word leaves the word itself valid (4.4.1.1).
        is_invalid = any(fault != "gap" for fault in detail.faults)
        if is_invalid and _is_answered(message, layout, index):
            yield index


def _is_answered(message: Message, layout: Layout, index: int) -> bool:
    """Whether the terminal that this command word addresses waited for its turn, and sent a status word."""
    command = layout.commands[index]
    is_receiver = index < len(layout.commands) - 1 or layout.opening_status == ABSENT
    status_at = layout.closing_status if is_receiver else layout.opening_status
    if status_at == ABSENT or command.broadcast or not is_word_readable(message, status_at):
        return False
    response_ns = message.gaps_ns[layout.statuses.index(status_at)]
    has_waited = response_ns is None or response_ns > GAP_OVERLAP_NS
    return has_waited and RT.of(message.words[status_at] or 0) == command.rt
