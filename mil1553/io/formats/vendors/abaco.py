"""Abaco (Condor, GE) BusTools-1553 monitor files: .bmd and .bmdx. docs/reference/analysers.md gives the assumptions."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.vendors import fixed
from mil1553.io.formats.vendors.shared import bits, named, say_elapsed
from mil1553.model import linktype
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import (
    BROADCAST,
    CODE,
    MAX_DATA_WORDS,
    MODE_SUBADDRESSES,
    RT,
    SA,
    STATUS,
    STATUS_ONLY,
    word_count,
)
from mil1553.util import times
from mil1553.util.ragged import Array

_MAGIC = b"BMDX\0"  # the rest of the name is not cleared
_HEADER = struct.Struct("<16xII4x")  # version, and form of time
_NANOSECOND_TICKS = 1  # in the form of time; else they are microseconds
_RESPONSE_NS = 500  # the step of a response time
_RESPONSE_BITS = 0x3F
_MOST_MISSING = 4096  # message numbers between two records
_LAST_COMMAND = next(code for code in range(32) if "last command" in MODE_CODES[code].title.lower())

# The flags of a record, and of each of its words
_TOO_MANY = bits(0)
_INVALID = bits(1)
_TOO_FEW = bits(2)
_BUS_B = bits(11)
_UNUSED = bits(12)
_END = bits(16)
_BROADCAST = bits(17)
_RT_RT = bits(18)
_MODE = bits(21)
_NO_COMMAND = bits(22)
_RECEIVER_SILENT = bits(24)
_NO_RESPONSE = bits(26)
_MESSAGE_ERROR = bits(27)
_OVERFLOW = bits(30)
_FAULTS = {
    "parity": bits(6),
    "inverted_sync": bits(3),
    "manchester": bits(4),
    "bit_count": bits(14),
    "gap": bits(7),
}
_FORMAT_ERRORS = {
    "both buses active": bits(5),
    "a gap between data words": bits(7),
    "an early response": bits(8),
    "a late response": bits(9),
    "a wrong address in the status word": bits(10),
    "a response on the other bus": bits(13),
    "a short intermessage gap": bits(15),
    "no command": _NO_COMMAND,
    "a bad RT-to-RT transmit command": bits(23),
}
_ERRORS = {
    "format": sum(_FORMAT_ERRORS.values()),
    "no_response": _NO_RESPONSE | _RECEIVER_SILENT,
    "word_count": _TOO_MANY | _TOO_FEW,
    "sync": _FAULTS["inverted_sync"],
    "invalid_word": _INVALID | bits(4, 6, 14),
}
_BEYOND_TIME_OUT = sum(_ERRORS.values()) - _ERRORS["no_response"]


def _record(time_high: str, data_flags: str) -> np.dtype[Any]:
    return np.dtype(
        [
            ("number", "<u4"),
            ("flags", "<u4"),
            ("time_low", "<u4"),
            ("time_high", time_high),
            ("commands", "<u2", (2, 2)),  # each word, then its flags
            ("responses", "u1", 2),
            ("statuses", "<u2", (2, 2)),
            ("data", "<u2", MAX_DATA_WORDS),
            ("data_flags", data_flags, MAX_DATA_WORDS),
        ]
    )


_BMD, _BMDX = _record("<u2", "u1"), _record("<u4", "<u2")


def _ticks(records: Array) -> Array:
    ticks: Array = records["time_high"].astype(np.int64) << 32 | records["time_low"]
    return ticks


def _fits(tick_ns: int, records: Array) -> Array:
    """Whether each record is marked as ended, has a possible time, and has flags that agree with its command."""
    flags, first = records["flags"], records["commands"][:, 0, 0]
    agrees = ((flags & _MODE == 0) | np.isin(SA.of(first), MODE_SUBADDRESSES)) & (
        (flags & _BROADCAST == 0) | (RT.of(first) == BROADCAST)
    )
    fits: Array = (
        (flags & (_END | _UNUSED) == _END)
        & (records["time_high"].astype(np.int64) < times.LATEST // tick_ns >> 32)
        & (agrees | (flags & (_RT_RT | _NO_COMMAND) > 0))
    )
    return fits


def _follows(tick_ns: int, before: Array, after: Array) -> Array:
    """Whether the number and the time go forward from one record to the other, and not too far."""
    step, ticks = after["number"] - before["number"], _ticks(after) - _ticks(before)
    follows: Array = (step > 0) & (step < _MOST_MISSING) & (ticks > 0) & (ticks < times.DAY // tick_ns)
    return follows


def _framing(dtype: np.dtype[Any], tick_ns: int) -> fixed.FixedFraming:
    return fixed.FixedFraming("Abaco records", dtype, partial(_fits, tick_ns), partial(_follows, tick_ns))


def recognise(head: bytes) -> bool:
    """Whether the file has the header of a .bmdx, or opens with consecutively numbered records."""
    if head.startswith(_MAGIC):
        return True
    records = _framing(_BMD, times.MICROSECOND).leading(head)
    first, first_flags = records["commands"][:, 0].T
    has_plain_command = (first > 0) & (first_flags | _BUS_B == _BUS_B)
    return len(records) > 1 and bool(
        (np.diff(records["number"]) == 1).all() and has_plain_command.mean() > 0.5
    )


def read(source: Source) -> Iterator[Batch]:
    head = source.peek(_HEADER.size)
    dtype, tick_ns, start = _BMD, times.MICROSECOND, 0
    if head.startswith(_MAGIC):
        if len(head) < _HEADER.size:
            raise source.error(f"its header is cut short at byte {len(head)}")
        version, form = _HEADER.unpack_from(head)
        if version != 1:
            source.note(f"its header gives version {version}; it is read as version 1, the only one known")
        dtype = _BMDX
        tick_ns = 1 if form & _NANOSECOND_TICKS else times.MICROSECOND
        start = _HEADER.size
    say_elapsed(source)
    for records, marks in fixed.runs(source, _framing(dtype, tick_ns), start):
        yield _decode(records, marks, tick_ns, source.edition_a)


def _status_words_sent(records: Array, is_1553a: Array) -> tuple[Array, Array]:
    """Which status slots hold words that were sent, and in which records the file leaves that open."""
    flags, commands, statuses = records["flags"], records["commands"][..., 0], records["statuses"][..., 0]
    rt_rt, silent = flags & _RT_RT > 0, flags & _ERRORS["no_response"] > 0
    receivers = np.where(rt_rt, statuses[:, 1], statuses[:, 0])
    to_all = (RT.of(commands[:, 0]) == BROADCAST) & ~is_1553a[BROADCAST]
    broadcast = (flags & _BROADCAST > 0) | (to_all & (RT.of(receivers) != BROADCAST))
    # A .bmd lacks the flag for a silent receiver. Only a fault in the transmitter's words shows that they came.
    may_have_sent = (
        silent & ~broadcast & (RT.of(statuses[:, 0]) == RT.of(commands[:, 1])) & (records.dtype == _BMD)
    )
    has_invalid_command = (records["commands"][..., 1] & _INVALID).any(axis=1)
    has_faulty_answer = (flags & _MESSAGE_ERROR > 0) | ((flags & _INVALID > 0) & ~has_invalid_command)
    transmitter_sent = ~silent | (flags & _RECEIVER_SILENT > 0) | (may_have_sent & has_faulty_answer)
    sent = np.column_stack([np.where(rt_rt, transmitter_sent, ~silent), ~silent])
    return fixed.status_slots_due(rt_rt, broadcast) & sent, rt_rt & may_have_sent & ~transmitter_sent


def _data_words_sent(records: Array, answered: Array, is_1553a: Array) -> tuple[Array, Array]:
    """How many data slots hold words that were sent, and where a status word declined to send any."""
    flags, commands = records["flags"], records["commands"][..., 0]
    status, rt_rt = records["statuses"][:, 0, 0], flags & _RT_RT > 0
    sender = np.where(rt_rt, commands[:, 1], commands[:, 0])
    # A card can be set to take subaddress 31 as an ordinary one.
    is_mode = (SA.of(sender) == 0) | (flags & _MODE > 0)
    count = np.where(is_mode, fixed.data_asked(sender), word_count(sender))
    count[is_1553a[RT.of(sender)] & (SA.of(sender) == 0)] = 0  # 1553A has no mode data
    transmits = fixed.opens_with_status(commands[:, 0], rt_rt)
    # The status before a last command describes that command, so its message error declines nothing.
    refusal = np.where(is_mode & (CODE.of(sender) == _LAST_COMMAND), STATUS["busy"].mask, STATUS_ONLY)
    declined = transmits & answered[:, 0] & (status & refusal > 0) & (count > 0) & (flags & _TOO_MANY == 0)
    count[(transmits & ~answered[:, 0]) | declined | (flags & _TOO_FEW > 0)] = 0
    return count, declined


def _decode(records: Array, marks: Array, tick_ns: int, edition_a: Terminals) -> Batch:
    is_1553a = np.array([(0, rt) in edition_a for rt in range(BROADCAST + 1)])
    flags, commands, statuses = records["flags"], records["commands"], records["statuses"]
    first, rt_rt = commands[:, 0, 0], flags & _RT_RT > 0
    answered, undecided = _status_words_sent(records, is_1553a)
    count, declined = _data_words_sent(records, answered, is_1553a)
    opens, present = fixed.on_the_bus(first, rt_rt, answered, count)
    word_flags = fixed.bus_order(commands[..., 1], statuses[..., 1], records["data_flags"], opens)
    batch = fixed.batch_of(
        _ticks(records) * tick_ns,
        fixed.bus_order(commands[..., 0], statuses[..., 0], records["data"], opens),
        present,
        (records["responses"] & _RESPONSE_BITS).astype(np.int64) * _RESPONSE_NS * answered,
        timing=linktype.timing("first_parity", "elapsed"),
        # The flag for an invalid word also accompanies an inverted sync.
        flags=fixed.monitor_flags(
            np.where(flags & _ERRORS["sync"], flags & ~np.uint32(_INVALID), flags),
            _ERRORS,
            flags & _BUS_B > 0,
            rt_rt,
        ),
        marks=marks | (flags & _OVERFLOW > 0) * linktype.MARKS["data_lost"].mask,
        precision_ns=tick_ns,
        gap_precision_ns=_RESPONSE_NS,
    )

    def amend(row: int, message: Message) -> Message:
        vendor = int(flags[row])
        comments = [f"The monitor flagged {text}." for text in named(vendor, _FORMAT_ERRORS)]
        if vendor & _NO_COMMAND:
            return replace(
                message, words=(None,), rt_rt=False, gaps_ns=(None, None), comments=tuple(comments)
            )
        details = tuple(
            WordDetail(sync=fixed.SYNCS[column], faults=named(int(word_flags[row, column]), _FAULTS))
            for column in np.flatnonzero(present[row]).tolist()
        )
        message = replace(message, details=details)
        if vendor & _TOO_FEW:
            comments.append("Too few data words came. The file does not say how many, so all are left out.")
        elif vendor & _TOO_MANY:
            comments.append(
                "Too many data words came. The file does not say how many; one unknown word stands for them."
            )
            message = fixed.with_unknown_data(message, 1, bool(present[row, -1]))
        elif declined[row]:
            comments.append(
                "The status word declines the command, so the record's data slots are taken as stale."
            )
        if undecided[row]:
            comments.append("The file does not say which terminal was silent, so only the commands are kept.")
        return replace(message, comments=tuple(comments))

    return fixed.amended(batch, (flags & _BEYOND_TIME_OUT > 0) | declined | undecided, amend)
