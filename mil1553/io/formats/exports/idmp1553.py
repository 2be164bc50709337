"""Reads the text that idmp1553, of the IRIG 106 utilities, prints for a Chapter 10 file.

Each line is one message: time, channel and bus, the four fields of the command, error flags, and words.

    16:47:12.348735 Ch 3-A 13 R 08 01 00 326c

The options -i (decimal) and -u (with the status word) change the numbers at the end, and are inferred from the
first lines. The text leaves out some words that were on the bus, which become words of unknown value.
"""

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
from mil1553.io.formats.exports.bus_order import WordValues, command_of, in_bus_order, unlisted_status
from mil1553.io.formats.tables.records import Collector
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import Command, read_command
from mil1553.protocol.formats import CONTROLLER, MessageSequence, sequence_of
from mil1553.protocol.words import MODE_SUBADDRESSES, STATUS_ONLY, command_word
from mil1553.util import times

_LINE = re.compile(
    r"(?P<seconds>\d\d?:\d\d:\d\d|\d{1,10})[.,](?P<microseconds>\d{6})[\s;,]+"
    r"ch[\s;,]+(?P<channel>\d{1,5})-(?P<bus>[ab])[\s;,]+"
    r"(?P<rt>\d\d?)[\s;,]+(?P<tr>[tr])[\s;,]+(?P<sa>\d\d?)[\s;,]+(?P<count>\d\d?)[\s;,]+"
    r"(?P<numbers>\w.*)",
    re.IGNORECASE | re.ASCII,
)
_HINT = re.compile(rb"[ ;,\"\t]ch[ ;,\"\t]+\d+-[ab]")  # a quick test, before any text is decoded
_HEAD_BYTES = 4096
_OTHER_OUTPUT = re.compile(r"total message|idmp1553|freeware|copyright|input file|output file", re.IGNORECASE)
_ERRORS = {0x20: "message", 0x10: "format", 8: "no_response", 4: "word_count", 2: "sync", 1: "invalid_word"}
_RT_RT = 0x80  # among the same flags
_DOS_END_OF_FILE = "\x1a"
_LINES_SAMPLED = 1000
_MOST_DELAY = 2 * times.SECOND  # a recorder writes each packet within about a second


class _Options(NamedTuple):
    """The options with which a dump was made, and the pattern that its flags and words then follow."""

    base: int  # 10 with -i
    has_status: bool  # -u
    numbers: re.Pattern[str]


_ALL_OPTIONS = (
    _Options(16, False, re.compile(r"[0-9a-f]{2}( [0-9a-f]{4})*")),
    _Options(16, True, re.compile(r"[0-9a-f]{2}( [0-9a-f]{4})+")),
    _Options(10, False, re.compile(r"(0|[1-9][0-9]{0,2})( [0-9]{5})*")),
    _Options(10, True, re.compile(r"(0|[1-9][0-9]{0,2}) [0-9]{1,5}( [0-9]{5})*")),
)


class _Entry(NamedTuple):
    """The numbers on one line."""

    command: int
    flags: int
    status: int | None
    data: list[int]


def _plain(line: str) -> str:
    """A line without the quotes and the byte-order mark that a spreadsheet adds when it saves the form of -S."""
    return line.replace('"', "").strip().lstrip("\ufeff")


def recognise(head: bytes) -> bool:
    if not _HINT.search(head[:_HEAD_BYTES].replace(b"\0", b"").lower()):
        return False
    return any(_LINE.match(_plain(line)) for line in text.beginning(head, _HEAD_BYTES).splitlines())


def _entry(match: re.Match[str], options: _Options) -> _Entry:
    """Read a line's numbers. Raises ValueError, with the reason, if they do not fit these options."""
    rt, sa, count = map(int, match.group("rt", "sa", "count"))
    if max(rt, sa, count) > 31:
        raise ValueError("address, subaddress and count must be from 0 to 31")
    command = command_word(rt, match["tr"] in "Tt", sa, count)
    items = match["numbers"].lower().replace(";", " ").replace(",", " ").split()
    wanted = read_command(command).data_words  # idmp1553 knows only 1553B
    if options.has_status:
        wanted += 1
    if len(items) - 1 != wanted:
        raise ValueError(f"it has {counted(len(items) - 1, 'word')}, where its command calls for {wanted}")
    if not options.numbers.fullmatch(" ".join(items)):
        base = "decimal" if options.base == 10 else "hexadecimal"
        raise ValueError(f"its flags and words are not {base} in full")
    flags, *words = (int(item, options.base) for item in items)
    if flags & ~(sum(_ERRORS) | _RT_RT):
        raise ValueError(f"its flags {items[0]} are not known")
    status = words.pop(0) if options.has_status else None
    return _Entry(command, flags, status, words)


def _inferred_options(matches: list[re.Match[str]], source: Source) -> _Options:
    """The options that fit most of these lines. A dump does not name them, but its words' number and width show them."""
    fits: Counter[_Options] = Counter(dict.fromkeys(_ALL_OPTIONS, 0))
    for options in _ALL_OPTIONS:
        for match in matches:
            with suppress(ValueError):
                _entry(match, options)
                fits[options] += 1
    (best, most), (_, next_most) = fits.most_common(2)
    if most and most == next_most:
        raise source.error("its first lines do not show whether it was made with -i or -u")
    return best


