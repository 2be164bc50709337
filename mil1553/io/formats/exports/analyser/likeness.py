"""Judges whether a table's cells look like 1553 words. A shell's log has a time, a command and a status too."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, permutations

from mil1553.io.formats.exports.analyser import cells
from mil1553.io.formats.exports.analyser.columns import Places
from mil1553.util import csv_table

_MOST_ROWS = 20
_MOST_COLUMNS = 40  # that are tried in pairs
_WORD = re.compile(r"(?:0x|\$)[0-9a-f]{1,8}|[0-9a-f]{1,5}h|(?=0|\d*[a-f])[0-9a-f]{4}")
_NUMBER = re.compile(r"(?:0x|\$)?[0-9a-f]{1,5}(?:h|\.0)?")


def sample(lines: Iterator[csv_table.Line], header: csv_table.HeaderRow) -> list[list[str]]:
    """The first item of each cell of the first rows."""
    return [
        ["".join(cells.ITEM.findall(cell[:40].lower())[:1]) for cell in row.cells]
        for row in islice(csv_table.rows(lines, header), _MOST_ROWS)
        if row.cells
    ]


def _mostly(answers: Iterable[bool]) -> bool:
    """Whether there are answers, and at least half are yes."""
    given = list(answers)
    return 2 * sum(given) >= len(given) > 0


def _could_answer(command: str, status: str, least_rt: int = 0) -> bool:
    """Whether, in either base, the status word could be the commanded terminal's."""
    from mil1553.protocol.words import RT, STATUS_ZEROS

    for base in ("hex", "decimal"):
        try:
            asked, answer = cells.number(command, base, ""), cells.number(status, base, "")
        except ValueError:
            continue
        if RT.of(asked) == RT.of(answer) >= least_rt and not answer & STATUS_ZEROS:
            return True
    return False


def _is_command(command: str, status: str) -> bool:
    """Whether a cell looks like a command word, by its spelling or by the status word beside it."""
    if _WORD.fullmatch(command):
        return True
    if _NUMBER.fullmatch(status) and status.strip("0.x"):
        return _could_answer(command, status)
    return bool(_NUMBER.fullmatch(command)) and len(command.removesuffix(".0")) > 3


def has_commands(rows: list[list[str]], places: Places) -> bool:
    """Whether the columns whose headings name the command mostly hold one."""
    if {"rt", "sa"} <= places.keys():
        addresses = [cell for row in rows if (cell := row[places["rt"][0]])]
        return not addresses or _mostly(bool(_NUMBER.fullmatch(cell)) for cell in addresses)
    place = (places.get("command") or places["words"])[0]
    if "command" not in places and _mostly(bool(cells.words_of_run(row[place])) for row in rows):
        return True
    return _mostly(
        _is_command(row[place], row[places["status"][0]] if "status" in places else "") for row in rows
    )


def has_words(rows: list[list[str]]) -> bool:
    """Whether any column holds words, or any two hold commands and their status words, whatever the headings."""
    found = list(zip(*rows, strict=True))
    for column in found:
        if _mostly(bool(_WORD.fullmatch(cell)) and bool(cell.strip("0")) for cell in column):
            return True
    # Any small number would pass for a word of RT 0.
    return any(
        _mostly(_could_answer(command, status, least_rt=1) for command, status in zip(*pair, strict=True))
        for pair in permutations(found[:_MOST_COLUMNS], 2)
    )
