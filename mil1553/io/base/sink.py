"""The bytes of one output, which appears whole or not at all."""

import contextlib
import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO

from mil1553.errors import WriteError, cause
from mil1553.io.base.source import STANDARD_STREAM, Location, files_being_read, name_of
from mil1553.util import system
from mil1553.util.guard import is_guarded
from mil1553.util.ragged import Bytes

PARTIAL_SUFFIX = ".part"


class _PartialFile(io.RawIOBase):
    """A file being written, which can give up its handle between writes: a split may have thousands."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = path.open("xb")

    def write(self, data: Any) -> int:
        self._file = self._file or self._path.open("ab")
        return self._file.write(data)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


class Sink:
    """An output's bytes. A file is written under a hidden name, and renamed when the `with` block ends without error.

    The output may not be a file that is being read, a guarded one, or one of `inputs`.
    """

    def __init__(
        self, location: Location, force: bool = False, inputs: Iterable[os.stat_result] = ()
    ) -> None:
        self.name = name_of(location, "standard output")
        self.location = location
        self._force = force
        self._target: Path | None = None
        self._partial: Path | None = None
        self._zip: gzip.GzipFile | None = None
        self._owns = isinstance(location, str | os.PathLike)
        self._stream: Any = location
        inputs = [*inputs, *files_being_read()]
        with self._reporting():
            if location == STANDARD_STREAM:
                sys.stdout.flush()
                self._refuse_input(os.fstat(sys.stdout.fileno()), inputs)
                self._stream = io.BufferedWriter(io.FileIO(sys.stdout.fileno(), "w", closefd=False))
            elif isinstance(location, str | os.PathLike):
                self._stream = self._create(Path(location), inputs)
                if self.name.lower().endswith(".gz"):
                    # No name and no clock time, so that the same input gives the same bytes.
                    self._zip = gzip.GzipFile("", "wb", compresslevel=6, fileobj=self._stream, mtime=0)

    def _create(self, path: Path, inputs: Iterable[os.stat_result]) -> Any:
        if system.IS_WINDOWS and system.is_device(self.name):
            return path.open("wb")
        if path.exists():
            self._refuse_input(path.stat(), inputs)
            if not path.is_file():
                return path.open("wb")  # a pipe or a device: there is nothing to replace
        self._target = path.resolve()
        self._refuse_existing(self._target)
        system.check_replaceable(self._target)
        partial = self._target.with_name(f".{self._target.name[:50]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
        stream = _PartialFile(partial)
        self._partial = partial
        return stream

    def _refuse_input(self, status: os.stat_result, inputs: Iterable[os.stat_result]) -> None:
        if is_guarded(status) or any(system.is_same_file(status, other) for other in inputs):
            raise self.error("is also an input; choose another name for the output")

    def _refuse_existing(self, target: Path) -> None:
        if not self._force and target.exists():
            raise self.error("already exists; use --force (force=True in Python) to overwrite it")

    def write(self, data: Bytes) -> None:
        with self._reporting():
            (self._zip or self._stream).write(data)  # type: ignore[arg-type,unused-ignore]
            if not self._partial:
                self._stream.flush()  # the reader of a pipe is waiting

    def release_handle(self) -> None:
        """Gives up the file handle until the next write."""
        if self._partial:
            with self._reporting():
                self._stream.close()

    def seal(self) -> None:
        """Ends the writing. The file still appears only when the `with` block ends."""
        with self._reporting():
            self._close()

    def error(self, text: str) -> WriteError:
        return WriteError(f"{self.name}: {text}")

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn the operating system's errors into WriteErrors, except for a pipe whose reader has left."""
        try:
            yield
        except OSError as error:
            if system.is_closed_pipe(error) and not self._target:
                raise BrokenPipeError from None
            raise self.error(f"cannot write: {cause(error)}") from None

    def __enter__(self) -> "Sink":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if kind is None:
                with self._reporting():
                    self._close()
                    self._publish()
        finally:
            with contextlib.suppress(OSError, ValueError):
                self._close()
            if self._partial:
                self._partial.unlink(missing_ok=True)

    def _publish(self) -> None:
        """Give the finished file its true name."""
        if self._partial and self._target:
            if self._target.exists():  # a mapping or a model may have been read only since
                self._refuse_input(self._target.stat(), ())
            self._refuse_existing(self._target)
            with contextlib.suppress(OSError):  # there is usually none to replace
                shutil.copymode(self._target, self._partial)
            system.replace(self._partial, self._target)

    def _close(self) -> None:
        try:
            if self._zip:
                self._zip.close()
        finally:
            if self._owns:
                self._stream.close()
