"""How partners differ: in bulk for the counts, and word by word for the few that are shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from mil1553.analysis.diff.fingerprints import OBSERVED_FLAGS, Words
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
    tolerance_ns: int = MICROSECOND
    response_tolerance_ns: int = 100  # Chapter 10's step
    ignore_time: bool = False
    ignore_data: bool = False


def aspects(a: Batch, b: Batch, alike: Array, rules: Rules, offset_ns: int) -> dict[str, Array]:
    """For each aspect, the pairs that differ in it."""
    found = {name: np.zeros(len(a), bool) for name in ASPECTS}
    if len(rows := np.flatnonzero(~alike)):
        words_a, words_b = Words(a[rows]), Words(b[rows])
        roles_a, roles_b = words_a.by_role(rules.ignore_data), words_b.by_role(rules.ignore_data)
        for role in ROLES:
            found[role][rows] = roles_a[role] != roles_b[role]
        found["faults"][rows] = words_a.faults != words_b.faults
        found["flags"] = (a.flags ^ b.flags) & (OBSERVED_FLAGS ^ BUS.mask) > 0
        found["bus"] = (a.flags ^ b.flags) & BUS.mask > 0
    if not rules.ignore_time:
        found["time"] = _beyond(b.time_ns + offset_ns - a.time_ns, rules.tolerance_ns, a, b, "precision_ns")
        found["response_time"] = np.logical_or(*(_gap_differs(a, b, name, rules) for name in _GAPS))
    return found


def _beyond(apart_ns: Array, tolerance_ns: int, a: Batch, b: Batch, precision: str) -> Array:
    step_ns = np.maximum(a.header[precision], b.header[precision])
    beyond: Array = (np.abs(apart_ns) > tolerance_ns) & (np.abs(apart_ns) >= step_ns)
    return beyond


def _gap_differs(a: Batch, b: Batch, name: str, rules: Rules) -> Array:
    one, other = a.header[name].astype(np.int64), b.header[name].astype(np.int64)
    known: Array = (one != UNKNOWN_GAP) & (other != UNKNOWN_GAP)
    return known & _beyond(other - one, rules.response_tolerance_ns, a, b, "gap_precision_ns")


def described(batch: Batch) -> dict[str, Any]:
    """The one message of this batch."""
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
    """Spells out the named aspects of one pair."""
    (one,), (other,) = a, b
    found: list[dict[str, Any]] = []
    for name in names:
        if name == "time":
            by_ns = other.time_ns + offset_ns - one.time_ns
            found.append({"what": name, "a": to_iso(one.time_ns), "b": to_iso(other.time_ns), "by_ns": by_ns})
            continue
        if name in ("flags", "bus"):
            found.append({"what": name, "a": _flags(one, name), "b": _flags(other, name)})
            continue
        values: Iterable[tuple[Any, Any]] = zip_longest(
            _values(one, name), _values(other, name), fillvalue=[] if name == "faults" else None
        )
        for index, (old, new) in enumerate(values, 1):
            if name == "response_time":
                differs = bool(_gap_differs(a, b, _GAPS[index - 1], rules)[0])
            else:
                differs = old != new and not (name == "data" and rules.ignore_data and None not in (old, new))
            if differs:
                found.append({"what": name, "index": index, "a": old, "b": new})
    return found


def _flags(message: Message, name: str) -> object:
    return message.bus if name == "bus" else [*message.errors, *["rt_rt"] * message.rt_rt]


def _values(message: Message, name: str) -> list[Any]:
    if name == "response_time":
        return list(message.gaps_ns)
    if name == "faults":
        sizes = [{"manchester": it.manchester_bit, "bit_count": it.extra_bits} for it in message.details]
        return [
            [f"{fault} {size[fault]}" if size.get(fault) else fault for fault in detail.faults]
            for detail, size in zip(message.details, sizes, strict=True)
        ]
    layout = layout_of(message)
    words = (word for index, word in enumerate(message.words) if (layout.role(index) or "stray") == name)
    return ["unknown" if word is None else word for word in words]
