"""The text that idmp1553, of the IRIG 106 utilities, prints for a Chapter 10 file."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from mil1553.errors import counted
from mil1553.io.base import text
from mil1553.io.base.reorder import Reorderer
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10.stamps import ASSUMED_LEAP_YEAR
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.bus_order import Words, command_of, in_bus_order, unlisted_status
from mil1553.io.formats.tables.records import Collector
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.model.message import Message
from mil1553.protocol.editions import NO_TERMINALS
from mil1553.protocol.words import MODE_SUBADDRESSES, STATUS_ONLY, command_word
from mil1553.util import times

_LINE = re.compile(
    r"(\d\d?:\d\d:\d\d|\d{1,10})[.,](\d{6})[\s;,]+ch[\s;,]+(\d{1,5})-([ab])[\s;,]+"
    r"(\d\d?)[\s;,]+([tr])[\s;,]+(\d\d?)[\s;,]+(\d\d?)[\s;,]+(\w.*)",
    re.IGNORECASE | re.ASCII,
)
_HINT = re.compile(rb"[ ;,\"\t]ch[ ;,\"\t]+\d+-[ab]")
_CHATTER = re.compile(r"total message|idmp1553|freeware|copyright|input file|output file", re.IGNORECASE)
_ERRORS = {0x20: "message", 0x10: "format", 8: "no_response", 4: "word_count", 2: "sync", 1: "invalid_word"}
_RT_RT = 0x80
_LINES_WEIGHED = 1000
_MOST_DELAY = 2 * times.SECOND  # a recorder writes each packet within about a second


class _Form(NamedTuple):
    base: int  # 10 with -i
    has_status: bool  # -u
    numbers: re.Pattern[str]


_FORMS = (
    _Form(16, False, re.compile(r"[0-9a-f]{2}( [0-9a-f]{4})*")),
    _Form(16, True, re.compile(r"[0-9a-f]{2}( [0-9a-f]{4})+")),
    _Form(10, False, re.compile(r"(0|[1-9][0-9]{0,2})( [0-9]{5})*")),
    _Form(10, True, re.compile(r"(0|[1-9][0-9]{0,2}) [0-9]{1,5}( [0-9]{5})*")),
)


class _Entry(NamedTuple):
    command: int
    flags: int
    status: int | None
    data: list[int]


def _plain(line: str) -> str:
    """A spreadsheet may have saved the form of -S again."""
    return line.replace('"', "").strip().lstrip("\ufeff")


def recognise(head: bytes) -> bool:
    if not _HINT.search(head[:4096].replace(b"\0", b"").lower()):
        return False
    return any(_LINE.match(_plain(line)) for line in text.beginning(head, 4096).splitlines())


def _entry(match: re.Match[str], form: _Form) -> _Entry:
    rt, sa, count = map(int, match.group(5, 7, 8))
    if max(rt, sa, count) > 31:
        raise ValueError("address, subaddress and count must be from 0 to 31")
    command = command_word(rt, match[6] in "Tt", sa, count)
    items = match[9].lower().replace(";", " ").replace(",", " ").split()
    # idmp1553 knows only 1553B.
    wanted = command_of(command, 0, NO_TERMINALS).data_words + form.has_status
    if len(items) - 1 != wanted:
        raise ValueError(f"it has {counted(len(items) - 1, 'word')}, where its command calls for {wanted}")
    if not form.numbers.fullmatch(" ".join(items)):
        raise ValueError(
            f"its flags and words are not {'decimal' if form.base == 10 else 'hexadecimal'} in full"
        )
    flags, *words = (int(item, form.base) for item in items)
    if flags & ~(sum(_ERRORS) | _RT_RT):
        raise ValueError(f"its flags {items[0]} are not known")
    return _Entry(command, flags, words.pop(0) if form.has_status else None, words)


def _form(matches: list[re.Match[str]], source: Source) -> _Form:
    """Nothing in a dump names its options, but the number and width of its words show them."""
    fits: Counter[_Form] = Counter(dict.fromkeys(_FORMS, 0))
    for form in _FORMS:
        for match in matches:
            with suppress(ValueError):
                _entry(match, form)
                fits[form] += 1
    (best, most), (_, next_most) = fits.most_common(2)
    if most and most == next_most:
        raise source.error("its first lines do not show whether it was made with -i or -u")
    return best


def _message(match: re.Match[str], entry: _Entry, clock: stamps.Clock, source: Source) -> Message:
    channel, rt_rt = int(match[3]), bool(entry.flags & _RT_RT)
    command = command_of(entry.command, channel, source.edition_a)
    errors = [name for mask, name in _ERRORS.items() if entry.flags & mask]
    # It prints as many words as were asked for, whether or not they came.
    timed_out, miscounted = "no_response" in errors, "word_count" in errors
    answers_first = rt_rt or bool(command.tr)
    data: Words = [] if miscounted or (timed_out and answers_first) else entry.data[: command.data_words]
    status = unlisted_status(not command.broadcast, errors)
    if entry.status is not None and not (command.broadcast or timed_out or miscounted):
        status = [entry.status]
        if command.tr and entry.status & STATUS_ONLY and command.sa not in MODE_SUBADDRESSES:
            data = []
    if rt_rt:
        words, details = in_bus_order([entry.command, None], [None] * bool(data), data, status)
    elif command.tr:
        words, details = in_bus_order([entry.command], status or [None] * bool(data), data, [])
    else:
        words, details = in_bus_order([entry.command], [], data, status)
    if ":" in match[1]:
        time_ns, basis = clock.read(f"{match[1]}.{match[2]}")
    else:
        time_ns = codec.integer("the time", int(match[1] + match[2]) * times.MICROSECOND, times.LATEST)
        basis = "year_assumed" if time_ns < times.midnight(ASSUMED_LEAP_YEAR + 1) else "dated"
    return Message(
        time_ns,
        tuple(words),
        channel=channel,
        bus=match[4].upper(),
        rt_rt=rt_rt,
        errors=tuple(errors),
        time_basis=basis,
        precision_ns=times.MICROSECOND,
        details=tuple(details),
    )


def read(source: Source) -> Iterator[Batch]:
    lines = text.Lines(source)
    first = lines.take(_LINES_WEIGHED)
    matches = [match for _, line in first if (match := _LINE.fullmatch(_plain(line)))]
    is_cut = len(matches) > 1 and first[-1][0] == lines.unended  # so it may seem to be of another form
    form, clock = _form(matches[: len(matches) - is_cut], source), stamps.Clock(None, {})
    if any(match[1].startswith("23:59") for match in matches) and matches[0][1].startswith("00:00"):
        clock.start_before_midnight()
    messages, order = Collector(source), Reorderer()
    has_rt_rt = False
    for number, written in chain(first, lines):
        line = _plain(written)
        try:
            if match := _LINE.fullmatch(line):
                messages.add(message := _message(match, _entry(match, form), clock, source))
                has_rt_rt |= message.rt_rt
                if number == lines.unended:
                    lines.doubt_the_last("its words")
            elif line.strip(";,\x1a") and not _CHATTER.match(line):
                raise ValueError("it is not a line of idmp1553")
        except ValueError as error:
            messages.reject(f"line {number:,}", error)
        if messages.is_full:
            order.add(batch := messages.take())
            yield from order.release(int(batch.time_ns.min()) - _MOST_DELAY)
    messages.finish()
    order.add(messages.take())
    yield from order.release(times.LATEST)
    if clock.is_undated:
        source.note(stamps.NO_DATE)
    if not form.has_status:
        source.note("holds no status words, so they are unknown; idmp1553 -u prints them")
    if has_rt_rt:
        source.note("holds neither the transmit command nor the transmitter's status of RT-to-RT transfers")
    if order.stragglers:
        source.note(f"{counted(order.stragglers, 'message')} came too late to be put in time order")
