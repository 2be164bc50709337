"""Which word of an observed transfer is a command, a status or data, however broken the transfer.

docs/link-type.md gives these rules in prose. dissectors/ follows them in Lua, and
`Batch.layouts` lists all that they look at: change the three together.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mil1553.protocol.editions import NO_TERMINALS, Command, Terminals, edition_of, read_command
from mil1553.protocol.flags import ANY_ERROR, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.formats import FORMATS, INVALID, format_name
from mil1553.protocol.words import BROADCAST, RT, STATUS_ZEROS

ABSENT = -1
COMMAND_SYNC, DATA_SYNC = "command", "data"  # a status word has the command sync (4.3.3.5.3.1)

Words = Sequence[int | None]
Syncs = Sequence[str | None]


class Layout(NamedTuple):
    """Where each kind of word stands in a transfer. A word that is in none of these places has no role."""

    format: str = INVALID
    commands: tuple[Command, ...] = ()
    opening_status: int = ABSENT
    data_start: int = 0
    data_count: int = 0
    closing_status: int = ABSENT
    data_asked: int = 0
    silent_rt: int = ABSENT

    @property
    def statuses(self) -> tuple[int, ...]:
        return tuple(index for index in (self.opening_status, self.closing_status) if index != ABSENT)

    def role(self, index: int) -> str | None:
        if index < len(self.commands):
            return "command"
        if index in (self.opening_status, self.closing_status):
            return "status"
        return "data" if 0 <= index - self.data_start < self.data_count else None


def classify(
    words: Words, flags: int = 0, syncs: Syncs = (), channel: int = 0, edition_a: Terminals = NO_TERMINALS
) -> Layout:
    """`flags` are the monitor's. `syncs` has each word's sync type, where the source gives them."""
    syncs = syncs or [None] * len(words)
    if not words or words[0] is None or syncs[0] == DATA_SYNC:
        return Layout()
    first, *others = (
        read_command(word, edition_of(channel, word, edition_a)) for word in words[:2] if word is not None
    )
    second = others[0] if others and _is_rt_to_rt(first, others[0], words, flags, syncs) else None
    commands = (first, second) if second else (first,)
    name = format_name(first, second)
    if flags & RT_RT.mask and (len(words) == 1 or words[1] is None):
        return _with_unknown_transmitter(first, words, flags, syncs)
    if name in FORMATS:
        opens, closes = (part in FORMATS[name].sequence for part in ("opening_status", "closing_status"))
    elif second:
        opens, closes = not second.broadcast, first.tr == 0 and not first.broadcast
    else:
        return Layout(name, commands, data_start=1)

    transmitter, position = commands[-1], len(commands)
    opening = closing = ABSENT
    if opens and position < len(words) and _opens(words[position], syncs[position], commands, flags):
        opening, position = position, position + 1
    left = len(words) - position
    unanswered = opens and opening == ABSENT
    may_close = second is not None or not opens
    if may_close and COMMAND_SYNC in syncs[position:]:
        # Whatever a babbling receiver sends after its status has no role.
        closing = position + syncs[position:].index(COMMAND_SYNC)
        left = closing - position
    elif left and may_close and _closes(words[-1], syncs[-1], first, left - transmitter.data_words, flags):
        closing, left = len(words) - 1, left - 1
    is_data = transmitter.data_words and (not unanswered or (left and syncs[position] == DATA_SYNC))

    silent = ABSENT
    # A monitor that gave up at some other error does not know whether a status word followed.
    if flags & NO_RESPONSE.mask or not flags & ANY_ERROR:
        if unanswered:
            silent = transmitter.rt
        elif closes and closing == ABSENT:
            silent = first.rt
    data_count = left if is_data else 0
    return Layout(name, commands, opening, position, data_count, closing, transmitter.data_words, silent)


def _with_unknown_transmitter(receiver: Command, words: Words, flags: int, syncs: Syncs) -> Layout:
    """An RT-to-RT transfer that broke off before its transmit command, or whose source left that out."""
    name = format_name(receiver, receiver._replace(tr=1, broadcast=False))
    start = min(len(words), 3)  # after both commands and the transmitter's status
    left, closing, silent = (len(words) - start) * (name != INVALID), ABSENT, ABSENT
    if left and _closes(words[-1], syncs[-1], receiver, left - receiver.data_words, flags):
        closing, left = len(words) - 1, left - 1
    elif left and flags & NO_RESPONSE.mask and not receiver.broadcast:
        silent = receiver.rt
    return Layout(name, (receiver,), ABSENT, start, left, closing, receiver.data_words, silent)


def _is_from(word: int | None, rt: int) -> bool:
    return word is not None and RT.of(word) == rt


def _is_rt_to_rt(first: Command, second: Command, words: Words, flags: int, syncs: Syncs) -> bool:
    if syncs[1] == DATA_SYNC:
        return False
    if flags & RT_RT.mask:
        return True
    if format_name(first, second) == INVALID:
        return False
    if syncs[1] == COMMAND_SYNC:
        return len(words) > 2 or second.rt != first.rt
    # Some recordings have lost the flag. Data can mimic the first three words, but not the length too.
    unclosed = first.broadcast or flags & NO_RESPONSE.mask
    return (
        first.data_words == second.data_words
        and len(words) == first.data_words + (3 if unclosed else 4)
        and _is_from(words[2], second.rt)
    )


def _opens(word: int | None, sync: str | None, commands: tuple[Command, ...], flags: int) -> bool:
    """Is the word after a transmit command its status?"""
    if sync:
        return sync == COMMAND_SYNC
    # In RT-to-RT the time-out may be the receiver's. Otherwise it leaves room only for a late answer.
    return len(commands) == 2 or not flags & NO_RESPONSE.mask or _is_from(word, commands[0].rt)


def _closes(word: int | None, sync: str | None, receiver: Command, spare: int, flags: int) -> bool:
    """Is the last word the receiver's status? `spare` counts the words beyond the data asked for."""
    if sync:
        return sync == COMMAND_SYNC
    conforms = word is not None and not word & STATUS_ZEROS
    if receiver.broadcast:
        # None is due (4.3.3.6.7), and any small number would pass for one from RT 0.
        return spare == 1 and conforms and not (_is_from(word, 0) or _is_from(word, BROADCAST))
    plausible = conforms and _is_from(word, receiver.rt)
    if flags & NO_RESPONSE.mask:
        return spare == 1 and plausible and not flags & WORD_COUNT.mask
    if receiver.rt == 0 and spare == 0 and not flags & WORD_COUNT.mask:
        return False  # any small number would pass for its status, and the data is all there
    return plausible or (spare == 1 and not flags & WORD_COUNT.mask)
