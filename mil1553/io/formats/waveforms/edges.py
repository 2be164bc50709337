"""Keeps the edges of several signals in a spool, so that each can be read at its own pace."""

from collections.abc import Callable, Collection, Hashable, Iterator
from typing import Generic, TypeVar

import numpy as np

from mil1553.bus.waveform.encode import Line, SentWords, Transmitter, edges
from mil1553.errors import Error
from mil1553.io.base.spool import Spool
from mil1553.io.base.writer import Destination, Writer
from mil1553.model.batch import Batch
from mil1553.protocol.timing import WORD_NS
from mil1553.util.ragged import Array

Key = TypeVar("Key", bound=Hashable)
IDLE_NS = WORD_NS  # before the first word of a written waveform, and after its last
_EDGE = np.dtype([("time_ns", np.int64), ("level", np.float32)])


class EdgeStore(Generic[Key]):
    """The times and levels of each signal's edges, by a key that names the signal."""

    def __init__(self, error: Callable[[str], Error]) -> None:
        self._spool = Spool(error)
        self._parts: dict[Key, list[tuple[int, int]]] = {}  # the offset and size of each part in the spool

    @property
    def keys(self) -> Collection[Key]:
        """The signals that have edges."""
        return self._parts.keys()

    def add(self, key: Key, time_ns: Array, levels: Array) -> None:
        part = np.empty(len(time_ns), _EDGE)
        part["time_ns"] = time_ns
        part["level"] = levels
        offset = self._spool.write(part.tobytes())
        self._parts.setdefault(key, []).append((offset, part.nbytes))

    def read(self, key: Key) -> Iterator[tuple[Array, Array]]:
        """One signal's times and levels, in the parts in which they were added."""
        for offset, size in self._parts.get(key, ()):
            part = np.frombuffer(self._spool.read(offset, size), _EDGE)
            yield part["time_ns"], part["level"]


class WaveformWriter(Writer):
    """The base of the waveform writers. A header names every line, so they write only once the capture has ended."""

    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._transmitter = Transmitter(self.note)
        self._edges: EdgeStore[Line] = EdgeStore(self.sink.error)
        self._first_ns = self._last_ns = 0

    def write(self, batch: Batch) -> None:
        try:
            for line, words in self._transmitter.place(batch):
                self.keep(line, words)
        except OverflowError as error:
            raise self.sink.error(f"cannot write the capture as a waveform: {error}") from None

    def keep(self, line: Line, words: SentWords) -> None:
        """Keep a line's next words until the capture has ended."""
        time_ns, levels = edges(words)
        if not self._edges.keys:
            self._first_ns = int(time_ns[0])
            self._last_ns = int(time_ns[-1])
        self._first_ns = min(self._first_ns, int(time_ns[0]))
        self._last_ns = max(self._last_ns, int(time_ns[-1]))
        self._edges.add(line, time_ns, levels)

    @property
    def start_ns(self) -> int:
        """When the waveform starts, in the time of the words."""
        return self._first_ns - IDLE_NS

    @property
    def lines(self) -> list[Line]:
        """The source, channel and bus of each line that carried words."""
        return sorted(self._edges.keys)

    @property
    def channels(self) -> list[tuple[int, int]]:
        return sorted({line[:2] for line in self._edges.keys})

    @property
    def duration_ns(self) -> int:
        return self._last_ns - self._first_ns + 2 * IDLE_NS

    def edges(self, line: Line) -> Iterator[tuple[Array, Array]]:
        """A line's edges and the levels after them, timed from the start of the waveform."""
        for time_ns, levels in self._edges.read(line):
            yield time_ns - self.start_ns, levels.astype(np.int8)
