"""The notices that say what was blanked, and where the same words survive."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.metadata import channel_label
from mil1553.io.editing.recall import NO_COMMAND, Recall, openings_of, split_opening
from mil1553.io.editing.survivors import Survivors
from mil1553.model.batch import Batch, split_channel_key
from mil1553.protocol.artefacts import artefact
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.roles import classify
from mil1553.protocol.summary import command_text
from mil1553.protocol.words import RT, TR
from mil1553.traffic.history.names import MAX_MESSAGES
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_MOST_LISTED = 200  # lines in one notice


class Tally:
    """Counts the blanked messages of an output, and their words, by channel and commands."""

    def __init__(self) -> None:
        self.edition_a = NO_TERMINALS
        self.messages = self.words = 0
        # The messages and the words, by opening and by second command or NO_COMMAND.
        self.by_commands: dict[tuple[int, int], list[int]] = {}

    def add(self, batch: Batch, word_counts: Array) -> None:
        """Take some blanked messages, and how many words each lost."""
        self.edition_a = batch.edition_a
        self.messages += len(batch)
        self.words += int(word_counts.sum())
        openings = openings_of(batch)
        second = batch.word(1).astype(np.int64)
        is_rt_rt = (TR.of(second) == 1) & (second != batch.word(0))
        if is_rt_rt.any():  # which few are, now that their data are 0
            is_rt_rt[is_rt_rt] = batch[is_rt_rt].layout.command_count == 2
        second[~is_rt_rt] = NO_COMMAND
        examples, which = distinct_rows(openings, second)
        columns = openings[examples], second[examples], np.bincount(which), np.bincount(which, word_counts)
        for opening, command, messages, words in zip(*(column.tolist() for column in columns), strict=True):
            if (opening, command) in self.by_commands or len(self.by_commands) < MAX_MESSAGES:
                totals = self.by_commands.setdefault((opening, command), [0, 0])
                totals[0] += messages
                totals[1] += int(words)

    def second_commands(self) -> dict[int, int]:
        """The second command, or NO_COMMAND, of each opening that always had the same."""
        variants = Counter(opening for opening, _ in self.by_commands)
        return {opening: second for opening, second in self.by_commands if variants[opening] == 1}

    def notice(self) -> str:
        if not self.messages:
            return "no message of the output matches --zero, so nothing was blanked"
        lines = []
        for (opening, second), (messages, words) in sorted(self.by_commands.items()):
            name = _name(opening, self.edition_a, second)
            lines.append(f"{name}: {counted(words, 'word')} in {counted(messages, 'message')}")
        return _listed(
            f"blanked {counted(self.words, 'word')} in {counted(self.messages, 'message')}:", lines
        )


def survivor_notices(survivors: Survivors, recall: Recall, tally: Tally) -> Iterator[str]:
    """The warnings about blanked data that the output still holds, each with a filter that would blank them."""
    edition_a = tally.edition_a
    if survivors.copies:
        seconds = tally.second_commands()
        lines = []
        for opening, copy in sorted(survivors.copies.items()):
            line = _name(opening, edition_a)
            if copy.origin < len(recall.openings.keys):
                origin = recall.openings.keys[copy.origin]
                line += f" has words of {_name(origin, edition_a, seconds.get(origin, NO_COMMAND))}"
            lines.append(line if copy.number is None else f"{line}, as in packet {copy.number}")
        heading = "warning: blanked words survive in other messages:"
        yield f"{_listed(heading, lines)}\n{_advice(survivors.copies)}"
    unreported = survivors.lone_answers - survivors.copies.keys()
    if lone := sorted(opening for opening in unreported if _terminal(opening) in recall.senders):
        heading = (
            "warning: terminals whose data were blanked also sent data after commands that were not recorded:"
        )
        yield f"{_listed(heading, [_name(opening, edition_a) for opening in lone])}\n{_advice(lone)}"
    if not survivors.is_complete:
        yield f"warning: only the messages with the first {MAX_MESSAGES:,} commands were searched for blanked words"


def _terminal(opening: int) -> tuple[int, int]:
    """The channel key and the address."""
    channel_key, word = split_opening(opening)
    return channel_key, RT.of(word)


def _listed(heading: str, lines: list[str]) -> str:
    if len(lines) > _MOST_LISTED:
        lines = [*lines[:_MOST_LISTED], f"and {len(lines) - _MOST_LISTED:,} more"]
    return "\n  ".join([heading, *lines])


def _command_name(opening: int, word: int, edition_a: Terminals) -> str:
    _, channel = split_channel_key(split_opening(opening)[0])
    layout = classify([word], channel=channel, edition_a=edition_a)
    if artefact(layout, [word], 0):
        return f"status of RT {RT.of(word)} with no command"
    return command_text(layout.commands[0])


def _name(opening: int, edition_a: Terminals, second: int = NO_COMMAND) -> str:
    channel_key, word = split_opening(opening)
    command = "no command" if word == NO_COMMAND else _command_name(opening, word, edition_a)
    if second != NO_COMMAND:
        command += f" / {_command_name(opening, second, edition_a)}"
    return f"{channel_label(*split_channel_key(channel_key))}, {command}"


def _advice(openings: Iterable[int]) -> str:
    """The option that blanks the messages with these openings."""
    by_channel: dict[tuple[int, int], list[int]] = defaultdict(list)
    for channel_key, word in map(split_opening, sorted(openings)):
        by_channel[split_channel_key(channel_key)].append(word)
    is_merged = any(source for source, _ in by_channel)
    tests = []
    for (source, channel), words in by_channel.items():
        place = f"source == {source} and channel == {channel}" if is_merged else f"channel == {channel}"
        if commands := ", ".join(f"0x{word:04X}" for word in words if word != NO_COMMAND):
            tests.append(f"{place} and cmd in {{{commands}}}")
        if NO_COMMAND in words:
            tests.append(f"{place} and not cmd")
    expression = tests[0] if len(tests) == 1 else " or ".join(f"({test})" for test in tests)
    return f'  To blank those too, add --zero "{expression}"'
