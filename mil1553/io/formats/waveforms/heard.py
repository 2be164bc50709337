"""The last step of every waveform reader: passes the bursts that were heard through a monitor, to make messages."""

from collections.abc import Iterable, Iterator

from mil1553.bus.monitor import HeardTransfer, Monitor, to_batch
from mil1553.bus.wire import Burst
from mil1553.model.batch import Batch
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.timing import GAP_OVERLAP_NS

_BURSTS_PER_BATCH = 1024
_WORDS_PER_BATCH = 2**16


def messages_of(
    bursts: Iterable[Burst], precision_ns: int, channel: int = 0, edition_a: Terminals = NO_TERMINALS
) -> Iterator[Batch]:
    """The messages in these bursts, which may be of both buses, and must be in the order of their start times."""
    monitor = Monitor(channel=channel, edition_a=edition_a)
    count = words = 0
    latest: dict[int, HeardTransfer] = {}  # by bus
    for burst in bursts:
        if burst.bus in latest and burst.start_ns + GAP_OVERLAP_NS < latest[burst.bus].end_ns:
            monitor.close(burst.bus)  # it talks over that message, and so is no answer to it
        latest[burst.bus] = monitor.hear(burst)
        count += 1
        words += len(burst.words)
        if count == _BURSTS_PER_BATCH or words >= _WORDS_PER_BATCH:
            count = words = 0
            if transfers := monitor.take(burst.start_ns):
                yield to_batch(transfers, channel, precision_ns=precision_ns)
    if transfers := monitor.take():
        yield to_batch(transfers, channel, precision_ns=precision_ns)
