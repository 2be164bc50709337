"""Reads the word details of a batch, in a capture that says which words were invalid."""

from typing import NamedTuple

import numpy as np

from mil1553.analysis.check.tally import NO_TERMINAL
from mil1553.model.batch.details import ANY_FAULT, UNKNOWN
from mil1553.model.linktype import DETAIL_FLAGS, DETAIL_SYNCS, FAULTS
from mil1553.protocol.roles import ABSENT, COMMAND_SYNC
from mil1553.protocol.timing import GAP_OVERLAP_NS, SYNC_BITS
from mil1553.protocol.words import BROADCAST, RT, TR
from mil1553.traffic.facts import Facts, StatusColumns
from mil1553.util.ragged import Array

_GAP, _MANCHESTER = FAULTS["gap"].mask, FAULTS["manchester"].mask
_BIT_COUNT = FAULTS["bit_count"].mask
_SYNC, _COMMAND_SYNC = DETAIL_FLAGS["sync"], DETAIL_SYNCS.index(COMMAND_SYNC)


class SentFault(NamedTuple):
    """The rows in which one of a transfer's senders sent a word with this fault."""

    name: str  # also the name of the rule that it breaks
    rows: Array  # a mask
    sender: Array  # in each row: a terminal's address, or NO_TERMINAL for the controller


class LocatedFaults(NamedTuple):
    """The faults that the capture ties to particular words, in messages that have a command."""

    by_sender: list[SentFault]
    in_command: Array
    heard_by_receiver: Array  # so that the receiver must reject the message (4.4.3.6)
    ends_in_cut_word: Array  # the only fault is that a terminal's word, the last of all, has too few bits


def locate(facts: Facts) -> LocatedFaults:
    """Find who sent each faulty word, and who heard it."""
    details, layout = facts.batch.details, facts.layout
    rows, at, records = details.faulty
    faults = records["flags"] & ANY_FAULT * facts.has_command[rows]

    # A terminal sends its status word, and whatever follows that.
    by_receiver, after_opening = (
        (status[rows] != ABSENT) & (at >= status[rows])
        for status in (layout.closing_status, layout.opening_status)
    )
    by_transmitter = after_opening & ~by_receiver
    # A message counts once against a terminal, even if that is both its transmitter and its receiver.
    is_one_terminal = layout.first_rt[rows] == layout.last_rt[rows]
    senders = (
        (~by_receiver & ~by_transmitter, np.full(len(facts.batch), NO_TERMINAL)),
        (by_transmitter & ~is_one_terminal, layout.last_rt),
        (by_receiver | (by_transmitter & is_one_terminal), layout.first_rt),
    )
    by_sender = []
    for name, fault in FAULTS.items():
        has_fault = faults & fault.mask > 0
        for has_sent, sender in senders:
            if len(found := rows[has_fault & has_sent]):
                by_sender.append(SentFault(name, details.rows_with(found), sender))

    is_only_before_message = (at == 0) & (faults == _GAP)
    is_cut = (faults == _BIT_COUNT) & (records["extra_bits"] < 0) & (at == facts.batch.word_count[rows] - 1)
    is_only_fault = np.bincount(rows)[rows] == 1
    return LocatedFaults(
        by_sender,
        in_command=details.rows_with(rows[at < layout.command_count[rows]]),
        heard_by_receiver=details.rows_with(rows[(faults > 0) & ~is_only_before_message & ~by_receiver]),
        ends_in_cut_word=details.rows_with(rows[is_cut & is_only_fault & (after_opening | by_receiver)]),
    )


def is_collision(facts: Facts) -> Array:
    """Whether two transmitters seem to have been on at once. No word of such a message proves anything."""
    details, layout = facts.batch.details, facts.layout
    rows, at, records = details.faulty
    garbled = np.flatnonzero(records["flags"] & _MANCHESTER)
    if not len(garbled):
        return details.rows_with(garbled)
    rows, at, bit = rows[garbled], at[garbled], records["manchester_bit"][garbled]

    is_one_of_several = np.bincount(rows)[rows] > 1
    first_is_answered, second_is_answered = _answered_commands(facts)
    is_answered_command = ((at == 0) & first_is_answered[rows]) | ((at == 1) & second_is_answered[rows])
    # Anything else that follows a garbled command is the rest of another's transmission.
    is_followed_command = (at == 0) & (layout.command_count[rows] == 1) & (layout.status_count[rows] > 0)
    is_in_sync = (bit >= 1) & (bit <= SYNC_BITS)
    # A receiver that answers in its turn shows that nobody else was sending.
    is_in_sync &= ~(first_is_answered[rows] & (at < layout.closing_status[rows]))
    return details.rows_with(
        rows[is_one_of_several | (~is_answered_command & (is_followed_command | is_in_sync))]
    )


def answered_invalid_commands(facts: Facts) -> tuple[Array, Array]:
    """The rows whose first command was invalid but was answered, and those whose second was."""
    details = facts.batch.details
    if not len(details.faulty.row):
        return np.zeros(len(facts.batch), bool), np.zeros(len(facts.batch), bool)
    first, second = _answered_commands(facts)
    invalidating = ANY_FAULT & ~_GAP  # a gap before a word leaves the word itself valid (4.4.1.1)
    return first & (details.flags_at(0) & invalidating > 0), second & (details.flags_at(1) & invalidating > 0)


def answered_after_surplus(facts: Facts) -> Array:
    """The rows in which data followed a transmit command, and its terminal answered all the same.

    Such a status word is out of its place, so only its sync shows what it is.
    """
    batch, layout = facts.batch, facts.layout
    last_command = np.where(facts.has_two_commands, facts.second_word, facts.first_word)
    is_suspect = (
        facts.has_command & batch.has_tags & (TR.of(last_command) == 1) & (layout.last_rt != BROADCAST)
    )
    is_suspect &= ~facts.opening.is_present & (facts.has_two_commands | ~facts.closing.is_present)
    is_suspect &= batch.word_count > layout.command_count + 1
    if not is_suspect.any():
        return np.zeros(len(batch), bool)
    details = batch.details
    is_valid_status = (_SYNC.of(details.flags) == _COMMAND_SYNC) & (
        details.flags & (ANY_FAULT | UNKNOWN.mask) == 0
    )
    rows, at, _ = details.words(is_suspect[details.row] & is_valid_status)
    has_address = RT.of(batch.pool[batch.start[rows] + at]) == layout.last_rt[rows]
    return details.rows_with(rows[has_address & (at > layout.command_count[rows])])


def _answered_commands(facts: Facts) -> tuple[Array, Array]:
    """Whether the terminal that the first command addresses answered it, and whether that of the second did."""
    by_opening, by_closing = _is_answer(facts.opening), _is_answer(facts.closing)
    # In RT-to-RT the closing status word is the receiver's, whatever address it bears.
    last_is_answered = np.where(facts.opening.is_present | facts.has_two_commands, by_opening, by_closing)
    last_is_answered &= ~facts.layout.column(
        lambda layout: bool(layout.commands) and layout.commands[-1].broadcast, bool
    )
    first = np.where(facts.has_two_commands, by_closing & ~facts.layout.broadcast, last_is_answered)
    return first, last_is_answered & facts.has_two_commands


def _is_answer(status: StatusColumns) -> Array:
    """Whether the terminal that was asked for this status word waited for its turn, and sent it."""
    has_waited = (status.response_ns < 0) | (status.response_ns > GAP_OVERLAP_NS)
    found: Array = status.is_readable & has_waited & status.has_right_address
    return found
