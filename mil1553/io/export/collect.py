"""Gathers a text export's messages into batches."""

from mil1553 import codec
from mil1553.io.records import Collector
from mil1553.message import Message

_ROWS_PER_BATCH = 8192


class Messages(Collector):
    def keep(self, message: Message) -> None:
        """Raises ValueError, which the caller passes to `reject` with the place."""
        self._packets.append(codec.encode(message))
        if message.comments:
            self._comments[len(self._time_ns)] = message.comments
        self._time_ns.append(message.time_ns)
        self.found_good()

    @property
    def is_full(self) -> bool:
        return len(self._time_ns) >= _ROWS_PER_BATCH
