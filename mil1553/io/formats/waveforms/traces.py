"""Parses what the user can tell a waveform's reader: --sample-rate, --traces and --polarity.

It also pairs traces by their names, and words the error that asks for --traces.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mil1553.errors import Error
from mil1553.io.base.source import Source

_RATE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)\s*([kmg]?)\s*(?:hz|sa?(?:/s)?|sps)?", re.IGNORECASE)
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_FASTEST = 1e12
_LONGEST_RATE = 40  # characters
# The endings by which the names of a pair's positive and negative traces differ. The weak ones may be chance.
_POLES = (("positive", "negative"), ("pos", "neg"), ("plus", "minus"), ("p", "n"), ("+", "-"), ("hi", "lo"))
_WEAK_POLES = (("high", "low"), ("h", "l"), ("", "_n"), ("", "n"), ("", "_bar"), ("", "bar"))
_END_OF_WORD = re.compile(r"(?=[_ \[])|$")
_IS_INVERTED = {"auto": None, "normal": False, "inverted": True}
_MOST_LISTED = 24
_MOST_TRACES_IN_TAP = 3  # positive, negative and gate
MAX_TRACES = 256  # in a sampled waveform


class Tap(NamedTuple):
    """One place at which a bus was recorded. Traces are known by their indices."""

    traces: tuple[int, ...]  # one, or the positive and the negative
    gate: int | None = None  # a transmitter's inhibit or enable pin


Buses = list[list[Tap]]  # the taps of bus A, then perhaps those of bus B


def parse_rate(text: str) -> float:
    """Samples a second, from '100M', '12.5 MS/s', '50 MHz' or '1e8'."""
    if len(text) <= _LONGEST_RATE and (found := _RATE.fullmatch(text.strip())):
        number, prefix = found.groups()
        rate = float(number) * _MULTIPLES[prefix.lower()]
        if 1 <= rate <= _FASTEST:
            return rate
    raise Error(f"{text[:_LONGEST_RATE]!r} is not a sample rate; write it like 100M, 12.5 MS/s or 1e8")


def given_inversion(source: Source) -> bool | None:
    """Whether --polarity says that the traces are inverted; None leaves that to their syncs."""
    text = source.options.get("polarity", "auto")
    if text.lower() not in _IS_INVERTED:
        raise source.error(f"--polarity takes normal, inverted or auto, not {text[:40]!r}")
    return _IS_INVERTED[text.lower()]


def given_buses(names: Sequence[str], source: Source) -> Buses:
    """The buses that --traces names, or none."""
    if not (text := source.options.get("traces")):
        return []
    buses = [_taps(bus, names, source) for bus in text.split(";")]
    taps = [tap for bus in buses for tap in bus]
    is_repeated = any(len(set(tap)) < len(tap) for tap in taps)
    has_own_taps = all(any(taps.count(tap) == 1 for tap in bus) for bus in buses)
    if len(buses) > 2 or max(map(len, taps)) > _MOST_TRACES_IN_TAP or is_repeated or not has_own_taps:
        raise source.error(
            "--traces takes NAME or POSITIVE,NEGATIVE, with + between those of one bus and ; before bus B's, "
            f"not {text!r}"
        )
    return [[Tap(tap[:2], *tap[2:]) for tap in bus] for bus in buses]


def _taps(text: str, names: Sequence[str], source: Source) -> list[tuple[int, ...]]:
    """The traces of each tap in 'a,b+c,d'. A plus sign may also be part of a name, as in 'BUS+,BUS-'."""
    taps: list[list[int]] = [[]]
    for part in text.split(","):
        pieces = part.split("+")
        while pieces:
            # Take the most pieces that make a name. A plus sign after those begins the next tap.
            lengths = range(len(pieces), 0, -1)
            length = next((n for n in lengths if _matches("+".join(pieces[:n]), names)), 1)
            taps[-1].append(_index("+".join(pieces[:length]), names, source))
            pieces = pieces[length:]
            if pieces:
                taps.append([])
    return [tuple(tap) for tap in taps]


def _matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The traces that a name stands for: exactly, else in any case, else without its scope, else by number from 1."""
    wanted = wanted.strip()
    folded = wanted.casefold()
    return (
        [index for index, name in enumerate(names) if name == wanted]
        or [index for index, name in enumerate(names) if name.casefold() == folded]
        or [index for index, name in enumerate(names) if name.casefold().endswith(f".{folded}")]
        or [index for index in range(len(names)) if str(index + 1) == wanted]
    )


def _index(wanted: str, names: Sequence[str], source: Source) -> int:
    """The one trace that a name stands for."""
    wanted = wanted.strip()
    found = _matches(wanted, names)
    if len(found) > 1:
        raise source.error(f"more than one trace is named {wanted!r}: {listed([names[i] for i in found])}")
    if not found:
        alike_first = sorted(names, key=lambda name: wanted.casefold() not in name.casefold())
        raise source.error(f"has no trace {wanted!r}; it holds {listed(alike_first)}")
    return found[0]


def named_traces(names: Sequence[str], weak: bool = True) -> list[tuple[int, int]]:
    """The pairs of traces with names such as rx_p and rx_n. With `weak`, those such as rx and rx_n follow."""
    unpaired = {name.casefold(): index for index, name in enumerate(names)}
    pairs: list[tuple[int, int]] = []
    for poles in (_POLES, _WEAK_POLES) if weak else (_POLES,):
        for name in sorted(unpaired):
            if name not in unpaired:
                continue
            partner = next((each for each in _negative_names(name, poles) if each in unpaired), None)
            if partner:
                pairs.append((unpaired.pop(name), unpaired.pop(partner)))
    return pairs


def _negative_names(name: str, poles: Sequence[tuple[str, str]]) -> Iterator[str]:
    """The names that the negative trace could have, if this is the positive one. Any word may hold the pole."""
    for end in _END_OF_WORD.finditer(name, name.rfind(".") + 1):
        before, after = name[: end.start()], name[end.start() :]
        for plus, minus in poles:
            if before.endswith(plus):
                yield before.removesuffix(plus) + minus + after


def unclear(source: Source, why: str) -> Error:
    """The error for a waveform whose bus cannot be found without the user's help."""
    return source.error(
        f"say which of its traces is the bus, with --traces NAME or --traces POSITIVE,NEGATIVE; {why}"
    )


def listed(names: Sequence[str]) -> str:
    """Names for a notice, cut short if there are many."""
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
