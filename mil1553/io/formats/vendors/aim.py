"""The stream of 32-bit entries that AIM's bus monitor writes. docs/reference/analysers.md gives the assumptions."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from mil1553.io.base.source import Source
from mil1553.io.formats.vendors import variable
from mil1553.io.formats.vendors.shared import bits, named, say_experimental, statuses_due
from mil1553.model.batch import Batch, batched
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUSES, RT_RT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC, classify
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.util import times

_TITLE = "AIM monitor entries"
_ENTRY = struct.Struct("<I")
_ERROR, _TIME_LOW, _TIME_HIGH, _BUS_WORD = 1, 2, 3, 8  # the types of entry
_COMMAND, _SECOND_COMMAND, _DATA, _STATUS = range(4)  # the roles of a bus word
_CONNECTED = bits(27)  # the next entry belongs with this one
_TYPE_SHIFT = 28  # a bus word's type holds its bus and its role
_GAP_NS = 250
_MOST_WORDS = variable.LONGEST // (4 * _ENTRY.size) - 1
_LONGEST_COMMAND = 4 * _ENTRY.size  # with its time and an error
_FAULTS = {
    "parity": bits(4),
    "inverted_sync": bits(5),
    "manchester": bits(1),
    "bit_count": bits(2, 3),
    "gap": bits(6),
}
_FORMAT_ERRORS = {
    "a gap between words": bits(6),
    "both buses active": bits(7),
    "an illegal command": bits(8),
    "an early response or a short gap": bits(9),
    "a wrong address or a broken RT-to-RT transfer": bits(10),
    "a response on the other bus": bits(14),
}
# Bit 11, a status exception, is no fault on the wire; bit 15 only sums up the others.
_ERRORS = {
    "format": sum(_FORMAT_ERRORS.values()),
    "no_response": bits(0),
    "word_count": bits(12, 13),
    "sync": bits(5),
    "invalid_word": bits(1, 2, 3, 4),
}
_ANY_ERROR = sum(_ERRORS.values())


class _BusWord(NamedTuple):
    """A bus word with the entries that are connected to it. An error may stand alone."""

    end: int
    role: int | None
    entry: int
    errors: int
    time: int | None

    @property
    def value(self) -> int:
        return self.entry & 0xFFFF

    @property
    def sync(self) -> str:
        return DATA_SYNC if self.role == _DATA else COMMAND_SYNC

    @property
    def bus(self) -> str:
        return BUSES[self.entry >> 30 & 1]

    @property
    def gap_ns(self) -> int | None:
        return (self.entry >> 16 & 0x1FF) * _GAP_NS or None


def _word(data: bytes, position: int) -> _BusWord | None:
    """The entries that are connected from here on, as one word; None if they make no sense."""
    entries: dict[int, int] = {}
    entry = _CONNECTED
    while entry & _CONNECTED:
        if position + _ENTRY.size > len(data):
            return None
        (entry,) = _ENTRY.unpack_from(data, position)
        kind = min(entry >> _TYPE_SHIFT, _BUS_WORD)
        if kind in entries or kind not in (_ERROR, _TIME_LOW, _TIME_HIGH, _BUS_WORD):
            return None
        entries[kind] = entry
        position += _ENTRY.size
    word, time = entries.get(_BUS_WORD, 0), None
    role = word >> _TYPE_SHIFT & 3 if word else None
    if role == _COMMAND:
        time = _time(entries.get(_TIME_LOW), entries.get(_TIME_HIGH, 0))
        if time is None:
            return None
    elif _TIME_LOW in entries or _TIME_HIGH in entries:
        return None
    return _BusWord(position, role, word, entries.get(_ERROR, 0) & _ANY_ERROR, time)


def _time(low: int | None, high: int) -> int | None:
    """The IRIG time in a command's two time entries; None if they give none."""
    day, hour, minute = high >> 11 & 0x1FF, high >> 6 & 0x1F, high & 0x3F
    if low is None or not day:
        return None
    return variable.irig_time(day, hour, minute, second=low >> 20 & 0x3F, microsecond=low & 0xFFFFF)


