"""DDC's MIE recorder files. docs/reference/analysers.md gives the assumptions."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from mil1553.io.base.source import Source
from mil1553.io.formats.vendors import variable
from mil1553.io.formats.vendors.shared import (
    bits,
    say_elapsed,
    say_experimental,
    status_precedes_data,
    statuses_due,
)
from mil1553.model.batch import Batch, batched
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import NO_RESPONSE, RT_RT
from mil1553.protocol.roles import ABSENT, DATA_SYNC, classify
from mil1553.protocol.words import BROADCAST, MODE_SUBADDRESSES, RT, SA, STATUS_ZEROS, TR
from mil1553.util import times

_TITLE = "DDC MIE records"
_IRIG, _COUNTER = 3, 2  # the two forms of time, by their number of words
_MODE, _BC_RT, _RT_BC, _RT_RT, _BROADCAST, _SPURIOUS = map(bits, range(6))
_KINDS = (_MODE, _BC_RT, _RT_BC, _RT_RT, _BROADCAST, _BROADCAST | _RT_RT, _SPURIOUS)
_KIND, _BUS_B, _ERROR = 0x7F, bits(7), bits(14)  # in a record's first word
_FREE_RUNNING = bits(15)  # in the first word of an IRIG time
_MISSING_WORDS = 0x0120
_CODES = {  # of errors: our name for each, and the recorder's meaning
    0x011E: ("invalid_word", "a Manchester, parity or bit count error"),
    _MISSING_WORDS: ("no_response", "no response or too few words"),
    0x0136: ("sync", "an inverted sync"),
    0x0140: ("word_count", "too many words"),
    0x0150: ("format", "some other error"),
}
_NEAR_TICKS = 2**22  # between neighbouring records, where the time is a counter
_SAMPLE = 8192  # bytes from which the form of time is told
# The first word of a record: its kind and bus, then its size in words with the error bit
_START = re.compile(
    b"[%s][\x04-\x3f\x44-\x7f]" % re.escape(bytes(kind | bus for kind in _KINDS for bus in (0, _BUS_B)))
)


def _parse(
    time_words: int, edition_a: Terminals, data: bytes, position: int
) -> variable.MonitorRecord | None:
    """The record that begins here; None if none does."""
    if not _START.match(data, position):
        return None
    size = data[position + 1] & 0x3F
    end = position + 2 * size
    if end > len(data) or size < time_words + 2:
        return None
    head, *rest = struct.unpack_from(f"<{size}H", data, position)
    kind, words = head & _KIND, rest[time_words:]
    fields: dict[str, Any] = {"bus": "B" if head & _BUS_B else "A", "rt_rt": bool(kind & _RT_RT)}
    time = rest[0] << 16 | rest[1] if time_words == _COUNTER else _irig(*rest[:_IRIG])
    if time is None:
        return None
    if time_words == _COUNTER or rest[0] & _FREE_RUNNING:
        fields["time_basis"] = "elapsed"
    code = words.pop() if head & _ERROR else None
    if not words or (code is not None and code not in _CODES):
        return None
    if kind == _SPURIOUS:
        fields |= {"errors": ("message", "format"), "details": [WordDetail(sync=DATA_SYNC)] * len(words)}
        return variable.MonitorRecord(end, time, words, fields, is_distinctive=False)
    if kind & _RT_RT and TR.of(words[0]):
        if len(words) == 1 and code:
            return variable.MonitorRecord(
                end, time, [None, *words], fields | _errors(code, words, 0, edition_a)
            )
        words[:2] = words[1::-1]  # the receive command is first on the bus (4.3.3.6.3)
    flags = RT_RT.mask if kind & _RT_RT else 0
    if not _commands_fit(kind, words):
        return None
    if code:
        fields |= _errors(code, words, flags, edition_a)
    elif not _is_complete(kind, words, flags, edition_a):
        return None
    return variable.MonitorRecord(end, time, words, fields)


def _irig(high: int, middle: int, low: int) -> int | None:
    """The time in the three words of an IRIG stamp; None if they give none."""
    day = high >> 5 & 0x1FF
    if not day and not high & _FREE_RUNNING:
        return None
    hour, minute, second = high & 0x1F, middle >> 10, middle >> 4 & 0x3F
    return variable.irig_time(day, hour, minute, second, microsecond=(middle & 0xF) << 16 | low)


def _commands_fit(kind: int, words: list[int]) -> bool:
    """Whether the commands are of the kind that the record states."""
    first = words[0]
    if kind == _MODE:
        return SA.of(first) in MODE_SUBADDRESSES
    return (
        SA.of(first) != 0
        and TR.of(first) == (kind == _RT_BC)
        and (RT.of(first) == BROADCAST or not kind & _BROADCAST)
        and (not kind & _RT_RT or all(map(TR.of, words[1:2])))
    )


def _is_complete(kind: int, words: list[int], flags: int, edition_a: Terminals) -> bool:
    """Whether the words are those of a transfer with no error."""
    if kind != _MODE:
        return variable.is_complete(words, classify(words, flags, edition_a=edition_a))
    # Whether a mode command should have a data word is for the rules to judge: the words' order is not in doubt.
    rt = RT.of(words[0])
    statuses = statuses_due(rt_rt=False, broadcast=rt == BROADCAST)
    data_words = len(words) - 1 - statuses
    if data_words not in (0, 1):
        return False
    if not statuses:
        return True
    status = words[1] if status_precedes_data(rt_rt=False, tr=TR.of(words[0])) else words[-1]
    return RT.of(status) == rt


def _errors(code: int, words: list[int], flags: int, edition_a: Terminals) -> dict[str, Any]:
    """The fields of a message for the recorder's error code, one of which stands for two of our errors."""
    error, text = _CODES[code]
    if code == _MISSING_WORDS:
        layout = classify(words, flags | NO_RESPONSE.mask, edition_a=edition_a)
        has_data_begun = layout.opening_status != ABSENT or not status_precedes_data(
            bool(flags), TR.of(words[0])
        )
        if has_data_begun and layout.data_count < layout.data_asked:
            error = "word_count"
    return {
        "errors": ("message", error),
        "comments": (f"The recorder flagged {text}, and kept no later words.",),
    }


