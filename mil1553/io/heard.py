"""What every reader of a waveform ends with: the bursts that a receiver heard, made into messages."""

import heapq
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import IO, TypeVar

from mil1553.batch import Batch
from mil1553.monitor import Monitor, to_batch
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.wire import Burst

Chunk = TypeVar("Chunk")
_BURSTS_PER_BATCH = 1024


def bursts_of_buses(
    chunks: Iterable[Chunk], buses: int, hear: Callable[[int, Iterator[Chunk]], Iterator[Burst]]
) -> Iterator[Burst]:
    """`hear(bus, chunks)` is called for each bus with all the chunks. The bursts come in the order of time.

    A silent bus reads far ahead of a busy one, so what lies between them waits in a temporary file.
    """
    if buses == 1:
        yield from hear(0, iter(chunks))
        return
    unread = iter(chunks)

    def replayed(spool: IO[bytes]) -> Iterator[Chunk]:
        position = 0
        while True:
            if spool.seek(0, 2) > position:
                spool.seek(position)
                chunk = pickle.load(spool)
            elif (chunk := next(unread, None)) is not None:
                pickle.dump(chunk, spool, pickle.HIGHEST_PROTOCOL)
            else:
                return
            position = spool.tell()
            yield chunk

    with tempfile.TemporaryFile() as spool:
        yield from heapq.merge(
            *(hear(bus, replayed(spool)) for bus in range(buses)), key=attrgetter("start_ns")
        )


def messages_of(
    bursts: Iterable[Burst], precision_ns: int, channel: int = 0, edition_a: Terminals = NO_TERMINALS
) -> Iterator[Batch]:
    """The bursts, of one bus or of both, must be in the order of their start times."""
    monitor = Monitor(channel=channel, edition_a=edition_a)
    unheard = iter(bursts)
    while some := list(islice(unheard, _BURSTS_PER_BATCH)):
        for burst in some:
            monitor.hear(burst)
        if transfers := monitor.take(some[-1].start_ns):
            yield to_batch(transfers, channel, precision_ns=precision_ns)
    if transfers := monitor.take():
        yield to_batch(transfers, channel, precision_ns=precision_ns)
