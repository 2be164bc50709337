"""The kinds of value that several parts of a scenario hold."""

import re
from fractions import Fraction

from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.sim.scripted import DataPattern
from mil1553.util import times
from mil1553.util.yamlfile import Node

FOREVER = times.LATEST
_RATE = re.compile(r"([0-9]{1,6}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})\s*(?:hz)?", re.IGNORECASE)


def at_most(limit: int, node: Node) -> list[Node]:
    """The entries of a list, which may not have more than `limit`."""
    entries = node.entries()
    if len(entries) > limit:
        raise node.error(f"{node.name} has more than the limit of {limit:,} entries")
    return entries


def duration_ns(node: Node, least_ns: int = 0, most_ns: int = FOREVER) -> int:
    """A time with its unit, such as 14us, within these limits."""
    value = node.duration_ns()
    if not least_ns <= value <= most_ns:
        limit, side = (least_ns, "least") if value < least_ns else (most_ns, "most")
        raise node.error(
            f"{node.name} must be at {side} {times.duration_text(limit)}, not {node.text()[:40]}"
        )
    return value


def rate(node: Node) -> Fraction:
    """A rate in Hz, exactly as it is written."""
    match = _RATE.fullmatch(node.text())
    if not match or not Fraction(match[1]):
        raise node.error(
            f"{node.name} must be a rate above 0, such as 50 or 12.5Hz, not {node.text()[:40]!r}"
        )
    return Fraction(match[1])


def word(node: Node) -> int:
    """A data word. A negative number is sent in two's complement."""
    return node.integer(-0x8000, 0xFFFF) & 0xFFFF


def pattern(node: Node) -> DataPattern:
    """A list of data words, each fixed or written as `{start: 0, step: 1}`."""
    entries = node.entries()
    if len(entries) > MAX_DATA_WORDS:
        raise node.error(f"a message holds at most {MAX_DATA_WORDS} data words, not {len(entries):,}")
    words = []
    steps = []
    for entry in entries:
        given = entry.settings(("start", "step"), ["step"]) if entry.is_mapping else {"start": entry}
        words.append(word(given["start"]) if "start" in given else 0)
        steps.append(word(given["step"]) if "step" in given else 0)
    return DataPattern(words, steps)
