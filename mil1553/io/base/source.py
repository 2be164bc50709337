"""The bytes of one input, and the place where its reader reports what it met."""

import io
import os
import stat
import sys
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from mil1553.errors import Notice, ReadError, cause, counted
from mil1553.io.base import compression
from mil1553.io.base.compression import MAGIC_SIZE
from mil1553.io.base.metadata import Metadata
from mil1553.protocol.editions import NO_TERMINALS
from mil1553.util import system, times

if TYPE_CHECKING:
    from mil1553.bus.waveform.probe import Probe
    from mil1553.model.batch import Batch

Location = str | os.PathLike[str] | BinaryIO
STANDARD_STREAM = "-"
CHUNK = 2 * 2**20
_MOST_NOTICES = 20  # of damage; the rest are only counted


_open_sources: "weakref.WeakSet[Source]" = weakref.WeakSet()


def files_being_read() -> list[os.stat_result]:
    return [identity for source in list(_open_sources) for identity in source.identities]


class _CountedStream(io.RawIOBase):
    """Counts the bytes read, and lets the first ones be looked at, also on a pipe."""

    def __init__(self, stream: Any) -> None:
        # A buffered stream's read() would wait for a full chunk, which a live source may never send.
        self._read: Callable[[int], bytes] = getattr(stream, "read1", stream.read)
        self.position = 0
        self.waited_seconds = 0.0  # in the reads that have returned
        self.waiting_since: float | None = None
        self.head = b""
        while len(self.head) < MAGIC_SIZE and (more := self._read(MAGIC_SIZE - len(self.head))):
            if not isinstance(more, bytes):
                raise TypeError("a capture must be opened in binary mode")
            self.head += more

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if self.head:
            data, self.head = self.head[:size], self.head[size:]
        else:
            self.waiting_since = began = time.monotonic()
            data = self._read(size)
            self.waiting_since = None
            self.waited_seconds += time.monotonic() - began
        self.position += len(data)
        return data


