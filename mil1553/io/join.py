"""--join: consecutive files, read as one recording.

A recorder or `split` may end a file anywhere, so packet formats are joined byte by byte, and one reader carries
its state across the seams. Tables and the like are read file after file.
"""

import io
import os
import re
import stat
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from mil1553 import linktype, times
from mil1553.batch import Batch
from mil1553.errors import Notice, ReadError, cause
from mil1553.io import registry
from mil1553.io.disorder import SLACK_NS
from mil1553.io.source import STANDARD_STREAM, Location, Source

LONGEST_SILENCE_NS = 5 * times.SECOND  # between two files, before one seems to be missing
_PLACE = re.compile(r"(?<=\bat byte )\d{1,3}(?:,\d{3})*")
_HEAD = 2**16
_PCAP_HEADER = 24  # bytes, of which the first four and the last four say how to read the rest
_NEW_YEAR_NS = 300 * times.DAY  # a time with no year falls by more than this
_ASSUMED = linktype.timing("unknown", "year_assumed")


class JoinedSource(Source):
    """Goes by the name of its first file. Only one file is open at a time."""

    def __init__(self, first: Source, others: Sequence[Location], notify: Callable[[Notice], None]) -> None:
        super().__init__(io.BytesIO(), self._tell_in_place, first.year)
        self.name, self.options, self.edition_a = first.name, first.options, first.edition_a
        self.seams: dict[int, str] = {}  # the name of each later file, by the byte at which it begins
        self._headless: set[int] = set()  # the seams at which a pcap header was dropped
        self._tell = notify
        self._file, self._others = first, iter(others)
        self._done = self._joined = 0  # bytes taken from the files before this one, and bytes handed on
        self._pcap_header = first.peek(_PCAP_HEADER)[:_PCAP_HEADER]
        statuses = [first.identity, *map(_status, others)]
        self._sizes = iter([status.st_size if status else None for status in statuses[1:]])
        self._identities = [status for status in statuses if status]
        self.size = sum(status.st_size for status in self._identities) if all(statuses) else None
        self.guard()
        if all(statuses):
            paths = [*first.paths, *(path for other in others for path in _paths(other))]
            self.paths = paths if len(paths) == len(statuses) else []

    @property
    def identities(self) -> list[os.stat_result]:
        return self._identities

    @property
    def position(self) -> int:
        return self._done + self._file.position

    def files(self) -> Iterator[Source]:
        """Each file in turn, for a format that is not joined byte by byte."""
        self._file.metadata = self.metadata
        yield self._file
        while self._open_next():
            yield self._file

    def note_about(self, file: str, text: str) -> None:
        self._tell(Notice(file, text))

    def finish(self) -> None:
        self._file.finish()
        super().finish()

    def close(self) -> None:
        super().close()
        self._file.close()

    def _open_next(self) -> bool:
        if (location := next(self._others, None)) is None:
            return False
        done = self._file
        done.finish()
        done.close()
        self._file = Source(location, self._tell, self.year)
        self._file.check_size(next(self._sizes))
        self._done += done.position
        self._file.metadata, self._file.options, self._file.edition_a = (
            self.metadata,
            self.options,
            self.edition_a,
        )
        self._refuse_other_format()
        return True

    def _refuse_other_format(self) -> None:
        """A piece cut from the middle has no header, so only a file that name and content agree on is refused."""
        claimed = registry.claimed_by(self._file.name)
        if not claimed or claimed.name == self.format or claimed == registry.claimed_by(self.name):
            return
        if self.format and claimed.module.recognise(self._file.peek(_HEAD)):
            raise self._file.error(
                f"is {claimed.title}, unlike {self.name}; --join takes files of one format"
            )

    def _next_bytes(self) -> bytes:
        data = self._file.read()
        while not data and not self._is_closed and self._open_next():
            self.seams[self._joined] = self._file.name
            data = self._without_pcap_header(self._file.read(_PCAP_HEADER + 1))
        self._joined += len(data)
        return data

    def _without_pcap_header(self, data: bytes) -> bytes:
        """pcapng has sections, but pcap can have only one header."""
        has_header, first = registry.FILE_FORMATS["pcap"].module.has_header, self._pcap_header
        if not (len(first) == _PCAP_HEADER and has_header(first) and has_header(data)):
            return data
        if (data[:4], data[_PCAP_HEADER - 4 : _PCAP_HEADER]) != (first[:4], first[-4:]):
            raise self._file.error(
                f"has another link type or unit of time than {self.name}; convert both to pcapng first"
            )
        self._headless.add(self._joined)
        return data[_PCAP_HEADER:]

    def _tell_in_place(self, notice: Notice) -> None:
        """Readers count bytes through all the files. A user needs the file, and the byte in that."""
        if self.seams and (place := _PLACE.search(notice.text)):
            byte, starts = int(place[0].replace(",", "")), list(self.seams)
            if count := bisect_right(starts, byte):
                start = starts[count - 1]
                dropped = _PCAP_HEADER if start in self._headless else 0
                text = _PLACE.sub(f"{byte - start + dropped:,}", notice.text, count=1)
                notice = replace(notice, file=self.seams[start], text=text)
        self._tell(notice)


