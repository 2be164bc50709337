"""Decides what Wireshark is given of a recording: the file itself, a copy as pcapng, or a part of a file set."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mil1553.errors import Error, Notice, size_text
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.formats.packets.pcapng.writer import size_with_numbers
from mil1553.model.batch import Batch
from mil1553.util.times import LATEST, listed
from mil1553.wireshark.file_set import FileSet
from mil1553.wireshark.parts import WHOLE_MESSAGES, Cursor, Found, Target, seek
from mil1553.wireshark.window import View, Window

_READ_BY_WIRESHARK = ("pcapng", "pcap")
_WIRESHARK_BYTES_PER_MESSAGE = 850  # of memory
_STEM = 100  # characters of a recording's name that a temporary file takes over


@dataclass(frozen=True)
class Request:
    target: Target
    wanted: str | None  # the target in words, if the user named one
    whole: bool
    is_changed: bool  # whether an option makes the messages other than the file holds them
    is_filtered: bool
    is_spanned: bool  # whether --start or --until makes the files' size no guide to the number of messages
    reread: Callable[[], Stream]


class Opening:
    def __init__(self, stream: Stream, request: Request, window: Window, notify: Notify) -> None:
        self._stream, self._request, self._window, self._notify = stream, request, window, notify
        self._cursor = Cursor(stream.batches)
        self._file_set: FileSet | None = None
        source = stream.sources[0]
        self._is_on_disk = all(
            each.size is not None and each.name != "standard input" for each in stream.sources
        )
        is_one_file = len(stream.sources) == 1 and self._is_on_disk
        self._name = source.name if len(stream.sources) == 1 else "the merged inputs"
        self._stem = Path(source.name).stem[:_STEM] if is_one_file else "capture"

    def prepare(self) -> View:
        """Reads as far as is needed to start Wireshark."""
        self._cursor.read_to(WHOLE_MESSAGES + 1)
        if self._request.is_filtered and not self._cursor.read:
            self._say("no message is selected")
        is_small = self._cursor.read <= WHOLE_MESSAGES
        # A live stream cannot wait for the user to move on.
        if is_small or self._request.whole or self._stream.sources[0].is_live:
            return self._stored() if self._is_readable() else self._converted()
        return self._part()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Lasts as long as the window is open."""
        if self._file_set is None or self._window.is_listing:
            yield
        else:
            with self._file_set.following_the_view(self._say_part, self._notify):
                yield

    def _is_readable(self) -> bool:
        """Only reading shows whether a pcap file holds our packets, or Chapter 10 over UDP."""
        source, *others = self._stream.sources
        is_file = self._is_on_disk and source.identity is not None and not others
        return is_file and not self._request.is_changed and source.format in _READ_BY_WIRESHARK

    def _stored(self) -> View:
        self._warn_of_size()
        path = Path(self._stream.sources[0].name).resolve()
        if found := self._found(seek(self._cursor, self._request.target)):
            (message,) = found.message
            return View(path, message.number)
        return View(path)

    def _converted(self) -> View:
        cursor, scratch = self._cursor, self._window.scratch
        found: list[Found] = []
        if sample := cursor.ahead():
            size = sum(map(size_with_numbers, sample))
            scratch.require(size * (self._estimated_messages() or cursor.read) // cursor.read)
        self._warn_of_size()

        def searched(batches: Iterator[Batch]) -> Iterator[Batch]:
            for batch in batches:
                if not found and (row := self._request.target.row_in(batch)) is not None:
                    found.append(Found(cursor.place - len(batch) + row, batch[row : row + 1]))
                yield batch

        path = scratch.write(f"{self._stem}.pcapng", searched(cursor.take_to(LATEST)), self._stream.metadata)
        target = self._found(found[0] if found else None)
        is_excerpt = self._request.is_filtered or len(self._stream.sources) > 1
        return View(path, target.place + 1 if target else None, is_excerpt)

    def _part(self) -> View:
        target = self._found(seek(self._cursor, self._request.target))
        place = target.place if target else 0
        reread = self._request.reread if self._is_on_disk else None
        files = self._file_set = FileSet(
            self._stream, self._cursor, place, self._stem, self._window.scratch, reread
        )
        files.begin()
        self._say_part()
        if self._window.is_listing:
            self._say("--at WHEN or --packet N lists another part, and --whole all of it")
        else:
            self._say(
                "File > File Set leads to the next and the previous part; --at WHEN or --packet N to any"
            )
        selected = place - files.cuts.start(files.in_view) + 1 if target else None
        view_file = None if self._window.is_listing else files.view_file
        return View(files.parts[files.in_view].path, selected, is_excerpt=True, view_file=view_file)

    def _found(self, found: Found | None) -> Found | None:
        """The message to select, if the user named one."""
        if not self._request.wanted:
            return None
        if not found:
            holder = "the filter selects" if self._request.is_filtered else "it has"
            raise Error(f"{self._name}: has no {self._request.wanted}; {holder} {self._cursor.extent()}")
        (message,) = found.message
        self._say(f"going to packet {message.number:,}, at {listed(message.time_ns, message.time_basis)}")
        return found

    def _estimated_messages(self) -> int | None:
        """Of the whole recording, from the share of its files that has been read."""
        sources, cursor = self._stream.sources, self._cursor
        if cursor.has_ended:
            return cursor.read
        if not self._is_on_disk or self._request.is_spanned:
            return None
        size, position = (sum(each.size or 0 for each in sources), sum(each.position for each in sources))
        return cursor.read * size // max(position, 1)

    def _warn_of_size(self) -> None:
        if (messages := self._estimated_messages() or 0) > 10 * WHOLE_MESSAGES:
            memory = size_text(messages * _WIRESHARK_BYTES_PER_MESSAGE)
            self._say(f"for about {_rounded(messages):,} messages, Wireshark needs some {memory} of memory")

    def _say_part(self) -> None:
        assert self._file_set
        files, total = self._file_set, ""
        if files.count is not None:
            total = f" of {files.count:,}"
        elif messages := self._estimated_messages():
            total = f" of about {max(_rounded(files.cuts.part_at(messages) + 1), files.in_view + 2):,}"
        self._say(f"part {files.in_view + 1:,}{total}: {files.parts[files.in_view].contents}")

    def _say(self, text: str) -> None:
        self._notify(Notice(self._name, text))


def _rounded(count: int) -> int:
    """To two digits, as befits an estimate."""
    return round(count, 2 - len(str(count)))