def _complete_length(entries: list[_BusWord], rt_rt: bool, edition_a: Terminals) -> int:
    """The number of these words, from the first, that make a transfer with no fault; 0 if none do."""
    words = list(takewhile(lambda word: not word.errors and word.bus == entries[0].bus, entries))
    values, syncs = [word.value for word in words], [word.sync for word in words]
    flags = RT_RT.mask if rt_rt else 0
    layout = classify(values, flags, syncs, edition_a=edition_a)
    # With every status word, with those of a broadcast, and with a transmitter's status alone
    commands = len(layout.commands)
    sizes = [commands + layout.data_asked + statuses_due(commands == 2, broadcast) for broadcast in (0, 1)]
    sizes.append(commands + 1)
    for size in sorted({min(len(words), most) for most in sizes}, reverse=True):
        if size < len(words):
            layout = classify(values[:size], flags, syncs[:size], edition_a=edition_a)
        if size > 0 and layout.commands and variable.is_complete(values[:size], layout):
            return size
    return 0


def _parse(edition_a: Terminals, data: bytes, position: int) -> variable.MonitorRecord | None:
    """The record of the transfer whose command is here; None if there is none."""
    first = _word(data, position)
    if not first or first.time is None:
        return None
    entries, end, errors = [first], first.end, first.errors
    for _ in range(_MOST_WORDS):
        word = _word(data, end)
        if not word or word.role == _COMMAND:
            break
        end, errors = word.end, errors | word.errors
        if word.role is not None or word.errors:
            entries.append(word)
    words = [word for word in entries if word.role is not None]
    rt_rt = len(words) > 1 and words[1].role == _SECOND_COMMAND
    # Entries after a complete transfer are what is left of the next one, unless they hold an error and end well.
    ends_well = (
        word is not None or not any(data[end : end + _ENTRY.size]) or len(data) - end < _LONGEST_COMMAND
    )
    if not (errors and ends_well):
        if size := _complete_length(entries, rt_rt, edition_a):
            words = words[:size]
            errors = 0
            if size < len(entries):
                end = words[-1].end
        elif not errors:
            return None
    gaps_ns = [*(word.gap_ns for word in words if word.role == _STATUS), None, None][:2]
    fields: dict[str, Any] = {"bus": first.bus, "rt_rt": rt_rt and len(words) > 1, "gaps_ns": gaps_ns}
    if errors:
        fields["errors"] = ("message", *named(errors, _ERRORS))
        fields["comments"] = [f"The monitor flagged {text}." for text in named(errors, _FORMAT_ERRORS)]
        fields["details"] = [_detail(word, first.bus) for word in words]
    return variable.MonitorRecord(
        end, first.time, [word.value for word in words], fields, is_closed=not errors
    )


def _detail(word: _BusWord, bus: str) -> WordDetail:
    return WordDetail(
        sync=word.sync,
        bus=None if word.bus == bus else word.bus,
        faults=named(word.errors, _FAULTS),
        gap_ns=None if word.gap_ns is None else max(word.gap_ns - GAP_OVERLAP_NS, 0),
    )


# A command or a time, which is connected to the next entry. An error may lead too, but noise would add one.
_START = re.compile(rb"...[\x28-\x2f\x38-\x3f\x88-\x8f\xc8-\xcf]", re.DOTALL)


def _framing(edition_a: Terminals) -> variable.VariableFraming:
    return variable.VariableFraming(_TITLE, partial(_parse, edition_a), _START, bytes(_ENTRY.size))


def recognise(head: bytes) -> bool:
    """Whether three transfers open the file, or two make up all of it."""
    found = _framing(NO_TERMINALS).leading(head)
    return len(found) > 2 or (len(found) == 2 and not any(head[found[-1].end :][: _ENTRY.size]))


def read(source: Source) -> Iterator[Batch]:
    say_experimental(source, _TITLE)
    return map(Batch.from_messages, batched(_messages(source)))


def _messages(source: Source) -> Iterator[Message]:
    calendar = variable.RecordDates(source)
    for record in variable.records(source, _framing(source.edition_a)):
        time_ns, basis = calendar.dated(record.time)
        yield Message(
            time_ns,
            tuple(record.words),
            time_basis=basis,
            precision_ns=times.MICROSECOND,
            gap_precision_ns=_GAP_NS,
            **record.fields,
        )
