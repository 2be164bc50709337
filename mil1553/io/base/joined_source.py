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

from mil1553.errors import Notice, ReadError, cause
from mil1553.io import registry
from mil1553.io.base.source import STANDARD_STREAM, Location, Source
from mil1553.io.registry.declaration import SHORTEST_HEAD
from mil1553.util import times

LONGEST_SILENCE_NS = 5 * times.SECOND  # between two files, before one seems to be missing
_BYTE_NUMBER = re.compile(r"(?<=\bat byte )\d{1,3}(?:,\d{3})*")
_HEAD = 2**16


class JoinedSource(Source):
    """A source made of several files, of which one is open at a time. It has the name of the first."""

    def __init__(self, first: Source, others: Sequence[Location], notify: Callable[[Notice], None]) -> None:
        super().__init__(io.BytesIO(), self._notify_with_file, first.year)
        self.name = first.name
        self.options = first.options
        self.edition_a = first.edition_a
        self.seams: dict[int, str] = {}  # the name of each later file, by the byte at which it begins
        self.repeated_header: Callable[[bytes, bytes], int] | None = None  # as the format declares it
        self._dropped: dict[int, int] = {}  # the bytes of header left out at each seam
        self._notify_user = notify
        self._file, self._others = first, iter(others)
        self._done = 0  # bytes taken from the files before the open one
        self._joined = 0  # bytes handed on to the reader
        self._first_head = first.peek(SHORTEST_HEAD)[:SHORTEST_HEAD]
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

    @property
    def waited_seconds(self) -> float:
        return self._file.waited_seconds

    def files(self) -> Iterator[Source]:
        """Each file in turn, for a format that is not joined byte by byte."""
        self._file.metadata = self.metadata
        yield self._file
        while self._open_next():
            yield self._file

    def note_about(self, file: str, text: str) -> None:
        """Give a notice about one of the files."""
        self._notify_user(Notice(file, text))

    def finish(self) -> None:
        self._file.finish()
        super().finish()

    def close(self) -> None:
        super().close()
        self._file.close()

    def _open_next(self) -> bool:
        """Close the open file and open the next. Returns False after the last."""
        if (location := next(self._others, None)) is None:
            return False
        done = self._file
        done.finish()
        done.close()
        self._file = Source(location, self._notify_user, self.year)
        self._file.check_size(next(self._sizes))
        self._done += done.position
        self._file.metadata = self.metadata
        self._file.options = self.options
        self._file.edition_a = self.edition_a
        self._refuse_other_format()
        return True

    def _refuse_other_format(self) -> None:
        """Raise ReadError if the name and the content of the open file agree on another format.

        Either alone proves nothing: a piece cut from the middle of a file has no header.
        """
        claimed = registry.claimed_by(self._file.name)
        if not claimed or claimed.name == self.format or claimed == registry.claimed_by(self.name):
            return
        if self.format and claimed.recognises(self._file.peek(_HEAD), self._file.note):
            raise self._file.error(
                f"is {claimed.title}, unlike {self.name}; --join takes files of one format"
            )

    def _next_bytes(self) -> bytes:
        data = self._file.read()
        while not data and not self._is_closed and self._open_next():
            self.seams[self._joined] = self._file.name
            data = self._without_header(self._file.read(SHORTEST_HEAD + 1))
        self._joined += len(data)
        return data

    def _without_header(self, head: bytes) -> bytes:
        """The first bytes of a later file, less any header that its format allows only once."""
        if not self.repeated_header:
            return head
        try:
            size = self.repeated_header(self._first_head, head)
        except ValueError as error:
            raise self._file.error(f"cannot be joined to {self.name}: {error}") from None
        self._dropped[self._joined] = max(size, self._dropped.get(self._joined, 0))
        return head[size:]

    def _notify_with_file(self, notice: Notice) -> None:
        """Pass a notice on with the file and the byte in it, where a reader counted bytes through all the files."""
        if self.seams and (place := _BYTE_NUMBER.search(notice.text)):
            byte, starts = int(place[0].replace(",", "")), list(self.seams)
            count = bisect_right(starts, byte)
            if count:
                start = starts[count - 1]
                dropped = self._dropped.get(start, 0)
                text = _BYTE_NUMBER.sub(f"{byte - start + dropped:,}", notice.text, count=1)
                notice = replace(notice, file=self.seams[start], text=text)
        self._notify_user(notice)


def _status(location: Location) -> os.stat_result | None:
    """The status of a regular file, else None. A missing file fails here, before any work is done."""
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
