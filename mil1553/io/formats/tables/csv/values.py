"""The values in the cells of a CSV file. A cell that could mean two things is refused."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from mil1553.io.formats.tables import derived, records
from mil1553.io.formats.tables.csv.cells import UNKNOWN_WORD
from mil1553.model.addressing import ADDRESSING

_NOTHING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
# A spreadsheet saves truth values in its own language.
_TRUTH = dict.fromkeys(("true", "1", "1.0", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTH |= dict.fromkeys(("false", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar"), False)
_WHOLE = re.compile(r"\+?([0-9]{1,20})(?:[.,](?!000$)0+)?")  # 6.000 is six, or six thousand
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_ITEM = re.compile(r"[^\s,;|]+")
SPREADSHEET_DIGITS = 15


def _number(cell: str) -> int:
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _HEXADECIMAL.fullmatch(cell):
        return int(cell, 16)
    if re.fullmatch(r"[0-9.,]{1,30}[eE]\+?[0-9]+", cell):
        raise ValueError("may have been rounded by a spreadsheet; write all its digits")
    raise ValueError("must be a whole number, with no thousands separator")


def _counter(cell: str) -> int:
    """The recorder's counter. A spreadsheet keeps only 15 digits of a number, so we write it with 'ns'."""
    if cell.lower().endswith("ns"):
        return _number(cell[:-2].strip())
    number = _number(cell)
    digits = str(number)
    if len(digits) > SPREADSHEET_DIGITS and not digits[SPREADSHEET_DIGITS:].strip("0"):
        raise ValueError("may have been rounded by a spreadsheet; if it is exact, put ns after it")
    return number


@lru_cache(2**14)
def _word(item: str) -> int | None:
    if _HEXADECIMAL.fullmatch(item):
        return int(item, 16)
    if item.lower() == UNKNOWN_WORD:
        return None
    raise ValueError("must have 0x before each word, or it could be decimal or hexadecimal")


def _words(cell: str) -> list[int | None]:
    return [_word(item) for item in _ITEM.findall(cell)]


def _gaps(cell: str) -> list[int | None]:
    return [_number(gap.strip()) if gap.strip() else None for gap in cell.split("|")]


def _truth(cell: str) -> bool:
    if cell.lower() not in _TRUTH:
        raise ValueError("must be true or false")
    return _TRUTH[cell.lower()]


def _json(cell: str) -> Any:
    try:
        return records.parse_json(cell)
    except ValueError:
        raise ValueError("must be a JSON list") from None


def _comments(cell: str) -> Any:
    """A JSON list of comments, or else one remark that someone typed there."""
    return _json(cell) if cell.startswith('["') or cell == "[]" else [cell]


PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("time", "bus", "stamp", "time_basis"), str),
    **dict.fromkeys(("source", "channel", "reserved_flags", "precision_ns", "gap_precision_ns"), _number),
    **dict.fromkeys(("errors", "marks"), _ITEM.findall),
    **dict.fromkeys(("details", "tags"), _json),
    "words": _words,
    "gaps_ns": _gaps,
    "counter_ns": _counter,
    "rt_rt": _truth,
    "comments": _comments,
}
DERIVED_PARSERS: dict[str, Callable[[str], Any]] = {
    "format": str.lower,
    **dict.fromkeys(ADDRESSING, _number),
    **dict.fromkeys(derived.WORD_LISTS, _words),
}


def value_of(key: str, cell: str) -> Any:
    """The value in a stripped cell, or None if it has none. Raises ValueError, naming the cell.

    A derived cell is only compared with the words, so one that cannot be read has no value.
    """
    if key != "words" and cell.lower() in _NOTHING:
        return None
    if key in DERIVED_PARSERS:
        with suppress(ValueError):
            return DERIVED_PARSERS[key](cell)
        return None
    try:
        return PARSERS[key](cell)
    except ValueError as error:
        raise ValueError(f"{key} {cell[:40]!r} {error}") from None
