"""Holds arrays on disk until the setup record, which must come first, can be written."""

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from mil1553.errors import cause
from mil1553.io.base.sink import Sink
from mil1553.io.base.source import STANDARD_STREAM
from mil1553.util.ragged import Array

_IN_MEMORY = 2**18  # a split into many small files must not need a handle for each


def _folder(sink: Sink) -> str | None:
    """Beside the output if that is a file: the system's folder may be small, or in memory."""
    if sink.location == STANDARD_STREAM or not isinstance(sink.location, str | os.PathLike):
        return None
    path = Path(sink.location)
    return str(path.resolve().parent) if path.is_file() or not path.exists() else None


class Spool:
    def __init__(self, sink: Sink, row: np.dtype[Any]) -> None:
        self._sink, self._row = sink, row
        self._file = SpooledTemporaryFile(_IN_MEMORY, dir=_folder(sink))  # noqa: SIM115 (closed below)
        self._close = weakref.finalize(self, self._file.close)

    def add(self, rows: Array, data: Array) -> None:
        with self._reporting():
            for part in (np.array([rows.nbytes, data.nbytes], np.int64), rows, data):
                self._file.write(part.view(np.uint8).data)

    def drain(self) -> Iterator[tuple[Array, Array]]:
        with self._reporting():
            self._file.seek(0)
            while sizes := self._file.read(16):
                rows, data = map(self._file.read, np.frombuffer(sizes, np.int64).tolist())
                yield np.frombuffer(rows, self._row), np.frombuffer(data, np.uint8)
            self._close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._sink.error(f"cannot use a temporary file: {cause(error)}") from None
