"""The classifier: which word of an observed transfer is a command, a status or data, however broken the transfer.

`formats.sequence_of` says which words are due. The classifier matches the observed words against that, by their
sync types where the source gives them, and otherwise by the monitor's flags, the length and the addresses.

docs/reference/link-type.md gives these rules in prose. dissectors/src/roles.lua follows them, and
model/batch/kinds.py lists all that they look at: change the three together.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mil1553.protocol.editions import NO_TERMINALS, Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import ANY_ERROR, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.formats import DATA, INVALID, MessageSequence, format_name, sequence_of
from mil1553.protocol.words import BROADCAST, RT, STATUS_ZEROS

ABSENT = -1  # in place of an index or an address
COMMAND_SYNC, DATA_SYNC = "command", "data"  # a status word has the command sync (4.3.3.5.3.1)

WordValues = Sequence[int | None]  # None where a value is not known
Syncs = Sequence[str | None]  # None where a sync type is not known


class Layout(NamedTuple):
    """Where each kind of word stands in a transfer. A word that is in none of these places has no role."""

    format: str = INVALID
    commands: tuple[Command, ...] = ()
    opening_status: int = ABSENT
    data_start: int = 0
    data_count: int = 0
    closing_status: int = ABSENT
    data_asked: int = 0  # how many data words the commands ask for
    silent_rt: int = ABSENT  # the terminal whose status word was due, and did not come

    @property
    def statuses(self) -> tuple[int, ...]:
        """The indexes of the status words, in bus order."""
        return tuple(index for index in (self.opening_status, self.closing_status) if index != ABSENT)

    def role(self, index: int) -> str | None:
        """The role of the word at this index: "command", "status", "data" or None."""
        if index < len(self.commands):
            return "command"
        if index in (self.opening_status, self.closing_status):
            return "status"
        return "data" if 0 <= index - self.data_start < self.data_count else None


def classify(
    words: WordValues,
    flags: int = 0,
    syncs: Syncs = (),
    channel: int = 0,
    edition_a: Terminals = NO_TERMINALS,
) -> Layout:
    """Find the layout of a transfer from its words, the monitor's flags, and any known sync types."""
    syncs = syncs or [None] * len(words)
    if not words or words[0] is None or syncs[0] == DATA_SYNC:
        return Layout()
    first = read_command(words[0], edition_of(channel, words[0], edition_a))
    if len(words) > 1 and words[1] is not None:
        second = read_command(words[1], edition_of(channel, words[1], edition_a))
        if _is_rt_to_rt(first, second, words, flags, syncs):
            return _after_commands((first, second), words, flags, syncs)
    elif flags & RT_RT.mask:
        return _with_unknown_transmitter(first, words, flags, syncs)
    return _after_commands((first,), words, flags, syncs)


def _after_commands(commands: tuple[Command, ...], words: WordValues, flags: int, syncs: Syncs) -> Layout:
    """Match the words that follow these commands against those that are due."""
    due, is_pair = sequence_of(*commands), len(commands) == 2
    if due.format == INVALID and not is_pair:
        return Layout(INVALID, commands, data_start=1)

    start, end, asked = len(commands), len(words), commands[-1].data_words
    opening = closing = ABSENT
    if due.opens and start < end and _is_opening_status(words[start], syncs[start], commands, flags):
        opening = start
        start += 1
    # A receiver may answer even where no status word is due from it, as after a broadcast.
    has_receiver = due.closes or is_pair or not due.opens
    if has_receiver and start < end:
        if COMMAND_SYNC in syncs[start:]:
            # Whatever a babbling receiver sends after its status has no role.
            closing = end = start + syncs[start:].index(COMMAND_SYNC)
        elif _is_closing_status(words[-1], syncs[-1], commands[0], end - start - asked, flags):
            closing = end = end - 1
    # A transmitter that sent no status word sent no data either, unless the sync types say so.
    lacks_opening = due.opens and opening == ABSENT
    has_data = asked > 0 and start < end and (not lacks_opening or syncs[start] == DATA_SYNC)
    data_count = end - start if has_data else 0
    silent_rt = _silent_rt(due, opening, closing, flags)
    return Layout(due.format, commands, opening, start, data_count, closing, asked, silent_rt)