def _framing(form: int, edition_a: Terminals = NO_TERMINALS) -> variable.VariableFraming:
    framing = variable.VariableFraming(_TITLE, partial(_parse, form, edition_a), _START, bytes(2))
    return framing._replace(near=_NEAR_TICKS) if form == _COUNTER else framing


def recognise(head: bytes) -> bool:
    """Whether four records open the file, or fewer make up all of it, and one of them has no fault."""
    for framing in map(_framing, (_IRIG, _COUNTER)):
        found = framing.leading(head)
        is_all = len(found) > 1 and head[found[-1].end :][:4] in (b"", framing.end_mark)
        if (len(found) > 3 or is_all) and any(map(_is_faultless, found)):
            return True
    return False


def _is_faultless(record: variable.MonitorRecord) -> bool:
    statuses = Message(0, tuple(record.words), rt_rt=record.fields["rt_rt"]).statuses
    return "errors" not in record.fields and not any((status or 0) & STATUS_ZEROS for status in statuses)


def read(source: Source) -> Iterator[Batch]:
    say_experimental(source, _TITLE)
    return map(Batch.from_messages, batched(_messages(source)))


def _form_of_time(source: Source) -> int:
    """The form of time with which more of the first records fit."""
    head = source.peek(_SAMPLE)[:_SAMPLE]
    irig, counter = (_count_fitting(head, _framing(form, source.edition_a)) for form in (_IRIG, _COUNTER))
    if irig != counter:
        return _IRIG if irig > counter else _COUNTER
    if _START.match(head):
        source.note(
            "its first records do not show the form of time: it is read as a counter with --tick, else as IRIG"
        )
    return _COUNTER if "tick" in source.options else _IRIG


def _count_fitting(head: bytes, framing: variable.VariableFraming) -> int:
    records = (framing.parse(head, match.start()) for match in _START.finditer(head))
    return sum(1 for record in records if record and record.is_distinctive)


def _messages(source: Source) -> Iterator[Message]:
    if _form_of_time(source) == _COUNTER:
        if not source.tick_ns():
            raise source.error(
                "its times are a counter whose rate is not stored; give its step, as in --tick 1us"
            )
        return _counted(source, source.tick_ns())
    if "tick" in source.options:
        source.note("its times are IRIG times, so --tick was not used")
    return _dated(source)


def _counted(source: Source, tick_ns: int) -> Iterator[Message]:
    """The messages of a file whose times are a 32-bit counter."""
    say_elapsed(source)
    ticks = None
    for record in variable.records(source, _framing(_COUNTER, source.edition_a)):
        # The nearest value that has these 32 bits, so that one wild stamp is not taken for a wrap.
        nearest = record.time if ticks is None else ticks + (record.time - ticks + 2**31) % 2**32 - 2**31
        if 0 <= nearest * tick_ns <= times.LATEST:
            ticks = nearest
        time_ns = (nearest if ticks == nearest else record.time) * tick_ns
        yield Message(time_ns, tuple(record.words), counter_ns=time_ns, precision_ns=tick_ns, **record.fields)


def _dated(source: Source) -> Iterator[Message]:
    """The messages of a file whose times are IRIG times."""
    calendar = variable.RecordDates(source)
    warned = False
    for record in variable.records(source, _framing(_IRIG, source.edition_a)):
        time_ns = record.time
        if "time_basis" not in record.fields:
            time_ns, record.fields["time_basis"] = calendar.dated(record.time)
            if not warned:
                warned = True
                source.note(
                    f"its day of the year, {record.time // times.DAY}, is doubtful: DDC's software may show another"
                )
        yield Message(time_ns, tuple(record.words), precision_ns=times.MICROSECOND, **record.fields)
