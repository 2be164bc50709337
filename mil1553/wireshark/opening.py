"""Decides what Wireshark is given of a recording. It is one of three things:

- the file itself, if that is a small pcap or pcapng file whose messages no option changes;
- a copy as pcapng, of any other input that is small or live;
- one part of a file set, if the recording is large. With --whole, a large recording counts as small.
"""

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
from mil1553.wireshark.parts import WHOLE_MESSAGES, Cursor, FoundMessage, Target, seek
from mil1553.wireshark.window import View, Window

_READ_BY_WIRESHARK = ("pcapng", "pcap")
_WIRESHARK_BYTES_PER_MESSAGE = 850  # of memory
_WARN_ABOVE_MESSAGES = 10 * WHOLE_MESSAGES
_LONGEST_STEM = 100  # characters of a recording's name that a temporary file takes over


@dataclass(frozen=True)
class OpenRequest:
    """The user's options to `mil1553 open`, as far as they decide what Wireshark is given."""

    target: Target
    target_text: str | None  # the target in words, if the user named one
    whole: bool  # whether to open even a large recording in one piece
    is_changed: bool  # whether an option makes the messages other than the file holds them
    is_filtered: bool
    is_spanned: bool  # whether --start or --until makes the files' size no guide to the number of messages
    reread: Callable[[], Stream]  # opens the same inputs again


class Opening:
    """The opening of one recording. Call `prepare`, and then show the view that it returns inside `shown`."""

    def __init__(self, stream: Stream, request: OpenRequest, window: Window, notify: Notify) -> None:
        self._stream = stream
        self._request = request
        self._window = window
        self._notify = notify
        self._cursor = Cursor(stream.batches)
        self._file_set: FileSet | None = None
        source = stream.sources[0]
        self._is_on_disk = all(
            each.size is not None and each.name != "standard input" for each in stream.sources
        )
        is_one_file = len(stream.sources) == 1 and self._is_on_disk
        self._name = source.name if len(stream.sources) == 1 else "the merged inputs"
        self._stem = Path(source.name).stem[:_LONGEST_STEM] if is_one_file else "capture"

    def prepare(self) -> View:
        """Read as far as is needed to start Wireshark, and return what to show."""
        self._cursor.read_to(WHOLE_MESSAGES + 1)
        if self._request.is_filtered and not self._cursor.read:
            self._say("no message is selected")
        is_small = self._cursor.read <= WHOLE_MESSAGES
        # A live stream cannot wait for the user to move on.
        if is_small or self._request.whole or self._stream.sources[0].is_live:
            return self._view_of_file() if self._can_open_as_is() else self._view_of_copy()
        return self._view_of_part()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Keep the file set supplied with parts, if there is one, for as long as the window is open."""
        if self._file_set is None or self._window.is_listing:
            yield
        else:
            with self._file_set.following_the_view(self._say_part, self._notify):
                yield

    def _can_open_as_is(self) -> bool:
        """Whether Wireshark can be given the file itself.

        Ask only after reading some of it, which shows whether a pcap file holds our packets or Chapter 10 over UDP.
        """
        source, *others = self._stream.sources
        is_file = self._is_on_disk and source.identity is not None and not others
        return is_file and not self._request.is_changed and source.format in _READ_BY_WIRESHARK

    def _view_of_file(self) -> View:
        self._warn_of_size()
        path = Path(self._stream.sources[0].name).resolve()
        if found := self._selection(seek(self._cursor, self._request.target)):
            (message,) = found.message
            return View(path, message.number)
        return View(path)

    def _view_of_copy(self) -> View:
        cursor, scratch = self._cursor, self._window.scratch
        found: list[FoundMessage] = []
        if sample := cursor.ahead():
            size = sum(map(size_with_numbers, sample))
            scratch.require(size * (self._estimated_messages() or cursor.read) // cursor.read)
        self._warn_of_size()

        def searched(batches: Iterator[Batch]) -> Iterator[Batch]:
            """Pass the batches on, and look for the target among them."""
            for batch in batches:
                if not found and (row := self._request.target.row_in(batch)) is not None:
                    found.append(FoundMessage(cursor.place - len(batch) + row, batch[row : row + 1]))
                yield batch

        path = scratch.write(f"{self._stem}.pcapng", searched(cursor.take_to(LATEST)), self._stream.metadata)
        target = self._selection(found[0] if found else None)
        first, *others = self._stream.sources
        is_excerpt = self._request.is_filtered or bool(others) or first.is_sorted
        return View(path, target.place + 1 if target else None, is_excerpt)

    def _view_of_part(self) -> View:
        target = self._selection(seek(self._cursor, self._request.target))
        place = target.place if target else 0
        reread = self._request.reread if self._is_on_disk else None
        files = FileSet(self._stream, self._cursor, place, self._stem, self._window.scratch, reread)
        self._file_set = files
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

    def _selection(self, found: FoundMessage | None) -> FoundMessage | None:
        """The message to select, or None if the user named none. Say where it is, or raise an error if it is absent."""
        if not self._request.target_text:
            return None
        if not found:
            holder = "the filter selects" if self._request.is_filtered else "it has"
            raise Error(f"{self._name}: has no {self._request.target_text}; {holder} {self._cursor.extent()}")
        (message,) = found.message
        self._say(f"going to packet {message.number:,}, at {listed(message.time_ns, message.time_basis)}")
        return found

    def _estimated_messages(self) -> int | None:
        """The number of messages in the whole recording, from the share of its files that has been read."""
        sources, cursor = self._stream.sources, self._cursor
        if cursor.has_ended:
            return cursor.read
        if not self._is_on_disk or self._request.is_spanned:
            return None
        size = sum(each.size or 0 for each in sources)
        position = sum(each.position for each in sources)
        return cursor.read * size // max(position, 1)

    def _warn_of_size(self) -> None:
        messages = self._estimated_messages()
        if messages and messages > _WARN_ABOVE_MESSAGES:
            memory = size_text(messages * _WIRESHARK_BYTES_PER_MESSAGE)
            self._say(f"for about {_rounded(messages):,} messages, Wireshark needs some {memory} of memory")

    def _say_part(self) -> None:
        """Say which part is in view, and of how many."""
        assert self._file_set
        files = self._file_set
        number = files.in_view + 1
        total = ""
        if files.count is not None:
            total = f" of {files.count:,}"
        elif messages := self._estimated_messages():
            estimate = _rounded(files.cuts.part_at(messages) + 1)
            total = f" of about {max(estimate, number + 1):,}"
        self._say(f"part {number:,}{total}: {files.parts[files.in_view].contents}")

    def _say(self, text: str) -> None:
        self._notify(Notice(self._name, text))


def _rounded(count: int) -> int:
    """An estimate, rounded to two significant digits."""
    return round(count, 2 - len(str(count)))
