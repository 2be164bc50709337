"""The temporary folder that holds what Wireshark is given, and the space in it."""

import shutil
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from mil1553.errors import WriteError, size_text
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.sink import Sink
from mil1553.io.base.stream import Notify
from mil1553.io.base.writer import Destination
from mil1553.io.formats.packets.pcapng import FileWriter
from mil1553.io.formats.packets.pcapng.writer import size_with_numbers
from mil1553.model.batch import Batch

_SPARE = 2 * 2**20  # for the dissector, the profile, and what Wireshark writes beside them


class Scratch:
    """A temporary folder that checks its free space before each write."""

    def __init__(self, folder: Path, notify: Notify) -> None:
        self.folder, self._notify = folder, notify

    @property
    def free(self) -> int:
        """The bytes that are left for captures."""
        return max(shutil.disk_usage(self.folder).free - _SPARE, 0)

    def require(self, size: int) -> None:
        """Raise an error unless this many bytes are free."""
        if size > (free := self.free):
            raise WriteError(
                f"{self.folder.parent}: about {size_text(size)} of temporary space is needed, but only "
                f"{size_text(free)} is free; the variable TMPDIR names another folder"
            )

    def write(self, name: str, batches: Iterable[Batch], metadata: Metadata) -> Path:
        """Write a pcapng file, in which each packet's ID is its number in the whole recording."""
        rest = iter(batches)
        first = next(rest, None)  # the metadata is complete only once a batch has been read
        with Sink(self.folder / name) as sink:
            writer = FileWriter(Destination(sink, metadata, self._notify), with_numbers=True)
            for batch in chain([] if first is None else [first], rest):
                self.require(size_with_numbers(batch))
                writer.write(batch)
            writer.finish()
        return self.folder / name
