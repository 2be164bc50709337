"""Reads from the name of a trace what it is: its bus, its direction, and whether it gates a transmitter.

The patterns are matched against the name's words, as `_words` gives them: `top.busA_rxP` is `bus a rx p`.
"""

import re
from collections.abc import Sequence

RECEIVER, TRANSMITTER = "receiver", "transmitter"

_PREFIX = r"(?:bus|rxd?|txd?|in|out|inh|inhibit)"
_SUFFIX = r"(?:in|out|rx|tx|inh|en|pos|neg|bar|p|n)"
_LETTER = re.compile(rf"\b{_PREFIX}{{0,3}}([ab]){_SUFFIX}{{0,3}}\b")
_LETTER_OF_SCOPE = re.compile(r"\b(?:bus|ch|channel) ?([ab])\b")
_PRIMARY_OR_SECONDARY = re.compile(r"\b(?:(pri|primary)|sec|secondary)\b")
# In a name such as "Channel A (V)", the letter is that of an oscilloscope's input, and not of a bus.
_INSTRUMENT_INPUT = re.compile(r"(?!bus|rx|tx)\w+ [a-h]( \(.*\))?", re.IGNORECASE)
_NUMBER = re.compile(r"\b(?:bus|rxd?|txd?|inh|inhibit)(?: [pn])? ?(\d)[pn]?\b")
_DIRECTIONS = {
    TRANSMITTER: re.compile(r"\b(?:bus[ab]?|[ab])?(?:tx|xmit|transmit|d?out)|\bo\b"),
    RECEIVER: re.compile(r"\b(?:bus[ab]?|[ab])?(?:rx|rcv|receive|d?in[pn]?\b|input)|\bi\b"),
}
_INHIBIT = re.compile(r"inh(?:ibit)?[ab]?\b")
_ENABLE = re.compile(r"\b(?:tx|bus[ab]out|out)?[ab]?(?:en|ena|enable|oe)[ab]?\b")
_ACTIVE_LOW = re.compile(r"\b(?:n|l|bar)\b")


def scope(name: str) -> str:
    """The part of a name before its last dot, which in a simulator's dump is the module that holds the signal."""
    return name.rpartition(".")[0]


def _words(name: str) -> str:
    """The name without its scope, in lower case, with spaces between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2])
    return re.sub(r"[\W_]+", " ", spaced).lower()


def _letter(name: str) -> int | None:
    if _INSTRUMENT_INPUT.fullmatch(name):
        return None
    if found := _LETTER.search(_words(name)) or _LETTER_OF_SCOPE.search(_words(scope(name))):
        return "ab".index(found[1])
    if found := _PRIMARY_OR_SECONDARY.search(_words(name)):
        return 0 if found[1] else 1
    return None


def bus_letters(names: Sequence[str]) -> list[int | None]:
    """The bus that each name, such as rxa_p or Bus B, states: 0 for A, 1 for B. Letters count only if both occur."""
    letters = [_letter(name) for name in names]
    return letters if {0, 1} <= set(letters) else [None] * len(names)


def bus_number(name: str) -> int | None:
    """The digit in a name such as bus1_p or tx_p[0]."""
    found = _NUMBER.search(_words(name))
    return int(found[1]) if found else None


def direction(name: str) -> str | None:
    """RECEIVER or TRANSMITTER, for a name such as rx_p or BUSAOUTN."""
    return next((side for side, pattern in _DIRECTIONS.items() if pattern.search(_words(name))), None)


def is_inhibit(name: str) -> bool:
    return bool(_INHIBIT.search(_words(name)))


def is_enable(name: str) -> bool:
    return bool(_ENABLE.search(_words(name)))


def sends_while_high(gate: str) -> bool:
    """Whether a high level on the pin of this name lets a transmitter's words onto the bus."""
    return is_enable(gate) != bool(_ACTIVE_LOW.search(_words(gate)))
