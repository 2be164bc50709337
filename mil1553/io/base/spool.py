"""Temporary storage for data that a reader or writer cannot use until it has seen the end."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mil1553.errors import Error, cause
from mil1553.util.ragged import Bytes


class Spool:
    """A temporary file that grows at its end, and is removed when the spool is closed or dropped.

    Use either `write` and `read`, for bytes, or `put` and `items`, for objects. A failure such as a full disk
    is raised as `error(text)`, which names the input or output that needed the space.

    The first `in_memory` bytes need no file. `folder` replaces the system's temporary folder. With
    `holds_handle=False` the file is open only during each call, so that thousands of spools can exist at once;
    it then needs a name, and outlives a process that is killed.
    """

    def __init__(
        self,
        error: Callable[[str], Error],
        *,
        in_memory: int = 0,
        folder: str | None = None,
        holds_handle: bool = True,
    ) -> None:
        self.size = 0
        self._error = error
        self._folder = folder
        self._file: IO[bytes] | None = None
        cleanup = ExitStack()
        self.close = weakref.finalize(self, _discard, cleanup)
        with self._reporting():
            if not holds_handle:
                private = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mil1553-", dir=folder))
                self._path = Path(private, "spool")
            elif in_memory:
                self._file = cleanup.enter_context(tempfile.SpooledTemporaryFile(in_memory, dir=folder))  # noqa: SIM115
            else:
                # With no buffer to flush, what was written can still be read after the disk has filled.
                self._file = cleanup.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))  # noqa: SIM115

    def write(self, data: Bytes) -> int:
        """Append the bytes, and return the offset at which they start."""
        offset, view = self.size, memoryview(data)  # type: ignore[arg-type,unused-ignore]
        with self._opened(offset) as file:
            written = file.write(view)
            while written < view.nbytes:
                written += file.write(view.tobytes()[written:])  # which raises the cause of the short write
        self.size += written
        return offset

    def read(self, offset: int, size: int) -> bytes:
        with self._opened(offset) as file:
            return file.read(size)

    def put(self, item: object) -> None:
        self.write(pickle.dumps(item, protocol=5))  # the older protocols swap the bytes of big-endian arrays

    def items(self) -> Iterator[Any]:
        """The objects that were put, in their order."""
        offset = 0
        while offset < self.size:
            with self._opened(offset) as file:
                item = pickle.load(file)
                offset = file.tell()
            yield item

    def truncate(self, size: int) -> None:
        """Give back the space from this byte on."""
        with self._opened(size) as file:
            file.truncate(size)
        self.size = size

    def as_file(self) -> IO[bytes]:
        """The file of a spool that holds its handle, at its start, for a library that reads it by itself."""
        with self._opened(0) as file:
            return file

    @contextmanager
    def _opened(self, offset: int) -> Iterator[IO[bytes]]:
        with self._reporting(), ExitStack() as opened:
            file = self._file or opened.enter_context(self._path.open("a+b"))
            file.seek(offset)
            yield file

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "" if self._folder else "; the variable TMPDIR can name another folder for it"
            raise self._error(f"cannot use a temporary file: {cause(error)}{advice}") from None


def _discard(cleanup: ExitStack) -> None:
    with suppress(OSError):  # closing tries once more to write what a full disk refused
        cleanup.close()
