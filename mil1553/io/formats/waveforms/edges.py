"""The changes of several signals, kept in a temporary file so that each can be read at its own pace."""

import os
import tempfile
import weakref
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

import numpy as np

from mil1553.bus.waveform.encode import Line, Transmitter
from mil1553.errors import Error, cause
from mil1553.io.base.writer import Destination, Writer
from mil1553.model.batch import Batch
from mil1553.protocol.timing import WORD_NS
from mil1553.util.ragged import Array

Key = TypeVar("Key", bound=Hashable)
IDLE_NS = WORD_NS  # before the first word of a written waveform, and after its last
_EDGE = np.dtype([("time_ns", np.int64), ("level", np.float32)])


class Spool(Generic[Key]):
    def __init__(self, error: Callable[[str], Error]) -> None:
        self._error = error
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the spool)
        weakref.finalize(self, self._file.close)
        self.parts: dict[Key, list[tuple[int, int]]] = {}

    def add(self, key: Key, time_ns: Array, levels: Array) -> None:
        rows = np.empty(len(time_ns), _EDGE)
        rows["time_ns"], rows["level"] = time_ns, levels
        try:
            self.parts.setdefault(key, []).append((self._file.seek(0, os.SEEK_END), rows.nbytes))
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            raise self._error(f"cannot write a temporary file: {cause(error)}") from None

    def read(self, key: Key) -> Iterator[tuple[Array, Array]]:
        for offset, size in self.parts.get(key, ()):
            self._file.seek(offset)
            rows = np.frombuffer(self._file.read(size), _EDGE)
            yield rows["time_ns"], rows["level"]


class WaveformWriter(Writer):
    """A waveform's header names every line, so nothing can be written until the capture has ended."""

    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._transmitter = Transmitter(self.note)
        self._spool: Spool[Line] = Spool(self.sink.error)
        self._first_ns = self._last_ns = 0

    def write(self, batch: Batch) -> None:
        try:
            self._send(batch)
        except OverflowError as error:
            raise self.sink.error(f"cannot write the capture as a waveform: {error}") from None

    def _send(self, batch: Batch) -> None:
        for line, time_ns, levels in self._transmitter.send(batch):
            if not self._spool.parts:
                self._first_ns, self._last_ns = int(time_ns[0]), int(time_ns[-1])
            self._first_ns = min(self._first_ns, int(time_ns[0]))
            self._last_ns = max(self._last_ns, int(time_ns[-1]))
            self._spool.add(line, time_ns, levels)

    @property
    def lines(self) -> list[Line]:
        return sorted(self._spool.parts)

    @property
    def channels(self) -> list[tuple[int, int]]:
        return sorted({line[:2] for line in self._spool.parts})

    @property
    def duration_ns(self) -> int:
        return self._last_ns - self._first_ns + 2 * IDLE_NS

    def edges(self, line: Line) -> Iterator[tuple[Array, Array]]:
        for time_ns, levels in self._spool.read(line):
            yield time_ns - self._first_ns + IDLE_NS, levels.astype(np.int8)
