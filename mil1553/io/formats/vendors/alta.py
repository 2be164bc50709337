"""Alta Data's CDP records, end to end. docs/reference/analysers.md gives the assumptions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.vendors import fixed
from mil1553.io.formats.vendors.shared import bits, named, say_elapsed, say_experimental
from mil1553.model import linktype
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, MODE_SUBADDRESSES, RT, SA, TR, word_count
from mil1553.util import times
from mil1553.util.ragged import Array

_TICK_NS, _GAP_NS = 20, 100
_RECORD = np.dtype(
    {
        "names": ["flags", "time_high", "time_low", "commands", "statuses", "data"],
        "formats": ["<u4", "<u4", "<u4", ("<u4", 2), ("<u4", 2), ("<u4", MAX_DATA_WORDS)],
        "offsets": [32, 36, 40, 52, 60, 68],
    }
)
# The record's flags
_COUNT, _NO_ERROR, _UNASSIGNED = 0x3F, bits(15), bits(*range(17, 26))
_SPURIOUS, _BC_RT, _RT_BC, _RT_RT, _MODE, _BROADCAST = map(bits, range(26, 32))
_KIND = bits(*range(26, 31))
_FORMAT_ERRORS = {"both buses active": bits(8), "a wrong address in the status word": bits(9)}
_ERRORS = {
    "format": sum(_FORMAT_ERRORS.values()) | _SPURIOUS,
    "no_response": bits(10),
    "word_count": bits(11),
    "invalid_word": bits(12, 13),
    "sync": bits(14),
}
_ANY_ERROR = sum(_ERRORS.values())
_BEYOND_TIME_OUT = _ANY_ERROR - _ERRORS["no_response"]
# A word's entry
_ABSENT = 0xFFFFFFFF
_WORD = 0xFFFF
_GAP_SHIFT = 16
_LONGEST_GAP = 0xFF
_UNANSWERED = bits(26)
_BUS_A = bits(31)
_FAULTS = {"parity": bits(28), "inverted_sync": bits(30), "manchester": bits(29)}


def _ticks(records: Array) -> Array:
    ticks: Array = records["time_high"].astype(np.int64) << 32 | records["time_low"]
    return ticks


def _fits(records: Array) -> Array:
    """Whether each record has a possible time, and flags that agree with its words."""
    flags, (first, second), statuses = records["flags"], records["commands"].T, records["statuses"]
    kind, count, broadcast = flags & _KIND, flags & _COUNT, flags & _BROADCAST > 0
    has_no_error, rt_rt, transmits = flags & _NO_ERROR > 0, kind == _RT_RT, TR.of(first) > 0
    commands_fit = (
        (
            (kind == _BC_RT) & ~transmits
            | (kind == _RT_BC) & transmits
            | rt_rt & ~transmits & (TR.of(second) > 0) & (second != _ABSENT)
            | (kind == _MODE) & np.isin(SA.of(first), MODE_SUBADDRESSES)
        )
        & (first != _ABSENT)
        & (~broadcast | (RT.of(first) == BROADCAST))
    )
    is_missing = fixed.status_slots_due(rt_rt, broadcast) & (statuses == _ABSENT)
    asked = np.where(kind == _MODE, fixed.data_asked(first), word_count(first))
    is_complete = (  # 1553A has no mode data
        ((count == asked) | (count == 0) & (transmits | rt_rt | (kind == _MODE)))
        & ~(is_missing[:, 0] | is_missing[:, 1])
    )
    fits: Array = (records["time_high"] < times.LATEST // _TICK_NS >> 32) & (
        commands_fit & np.where(has_no_error, is_complete & (flags & _ANY_ERROR == 0), flags & _ANY_ERROR > 0)
        | (kind == _SPURIOUS) & (count > 0) & (flags & _UNASSIGNED == 0)
    )
    return fits


def _follows(before: Array, after: Array) -> Array:
    step = _ticks(after) - _ticks(before)
    follows: Array = (step > 0) & (step < times.DAY // _TICK_NS)
    return follows


_FRAMING = fixed.FixedFraming("Alta CDP records", _RECORD, _fits, _follows)


def recognise(head: bytes) -> bool:
    """Whether the file opens with records that fit, at least one of them an ordinary transfer."""
    records = _FRAMING.leading(head)
    flags = records["flags"]
    typical = (flags & _SPURIOUS == 0) & ((records["statuses"][:, 1] == _ABSENT) != (flags & _RT_RT > 0))
    return len(records) > 1 and bool(typical.any() and not (flags & _UNASSIGNED).any())


def read(source: Source) -> Iterator[Batch]:
    say_experimental(source, _FRAMING.title)
    say_elapsed(source)
    for records, marks in fixed.runs(source, _FRAMING):
        yield _decode(records, marks)


def _decode(records: Array, marks: Array) -> Batch:
    flags, commands, statuses, data = (records[name] for name in ("flags", "commands", "statuses", "data"))
    count, rt_rt, spurious = flags & _COUNT, flags & _RT_RT > 0, flags & _SPURIOUS > 0
    due = fixed.status_slots_due(rt_rt, flags & _BROADCAST > 0) & ~spurious[:, None]
    answered = due & (statuses & _UNANSWERED == 0)
    opens, present = fixed.on_the_bus(commands[:, 0], rt_rt, answered, count)
    present[:, 0] = ~spurious
    entries = fixed.bus_order(commands, statuses, data, opens)
    on_a = np.where(spurious, data[:, 0], commands[:, 0]) & _BUS_A > 0
    silence = (statuses >> _GAP_SHIFT & _LONGEST_GAP).astype(np.int64)
    batch = fixed.batch_of(
        _ticks(records) * _TICK_NS,
        entries & _WORD,
        present,
        (silence * _GAP_NS + GAP_OVERLAP_NS) * (answered & (silence > 0) & (silence < _LONGEST_GAP)),
        timing=linktype.timing("unknown", "elapsed"),
        flags=fixed.monitor_flags(flags, _ERRORS, ~on_a, rt_rt),
        marks=marks,
        precision_ns=_TICK_NS,
        gap_precision_ns=_GAP_NS,
    )

    def amend(row: int, message: Message) -> Message:
        details = []
        for column in np.flatnonzero(present[row]).tolist():
            entry = int(entries[row, column])
            bus = "A" if entry & _BUS_A else "B"
            faults = named(entry, _FAULTS)
            details.append(
                WordDetail(sync=fixed.SYNCS[column], bus=None if bus == message.bus else bus, faults=faults)
            )
        comments = tuple(f"The monitor flagged {text}." for text in named(int(flags[row]), _FORMAT_ERRORS))
        message = replace(message, details=tuple(details), comments=comments)
        return fixed.with_unknown_data(
            message, max(int(count[row]) - MAX_DATA_WORDS, 0), bool(present[row, -1])
        )

    return fixed.amended(batch, (flags & _BEYOND_TIME_OUT > 0) | (count > MAX_DATA_WORDS), amend)
