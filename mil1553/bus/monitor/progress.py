"""Runs the tables in `states`: how far each burst takes a transfer.

The tables see only a burst's shape: its first word, its syncs and its length. A bus repeats a few hundred shapes,
so each step is worked out once, and after that is looked up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from mil1553.bus.monitor.states import (
    AWAITING_TRANSMITTER,
    BURST_TRANSITIONS,
    COUNT_TRANSITIONS,
    ERRORS_AT_END,
    FIRST_STATE,
    NOTHING_DUE,
    Event,
    Role,
    State,
)
from mil1553.bus.wire import FIRST_WORD, leading_syncs
from mil1553.protocol.editions import EDITION_A, EDITION_B, Command, read_command
from mil1553.protocol.flags import ERRORS, RT_RT, WORD_COUNT
from mil1553.protocol.formats import may_begin_rt_to_rt, sequence_of
from mil1553.protocol.words import RT, STATUS, STATUS_ONLY, STATUS_ZEROS, TR

_FORMAT_ERROR = ERRORS["format"].mask
_SYNC_ERROR = ERRORS["sync"].mask
_MOST_WORDS = 4096  # a transmitter that never stops is cut into messages of about this length
_MOST_CACHED = 2**14  # since noise can make any shape


@dataclass(slots=True, eq=False)
class Progress:
    """A transfer after some bursts, less its words and times. Many transfers share one, so do not change it."""

    commands: tuple[Command, ...]  # one, two for RT-to-RT, or none
    state: State
    data_left: int  # negative once too many have come
    flags: int = 0
    word_count: int = 0
    syncs: int = 0  # bit i is set where word i is a command or a status
    # Of the latest burst:
    is_answer: bool = (
        False  # whether it begins with a status word; any other but the first is data after a gap
    )
    wrong_syncs: int = 0  # bit i is set where its word i has the wrong sync
    # These follow from the above.
    is_complete: bool = False
    may_continue: bool = False  # whether any burst could still be part of the transfer
    errors_at_end: int = 0  # if none is


def command_of(word: int, edition_a: frozenset[int]) -> Command:
    """A word as a command, given the addresses of the terminals that follow 1553A."""
    return read_command(word, EDITION_A if RT.of(word) in edition_a else EDITION_B)


@lru_cache(maxsize=_MOST_CACHED)
def opened(word: int, second: int | None, syncs: int, count: int, edition_a: frozenset[int]) -> Progress:
    """The transfer that a burst of `count` words opens. Its first word is a command, even with the wrong sync.

    `second` is its second word, if that has the command sync.
    """
    commands: tuple[Command, ...] = (command_of(word, edition_a),)
    flags = 0
    if second is not None and may_begin_rt_to_rt(commands[0]) and TR.of(second):
        commands += (command_of(second, edition_a),)  # 4.3.3.6.3
        flags = RT_RT.mask
    sequence = sequence_of(*commands)
    progress = Progress(commands, FIRST_STATE[sequence.opens, sequence.closes], sequence.data_words, flags)
    _add_words(progress, syncs, count, len(commands))
    return progress


def left_over(syncs: int, count: int) -> Progress:
    """The transfer made of a burst that is left over from a broken one, and so has no command."""
    progress = Progress((), State.NO_COMMAND, 0, _FORMAT_ERROR)
    _add_words(progress, syncs, count, 0)
    return progress


@lru_cache(maxsize=_MOST_CACHED)
def continued(before: Progress, word: int, syncs: int, count: int) -> Progress | None:
    """A transfer that `may_continue`, after a burst that begins with this word. None if the burst does not fit."""
    transition = BURST_TRANSITIONS[before.state].get(_event_of(before.commands[0], word, syncs, count))
    if transition is None:
        return None
    role, state = transition
    progress = Progress(
        before.commands, state, before.data_left, before.flags, before.word_count, before.syncs
    )
    progress.is_answer = role is not Role.DATA_AFTER_GAP
    _ACTIONS[role](progress, word, count)
    _add_words(progress, syncs, count, 1 if progress.is_answer else 0)
    return progress


def _add_words(progress: Progress, syncs: int, count: int, leading: int) -> None:
    """Add a burst whose first `leading` words are commands or a status, and count the rest as data."""
    progress.syncs |= leading_syncs(leading) << progress.word_count
    progress.word_count += count
    progress.wrong_syncs = (syncs ^ leading_syncs(leading)) & leading_syncs(count)
    if progress.wrong_syncs:
        progress.flags |= _SYNC_ERROR
    progress.data_left -= count - leading
    if progress.data_left <= 0 and progress.state in COUNT_TRANSITIONS:
        by_count = COUNT_TRANSITIONS[progress.state]
        progress.state = by_count.too_many if progress.data_left else by_count.exact

    progress.is_complete = progress.state in NOTHING_DUE
    # All that a complete transfer still takes is an answer to a broadcast.
    may_be_acknowledged = bool(progress.commands) and progress.commands[0].broadcast
    progress.may_continue = (
        may_be_acknowledged or not progress.is_complete
    ) and progress.word_count <= _MOST_WORDS
    progress.errors_at_end = ERRORS_AT_END[progress.state]
    has_surplus = progress.state in AWAITING_TRANSMITTER and progress.word_count > len(progress.commands)
    if has_surplus or (progress.data_left < 0 and progress.commands):
        progress.errors_at_end |= WORD_COUNT.mask


# The events.


def _event_of(receiver: Command, word: int, syncs: int, count: int) -> Event:
    is_alone = count == 1
    has_address = RT.of(word) == receiver.rt
    is_receivers_status = has_address and not word & STATUS_ZEROS
    if syncs & FIRST_WORD:
        if receiver.broadcast and is_alone and _acknowledges_broadcast(word):
            return Event.BROADCAST_STATUS
        return Event.RECEIVER_STATUS if is_receivers_status else Event.OTHER_COMMAND_OR_STATUS
    if is_alone and has_address:
        return Event.LONE_RECEIVER_STATUS if is_receivers_status else Event.LONE_RECEIVER_ADDRESS
    return Event.OTHER_DATA


def _acknowledges_broadcast(word: int) -> bool:
    """Whether a word is a status with broadcast command received, and no other bit but perhaps busy.

    The next command may follow a broadcast just as soon as an answer would. But read as a command, this word
    would be illegal (table I).
    """
    return word & ~(RT.mask | STATUS["busy"].mask) == STATUS["broadcast_received"].mask


# The actions, one for each role. Each is given the burst's first word and its length.


def _take_opening_status(progress: Progress, word: int, count: int) -> None:
    if count == 1 and word & STATUS_ONLY:
        progress.data_left = 0  # a busy terminal, or one that refuses the command, sends no data


def _take_closing_status(progress: Progress, word: int, count: int) -> None:
    if progress.data_left:
        progress.flags |= WORD_COUNT.mask
        progress.data_left = 0  # the receiver has answered, so no more data will come


def _flag_format_error(progress: Progress, word: int, count: int) -> None:
    progress.flags |= _FORMAT_ERROR


_ACTIONS: dict[Role, Callable[[Progress, int, int], None]] = {
    Role.OPENING_STATUS: _take_opening_status,
    Role.CLOSING_STATUS: _take_closing_status,
    Role.DATA_AFTER_GAP: _flag_format_error,
    Role.ANSWER_TO_BROADCAST: _flag_format_error,
}
