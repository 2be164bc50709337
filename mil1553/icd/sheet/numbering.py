"""Finds how a sheet numbers the bits of a word, from its titles and headings."""

import re
from collections.abc import Iterable

from mil1553.icd.headings import NUMBERINGS
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.table import Struck, Table

_NAME = re.compile(rf"\b({'|'.join(NUMBERINGS)})\b", re.IGNORECASE)
_LONGEST = 2000  # characters of a title that are searched
_END = r"([ml])(?:\.?s\.?b(?:it)?\b\.?|(?:ost|east)[ -]significant\b(?: bit\b)?(?! (?:word|byte|half)))"
_IS = r" ?(?:(?:is|being|as|[=:(–-]|->) ?){0,2}(?:always )?(?:the |at |in )?"
_BIT = r"bit(?: ?(?:no\.?|number|position|time|#))? ?"
# A number that is not part of a weight such as 0.5, 1/64 or 2^-15.
_NUMBER = r"(?<![\d.^/])(\d\d?)(?![\d/^*]|[.,]\d)"
_NO_UNIT = r"(?= ?(?:$|[^\w\s°%]|(?:and|to|[ml]sb|bit|first|in|of|for|throughout|numbering)\b))"
_STATEMENT = re.compile(
    rf"(?:\b{_BIT}|(?<!word )(?<!rev )(?<!note )(?<![\w-])(?=\d\d? ?(?:[=(]|is ))){_NUMBER}{_IS}\b{_END}"
    rf"|\b{_END}\)?{_IS}(?:{_BIT}{_NUMBER}|{_NUMBER}{_NO_UNIT})"
)
_BY_END = {
    (end, number): name
    for name, numbers in NUMBERINGS.items()
    for end, number in zip("ml", numbers, strict=True)
}


def in_words(texts: Iterable[str]) -> set[str]:
    """The numberings that are stated as in "Bit 0 is the MSB" or "MSB = 15"."""
    stated = set()
    for text in texts:
        for found in _STATEMENT.finditer(" ".join(text[:_LONGEST].lower().split())):
            end, number = found[2] or found[3], found[1] or found[4] or found[5]
            if name := _BY_END.get((end, int(number))):
                stated.add(name)
    return stated


def _by_name(texts: Iterable[str]) -> set[str]:
    return {name.lower() for text in texts for name in _NAME.findall(text)}


def of(table: Table, notes: Notes) -> str:
    """The table's bit numbering, or nothing. The table's own text comes before its footnotes and the cover."""
    own = [*table.titles, *table.headings]
    named, worded = _by_name(own), in_words(own)
    if len(named) > 1:
        raise table.error(
            table.header_row,
            None,
            f"the title and headings name several bit numberings: {', '.join(sorted(named))}",
        )
    if named:
        if worded - named:
            notes.add(f"took the bit numbering {min(named)}, though a title describes {min(worded - named)}")
        return min(named)
    lone_cells = (row.cells[min(row.cells)] for row in table.rows if len(row.cells) - len(row.merged) == 1)
    footnotes = [cell for cell in lone_cells if not isinstance(cell, Struck)]
    stated = (
        worded or _by_name(footnotes) | in_words(footnotes) or _by_name(table.cover) | in_words(table.cover)
    )
    if len(stated) > 1:
        notes.add(f"took no bit numbering, since the text describes several: {', '.join(sorted(stated))}")
        return ""
    return min(stated, default="")