def _silent_rt(due: MessageSequence, opening: int, closing: int, flags: int) -> int:
    """The first terminal whose status word is due and missing, or ABSENT."""
    if flags & ANY_ERROR and not flags & NO_RESPONSE.mask:
        return ABSENT  # a monitor that gave up at another error does not know whether a status word followed
    if due.opening_rt is not None and opening == ABSENT:
        return due.opening_rt
    if due.closing_rt is not None and closing == ABSENT:
        return due.closing_rt
    return ABSENT


def _with_unknown_transmitter(receiver: Command, words: WordValues, flags: int, syncs: Syncs) -> Layout:
    """The layout of an RT-to-RT transfer that broke off before its transmit command, or whose source left that out."""
    due = sequence_of(receiver, receiver._replace(tr=1, broadcast=False))
    start = min(len(words), due.parts.index(DATA))  # each part before the data is one word
    data_count = 0 if due.format == INVALID else len(words) - start
    closing = silent_rt = ABSENT
    if data_count and _is_closing_status(words[-1], syncs[-1], receiver, data_count - due.data_words, flags):
        closing = len(words) - 1
        data_count -= 1
    elif data_count and flags & NO_RESPONSE.mask and due.closing_rt is not None:
        silent_rt = due.closing_rt
    return Layout(due.format, (receiver,), ABSENT, start, data_count, closing, due.data_words, silent_rt)


def _is_from(word: int | None, rt: int) -> bool:
    return word is not None and RT.of(word) == rt


def _is_rt_to_rt(first: Command, second: Command, words: WordValues, flags: int, syncs: Syncs) -> bool:
    """Whether the second word, which reads as `second`, is the transmit command of an RT-to-RT transfer."""
    if syncs[1] == DATA_SYNC:
        return False
    if flags & RT_RT.mask:
        return True
    if syncs[1] == COMMAND_SYNC:
        return (len(words) > 2 or second.rt != first.rt) and format_name(first, second) != INVALID
    # Some recordings have lost the flag. Data can mimic the first three words, but not the length too.
    if first.data_words != second.data_words or len(words) < 3 or not _is_from(words[2], second.rt):
        return False
    due = sequence_of(first, second)
    is_receiver_silent = due.closes and flags & NO_RESPONSE.mask
    return due.format != INVALID and len(words) == (due.words - 1 if is_receiver_silent else due.words)


def _is_opening_status(word: int | None, sync: str | None, commands: tuple[Command, ...], flags: int) -> bool:
    """Whether the word after the commands is the transmitter's status."""
    if sync:
        return sync == COMMAND_SYNC
    # In RT-to-RT the time-out may be the receiver's. Otherwise it leaves room only for a late answer.
    return len(commands) == 2 or not flags & NO_RESPONSE.mask or _is_from(word, commands[0].rt)


def _is_closing_status(word: int | None, sync: str | None, receiver: Command, spare: int, flags: int) -> bool:
    """Whether the last word is the receiver's status. `spare` counts the words beyond the data asked for."""
    if sync:
        return sync == COMMAND_SYNC
    conforms = word is not None and not word & STATUS_ZEROS
    if receiver.broadcast:
        # None is due (4.3.3.6.7), and any small number would pass for one from RT 0.
        return spare == 1 and conforms and not (_is_from(word, 0) or _is_from(word, BROADCAST))
    looks_like_status = conforms and _is_from(word, receiver.rt)
    count_fits = spare == 1 and not flags & WORD_COUNT.mask
    if flags & NO_RESPONSE.mask:
        return looks_like_status and count_fits
    if receiver.rt == 0 and spare == 0 and not flags & WORD_COUNT.mask:
        return False  # any small number would pass for its status, and the data is all there
    return looks_like_status or count_fits