class Source:
    """A file or stream, read once from front to back, and unpacked if it is compressed."""

    is_live = False

    def __init__(
        self,
        location: Location,
        notify: Callable[[Notice], None],
        year: int | None = None,
        chunk: int | None = None,
    ) -> None:
        self.year = year
        self.options: dict[str, str] = {}  # the formats' reading options, as the user wrote them
        self.edition_a = NO_TERMINALS  # for a reader that has to tell where a message ends
        self.probe_for: Callable[[int], Probe] | None = None  # gives a waveform's reader one for each bus
        self.chunk = chunk or CHUNK  # less where many inputs are open at once
        self.format = ""  # its name in the registry, once recognised
        self.metadata = Metadata()
        self.holds: Counter[str] = Counter()  # packets that are not 1553 messages, by kind
        self.stepped_over: Counter[int] = Counter()  # packets such as video so far, by the format's own type
        self.size: int | None = None
        self.identity: os.stat_result | None = None
        self.paths: list[Path] = []  # its files, if they can be read from any byte
        # For a table that is read to its end before its first message is used:
        self.on_progress: Callable[[], None] = lambda: None  # is called meanwhile
        self.shelved: Callable[[], Iterator[Batch]] | None = (
            None  # then gives its messages, any number of times
        )
        self.is_sorted = False  # whether their order was changed
        self._notify = notify
        self._damage_count = 0
        self._ahead = b""
        self._ended = self._has_unpacked = self._is_closed = self._has_shrunk = False
        self._owned: io.FileIO | None = None
        self.name = name_of(location, "standard input")
        try:
            stream: Any = location
            if isinstance(location, str | os.PathLike):
                file = sys.stdin.fileno() if location == STANDARD_STREAM else location
                stream = self._owned = io.FileIO(file, closefd=location != STANDARD_STREAM)
                status = os.fstat(stream.fileno())
                if stat.S_ISREG(status.st_mode):
                    self.identity, self.size = status, status.st_size
                    self.guard()
                elif stat.S_ISFIFO(status.st_mode):
                    system.widen_pipe(stream.fileno())
            self._raw = _CountedStream(stream)
        except OSError as error:
            self.close()
            raise self.error(f"cannot read: {cause(error)}") from None
        self._largest_size = self.size or 0
        self._compression = compression.compression_of(self._raw.head)
        self._unpack = (
            compression.unpacker(self._compression, self._raw) if self._compression else self._raw.read
        )
        if self.identity and not self._compression and Path(self.name).is_file():
            self.paths = [Path(self.name)]

    def guard(self) -> None:
        """Forbid outputs to replace its files, until it is closed."""
        _open_sources.add(self)

    @property
    def identities(self) -> list[os.stat_result]:
        """The status of each regular file behind it, by which an output is told from an input."""
        return [self.identity] if self.identity else []

    @property
    def position(self) -> int:
        """Bytes taken from the file itself, for a progress bar."""
        return self._raw.position

    @property
    def waited_seconds(self) -> float:
        """How long the input has kept its reader waiting, up to now. Another thread may ask."""
        waited, since = self._raw.waited_seconds, self._raw.waiting_since
        return waited if since is None else waited + time.monotonic() - since

    def rewind_count(self) -> None:
        """Reset `position`, for an input that was only looked at and will be read again."""
        self._raw.position = 0

    def read(self, at_least: int = 1) -> bytes:
        """The next bytes: about a chunk from a file, what is there from a pipe. Short only at the end."""
        parts = [self._ahead] if self._ahead else []
        self._ahead = b""
        missing = at_least - sum(map(len, parts))
        while missing > 0 and not self._ended:
            try:
                parts.append(self._next_bytes())
            except OSError as error:
                raise self.error(f"cannot read at byte {self.position:,}: {cause(error)}") from None
            self._ended |= not parts[-1]
            missing -= len(parts[-1])
        return b"".join(parts)

    def _next_bytes(self) -> bytes:
        data = self._next_unpacked(self._compression) if self._compression else self._raw.read(self.chunk)
        self.check_size()
        return data

    def check_size(self, earlier_size: int | None = None) -> None:
        """Reports a file that has become shorter, once. Its early end could pass for its true one."""
        if self._owned is None or self.size is None or self._is_closed or self._has_shrunk:
            return
        size = os.fstat(self._owned.fileno()).st_size
        self._largest_size = max(self._largest_size, size, earlier_size or 0)
        if size < self._largest_size:
            self._has_shrunk = True
            text = f"shrank from {self._largest_size:,} to {counted(size, 'byte')} while it was being read"
            self._notify(Notice(self.name, text, damage=True))

    def step_back(self, size: int) -> bool:
        """Arrange for the last bytes to be read again, if that is cheaper than keeping them. Returns whether it did."""
        is_plain_file = self.size is not None and not self._compression
        if not self._owned or not is_plain_file or self._ahead or self._ended or size > self.chunk // 8:
            return False
        self._owned.seek(-size, os.SEEK_CUR)
        self._raw.position -= size
        return True

    def peek(self, at_least: int) -> bytes:
        """The next bytes, as `read` gives them, left to be read again."""
        self._ahead = self.read(at_least)
        return self._ahead

    def _next_unpacked(self, kind: compression.Compression) -> bytes:
        data = bytearray()
        try:
            while len(data) < self.chunk and (more := self._unpack(compression.STEP)):
                data += more
        except compression.UNPACKING_ERRORS as error:
            if getattr(error, "errno", None):
                raise  # of the disk, not of the data
            if compression.is_cut_short(error):
                self.damage(f"the {kind.name} stream is cut short near byte {self.position:,}")
            else:
                self.damage(
                    f"the {kind.name} stream is damaged before byte {self.position:,} ({error}); "
                    "what was read may be altered, and nothing more can be"
                )
            self._ended = True
        if not self._has_unpacked and (inner := compression.compression_of(data)):
            raise self.error(f"is {inner.name} inside {kind.name}; unpack it once first")
        self._has_unpacked = True
        return bytes(data)

    def tick_ns(self) -> int:
        """The step that the user gave for a counter of unknown rate; 0 if none."""
        if "tick" not in self.options:
            return 0
        try:
            tick_ns = times.parse_duration(self.options["tick"])
        except ValueError as error:
            raise self.error(f"--tick: {error}") from None
        if not 0 < tick_ns <= times.MILLISECOND:
            raise self.error("--tick must be from 1ns to 1ms")
        return tick_ns

    def note(self, text: str) -> None:
        """Give the user a notice about this input."""
        self._notify(Notice(self.name, text))

    def damage(self, text: str) -> None:
        """Report damage that the reader can go on after."""
        if self._is_closed:
            return  # a reader on another thread takes the closing for a cut
        self._damage_count += 1
        if self._damage_count <= _MOST_NOTICES:
            self._notify(Notice(self.name, text, damage=True))

    def skipped(self, begin: int, end: int, why: str) -> None:
        """Report the bytes from `begin` to `end` as damage."""
        self.damage(f"skipped {counted(end - begin, 'byte')} at byte {begin:,}: {why}")

    def finish(self) -> None:
        """Reports what was only counted, and a file that shrank under a reader with its own handle."""
        self.check_size()
        if self._damage_count > _MOST_NOTICES:
            text = f"damage in {counted(self._damage_count - _MOST_NOTICES, 'more place')}"
            self._notify(Notice(self.name, text, damage=True))
            self._damage_count = _MOST_NOTICES

    def contents(self) -> str:
        """The packets that are not 1553 messages, counted by kind, as text."""
        return ", ".join(counted(count, f"{kind} packet") for kind, count in self.holds.most_common())

    def error(self, text: str) -> ReadError:
        """The error to raise if this input cannot be read at all."""
        return ReadError(f"{self.name}: {text}")

    def close(self) -> None:
        _open_sources.discard(self)
        self._is_closed = self._ended = True
        self.shelved = None  # which frees its temporary file
        if self._owned:
            self._owned.close()


def name_of(location: Location, standard_stream: str) -> str:
    """The name of a location in messages. `standard_stream` is what to call "-"."""
    if location == STANDARD_STREAM:
        return standard_stream
    if isinstance(location, str | os.PathLike):
        return os.fspath(location)
    return str(getattr(location, "name", "stream"))


class SourceWindow:
    """A sliding view of a source, for readers that step from one length-prefixed record to the next."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.data = b""
        self.base = 0  # where data[0] stands in the input
        self.ended = False

    def refill(self, position: int, needed: int) -> None:
        """Drops all before data[position], which becomes data[0], and reads until `needed` bytes are there."""
        kept = self.data[position:]
        needed = max(needed, len(kept) + 1)
        if self._source.step_back(len(kept)):  # saves joining, which copies the whole chunk
            data = self._source.read(needed)
            if not data.startswith(kept):
                self._source.damage(f"changed at byte {self.base + position:,} while it was being read")
                data = kept
        else:
            data = kept + self._source.read(needed - len(kept))
        self.data = data
        self.base += position
        self.ended = len(data) < needed
