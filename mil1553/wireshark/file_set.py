"""The parts of a recording as a file set, through which Wireshark steps with File > File Set.

A flight would fill 8 GB, so only the parts near the one in view are kept. dissectors/part_in_view.lua tells which
that is. Parts ahead come from reading on. Parts behind that are gone come from reading the recording again.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mil1553.errors import Error, Notice
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.formats.packets.pcapng.writer import size_with_numbers
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.system import POLL_SECONDS
from mil1553.wireshark.parts import PART_MESSAGES, Cursor, Cuts, contents
from mil1553.wireshark.scratch import Scratch

MOST_BYTES = 10**9  # of temporary space; and never more than half of what is free
# Wireshark looks for a part's neighbours as it opens it, so two parts on each side must be there beforehand.
_LEAST_REACH = 2
_LEAST_PARTS = 2 * _LEAST_REACH + 1
_LAST_WAIT_SECONDS = 2  # for the part being written. A quiet pipe is not waited for


class Part(NamedTuple):
    """A part that has been written: its file, and its packets' numbers and times in words."""

    path: Path
    contents: str


class FileSet:
    """The parts of one recording that are on disk, and the means to write the others.

    `cursor` reads `stream`, and stands before `place`, the message to show first. The files' names start with
    `stem`. `reread` opens the recording again from its start, if it can be.
    """

    def __init__(
        self,
        stream: Stream,
        cursor: Cursor,
        place: int,
        stem: str,
        scratch: Scratch,
        reread: Callable[[], Stream] | None,
    ) -> None:
        self.cuts = Cuts.around(place)
        self.in_view = self.cuts.part_at(place)
        self.view_file = scratch.folder / "part-in-view"
        self.parts: dict[int, Part] = {}
        self._stream = stream
        self._stem = stem
        self._scratch = scratch
        self._reread = reread
        self._cursors = [cursor]  # the first has read furthest; a second one belongs to a second reading
        self._second_reading: Stream | None = None
        self._room = _LEAST_PARTS  # how many parts may be on disk at once
        self._stopped = threading.Event()

    @property
    def count(self) -> int | None:
        """The number of parts in the recording, or None until its end has been read."""
        first = self._cursors[0]
        return self.cuts.part_at(first.read - 1) + 1 if first.has_ended else None

    def begin(self) -> None:
        """Check the free space, and write the part in view and its neighbours."""
        sample = self._cursors[0].ahead()
        part_bytes = sum(map(size_with_numbers, sample)) * PART_MESSAGES // sum(map(len, sample))
        self._scratch.require(_LEAST_PARTS * part_bytes)
        room = min(MOST_BYTES, self._scratch.free // 2) // part_bytes
        # Write the parts behind that are still in memory first, since later they would need a second reading.
        behind = self.in_view - self.cuts.first_from(self._cursors[0].place)
        self._room = max(min(room, 2 * behind + 1), _LEAST_PARTS)
        while self.in_view + 1 not in self.parts and self.step():
            pass
        self._room = max(room, _LEAST_PARTS)

    def step(self) -> bool:
        """Do one piece of work towards having all the wanted parts. Return False if there is none to do.

        The best is to write a missing part at which a cursor stands. The next best is to move a cursor one part
        towards the nearest missing one, and the last is to start a second reading.
        """
        missing = [part for part in self._wanted() if part not in self.parts]
        for cursor in self._cursors:
            if (part := self.cuts.first_from(cursor.place)) in missing:
                self._write(cursor, part)
                return True
        for part in missing:
            if before := [cursor for cursor in self._cursors if cursor.place <= self.cuts.start(part)]:
                nearest = max(before, key=lambda cursor: cursor.place)
                self._read_part(nearest, self.cuts.part_at(nearest.place))
                return True
            # Reading again takes long, so it waits until it is worth many parts.
            if self._reread and abs(part - self.in_view) <= max(self._room // 4, _LEAST_REACH):
                self.close()
                self._second_reading = self._reread()
                self._cursors[1:] = [Cursor(self._second_reading.batches)]
                return True
        return False

    def close(self) -> None:
        if self._second_reading:
            self._second_reading.close()

    def _wanted(self) -> list[int]:
        """The parts that there is room for, nearest first."""
        end = self.in_view + self._room if self.count is None else self.count
        near = range(max(self.in_view - self._room, 0), min(self.in_view + self._room, end))
        return sorted(near, key=lambda part: (abs(part - self.in_view), -part))[: self._room]

    def _read_part(self, cursor: Cursor, part: int) -> list[Batch]:
        """Move a cursor to the end of that part, and return the part's messages."""
        cursor.skip_to(self.cuts.start(part))
        batches = list(cursor.take_to(self.cuts.start(part + 1)))
        if cursor.has_ended and cursor.read < self._cursors[0].read:
            raise Error(f"{self._stream.sources[0].name}: has become shorter since it was first read")
        return batches

    def _write(self, cursor: Cursor, part: int) -> None:
        """Write a part, after deleting the farthest ones if there is no room for it."""
        batches = self._read_part(cursor, part)
        if not batches or self._stopped.is_set():
            return
        while len(self.parts) >= self._room:
            farthest = max(set(self.parts) - set(self._wanted()), key=lambda other: abs(other - self.in_view))
            self.parts.pop(farthest).path.unlink(missing_ok=True)
        [first] = batches[0][:1]
        [last] = batches[-1][-1:]
        # Wireshark knows a file set by names of the form NAME_00001_YYYYMMDDHHMMSS.
        to_the_second = times.to_iso(first.time_ns)[: len("YYYY-MM-DDTHH:MM:SS")]
        name = f"{self._stem}_{part + 1:05}_{re.sub('[^0-9]', '', to_the_second)}.pcapng"
        metadata = self._stream.metadata
        comments = [f"Part {part + 1} of {self._stem}: {contents(first, last)}", *metadata.comments]
        path = self._scratch.write(name, batches, replace(metadata, comments=comments))
        self.parts[part] = Part(path, contents(first, last))

    @contextmanager
    def following_the_view(self, on_view: Callable[[], None], notify: Notify) -> Iterator[None]:
        """Keep the wanted parts written, on a second thread, while the block runs. Call `on_view` at each move."""
        stopped = self._stopped

        def follow() -> None:
            try:
                while not stopped.is_set():
                    if self._has_view_moved():
                        on_view()
                    if not self.step():
                        stopped.wait(POLL_SECONDS)
            except (Error, OSError, ValueError) as error:  # ValueError: the main thread has closed the file
                if not stopped.is_set():
                    notify(Notice(self._stem, f"no further parts can be made: {error}", damage=True))

        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        try:
            yield
        finally:
            stopped.set()
            self._stream.close()  # which ends a long search for a filter's matches
            self.close()
            follower.join(_LAST_WAIT_SECONDS)

    def _has_view_moved(self) -> bool:
        """Update `in_view` from the file in which Wireshark notes it, and return whether it has changed."""
        before = self.in_view
        with suppress(OSError, ValueError):  # not yet written, or being written
            if (part := int(self.view_file.read_bytes()) - 1) in self.parts:
                self.in_view = part
        return self.in_view != before