def _status(location: Location) -> os.stat_result | None:
    """That of a regular file. A missing one fails here, before any work is done."""
    if not isinstance(location, str | os.PathLike) or location == STANDARD_STREAM:
        return None
    try:
        status = Path(location).stat()
    except OSError as error:
        raise ReadError(f"{os.fspath(location)}: cannot read: {cause(error)}") from None
    return status if stat.S_ISREG(status.st_mode) else None


def _paths(location: Location) -> list[Path]:
    with closing(Source(location, lambda _: None)) as source:
        return source.paths


def noting_jumps(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Asks about the files at the first place where time goes back, or leaps ahead."""
    previous_ns = None
    for batch in batches:
        rows = np.flatnonzero(~batch.is_time_doubtful)
        if len(rows) and batch.number is not None:
            time_ns = batch.time_ns[rows]
            steps = np.diff(time_ns, prepend=time_ns[0] if previous_ns is None else previous_ns)
            previous_ns = int(time_ns[-1])
            if len(jumps := np.flatnonzero((steps < -SLACK_NS) | (steps > LONGEST_SILENCE_NS))):
                step_ns, packet = int(steps[jumps[0]]), batch.number[rows[jumps[0]]]
                way, question = ("back", "are they in order") if step_ns < 0 else ("on", "is one missing")
                length = times.duration_text(abs(step_ns))
                source.note(
                    f"the joined files' time jumps {way} by {length} at packet {packet:,}; {question}?"
                )
                yield batch
                yield from batches
                return
        yield batch


def over_new_year(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """Files with no year of their own each begin in the same one. This moves those after New Year to the next."""
    # The formats that we write say which messages have no year. The others' readers take --year for their own.
    file_format = registry.FILE_FORMATS.get(source.format)
    is_dated_by_option = bool(source.year and file_format and not file_format.writable)
    previous_ns = shift_ns = 0
    for batch in batches:
        yearless = ~batch.is_time_doubtful & (is_dated_by_option | (batch.time_basis == _ASSUMED))
        if len(rows := np.flatnonzero(yearless)):
            time_ns = batch.time_ns[rows]
            before = np.append(previous_ns or time_ns[0], time_ns[:-1])
            previous_ns = int(time_ns[-1])
            shifts = np.full(len(batch), shift_ns)
            for index in np.flatnonzero(np.abs(time_ns - before) > _NEW_YEAR_NS).tolist():
                shift_ns = _shift_after(int(before[index]), int(time_ns[index]), shift_ns)
                shifts[rows[index] :] = shift_ns
            batch = replace(batch, time_ns=batch.time_ns + shifts)
        yield batch


def _shift_after(before_ns: int, time_ns: int, shift_ns: int) -> int:
    """What to add from a jump on, given what was added before it. A jump back to December undoes a New Year."""
    old, new = times.date_of(before_ns + shift_ns), times.date_of(time_ns)
    if (old.month, new.month) == (12, 1) and time_ns < before_ns and old.year < times.YEARS[-1]:
        return times.midnight(old.year + 1) - times.midnight(new.year)
    return 0
