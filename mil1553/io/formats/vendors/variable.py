"""Records of varying size, which hold their words in bus order and end at a word of zeros."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mil1553.io.base.irig_time import LAST_DAY, IrigCalendar
from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.vendors.shared import Skips
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.words import RT, STATUS_ONLY
from mil1553.util import times

LONGEST = 2048  # bytes; no parser looks further ahead
_LEADING = 8  # records by which a format is recognised
_START = 8  # bytes that show whether a record may start
_NOT_ZERO = re.compile(rb"[^\0]")


class MonitorRecord(NamedTuple):
    """One record as its parser found it."""

    end: int  # the byte after it
    time: int  # from `irig_time`, or a counter
    words: Sequence[int | None]
    fields: dict[str, Any]  # of Message
    is_distinctive: bool = True  # whether it is safe to take up reading here after damage
    is_closed: bool = True  # whether it shows its own end, so that a cut would be seen


class VariableFraming(NamedTuple):
    """How to tell the records of one format from other bytes."""

    title: str
    parse: Callable[[bytes, int], MonitorRecord | None]
    start: re.Pattern[bytes]  # matches where reading may resume
    end_mark: bytes
    near: int = 60 * times.SECOND  # in the unit of the records' times

    def resumes(self, record: MonitorRecord, latest: int, data: bytes) -> bool:
        """Whether reading may resume here after damage. Random bytes can fit, so the time must be near a neighbour's."""
        following = self.parse(data, record.end)
        neighbours = (latest, following.time) if following else (latest,)
        return record.is_distinctive and any(abs(record.time - time) < self.near for time in neighbours)

    def leading(self, head: bytes) -> list[MonitorRecord]:
        """The first few records, as far as they fit."""
        found: list[MonitorRecord] = []
        position = 0
        while len(found) < _LEADING and (record := self.parse(head, position)):
            found.append(record)
            position = record.end
        return found

    def ends_cleanly(self, record: MonitorRecord, data: bytes) -> bool:
        """Whether the end of the data, an end mark or another record follows. If not, damage may have begun in it."""
        is_last = len(data) - record.end < _START
        return bool(
            (is_last and record.is_closed)
            or data.startswith(self.end_mark, record.end)
            or self.start.match(data, record.end)
            or self.parse(data, record.end)
        )


def records(source: Source, framing: VariableFraming) -> Iterator[MonitorRecord]:
    """The source's records. Bytes that fit none are reported, except zeros after an end mark."""
    window, skips = SourceWindow(source), Skips(source, framing.title)
    position, latest = 0, 0
    only_zeros = past_end_mark = False
    while True:
        if len(window.data) - position < 2 * LONGEST and not window.ended:
            window.refill(position, 2 * LONGEST)
            position = 0
        data = window.data
        if position >= len(data):
            break
        record = framing.parse(data, position)
        # What stands after an end mark may be left from an earlier recording.
        if (
            record
            and (skips.since is None or framing.resumes(record, latest, data))
            and not (past_end_mark and record.time < latest)
        ):
            skips.record_at(window.base + position)
            position = record.end
            latest = record.time
            only_zeros = past_end_mark = False
            if not framing.ends_cleanly(record, data):
                record.fields["marks"] = ("salvaged",)
            yield record
            continue
        if skips.since is None:
            only_zeros = past_end_mark = data.startswith(framing.end_mark, position)
        skips.begin(window.base + position)
        match = framing.start.search(data, position + 1)
        if match:
            following = match.start()
        elif window.ended:
            following = len(data)
        else:
            following = len(data) - LONGEST
        only_zeros = only_zeros and not _NOT_ZERO.search(data, position, following)
        position = following
    if not only_zeros:
        skips.end(window.base + len(window.data))


def is_complete(words: Sequence[int], layout: Layout) -> bool:
    """Whether this is a transfer in which a monitor would find no error."""
    opening, closing = layout.opening_status, layout.closing_status
    declined = opening != ABSENT and words[opening] & STATUS_ONLY and not layout.data_count
    return (
        layout.silent_rt == ABSENT
        and len(words) == len(layout.commands) + len(layout.statuses) + layout.data_count
        and bool(declined or layout.data_count == layout.data_asked)
        and (opening == ABSENT or RT.of(words[opening]) == sequence_of(*layout.commands).opening_rt)
        # Not `closing_rt`: a terminal with the broadcast address may answer, though no status is due from it.
        and (closing == ABSENT or RT.of(words[closing]) == layout.commands[0].rt)
    )


def irig_time(day: int, hour: int, minute: int, second: int, microsecond: int) -> int | None:
    """Nanoseconds from the start of day 0, or None if the fields are no time."""
    if day > LAST_DAY or microsecond > 999_999:
        return None
    try:
        return day * times.DAY + times.time_of_day(hour, minute, second) + microsecond * times.MICROSECOND
    except ValueError:
        return None


class RecordDates:
    """Dates records one by one, and asks the calendar only when the day changes."""

    def __init__(self, source: Source) -> None:
        self._calendar = IrigCalendar(source.year, source.note)
        self._day = 0
        self._midnight_ns = 0

    def dated(self, time: int) -> tuple[int, str]:
        """The time and time basis of what `irig_time` gave, on a day from 1."""
        day, time_of_day = divmod(time, times.DAY)
        if day != self._day:
            self._day = day
            self._midnight_ns = self._calendar.start_of_year(day) + (day - 1) * times.DAY
        return self._midnight_ns + time_of_day, self._calendar.basis
