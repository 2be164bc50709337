"""What the monitor got wrong, as far as one message shows it.

analysis/artefacts.py finds these in bulk, and more by the message before. dissectors/src/artefacts.lua follows this.
"""

from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, RT_RT, WORD_COUNT
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.roles import ABSENT, Layout, Words
from mil1553.protocol.words import RT, STATUS_ZEROS


def artefact(layout: Layout, words: Words, flags: int) -> str | None:
    """The rule by which these words are not those of a real transfer, if there is one."""
    if len(layout.commands) < 2:
        return "status_as_command" if layout.commands and _is_status(layout, words, flags) else None
    if words[0] == words[1]:
        return "doubled_command"
    first = layout.commands[0]
    fits_alone = len(words) == first.data_words + 2 and RT.of(words[-1] or 0) == first.rt
    return "rt_rt_flag" if fits_alone and flags & RT_RT.mask and not flags & ANY_ERROR else None


def _is_status(layout: Layout, words: Words, flags: int) -> bool:
    """A status word with few flags reads as a receive mode command without data, which table I does not have."""
    first = layout.commands[0]
    if first.tr or first.sa or first.broadcast or (first.mode or 0) >= FIRST_WITH_DATA:
        return False
    if (first.is_edition_a and not flags & WORD_COUNT.mask) or (first.mode and not flags & BEYOND_TIME_OUT):
        return False
    if layout.opening_status == ABSENT or flags & ANY_ERROR:
        return True
    status = words[layout.opening_status] or 0
    return RT.of(status) != first.rt or bool(status & STATUS_ZEROS)
