"""Reads the words, fields and flags in an export's cells, which come in lower case."""

import re
import unicodedata
from decimal import Decimal

ABSENT = "\x01"  # stands for the cells that a short row leaves out
NOTHING = {"", ABSENT, "-", "--", "---", "----", "n/a", "na", "nan", "null", "none"}
HEX_DIGITS = 4  # of a word
DELIMITERS = "\t\n,;|[]'\""  # between the words in a cell, like spaces
ITEM = re.compile(rf"[^\s{re.escape(DELIMITERS)}]+")
# A cell's shape is its text with every digit made 0, by one of these tables.
DECIMAL_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
HEX_SHAPE = bytes.maketrans(b"123456789abcdefABCDEF", b"0" * 21)
BARE = re.compile(r"([0-9a-f]{1,5})(?:\.0)?")  # a number that does not say its base
NO_RESPONSE = re.compile(r"no[\s_-]?(resp|stat|answer)|time[\s_-]?out|\bnr\b")
GOOD = NOTHING | {"ok", "good", "valid", "no", "false", "no error", "no errors", "pass"}
GOOD |= {"passed", "success", "successful", "complete", "completed", "normal"}
_CLOSING_MARKS = " .,;:!\u3002"  # the last is the ideographic full stop; a question mark leaves doubt
_DENIED = re.compile(r"no (parity|manchester|sync|format|word count|bit count) errors?")
# Narrower than _ERRORS, since a column of names may hold 'Synchronize' or 'Format 1'.
_NAMED_ERROR = re.compile(
    r"no[\s_-]?resp|time[\s_-]?out|parity|manchester|invalid[\s_-]?word|too\s(few|many)\swords"
    r"|(sync|format|count|cnt|wc)[\s_-]?(err|fault)|(bad|invalid|wrong)[\s_-]?(sync|format|word)"
)
_MARKED = re.compile(r"(?:0x|\$)([0-9a-f]{1,8})|([0-9a-f]{1,5})h")
_SCIENTIFIC = re.compile(r"\d(?:\.(\d{1,20}))?e\+0?([0-4])")
_RUN = re.compile(r"(?:0x|\$)?((?:[0-9a-f]{4}){2,})h?")
_WITH_DIRECTION = re.compile(r"(\w{1,4}?)[ -]?([tr])x?|([tr])x?[ -]?(\d{1,2})")
_DIRECTIONS = dict.fromkeys(("t", "tx", "transmit", "xmit", "1", "1.0", "true"), 1)
_DIRECTIONS |= dict.fromkeys(("r", "rx", "receive", "rcv", "0", "0.0", "false"), 0)
_BUSES = dict.fromkeys(("a", "pri", "primary"), "A") | dict.fromkeys(("b", "sec", "secondary"), "B")
_ERRORS = {
    "no_response": NO_RESPONSE,
    "word_count": re.compile(r"word[\s_-]?(count|cnt)|\bwc\b|too\s(few|many)\swords"),
    "sync": re.compile("sync"),
    "invalid_word": re.compile(r"parity|manchester|bit[\s_-]?count|invalid[\s_-]?word"),
    "format": re.compile("format"),
}


def number(cell: str, base: str | None, what: str, most: int = 0xFFFF) -> int:
    """The number in a cell. `base` is for one that does not say its own, and `what` names it in a ValueError."""
    value = -1
    if marked := _MARKED.fullmatch(cell):
        value = int(marked[1] or marked[2], 16)
    elif (bare := BARE.fullmatch(cell)) and (base == "hex" or bare[1].isdigit()):
        value = int(bare[1], 16 if base == "hex" else 10)
        if base is None and value > 9:
            raise ValueError(f"{what} {cell!r} could be hexadecimal or decimal")
    elif base == "decimal" and (power := _SCIENTIFIC.fullmatch(cell)):
        shows_every_digit = len(power[1] or "") >= int(power[2])
        if shows_every_digit and Decimal(cell) % 1 == 0:
            value = int(Decimal(cell))
    if not 0 <= value <= most:
        kind = {"hex": "hexadecimal ", "decimal": "decimal "}.get(base or "", "")
        largest = f"{most:X}" if base == "hex" else str(most)
        raise ValueError(f"{what} {cell[:40]!r} is not a {kind}number from 0 to {largest}")
    return value


def words_of_run(item: str) -> list[str]:
    """The words of '00a10010', which has nothing between them. Empty if the item is no such run."""
    run = _RUN.fullmatch(item)
    return re.findall("....", run[1]) if run else []


def split_direction(cell: str) -> tuple[str, str]:
    """Split a subaddress from its direction: '11r' is subaddress 11, receive."""
    match = _WITH_DIRECTION.fullmatch(cell)
    if not match:
        return cell, ""
    return match[1] or match[4], match[2] or match[3]


def direction(cell: str) -> int:
    """The T/R bit that a cell names."""
    if cell not in _DIRECTIONS:
        raise ValueError(f"T/R {cell[:40]!r} must be T or R")
    return _DIRECTIONS[cell]


def bus(cell: str, translated: dict[str, str]) -> str:
    """A or B. `translated` is the mapping's `bus_values`."""
    name = cell.removeprefix("bus").strip(" _\xa0").removesuffix(".0")
    if found := translated.get(cell) or translated.get(name) or _BUSES.get(name):
        return found
    example = "{0: A, 1: B}" if name == "0" else "{1: A, 2: B}"
    raise ValueError(
        f"bus {cell[:40]!r} must be A or B; translate it with --mapping, as in `bus_values: {example}`"
    )


def is_good(cell: str) -> bool:
    """Whether a cell in a column of errors says that there is none."""
    cell = unicodedata.normalize("NFKC", cell).lower()  # which makes full-width letters ordinary ones
    text = " ".join(cell.split())
    if (words := text.rstrip(_CLOSING_MARKS))[-1:].isalpha():  # a mark on its own may flag an error
        text = words
    return text in GOOD or bool(_DENIED.fullmatch(text)) or not cell.removeprefix("0x").strip("0.")


def names_an_error(cell: str) -> bool:
    """Whether a cell in a column of any kind plainly names a 1553 error."""
    return bool(_NAMED_ERROR.search(cell)) and not is_good(cell)


def errors(text: str) -> list[str]:
    """Our names for the errors that an analyser's remarks describe."""
    if not text:
        return []
    return ["message", *(name for name, words in _ERRORS.items() if words.search(text))]
