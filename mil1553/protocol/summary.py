"""A transfer in one line, as `show` and Wireshark's Info column give it."""

from mil1553.protocol.artefacts import artefact
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, ERRORS, NO_RESPONSE
from mil1553.protocol.formats import FORMAT_TITLES, INVALID
from mil1553.protocol.roles import ABSENT, Layout, Words
from mil1553.protocol.rules import RULES
from mil1553.protocol.words import RT, STATUS_FLAGS


def command_text(command: Command) -> str:
    """'05 R 03 02': address, direction, subaddress, and word count or mode code, in decimal."""
    last = command.data_words if command.mode is None else command.mode
    return f"{command.rt:02} {'RT'[command.tr]} {command.sa:02} {last:02}"


def word_name(layout: Layout, index: int) -> str:
    """'data word 2': a word's role, and its number among the words of that role."""
    role = layout.role(index)
    if role == "data":
        return f"data word {index - layout.data_start + 1}"
    if role is None:
        before = len(layout.commands) + sum(status < index for status in layout.statuses)
        before += layout.data_count if layout.data_start <= index else 0
        return f"stray word {index - before + 1}"
    places = layout.statuses if role == "status" else range(len(layout.commands))
    return f"{role} word {places.index(index) + 1}" if len(places) > 1 else f"{role} word"


def summary(layout: Layout, words: Words, flags: int) -> str:
    """'05 R 03 02 BC→RT, no response'."""
    if rule := artefact(layout, words, flags):
        # The roles are wrong, so nothing that follows from them is said.
        flagged = f" (monitor's flags: {', '.join(_flagged(flags))})" if flags & ANY_ERROR else ""
        return f"{RULES[rule].title}: {command_text(layout.commands[0])}{flagged}"
    if not layout.commands:
        heading = "No command word" if words else "No words"
    else:
        heading = f"{' / '.join(map(command_text, layout.commands))} {FORMAT_TITLES[layout.format]}"
        if layout.format != INVALID and layout.commands[0].mode_title:
            heading += f": {layout.commands[0].mode_title}"
    return ", ".join([heading, *_errors(layout, flags), *_oddities(layout, words), *_status(layout, words)])


def _errors(layout: Layout, flags: int) -> list[str]:
    if layout.silent_rt == ABSENT:
        return _flagged(flags)
    silence = NO_RESPONSE.title + (f" from RT {layout.silent_rt}" if len(layout.commands) == 2 else "")
    return [silence, *_flagged(flags & BEYOND_TIME_OUT)]


def _flagged(flags: int) -> list[str]:
    titles = [field.title for field in ERRORS.values() if flags & field.mask]
    # Monitors set "message error" with every other flag, so alone is the only time it says anything.
    return [title for title in titles if len(titles) == 1 or title != ERRORS["message"].title]


def _oddities(layout: Layout, words: Words) -> list[str]:
    notes = []
    if layout.data_count > layout.data_asked:
        notes.append(f"too many data words ({layout.data_count} of {layout.data_asked})")
    elif layout.data_count < layout.data_asked:
        if layout.opening_status != ABSENT and not layout.data_count:
            notes.append("status only")
        elif layout.data_count or (len(layout.commands) == 1 and not layout.commands[0].tr):
            notes.append(f"too few data words ({layout.data_count} of {layout.data_asked})")
    for index, command in ((layout.opening_status, -1), (layout.closing_status, 0)):
        if index == ABSENT:
            continue
        word, addressed = words[index], layout.commands[command]
        if addressed.broadcast:
            notes.append("status word after broadcast")
        elif word is not None and RT.of(word) != addressed.rt:
            notes.append(f"status from RT {RT.of(word)}")
    stray = len(words) - layout.data_start - layout.data_count - (layout.closing_status != ABSENT)
    if stray:
        notes.append(f"{stray} stray word{'s' if stray > 1 else ''}")
    return notes


def _status(layout: Layout, words: Words) -> list[str]:
    bits = 0
    for index in layout.statuses:
        bits |= words[index] or 0
    return [f"status: {field.title.lower()}" for field in STATUS_FLAGS.values() if bits & field.mask]
