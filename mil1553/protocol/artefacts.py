"""Artefacts: mistakes that the monitor made in recording a message, as far as that one message shows them.

traffic/artefacts.py finds these in bulk, and finds more by looking at the message before.
dissectors/src/artefacts.lua follows this module.
"""

from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, RT_RT, WORD_COUNT
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.roles import ABSENT, Layout, WordValues
from mil1553.protocol.words import RT, STATUS_ZEROS


def artefact(layout: Layout, words: WordValues, flags: int) -> str | None:
    """The rule by which these words are not those of a real transfer, if there is one."""
    if not layout.commands:
        return None
    if len(layout.commands) == 1:
        return "status_as_command" if _is_status_as_command(layout, words, flags) else None
    if words[0] == words[1]:
        return "doubled_command"
    # The first command, its data and its status word may account for every word without a second command.
    first = layout.commands[0]
    fits_alone = len(words) == first.data_words + 2 and RT.of(words[-1] or 0) == first.rt
    return "rt_rt_flag" if fits_alone and flags & RT_RT.mask and not flags & ANY_ERROR else None


def _is_status_as_command(layout: Layout, words: WordValues, flags: int) -> bool:
    """Whether the first word is really a status word.

    A status word with few flags reads as a receive mode command without data, which table I does not have.
    """
    first = layout.commands[0]
    if first.tr or first.sa or first.broadcast or (first.mode or 0) >= FIRST_WITH_DATA:
        return False
    if first.is_edition_a and not flags & WORD_COUNT.mask:
        return False  # 1553A has such commands
    if first.mode and not flags & BEYOND_TIME_OUT:
        return False  # more likely a mode command with the wrong T/R bit
    if layout.opening_status == ABSENT or flags & ANY_ERROR:
        return True
    # A proper answer shows that it was a command after all.
    status = words[layout.opening_status] or 0
    return RT.of(status) != first.rt or bool(status & STATUS_ZEROS)