def _sequence(command: Command, rt_rt: bool) -> MessageSequence:
    """Who sends what after a line's command. Of an RT-to-RT transfer, a line gives only the receive command."""
    if rt_rt:
        return sequence_of(command._replace(tr=0), command._replace(tr=1, broadcast=False))
    return sequence_of(command)


def _words(entry: _Entry, command: Command, errors: list[str]) -> tuple[WordValues, list[WordDetail]]:
    """The words that were on the bus. idmp1553 prints as many as were asked for, whether or not they came."""
    rt_rt = bool(entry.flags & _RT_RT)
    sequence = _sequence(command, rt_rt)
    is_data_from_terminal = sequence.data_sender != CONTROLLER
    timed_out = "no_response" in errors
    miscounted = "word_count" in errors
    data = entry.data[: command.data_words]
    if miscounted or (timed_out and is_data_from_terminal):
        data = []

    # A line has room for one status word. In an RT-to-RT transfer that is the receiver's.
    is_closing = rt_rt or sequence.closes
    is_due = sequence.closes if is_closing else sequence.opens
    status = unlisted_status(is_due, errors)
    if entry.status is not None and is_due and not (timed_out or miscounted):
        status = [entry.status]
        if command.tr and entry.status & STATUS_ONLY and command.sa not in MODE_SUBADDRESSES:
            data = []

    opening, closing = ([], status) if is_closing else (status, [])
    if data and is_data_from_terminal and not opening:
        opening = [None]  # the data shows that its sender answered
    commands = [entry.command, None] if rt_rt else [entry.command]
    return in_bus_order(commands, opening, data, closing)


def _time(match: re.Match[str], clock: stamps.Clock) -> tuple[int, str]:
    """A line's time and its basis, from a time of day or from seconds since 1970."""
    seconds, microseconds = match.group("seconds", "microseconds")
    if ":" in seconds:
        return clock.read(f"{seconds}.{microseconds}")
    time_ns = codec.integer("the time", int(seconds + microseconds) * times.MICROSECOND, times.LATEST)
    basis = "year_assumed" if time_ns < times.midnight(ASSUMED_LEAP_YEAR + 1) else "dated"
    return time_ns, basis


def _message(match: re.Match[str], entry: _Entry, clock: stamps.Clock, source: Source) -> Message:
    channel = int(match["channel"])
    errors = [name for mask, name in _ERRORS.items() if entry.flags & mask]
    words, details = _words(entry, command_of(entry.command, channel, source.edition_a), errors)
    time_ns, basis = _time(match, clock)
    return Message(
        time_ns,
        tuple(words),
        channel=channel,
        bus=match["bus"].upper(),
        rt_rt=bool(entry.flags & _RT_RT),
        errors=tuple(errors),
        time_basis=basis,
        precision_ns=times.MICROSECOND,
        details=tuple(details),
    )


def _starts_before_midnight(matches: list[re.Match[str]]) -> bool:
    """Whether the first line is from just after midnight, while lines that follow it are from just before."""
    seconds = [match["seconds"] for match in matches]
    return any(each.startswith("23:59") for each in seconds) and seconds[0].startswith("00:00")


def read(source: Source) -> Iterator[Batch]:
    lines = text.Lines(source)
    first = lines.take(_LINES_SAMPLED)
    matches = [match for _, line in first if (match := _LINE.fullmatch(_plain(line)))]
    # A last line that is cut short may seem to fit other options.
    is_cut = len(matches) > 1 and first[-1][0] == lines.unended
    options = _inferred_options(matches[:-1] if is_cut else matches, source)
    clock = stamps.Clock(None, {})
    if _starts_before_midnight(matches):
        clock.start_before_midnight()
    messages = Collector(source)
    order = Reorderer()
    has_rt_rt = False
    for number, written in chain(first, lines):
        line = _plain(written)
        try:
            if match := _LINE.fullmatch(line):
                message = _message(match, _entry(match, options), clock, source)
                messages.add(message)
                has_rt_rt |= message.rt_rt
                if number == lines.unended:
                    lines.doubt_the_last("its words")
            elif line.strip(";," + _DOS_END_OF_FILE) and not _OTHER_OUTPUT.match(line):
                raise ValueError("it is not a line of idmp1553")
        except ValueError as error:
            messages.reject(f"line {number:,}", error)
        if messages.is_full:
            batch = messages.take()
            order.add(batch)
            yield from order.release(int(batch.time_ns.min()) - _MOST_DELAY)
    messages.finish()
    order.add(messages.take())
    yield from order.release(times.LATEST)
    if clock.is_undated:
        source.note(stamps.NO_DATE)
    if not options.has_status:
        source.note("holds no status words, so they are unknown; idmp1553 -u prints them")
    if has_rt_rt:
        source.note("holds neither the transmit command nor the transmitter's status of RT-to-RT transfers")
    if order.stragglers:
        source.note(f"{counted(order.stragglers, 'message')} could not be sorted, being too far out of order")
