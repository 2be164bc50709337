"""A transfer in one line, as `show` and Wireshark's Info column give it.

dissectors/src/summary.lua follows this to the letter.
"""

from mil1553.protocol.artefacts import artefact
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR, BEYOND_TIME_OUT, ERRORS, NO_RESPONSE
from mil1553.protocol.formats import CONTROLLER, FORMAT_TITLES, INVALID, sequence_of
from mil1553.protocol.roles import ABSENT, Layout, WordValues
from mil1553.protocol.rules import RULES
from mil1553.protocol.words import RT, STATUS_FLAGS


def command_text(command: Command) -> str:
    """A command as in '05 R 03 02': address, direction, subaddress, and word count or mode code, in decimal."""
    last = command.data_words if command.mode is None else command.mode
    direction = "T" if command.tr else "R"
    return f"{command.rt:02} {direction} {command.sa:02} {last:02}"


def word_name(layout: Layout, index: int) -> str:
    """A word's role, and its number among the words of that role, as in 'data word 2'."""
    role = layout.role(index)
    if role == "data":
        return f"data word {index - layout.data_start + 1}"
    if role is None:
        before = len(layout.commands) + sum(status < index for status in layout.statuses)
        if layout.data_start <= index:
            before += layout.data_count
        return f"stray word {index - before + 1}"
    places = layout.statuses if role == "status" else range(len(layout.commands))
    return f"{role} word {places.index(index) + 1}" if len(places) > 1 else f"{role} word"


def summary(layout: Layout, words: WordValues, flags: int) -> str:
    """The commands, the format, and all that is remarkable, as in '05 R 03 02 BC→RT, no response'."""
    if rule := artefact(layout, words, flags):
        # The roles are wrong, so nothing that follows from them is said.
        flagged = f" (monitor's flags: {', '.join(_flag_titles(flags))})" if flags & ANY_ERROR else ""
        return f"{RULES[rule].title}: {command_text(layout.commands[0])}{flagged}"
    notes = [_heading(layout, words), *_error_notes(layout, flags)]
    if layout.data_count != layout.data_asked:
        notes += _data_count_notes(layout)
    notes += _answer_notes(layout, words)
    stray = len(words) - layout.data_start - layout.data_count
    if layout.closing_status != ABSENT:
        stray -= 1
    if stray:
        notes.append(f"{stray} stray word{'s' if stray > 1 else ''}")
    notes += _status_flag_notes(layout, words)
    return ", ".join(notes)


def _heading(layout: Layout, words: WordValues) -> str:
    if not layout.commands:
        return "No command word" if words else "No words"
    heading = f"{' / '.join(map(command_text, layout.commands))} {FORMAT_TITLES[layout.format]}"
    if layout.format != INVALID and layout.commands[0].mode_title:
        heading += f": {layout.commands[0].mode_title}"
    return heading


def _error_notes(layout: Layout, flags: int) -> list[str]:
    """A note on any silent terminal, and one on each of the monitor's error flags that says more."""
    if layout.silent_rt == ABSENT:
        return _flag_titles(flags)
    silence = NO_RESPONSE.title + (f" from RT {layout.silent_rt}" if len(layout.commands) == 2 else "")
    return [silence, *_flag_titles(flags & BEYOND_TIME_OUT)]


def _flag_titles(flags: int) -> list[str]:
    titles = [field.title for field in ERRORS.values() if flags & field.mask]
    # Monitors set "message error" with every other flag, so it says something only when it stands alone.
    return [title for title in titles if len(titles) == 1 or title != ERRORS["message"].title]


def _data_count_notes(layout: Layout) -> list[str]:
    """A note on a count other than the one asked for, unless a silent transmitter explains it."""
    counts = f"({layout.data_count} of {layout.data_asked})"
    if layout.data_count > layout.data_asked:
        return [f"too many data words {counts}"]
    if layout.opening_status != ABSENT and not layout.data_count:
        return ["status only"]
    if layout.data_count or sequence_of(*layout.commands).data_sender == CONTROLLER:
        return [f"too few data words {counts}"]
    return []


def _answer_notes(layout: Layout, words: WordValues) -> list[str]:
    """A note on each status word that was not due, or that bears another address than its command."""
    notes = []
    for index, command in ((layout.opening_status, -1), (layout.closing_status, 0)):
        if index == ABSENT:
            continue
        word, addressed = words[index], layout.commands[command]
        if addressed.broadcast:
            notes.append("status word after broadcast")
        elif word is not None and RT.of(word) != addressed.rt:
            notes.append(f"status from RT {RT.of(word)}")
    return notes


def _status_flag_notes(layout: Layout, words: WordValues) -> list[str]:
    """A note on each flag that is set in either status word."""
    bits = 0
    for index in layout.statuses:
        bits |= words[index] or 0
    return [f"status: {field.title.lower()}" for field in STATUS_FLAGS.values() if bits & field.mask]
