"""How partners differ: in bulk for the counts, and word by word for the few that are shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from mil1553.analysis.diff.fingerprints import OBSERVED_FLAGS, WordHashes
from mil1553.model.batch import Batch
from mil1553.model.linktype import UNKNOWN_GAP
from mil1553.model.message import Message, layout_of
from mil1553.protocol.flags import BUS
from mil1553.util.ragged import Array
from mil1553.util.times import MICROSECOND, to_iso

ROLES = ("command", "status", "data", "stray")
ASPECTS = (*ROLES, "faults", "flags", "bus", "response_time", "time")
_GAPS = ("gap1_ns", "gap2_ns")


@dataclass(frozen=True)
class Rules:
    """What counts as a difference."""

    tolerance_ns: int = MICROSECOND
    response_tolerance_ns: int = 100  # Chapter 10's step
    ignore_time: bool = False
    ignore_data: bool = False


def aspects(a: Batch, b: Batch, alike: Array, rules: Rules, offset_ns: int) -> dict[str, Array]:
    """For each aspect, the pairs that differ in it."""
    found = {name: np.zeros(len(a), bool) for name in ASPECTS}
    rows = np.flatnonzero(~alike)
    if len(rows):
        words_a, words_b = WordHashes(a[rows]), WordHashes(b[rows])
        roles_a, roles_b = words_a.by_role(rules.ignore_data), words_b.by_role(rules.ignore_data)
        for role in ROLES:
            found[role][rows] = roles_a[role] != roles_b[role]
        found["faults"][rows] = words_a.faults != words_b.faults
        found["flags"] = (a.flags ^ b.flags) & (OBSERVED_FLAGS ^ BUS.mask) > 0
        found["bus"] = (a.flags ^ b.flags) & BUS.mask > 0
    if not rules.ignore_time:
        found["time"] = _is_beyond(
            b.time_ns + offset_ns - a.time_ns, rules.tolerance_ns, a, b, "precision_ns"
        )
        found["response_time"] = np.logical_or(*(_gap_differs(a, b, name, rules) for name in _GAPS))
    return found


def _is_beyond(apart_ns: Array, tolerance_ns: int, a: Batch, b: Batch, precision: str) -> Array:
    """Whether two times differ by more than the tolerance, and by at least the coarser precision."""
    step_ns = np.maximum(a.header[precision], b.header[precision])
    beyond: Array = (np.abs(apart_ns) > tolerance_ns) & (np.abs(apart_ns) >= step_ns)
    return beyond


def _gap_differs(a: Batch, b: Batch, name: str, rules: Rules) -> Array:
    one, other = a.header[name].astype(np.int64), b.header[name].astype(np.int64)
    known: Array = (one != UNKNOWN_GAP) & (other != UNKNOWN_GAP)
    return known & _is_beyond(other - one, rules.response_tolerance_ns, a, b, "gap_precision_ns")


def described(batch: Batch) -> dict[str, Any]:
    """The one message of this batch, as the result describes it."""
    (message,) = batch
    assert batch.number is not None
    return {
        "packet": int(batch.number[0]),
        "time": to_iso(message.time_ns),
        "bus": message.bus,
        "summary": str(message),
        "words": list(message.words),
    }


def changes(a: Batch, b: Batch, names: list[str], rules: Rules, offset_ns: int) -> list[dict[str, Any]]:
    """The differences of one pair in the named aspects, as the result lists them."""
    (one,), (other,) = a, b
    found: list[dict[str, Any]] = []
    for name in names:
        if name == "time":
            by_ns = other.time_ns + offset_ns - one.time_ns
            found.append({"what": name, "a": to_iso(one.time_ns), "b": to_iso(other.time_ns), "by_ns": by_ns})
        elif name == "bus":
            found.append({"what": name, "a": one.bus, "b": other.bus})
        elif name == "flags":
            found.append({"what": name, "a": _flags(one), "b": _flags(other)})
        else:
            for index, in_a, in_b in _differing_items(a, b, name, rules):
                found.append({"what": name, "index": index + 1, "a": in_a, "b": in_b})
    return found


def _differing_items(a: Batch, b: Batch, name: str, rules: Rules) -> Iterator[tuple[int, Any, Any]]:
    """The index and both values of each response time, word or word's faults in which one pair differs."""
    (one,), (other,) = a, b
    if name == "response_time":
        for index, gap in enumerate(_GAPS):
            if _gap_differs(a, b, gap, rules)[0]:
                yield index, one.gaps_ns[index], other.gaps_ns[index]
        return
    items: Iterator[tuple[Any, Any]]
    if name == "faults":
        items = zip_longest(_faults(one), _faults(other), fillvalue=[])
    else:
        items = zip_longest(_words(one, name), _words(other, name))
    for index, (in_a, in_b) in enumerate(items):
        is_ignored = name == "data" and rules.ignore_data and in_a is not None and in_b is not None
        if in_a != in_b and not is_ignored:
            yield index, in_a, in_b


def _flags(message: Message) -> list[str]:
    return [*message.errors, "rt_rt"] if message.rt_rt else list(message.errors)


def _faults(message: Message) -> list[list[str]]:
    """The faults of each word, with the bit or the bit count where that is known: 'manchester 7'."""
    faults = []
    for detail in message.details:
        numbers = {"manchester": detail.manchester_bit, "bit_count": detail.extra_bits}
        faults.append(
            [f"{fault} {numbers[fault]}" if numbers.get(fault) else fault for fault in detail.faults]
        )
    return faults


def _words(message: Message, role: str) -> list[int | str]:
    """The words that have this one of ROLES."""
    layout = layout_of(message)
    words = (word for index, word in enumerate(message.words) if (layout.role(index) or "stray") == role)
    return ["unknown" if word is None else word for word in words]
